"""Collections of documents, and document pairs. A reader gives each record, or in its place what is wrong with it."""

import datetime
import itertools
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from phralign.errors import InputError
from phralign.formats.documents.gigaword import OPENING, Story, parse_stories
from phralign.formats.documents.marked_up import MARKED_UP, read_marked_up
from phralign.formats.jsonl import JSON_SUFFIXES, Record, parse_record
from phralign.io.archives import split_compression
from phralign.io.filesystems import CHAIN
from phralign.io.locations import (
    WILDCARD,
    accessing,
    expand,
    files_below,
    is_url,
    is_web,
    matching,
    shown,
    storage,
    suffix,
)
from phralign.io.packed import storable
from phralign.io.text import LINE_LIMIT, lines_of, read_text
from phralign.options import Location

UNDATED = 0
_CLUTTER = ("Thumbs.db", "desktop.ini", "_SUCCESS")
_FIELDS = {False: ("text",), True: ("source", "target")}
_SHAPES = {False: '{"id": "a", "text": "..."}', True: '{"id": "7", "source": "...", "target": "..."}'}


@storable
class Document(NamedTuple):
    """A document with its one text, or a document pair with its two."""

    id: str | None
    """None where the record has none, and is known by its number."""
    texts: tuple[str, ...]
    day: int
    """The date's ordinal."""
    file: str
    line: int


class CollectionFile(NamedTuple):
    """One file of a collection."""

    location: str
    name: str | None
    """Its id, should it be plain text. None for a file that was named alone."""


def members(location: Location) -> list[CollectionFile]:
    """The file itself, those that a pattern matches, or all in and below a folder that are not hidden."""
    given, files = os.fspath(location), expand(location)
    if files != [given]:
        common = WILDCARD.split(given)[0].replace(os.sep, "/").rfind("/") + 1  # The folder before any wildcard.
        archive = "".join(given.partition(CHAIN)[1:]) if is_url(given) else ""
        return [CollectionFile(file, file[common:].removesuffix(archive)) for file in files]
    with accessing(given):
        system, root = storage(given) if is_url(given) and not is_web(given) else (None, "")
        if system and system.info(root)["type"] == "directory":
            root = root.rstrip("/") + "/"
            paths = (path for path in matching(system, "**", root) if not path.endswith("/"))
            names = {path[len(root) :]: system.unstrip_protocol(path) for path in paths}
        elif given != "-" and os.path.isdir(given):
            names = {path.relative_to(given).as_posix(): str(path) for path in files_below(Path(given))}
        else:
            return [CollectionFile(given, None)]
    return [
        CollectionFile(names[name], name)
        for name in sorted(names)
        if not any(part.startswith((".", "~$")) or part in _CLUTTER for part in name.split("/"))
    ]


def read_documents(member: CollectionFile, encoding: str | None, pairs: bool) -> Iterator[Document | InputError | None]:
    """None stands for a Gigaword document that is not running news. A damaged file ends with its fault."""
    file, last = shown(member.location), 0

    def numbered() -> Iterator[tuple[int, str]]:
        nonlocal last
        # Read eagerly, so that all that comes before a damaged place is seen.
        for number, line in lines_of(read_text(member.location, encoding, interactive=True)):
            last = number
            yield number, line

    try:
        if not pairs and suffix(member.location) in MARKED_UP:
            name = _id_of(member.name or os.path.basename(file))
            if text := read_whole(member.location, encoding):
                yield Document(name, (text,), UNDATED, file, 1)
            return
        rest = numbered()
        first = next(((number, line) for number, line in rest if line.strip()), None)
        if first is None:
            return
        lines, start = itertools.chain([first], rest), first[1].lstrip()
        if pairs or suffix(member.location) in JSON_SUFFIXES or start.replace(" ", "").startswith('{"'):
            yield from (_record(line, file, number, pairs) for number, line in lines if line.strip(" \t"))
        elif OPENING.match(start):
            for story in parse_stories(lines, file):
                yield _story(story, file) if isinstance(story, Story) else story
        elif member.name is not None:
            yield _plain(lines, member.name, file)
        else:
            fix = "Give JSON Lines, Gigaword SGML, or a folder with a text file for each document"
            yield InputError("this is not a collection of documents", fix, file, first[0])
    except InputError as error:
        yield InputError(error.cause, error.fix, error.file or file, error.line or last + 1)


def read_whole(location: Location, encoding: str | None) -> str:
    """The text of a file that is one document: HTML or Word by its suffix, else plain text."""
    if suffix(location) not in MARKED_UP:
        return _plain(lines_of(read_text(location, encoding)), "", shown(location)).texts[0]
    if len(text := read_marked_up(location, encoding)) > LINE_LIMIT:
        cause = f"this document's text is over {LINE_LIMIT >> 20} MB"
        raise InputError(cause, "Split it into several files", shown(location))
    return text


def read_line_documents(member: CollectionFile, encoding: str | None) -> Iterator[Document | InputError]:
    """Each line that is not blank. Its id is its number, after the file's name and a colon if there are several."""
    file, number = shown(member.location), 0
    prefix = "" if member.name is None else f"{_id_of(member.name)}:"
    try:
        for number, line in lines_of(read_text(member.location, encoding, interactive=True)):
            if line.strip():
                yield Document(f"{prefix}{number}", (line,), UNDATED, file, number)
    except InputError as error:
        yield InputError(error.cause, error.fix, error.file or file, error.line or number + 1)


def _id_of(name: str) -> str:
    return os.fsencode(split_compression(name)[0]).decode(errors="backslashreplace")


def _record(line: str, file: str, number: int, pairs: bool) -> Document | InputError:
    try:
        record: Record = parse_record(line, file, number)
    except InputError as error:
        return error
    name, date = record.get("id"), record.get("date")
    for field in _FIELDS[pairs]:
        if not isinstance(record.get(field), str):
            return InputError(f'this record has no text in "{field}"', f"Give {_SHAPES[pairs]}", file, number)
        if "\0" in record[field]:
            return InputError(f'"{field}" holds a zero byte, which is not text', "Remove it", file, number)
    if type(name) not in (str, int, type(None)):
        return InputError(f"the id is {name!r:.60}", "Give a string or a whole number", file, number)
    day = UNDATED if pairs or date in (None, "") else _day(date)
    if day is None:
        return InputError(f"the date is {date!r:.60}", "Write it as in 2007-03-01", file, number)
    texts = tuple(record[field] for field in _FIELDS[pairs])
    return Document(None if name is None else str(name), texts, day, file, number)


def _story(story: Story, file: str) -> Document | None:
    day = _day(story.date) or UNDATED
    return Document(story.id, (story.text,), day, file, story.line) if story.type == "story" else None


def _plain(lines: Iterator[tuple[int, str]], name: str, file: str) -> Document:
    kept: list[str] = []
    size = 0
    for number, line in lines:
        kept += [""] * (number - 1 - len(kept)) + [line]
        if (size := size + len(line) + 1) > LINE_LIMIT:
            raise InputError(f"this document is over {LINE_LIMIT >> 20} MB", "Split it into several files", file, 1)
    return Document(_id_of(name), ("\n".join(kept),), UNDATED, file, 1)


def _day(date: object) -> int | None:
    if isinstance(date, str):
        with suppress(ValueError):
            return datetime.date.fromisoformat(date.strip()[:10].replace("/", "-")).toordinal()
    return None
