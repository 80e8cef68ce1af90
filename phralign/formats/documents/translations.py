"""Translated documents: records of document pairs, two files, or two folders whose files pair up by name."""

import logging
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from phralign.errors import InputError
from phralign.formats.documents.collection import UNDATED, CollectionFile, Document, members, read_documents, read_whole
from phralign.formats.documents.marked_up import MARKED_UP
from phralign.formats.jsonl import JSON_SUFFIXES
from phralign.io.archives import split_compression
from phralign.io.locations import shown, suffix
from phralign.options import Location

Translations = Location | tuple[Location, Location]
TranslationFiles = tuple[CollectionFile | None, ...]
"""One file of records, or the source's and the target's file of one document pair. One of those two may be missing."""

_CODES = r"[a-z]{2,3}[-_](?:[a-z]{2}|han[st])", r"[a-z]{2,3}"
_TAGS = [re.compile(tag.format(code)) for tag in (r"[-_. ]{}$", r"(?<![^/]){}[-_. ]", r" ?\(\w+\)$") for code in _CODES]
"""Where a name may say its language, as in report.en, en_report and report (English)."""
_SUFFIX = re.compile(r"\.[a-z][a-z0-9]{1,4}$")
_NAMED = 5

logger = logging.getLogger("phralign")


def translation_files(given: Translations) -> list[TranslationFiles]:
    """What there is to read, in order."""
    if isinstance(given, tuple | list):
        return _file_pairs(*given)
    files = members(given)
    for file in files:
        if suffix(file.location) in (".txt", *MARKED_UP):
            fix = "Name the source and the target, or give the JSON Lines that `pair` writes"
            raise InputError("this is one side only", fix, shown(file.location))
    return [(file,) for file in files]


def read_translations(files: TranslationFiles, encoding: str | None) -> Iterator[Document | InputError]:
    """Each document pair, or in its place what is wrong with it. A file with no partner gets an empty one."""
    first = next(filter(None, files))
    if len(files) == 1:
        yield from filter(None, read_documents(first, encoding, pairs=True))
        return
    try:
        texts = tuple(read_whole(side.location, encoding) if side else "" for side in files)
    except InputError as error:
        yield error
        return
    name = first.name or os.path.basename(shown(first.location))
    yield Document(os.fsencode(name).decode(errors="backslashreplace"), texts, UNDATED, shown(first.location), 1)


def _file_pairs(source: Location, target: Location) -> list[TranslationFiles]:
    if source == target == "-":
        raise InputError("both sides are standard input", "Name a file for one of them")
    sides = members(source), members(target)
    for file in (*sides[0], *sides[1]):
        if suffix(file.location) in JSON_SUFFIXES:
            fix = "Pair the two collections with `phralign pair`, and give its output here"
            raise InputError("this is a collection, not one document", fix, shown(file.location))
    if len(sides[0]) == len(sides[1]) == 1:
        return [(sides[0][0], sides[1][0])]
    partners = partners_by_name(*([file.name or os.path.basename(file.location) for file in side] for side in sides))
    if not partners:
        cause = f"no file of {shown(source)} has a namesake in {shown(target)}"
        raise InputError(
            cause, "Name them alike, or pair them by content with `phralign pair` and give its output here"
        )
    taken = set(partners.values())
    pairs: list[TranslationFiles]
    pairs = [(file, sides[1][partners[k]] if k in partners else None) for k, file in enumerate(sides[0])]
    pairs += [(None, file) for k, file in enumerate(sides[1]) if k not in taken]
    if alone := [shown(file.location) for pair in pairs if not all(pair) for file in pair if file]:
        listed = ", ".join(alone[:_NAMED]) + ", ..." * (len(alone) > _NAMED)
        logger.warning("files with no namesake on the other side: %s (%s)", f"{len(alone):,}", listed)
    return pairs


def partners_by_name(source: Sequence[str], target: Sequence[str]) -> dict[int, int]:
    """For each source name that has one, the place of its one namesake among the target names.

    Names are compared as they are, then without case and suffix, then also without each side's language tag.

    >>> partners_by_name(["a.txt", "b_en.docx", "c_en.txt"], ["B_fr.html", "a.txt"])
    {0: 1, 1: 0}
    """
    stems = [[_SUFFIX.sub("", split_compression(name)[0].casefold()) for name in side] for side in (source, target)]
    bare = [_untagged(side) for side in stems]
    partners: dict[int, int] = {}
    for ours, theirs in (source, target), stems, (stems[0], bare[1]), (bare[0], stems[1]), bare:
        places: defaultdict[str, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for side, (keys, taken) in enumerate([(ours, set(partners)), (theirs, set(partners.values()))]):
            for k in set(range(len(keys))) - taken:
                places[keys[k]][side].append(k)
        partners |= {a[0]: b[0] for a, b in places.values() if len(a) == len(b) == 1}
    return dict(sorted(partners.items()))


def _untagged(stems: Sequence[str]) -> list[str]:
    """Without the tag that most of them have, if there is one."""
    tags = Counter((pattern, found[0]) for pattern in _TAGS for stem in stems if (found := pattern.search(stem)))
    for (pattern, tag), count in tags.most_common(1):
        if 2 * count > len(stems):
            return [pattern.sub(lambda found: "" if found[0] == tag else found[0], stem, 1) for stem in stems]  # noqa: B023
    return list(stems)
