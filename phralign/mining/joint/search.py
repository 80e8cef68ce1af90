"""The search for one document pair's best alignment: greedy linking, then hill-climbing.

A concept is (source start, source end, target start, target end), and one of its two ranges may be empty. Each step
puts one or two concepts in the place of one or two others, and is taken if it raises the product of t.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.kernels.compiled import Doubles, Ids, Longs, inline, kernel

Concept = tuple[int, int, int, int]

FORBIDDEN = -1e9
_GAIN = 1e-6
_MOST_SWEEPS = 8


class Landscape(NamedTuple):
    source: Ids
    """(tokens, max_length): each phrase's row of `log_t`, or 0 where there is no such phrase."""
    target: Ids
    """Likewise, its column."""
    log_t: Doubles
    """Row and column 0 stand for the empty phrase. A concept that may not be used has `FORBIDDEN`."""


class Climb(NamedTuple):
    """Every concept that the search made. Alignment k is the one after k steps."""

    concepts: Longs
    """(room, 7): a concept, the first alignment that has it, the first that no longer does or -1, and its column."""
    heights: Doubles
    """Each alignment's log probability, less the first one's."""
    sizes: Longs
    """How many concepts and steps there are."""


def search(land: Landscape) -> tuple[Longs, Doubles, NDArray[np.bool_]]:
    """All concepts of the alignments on the way, the probability of each among those, and which are in the last."""
    room = 8 * (len(land.source) + len(land.target)) + 8
    climb = Climb(np.empty((room, 7), np.int64), np.zeros(room), np.zeros(2, np.int64))
    _link_greedily(land, _by_falling_t(land), climb)
    _climb(land, climb)
    made, heights = climb.concepts[: climb.sizes[0]], climb.heights[: climb.sizes[1] + 1]
    shares = np.concatenate([[0], np.cumsum(np.exp(heights - heights[-1]))])
    return made[:, :4], (shares[made[:, 5]] - shares[made[:, 4]]) / shares[-1], made[:, 5] < 0


def _by_falling_t(land: Landscape) -> Longs:
    """Every bilingual concept that may be used, as cells of `source` and `target`."""
    allowed = land.log_t > FORBIDDEN
    allowed[0] = allowed[:, 0] = False
    source, target = land.source.ravel(), land.target.ravel()
    sources, targets = np.flatnonzero(allowed.any(1).take(source)), np.flatnonzero(allowed.any(0).take(target))
    rows, columns = np.nonzero(allowed[source[sources]][:, target[targets]])
    cells = np.stack([sources[rows], targets[columns]], axis=1)
    return cells[np.argsort(-land.log_t[source[cells[:, 0]], target[cells[:, 1]]], kind="stable")]


@inline
def _phrase(phrases: Ids, start: int, end: int) -> int:
    """0 for an empty range, and -1 for one that is no phrase."""
    if end <= start:
        return 0
    found = phrases[start, end - start - 1] if end - start <= phrases.shape[1] else 0
    return int(found) if found else -1


@inline
def _height(land: Landscape, concept: Concept) -> float:
    row, column = _phrase(land.source, concept[0], concept[1]), _phrase(land.target, concept[2], concept[3])
    return FORBIDDEN if row < 0 or column < 0 else float(land.log_t[row, column])


@inline
def _add(land: Landscape, climb: Climb, concept: Concept) -> None:
    if concept[1] > concept[0] or concept[3] > concept[2]:
        made = climb.concepts[climb.sizes[0]]
        made[0], made[1], made[2], made[3] = concept
        made[4], made[5], made[6] = climb.sizes[1], -1, _phrase(land.target, concept[2], concept[3])
        climb.sizes[0] += 1


@kernel
def _link_greedily(land: Landscape, cells: Longs, climb: Climb) -> None:
    """Take bilingual concepts from the highest t down. Each word that is left is a monolingual concept."""
    is_free = np.ones((2, max(len(land.source), len(land.target))), np.bool_)
    longest = land.source.shape[1]
    for k in range(len(cells)):
        a, c = cells[k, 0] // longest, cells[k, 1] // longest
        concept = a, a + cells[k, 0] % longest + 1, c, c + cells[k, 1] % longest + 1
        fits = True
        for side in range(2):
            for token in range(concept[2 * side], concept[2 * side + 1]):
                fits &= is_free[side, token]
        if fits:
            _add(land, climb, concept)
            for side in range(2):
                for token in range(concept[2 * side], concept[2 * side + 1]):
                    is_free[side, token] = False
    for token in range(is_free.shape[1]):
        is_source = token < len(land.source) and is_free[0, token]
        is_target = token < len(land.target) and is_free[1, token]
        _add(land, climb, (token, token + is_source, token, token))
        _add(land, climb, (token, token, token, token + is_target))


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
def _climb(land: Landscape, climb: Climb) -> None:
    made = climb.concepts
    for _ in range(_MOST_SWEEPS):
        steps, first = climb.sizes[1], 0
        while first < climb.sizes[0] <= len(made) - 2:
            x = made[first, 0], made[first, 1], made[first, 2], made[first, 3]
            best, partner, better, own = _GAIN, -1, (x, x), _height(land, x)
            row = _phrase(land.source, x[0], x[1])
            for second in range(climb.sizes[0] if made[first, 5] < 0 else 0):
                can_swap = row > 0 and made[second, 6] > 0 and land.log_t[row, made[second, 6]] > FORBIDDEN
                borders = x[1] == made[second, 0] or x[3] == made[second, 2]
                if not (can_swap or borders or second == first) or made[second, 5] >= 0:
                    continue
                y = made[second, 0], made[second, 1], made[second, 2], made[second, 3]
                if second == first:
                    ways, before = 2 * (x[1] - x[0] + 1) * (x[3] - x[2] + 1), own
                else:  # Without a common border, a merge does nothing that a swap does not.
                    ways, before = 6 if borders else 1, own + _height(land, y)
                for way in range(ways):
                    new = _broken(x, way) if second == first else _recombined(x, y, way)
                    gain = _height(land, new[0]) + _height(land, new[1]) - before
                    if gain > best:
                        best, partner, better = gain, second, new
            if partner >= 0:
                climb.sizes[1] += 1
                climb.heights[climb.sizes[1]] = climb.heights[climb.sizes[1] - 1] + best
                made[first, 5] = made[partner, 5] = climb.sizes[1]
                _add(land, climb, better[0])
                _add(land, climb, better[1])
            first += 1
        if climb.sizes[1] == steps:
            break
