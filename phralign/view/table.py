"""The part of a phrase table that is worth a page: its commonest source phrases, with their likeliest translations."""

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from phralign.formats.results.moses import SEPARATOR, Entry, parse_entry, unescape
from phralign.io.locations import shown
from phralign.io.text import is_punctuation, read_lines
from phralign.options import Location
from phralign.view.find import SoughtPhrases
from phralign.view.passages import Item

TRANSLATIONS, TRANSLATIONS_OF_FOUND = 5, 20
"""How many rows a source phrase keeps, and how many with `--find`."""


class Column(NamedTuple):
    name: str
    meaning: str
    is_bar: bool = False
    is_count: bool = False


_MOSES_SCORES = {
    2: Column("p(target | source)", "How likely the source phrase is to be translated so", is_bar=True),
    0: Column("p(source | target)", "How likely this translation is to come from the source phrase"),
    3: Column("lex(target | source)", "Lexical weight: how well the source's words explain the target's"),
    1: Column("lex(source | target)", "Lexical weight: how well the target's words explain the source's"),
}
"""By their place in a line, in the order in which they are shown."""
COUNT = Column("count", "How often the two were found together", is_count=True)

_Line = tuple[int, str]


@dataclass
class _Group:
    """The best lines of one source phrase. They stay unparsed, since nearly all of a table is passed over."""

    rank: tuple[bool, bool, float]
    lines: list[_Line] = field(default_factory=list)
    size: int = 0


def table_items(
    location: Location, encoding: str | None, wanted: SoughtPhrases, count: int
) -> tuple[list[Item], list[Column]]:
    """One item for each of the `count` most useful source phrases of the whole table, and the columns of their rows."""
    file = shown(location)
    groups = _best_groups(read_lines(location, encoding), file, wanted, count)
    entries = [[parse_entry(line, file, number) for number, line in group.lines] for group in groups]
    width = max((len(entry.scores) for rows in entries for entry in rows), default=0)
    scores = _MOSES_SCORES if width >= len(_MOSES_SCORES) else {}
    scores = scores | {k: Column(f"score {k + 1}", "As the table has it") for k in range(len(scores), width)}
    has_counts = any(len(entry.counts) > 2 for rows in entries for entry in rows)
    items = []
    for number, (group, rows) in enumerate(zip(groups, entries, strict=True), 1):
        values = [[_at(row.scores, k) for k in scores] + [_at(row.counts, 2)] * has_counts for row in rows]
        items.append(_item(rows, group.size) | {"id": str(number), "rows": values})
    return items, [*scores.values(), *[COUNT] * has_counts]


def _best_groups(lines: Iterable[_Line], file: str, wanted: SoughtPhrases, count: int) -> list[_Group]:
    """The phrases that were asked for come first, and those with punctuation at an edge last. Otherwise the commonest.

    A table need not be sorted, and at most twice `count` groups are held.
    """
    groups: dict[str, _Group] = {}
    floor, most = (False, False, -math.inf), TRANSLATIONS_OF_FOUND if wanted.phrases else TRANSLATIONS
    for source, run in _runs(lines, file, wanted):
        if source not in groups:
            is_asked = bool(wanted.phrases) and any(map(wanted.include, [source, *map(_target, run)]))
            rank = is_asked, _has_word_edges(source), _number(run[0][1], 4, 1) or len(run)
            if rank <= floor:
                continue
            groups[source] = _Group(rank)
        group = groups[source]
        group.size += len(run)
        group.lines = heapq.nlargest(most, group.lines + run, key=_likelihood)
        if len(groups) >= 2 * count:
            groups = dict(heapq.nlargest(count, groups.items(), key=lambda each: each[1].rank))
            floor = min(group.rank for group in groups.values())
    return heapq.nlargest(count, groups.values(), key=lambda group: group.rank)


def _runs(lines: Iterable[_Line], file: str, wanted: SoughtPhrases) -> Iterator[tuple[str, list[_Line]]]:
    """Neighbouring lines with one source phrase, of those that hold a wanted phrase on either side."""
    for source, neighbours in groupby(lines, lambda line: line[1].partition(SEPARATOR)[0].strip(" \t")):
        run = [line for line in neighbours if line[1].strip(" \t")]
        for number, line in run:
            if not source or line.count(SEPARATOR) < 2:
                parse_entry(line, file, number)  # It says what is wrong.
        if not wanted.are_in(source):
            run = [line for line in run if wanted.are_in(_target(line))]
        if run:
            yield source, run


def _target(line: _Line) -> str:
    return line[1].split(SEPARATOR, 2)[1].strip(" \t")


def _has_word_edges(source: str) -> bool:
    return not any(is_punctuation(unescape(word)) for word in (source.partition(" ")[0], source.rpartition(" ")[2]))


def _likelihood(line: _Line) -> tuple[float, float]:
    """p(target | source) and its lexical weight. A table with fewer scores than Moses's goes by its first."""
    weight = _number(line[1], 2, 3)
    return (_number(line[1], 2, 0) or 0, 0) if weight is None else (_number(line[1], 2, 2) or 0, weight)


def _number(line: str, field: int, place: int) -> float | None:
    try:
        return float(line.split(SEPARATOR)[field].split()[place])
    except (IndexError, ValueError):
        return None


def _at(values: Sequence[float], place: int) -> float | None:
    return float(f"{values[place]:.8g}") if place < len(values) else None


def _item(rows: Sequence[Entry], size: int) -> Item:
    target: list[str] = []
    starts, links = [], []
    for row in rows:
        starts.append(len(target))
        links += [(i, len(target) + j) for i, j in row.links]
        target += _words(row.target)
    facts = [f"count {rows[0].counts[1]:,.7g}"] if len(rows[0].counts) > 1 else []
    facts += [f"the likeliest {len(rows)} of {size:,} translations"] if size > len(rows) else []
    sides = {"source": _words(rows[0].source), "target": target, "breaks": [[], starts[1:]]}
    return sides | {"links": links, "note": " · ".join(facts)}


def _words(phrase: str) -> list[str]:
    """Moses's escapes are undone, but `&amp;` stays: a table has it both for `&` and for a text's own `&amp;`."""
    return "&amp;".join(map(unescape, phrase.split("&amp;"))).split(" ")
