"""Which two of a file's columns, fields or languages are the source and the target."""

import logging
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from phralign.errors import InputError
from phralign.formats.language_names import Language, language_of

Wanted = tuple[str, str]

COLUMN_LIMIT = 1000

SIDES = {
    **dict.fromkeys(["source", "src", "original"], "source"),
    **dict.fromkeys(["target", "tgt", "trg", "translation", "translated"], "target"),
}
FILLERS = {"text", "sentence", "sentences", "segment", "string", "word", "term", "phrase", "tokens"}
# Indonesian and Norwegian, but far more often the number of a row.
COUNTERS = {"id", "no"}
# Codes of rare languages, but far more often other columns.
OTHER_COLUMNS = {
    "key",
    "ref",
    "num",
    "url",
    "uri",
    "tag",
    "row",
    "seq",
    "idx",
    "doc",
    "txt",
    "uid",
    "pos",
    "def",
    "len",
}
# Beside a rare language's code these are more likely a word and its translation, as in "no, non".
WORD_CODES = {
    "no",
    "it",
    "is",
    "to",
    "my",
    "be",
    "he",
    "or",
    "so",
    "am",
    "an",
    "as",
    "hi",
    "si",
    "ja",
    "da",
    "la",
    "el",
}
ID_NAMES = {"id", "tuid", "segment id", "segment-id", "string id", "string-id"}

logger = logging.getLogger("phralign")


def parse_columns(columns: str | None) -> Wanted | None:
    if columns is None:
        return None
    source, _, target = (name.strip() for name in columns.partition(","))
    if not source or not target or "," in target or folded(source) == folded(target) or "0" in (source, target):
        raise InputError(f"columns is {columns!r}", "Give two names, or two numbers from 1, as in en,fr or 2,3")
    return source, target


@lru_cache(maxsize=256)
def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().replace("_", "-").split())


def column_number(name: str) -> int | None:
    """The place, from 0, that a number counted from 1 stands for."""
    return int(name) - 1 if re.fullmatch(r"0*[1-9][0-9]{0,5}", name) else None


@lru_cache(maxsize=4096)
def meaning(name: str, own_names: bool = False) -> Language | None:
    """The language that a column's name says, if that is all it says. `source` and `target` count as languages."""
    name = folded(name)
    if len(name) > 60 or name.count(" ") > 5 or re.search(r"[.!?,]", re.sub(r"\(.*\)", "", name)):
        return None
    parts = re.split(r"([^\W_]+)", name)
    sides = {SIDES[part] for part in parts if part in SIDES}
    rest = "".join(part for part in parts if part not in SIDES and part not in FILLERS).strip(" -:/")
    if rest[:1] + rest[-1:] in ("()", "[]"):
        rest = rest[1:-1]
    language = language_of(rest, own_names) if rest else None
    if sides:
        return (
            Language(min(sides), "", True)
            if len(sides) == 1 and (not rest or (language and language.is_sure))
            else None
        )
    return language


def label(name: str) -> str | None:
    """`source`, `target` or a language's code, if that is all that a column's name says."""
    return found.code if (found := meaning(name)) else None


def labelled(names: Sequence[str]) -> dict[int, Language]:
    """The columns that name a side or a language. Doubtful codes count only where the sure ones are not enough."""

    def sure() -> dict[int, Language]:
        return {place: language for place, language in found.items() if language.is_sure}

    def are_enough() -> bool:
        return sum(folded(names[place]) not in COUNTERS for place in sure()) >= 2

    found = {place: language for place, name in enumerate(names) if (language := meaning(name))}
    if not are_enough() and any(len(names[place]) > 3 for place in sure()):
        found = {place: language for place, name in enumerate(names) if (language := meaning(name, True))}
    return sure() if are_enough() else {at: found[at] for at in found if folded(names[at]) not in OTHER_COLUMNS}


def is_header(cells: Sequence[str], above_phrases: bool = False) -> bool:
    """Whether a row names two different sides or languages.

    A doubtful code needs a neighbour that is no word, or else rows below that are not single words like these.
    """
    labels = labelled(cells) if len(cells) <= COLUMN_LIMIT else {}
    sure = {folded(cells[place]): language for place, language in labels.items() if language.is_sure}
    if len({language[:2] for language in sure.values()}) >= 2:
        return True
    if len({language.code for language in labels.values()}) < 2:
        return False
    return any(len(name) > 3 or name in ("en", "eng") or (above_phrases and name not in WORD_CODES) for name in sure)


def may_be_header(cells: Sequence[str]) -> bool:
    """Whether a row that `is_header` doubts names one language in full, or holds two codes."""
    names = [cells[place].strip() for place, found in labelled(cells[:COLUMN_LIMIT]).items() if found.code not in SIDES]
    return len(names) >= 2 or any(len(name) > 3 for name in names)


def find_name(names: Sequence[str], wanted: str) -> int | None:
    """The one column that has this name, or failing that its language: `en` finds `en-GB` and `English`."""
    places = [place for place, name in enumerate(names) if folded(name) == folded(wanted)]
    places = places or [place for place, name in enumerate(names) if folded(name).startswith(folded(wanted) + "-")]
    if not places and (language := meaning(wanted)) and not language.variant:
        places = [place for place, name in enumerate(names) if label(name) == language.code]
    return places[0] if len(places) == 1 else None


def find_columns(names: Sequence[str], wanted: Wanted | None) -> tuple[int, int] | None:
    """The places of source and target, or None if that is unclear."""
    if wanted:
        source, target = (
            find_name(names, name) if column_number(name) is None else column_number(name) for name in wanted
        )
        if source is None or target is None or source == target or max(source, target) >= len(names):
            return None
        return source, target
    labels = {place: found.code for place, found in labelled(names).items() if folded(names[place]) not in COUNTERS}
    sides = [place for side in ("source", "target") for place in labels if labels[place] == side]
    if [labels[place] for place in sides] == ["source", "target"]:
        return sides[0], sides[1]
    languages = [place for place in labels if place not in sides]
    in_order = sorted(labels, key=lambda place: {"source": -1, "target": 1}.get(labels[place], 0))
    return next(((places[0], places[1]) for places in (languages, in_order) if len(places) == 2), None)


def find_id(names: Sequence[str], sides: Sequence[int] = ()) -> int | None:
    """The place of the column that gives each row an id. `sides` are the places of source and target."""
    return next((place for place, name in enumerate(names) if folded(name) in ID_NAMES and place not in sides), None)


def log_choice(source: str, target: str, file: str) -> None:
    logger.info("%s: the source is %s and the target is %s.", file, source, target)


def unclear(names: Sequence[str], wanted: Wanted | None, file: str, line: int | None) -> InputError:
    listed = ", ".join(name.strip()[:30] for name in names[:20] if name.strip()) or "nothing"
    if wanted:
        return InputError(f"{','.join(wanted)} does not pick two of: {listed}", "Correct --columns", file, line)
    fix = "Name the source and the target with --columns, as in --columns en,fr"
    return InputError(f"it is unclear which two to read of: {listed}", fix, file, line)
