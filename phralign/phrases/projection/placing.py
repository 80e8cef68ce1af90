"""Choosing places for all of a pair's marks at once, so that they nest and keep apart as they do in the source."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phralign.formats.spans import Mark, MarkedPair, Placement
from phralign.io.text import is_punctuation
from phralign.kernels.compiled import Doubles, Longs
from phralign.phrases.projection.scoring import LinkedPair

Offsets = Sequence[tuple[int, int]]


class Place(NamedTuple):
    """In tokens. A span that has no place starts at -1."""

    start: int
    end: int
    score: float


def token_span(mark: Mark, pair: MarkedPair, offsets: Offsets) -> tuple[int, int]:
    """The source tokens that a mark touches. If it touches none, the empty span before the next."""
    if not pair.in_characters:
        return mark.start, mark.end
    start = bisect_right(offsets, mark.start, key=lambda token: token[1])
    end = bisect_left(offsets, mark.end, key=lambda token: token[0])
    return (start, end) if start < end and mark.start < mark.end else (start, start)


def place_marks(
    marks: Sequence[Mark], spans: Sequence[tuple[int, int]], linked: LinkedPair, min_score: float
) -> list[Place]:
    """Outer marks go first, and of those the surest. A tag always gets a place, at worst an empty one."""
    m, places = len(linked.target), [Place(-1, -1, 0.0)] * len(marks)
    options = [_options(span, mark.label, linked) for span, mark in zip(spans, marks, strict=True)]
    ancestors = [_ancestors(marks, k) for k in range(len(marks))]
    order = sorted(
        range(len(marks)), key=lambda k: (len(ancestors[k]), spans[k][0] == spans[k][1], -options[k][2].max())
    )
    for turn, k in enumerate(order):
        mark, (starts, ends, chances) = marks[k], options[k]
        outer = next((other for other in ancestors[k] if places[other].start >= 0), None)
        low, high = (0, m) if outer is None else places[outer][:2]
        if outer is not None and spans[outer] == spans[k]:
            places[k] = places[outer]
            continue
        taken = [
            places[other]
            for other in order[:turn]
            if other not in ancestors[k] and (marks[other].end <= mark.start or mark.end <= marks[other].start)
        ]
        best = _best(starts, ends, chances, low, high, taken)
        if best and (mark.opening or (best.score >= min_score and best.start < best.end)):
            places[k] = best
        elif mark.opening:
            gaps = np.arange(m + 1)
            places[k] = (_best(gaps, gaps, linked.gaps(spans[k][0]), low, high, taken) or Place(low, low, 0))._replace(
                score=0.0
            )
    return places


def _ancestors(marks: Sequence[Mark], k: int) -> list[int]:
    found = []
    while (k := marks[k].parent) >= 0:
        found.append(k)
    return found


def _options(span: tuple[int, int], label: str, linked: LinkedPair) -> tuple[Longs, Longs, Doubles]:
    """The starts, ends and probabilities of a span's possible places."""
    (start, end), m = span, len(linked.target)
    if start == end:
        return np.arange(m + 1), np.arange(m + 1), linked.gaps(start)
    if start == 0 and all(map(is_punctuation, linked.source[end:])):  # A whole sentence is the whole translation.
        while end < len(linked.source) and m > 1 and is_punctuation(linked.target[m - 1]):
            end, m = end + 1, m - 1
        return np.array([0]), np.array([m]), np.ones(1)
    candidates = linked.candidates(start, end, label)
    return candidates.starts, candidates.ends, candidates.probabilities


def _best(starts: Longs, ends: Longs, chances: Doubles, low: int, high: int, taken: Sequence[Place]) -> Place | None:
    is_free = (starts >= low) & (ends <= high)
    for other in taken:
        is_free &= (starts >= other.end) | (ends <= other.start)
    if not is_free.any():
        return None
    best = int(np.argmax(np.where(is_free, chances, -1)))
    return Place(int(starts[best]), int(ends[best]), float(chances[best]))


def placements_of(pair: MarkedPair, offsets: Sequence[Offsets], places: Sequence[Place]) -> list[Placement]:
    """The places in the pair's own unit, with the text of each as it was written."""
    found: dict[int, Placement] = {}
    for k in sorted(range(len(places)), key=lambda k: len(_ancestors(pair.marks, k))):
        mark, (start, end, score) = pair.marks[k], places[k]
        first, last = mark[:2] if pair.in_characters else (offsets[0][mark.start][0], offsets[0][mark.end - 1][1])
        low = high = -1
        if start < end:
            low, high = offsets[1][start][0], offsets[1][end - 1][1]
        elif start >= 0:
            low = high = _gap(pair, mark, offsets[1], start)
            if mark.parent >= 0:
                low = high = min(max(low, found[mark.parent].start), found[mark.parent].end)
        bounds = (low, high) if pair.in_characters else (start, end)
        found[k] = Placement(*bounds, score, pair.source[first:last], pair.target[low:high])
    return [found[k] for k in range(len(places))]


def _gap(pair: MarkedPair, mark: Mark, offsets: Offsets, gap: int) -> int:
    """A lone tag clings to the word before it, if it does so in the source."""
    clings = bool(pair.source[max(mark.start - 1, 0) : mark.start].strip())
    return offsets[gap - 1][1] if gap and (clings or gap == len(offsets)) else offsets[gap][0] if offsets else 0
