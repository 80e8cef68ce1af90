"""The search for each window's best alignment: greedy linking, then hill-climbing.

A concept is (source start, source end, target start, target end), and one of its two ranges may be empty. Each step
puts one or two concepts in the place of one or two others, and is taken if it raises the product of t.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phralign.kernels.compiled import Doubles, Ids, Longs, inline, kernel
from phralign.mining.joint.index import ABSENT, WINDOW_TOKENS
from phralign.mining.joint.phrases import Phrases, WindowPairs

Concept = tuple[int, int, int, int]

_NONE, _FORBIDDEN = 0, 1
"""The kinds of a concept with two empty ranges, and of one that may not be used."""
_GAIN = 1e-6
_MOST_CONCEPTS = 64 * WINDOW_TOKENS
"""A window's search ends when it has made so many. It makes about two for each token."""


class Alignments(NamedTuple):
    """The counts are expected ones, over the alignments that the search passed through."""

    alone: tuple[Doubles, Doubles]
    """How often each of the source's and of the target's `Phrases` is a monolingual concept."""
    linked: Doubles
    """How often each of the `WindowPairs` is a bilingual one."""
    links: Longs
    """The bilingual concepts of the best alignments, in the source's order."""
    pairs: Longs
    """Which of the `WindowPairs` each of those is."""
    log_likelihood: float


class _Landscape(NamedTuple):
    source: Ids
    target: Ids
    """These two are `Phrases.cells`."""
    starts: Longs
    """Each source phrase's first pair."""
    partners: Longs
    """Each pair's target phrase."""
    log_t: Doubles
    """By kind of concept: `_NONE`, `_FORBIDDEN`, the source's phrases alone, the target's alone, and the pairs."""
    first_target: int
    first_pair: int


class _Climb(NamedTuple):
    """Every concept that one window's search made. Alignment k is the one after k steps."""

    concepts: Longs
    """(room, 7): a concept, the first alignment that has it, the first that no longer does or -1, and its kind."""
    heights: Doubles
    """Each alignment's log probability, less the first one's."""
    owners: Longs
    """(2, tokens): the concept that holds each token now."""
    sizes: Longs
    """How many concepts and steps there are."""


def find_alignments(
    source: Phrases, target: Phrases, pairs: WindowPairs, t: Sequence[Doubles], longest_first: bool
) -> Alignments:
    """`t` is the probability of each source phrase alone, of each target phrase alone, and of each of the pairs.

    Greedy linking takes the pairs from the highest t down, or does so for each length in turn.
    """
    log_t = np.concatenate([[0, -1e9], *map(np.log, t)])
    first_target, first_pair = 2 + len(source.ids), 2 + len(source.ids) + len(target.ids)
    starts = np.append(0, np.cumsum(np.bincount(pairs.sources, minlength=len(source.ids))))
    land = _Landscape(source.cells, target.cells, starts, pairs.targets, log_t, first_target, first_pair)
    owners = np.full((2, max(len(source.cells), len(target.cells))), ABSENT)
    climb = _Climb(np.empty((_MOST_CONCEPTS, 7), np.int64), np.zeros(_MOST_CONCEPTS), owners, np.zeros(2, np.int64))
    lengths = (source.lengths[pairs.sources] + target.lengths[pairs.targets]) * longest_first
    order = np.lexsort((-t[2], -lengths, np.searchsorted(source.starts, pairs.sources, "right")))
    counts, links = np.zeros(len(log_t)), np.zeros((len(source.cells), 5), np.int64)
    log_likelihood = _search(land, source, target, pairs.sources, order, climb, counts, links)
    links, alone = links[links[:, 4] > 0], (counts[2:first_target], counts[first_target:first_pair])
    return Alignments(alone, counts[first_pair:], links[:, :4], links[:, 4] - first_pair, log_likelihood)


@inline
def _phrase(cells: Ids, start: int, end: int) -> int:
    return int(cells[start, end - start - 1]) if end - start <= cells.shape[1] else ABSENT


@inline
def _kind(land: _Landscape, concept: Concept) -> int:
    a, b, c, d = concept
    e = _phrase(land.source, a, b) if b > a else 0
    f = _phrase(land.target, c, d) if d > c else 0
    if e == ABSENT or f == ABSENT:
        return _FORBIDDEN
    if d == c:
        return 2 + e if b > a else _NONE
    if b == a:
        return land.first_target + f
    for pair in range(land.starts[e], land.starts[e + 1]):
        if land.partners[pair] == f:
            return land.first_pair + pair
    return _FORBIDDEN


@inline
def _add(land: _Landscape, climb: _Climb, concept: Concept) -> None:
    made, k = climb.concepts, climb.sizes[0]
    made[k, 0], made[k, 1], made[k, 2], made[k, 3] = concept
    made[k, 4], made[k, 5], made[k, 6] = climb.sizes[1], -1, _kind(land, concept)
    climb.sizes[0] += made[k, 6] != _NONE
    for side in range(2):
        for token in range(concept[2 * side], concept[2 * side + 1]):
            climb.owners[side, token] = k


@inline
def _next_free(phrases: Phrases, climb: _Climb, side: int, token: int, length: int) -> int:
    """The first occurrence of a phrase, from the one at `token` on, of which no concept holds a word."""
    while token != ABSENT:
        is_free = True
        for k in range(token, token + length):
            is_free &= climb.owners[side, k] == ABSENT
        if is_free:
            break
        token = phrases.nexts[token, length - 1]
    return token


@inline
def _union(a: int, b: int, c: int, d: int) -> tuple[int, int]:
    """Two ranges of one side as one, or an end of -1 if they do not touch."""
    if a == b:
        return c, d
    if c == d:
        return a, b
    return min(a, c), max(b, d) if b == c or d == a else -1


@inline
def _broken(x: Concept, way: int) -> tuple[Concept, Concept]:
    """Break: cut both ranges anywhere, even at an end, and pair the halves straight or crosswise."""
    width = x[3] - x[2] + 1
    i, j = x[0] + (way >> 1) // width, x[2] + (way >> 1) % width
    return ((x[0], i, j, x[3]), (i, x[1], x[2], j)) if way & 1 else ((x[0], i, x[2], j), (i, x[1], j, x[3]))


@inline
def _recombined(x: Concept, y: Concept, way: int) -> tuple[Concept, Concept]:
    """Swap (way 0), merge (1), or move a word across the border in the source (2, 3) or in the target (4, 5)."""
    if way == 0:
        return (x[0], x[1], y[2], y[3]), (y[0], y[1], x[2], x[3])
    if way == 1:
        (a, b), (c, d) = _union(x[0], x[1], y[0], y[1]), _union(x[2], x[3], y[2], y[3])
        return ((a, b, c, d), (a, a, c, c)) if min(b, d) >= 0 else (x, y)
    step = 2 * (way & 1) - 1
    if way < 4 and x[0] < x[1] == y[0] < y[1]:
        return (x[0], x[1] + step, x[2], x[3]), (y[0] + step, y[1], y[2], y[3])
    if way >= 4 and x[2] < x[3] == y[2] < y[3]:
        return (x[0], x[1], x[2], x[3] + step), (y[0], y[1], y[2] + step, y[3])
    return x, y


@kernel
def _climb(land: _Landscape, target: Phrases, ends: tuple[int, int], climb: _Climb, others: Longs) -> bool:
    """Give each concept one chance of a step. Returns whether any took it."""
    made, steps, first = climb.concepts, climb.sizes[1], -1
    while first + 1 < climb.sizes[0] <= len(made) - 2:
        first += 1
        if made[first, 5] >= 0:
            continue
        x = made[first, 0], made[first, 1], made[first, 2], made[first, 3]
        # A step can involve the concept itself, those that follow it, and those that hold a partner of its source.
        others[0], size = first, 1
        for side in range(2):
            if x[2 * side] < x[2 * side + 1] < ends[side]:
                others[size] = climb.owners[side, x[2 * side + 1]]
                size += 1
        bordering = size
        if x[1] > x[0]:
            e = _phrase(land.source, x[0], x[1])
            for pair in range(land.starts[e], land.starts[e + 1]):
                token, length = target.firsts[land.partners[pair]], target.lengths[land.partners[pair]]
                while token != ABSENT:
                    others[size] = other = climb.owners[1, token]
                    size += made[other, 2] == token and made[other, 3] == token + length and other != first
                    token = target.nexts[token, length - 1]
        best, partner, better = _GAIN, -1, (x, x)
        for k in range(size):
            second, before = others[k], land.log_t[made[first, 6]]
            y = made[second, 0], made[second, 1], made[second, 2], made[second, 3]
            if k == 0:
                ways = 2 * (x[1] - x[0] + 1) * (x[3] - x[2] + 1) if x[1] - x[0] + x[3] - x[2] > 1 else 0
            else:
                ways = 6 if k < bordering else 1
                before += land.log_t[made[second, 6]]
            for way in range(ways):
                new = _recombined(x, y, way) if k else _broken(x, way)
                gain = land.log_t[_kind(land, new[0])] + land.log_t[_kind(land, new[1])] - before
                if gain > best:
                    best, partner, better = gain, second, new
        if partner >= 0:
            climb.sizes[1] += 1
            climb.heights[climb.sizes[1]] = climb.heights[climb.sizes[1] - 1] + best
            made[first, 5] = made[partner, 5] = climb.sizes[1]
            _add(land, climb, better[0])
            _add(land, climb, better[1])
    return bool(climb.sizes[1] > steps)


@kernel
def _search(
    land: _Landscape,
    source: Phrases,
    target: Phrases,
    sources: Longs,
    order: Longs,
    climb: _Climb,
    counts: Doubles,
    links: Longs,
) -> float:
    """Link the pairs in `order`, leave each other word alone, climb, and count each kind of concept."""
    made, log_likelihood, others = climb.concepts, 0.0, np.empty(WINDOW_TOKENS + 4, np.int64)
    for window in range(len(source.starts) - 1):
        climb.sizes[0] = climb.sizes[1] = 0
        for pair in order[land.starts[source.starts[window]] : land.starts[source.starts[window + 1]]]:
            e, f = sources[pair], land.partners[pair]
            a, c, n, m = source.firsts[e], target.firsts[f], source.lengths[e], target.lengths[f]
            while a != ABSENT and c != ABSENT:
                a, c = _next_free(source, climb, 0, a, n), _next_free(target, climb, 1, c, m)
                if a != ABSENT and c != ABSENT:
                    _add(land, climb, (a, a + n, c, c + m))
        for token in range(source.tokens[window], source.tokens[window + 1]):
            _add(land, climb, (token, token + (climb.owners[0, token] == ABSENT), token, token))
        for token in range(target.tokens[window], target.tokens[window + 1]):
            _add(land, climb, (token, token, token, token + (climb.owners[1, token] == ABSENT)))
        while _climb(land, target, (source.tokens[window + 1], target.tokens[window + 1]), climb, others):
            pass
        # From here on, `heights[k]` is the total weight of the alignments before number k.
        heights, last, total = climb.heights, climb.sizes[1], 0.0
        top = heights[last]
        for k in range(last + 1):
            heights[k], total = total, total + np.exp(heights[k] - top)
        for k in range(climb.sizes[0]):
            born, gone, kind = made[k, 4], made[k, 5], made[k, 6]
            until = total if gone < 0 else heights[gone]
            counts[kind] += (until - heights[born]) / total
            log_likelihood += land.log_t[kind] * (gone < 0)
            if gone < 0 and kind >= land.first_pair:
                for column in range(5):
                    links[made[k, 0], column] = made[k, column] if column < 4 else kind
    return log_likelihood
