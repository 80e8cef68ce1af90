"""Moses' phrase table, `f ||| e ||| scores ||| links ||| counts ||| |||`, and its escaping of special characters."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from phralign.errors import InputError
from phralign.io.locations import shown
from phralign.io.text import read_lines, split_blanks
from phralign.options import Location

SEPARATOR = "|||"
NULL = "NULL"
"""What an unlinked word is linked to in the lexical tables."""

_ENTITIES = {"|": "&#124;", "<": "&lt;", ">": "&gt;", "'": "&apos;", '"': "&quot;", "[": "&#91;", "]": "&#93;"}
_OLD_ENTITIES = {"&bar;": "|", "&bra;": "[", "&ket;": "]"}
_CHARACTERS = {"&amp;": "&", **{entity: character for character, entity in _ENTITIES.items()}, **_OLD_ENTITIES}
_ENTITY = re.compile("|".join(_CHARACTERS))
_BARE_AMPERSAND = re.compile(f"(?!{_ENTITY.pattern})&")
_LINK = re.compile(r"([0-9]{1,9})-([0-9]{1,9})")


def escape(text: str) -> str:
    """Write the characters that mean something to Moses as entities. What is escaped already stays as it is."""
    if "&" in text:
        text = _BARE_AMPERSAND.sub("&amp;", text)
    for character, entity in _ENTITIES.items():
        text = text.replace(character, entity)
    return text


def unescape(text: str) -> str:
    return _ENTITY.sub(lambda entity: _CHARACTERS[entity[0]], text)


class Entry(NamedTuple):
    """A line of a phrase table. The phrases are tokens joined by single blanks, as escaped as they are in the file."""

    source: str
    target: str
    scores: tuple[float, ...]
    """As a rule p(f|e), lex(f|e), p(e|f) and lex(e|f), where f is the source and e the target."""
    links: tuple[tuple[int, int], ...] = ()
    counts: tuple[float, ...] = ()
    """c(e), c(f) and c(f,e)."""


def parse_entry(line: str, file: str, number: int) -> Entry:
    """The fields after the counts, which hold sparse features and properties, are passed over."""
    fix = "Write each line as 'source ||| target ||| scores', with links and counts as optional further fields"
    fields = [split_blanks(field) for field in line.split(SEPARATOR)]
    if len(fields) < 3 or not all(fields[:3]):
        raise InputError("this line lacks a source phrase, a target phrase or scores", fix, file, number)
    fields += [[], []]
    source, target, scores, links, counts = fields[:5]

    def real(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"{text[:40]!r} is not a number", fix, file, number)
        return value

    def link(text: str) -> tuple[int, int]:
        found = _LINK.fullmatch(text)
        if not found or int(found[1]) >= len(source) or int(found[2]) >= len(target):
            cause = f"{text[:40]!r} is not a link between these phrases"
            raise InputError(cause, "Write links as in '0-0 1-2', counted from 0 in each phrase", file, number)
        return int(found[1]), int(found[2])

    return Entry(
        " ".join(source),
        " ".join(target),
        tuple(map(real, scores)),
        tuple(map(link, links)),
        tuple(map(real, counts)),
    )


def read_entries(location: Location, encoding: str | None = None) -> Iterator[tuple[int, Entry]]:
    """Each entry of a phrase table of any size, with its line number. Blank lines hold no entry."""
    file = shown(location)
    for number, line in read_lines(location, encoding):
        if line.strip(" \t"):
            yield number, parse_entry(line, file, number)
