"""Beam search for the merges of adjacent rows and columns that minimise a matrix's total entropy.

With f(x) = x log2 x, row sums r, column sums c and total T, the paper's equations 8 to 10 come to

    2 T Htot = sum of f(r) + sum of f(c) - 2 sum of f(C).

A merge changes few of these terms, so each state keeps the change that each of its merges would bring, and mends only
what the last merge touched. Cells and f are integers, so the entropy does not depend on the order of the merges.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.kernels.compiled import Longs, inline, kernel

_GRAIN = 1 << 16
"""f is a multiple of this, and a state's rewards sum to less, so that they only break ties."""
_BIT = 64 * _GRAIN
FORBIDDEN = -1
_NEVER = 1 << 60


class Segmentation(NamedTuple):
    rows: list[int]
    """Where each merged row begins, and where the last ends."""
    columns: list[int]
    entropy: float
    """Htot, in bits."""


class _Beam(NamedTuple):
    edges: Longs
    """(states, 2, edges): the boundaries that are left among the rows, and among the columns."""
    changes: Longs
    """Like `edges`: what removing each boundary adds to 2 T Htot."""
    sizes: Longs
    """(states, 2): how many rows and columns there are."""


def segment(
    matrix: Longs, price: float, beam: int, wanted: int = 1, rewards: NDArray[np.int8] | None = None
) -> list[Segmentation]:
    """The `wanted` segmentations that are lowest in T Htot + `price` times the number of merges, the best first.

    Among equals the finest wins. `rewards[side, start, end]` is `FORBIDDEN`, or that phrase's preference in a tie.
    """
    size, total = max(matrix.shape) + 1, int(matrix.sum())
    sums = np.zeros((2, size, size), np.int64)
    sums[0, 1 : len(matrix) + 1, 1 : matrix.shape[1] + 1] = matrix.cumsum(0).cumsum(1)
    sums[1] = sums[0].T
    amounts = np.arange(total + 1)
    f = np.rint(amounts * np.log2(np.maximum(amounts, 1)) * (_BIT // _GRAIN)).astype(np.int64) * _GRAIN
    start = int(f[matrix.sum(0)].sum() + f[matrix.sum(1)].sum() - 2 * f[matrix].sum())
    rewards = np.zeros(sums.shape, np.int8) if rewards is None else rewards
    step = max(round(2 * price * _BIT / _GRAIN), 1) * _GRAIN
    shapes = (beam, 2, size), (beam, 2, size), (beam, 2)
    beams = [_Beam(*(np.zeros(shape, np.int64) for shape in shapes)) for _ in range(2)]
    beams[0].edges[0], beams[0].sizes[0] = np.arange(size), matrix.shape
    kept, totals = np.zeros((wanted, 2, size), np.uint8), np.full((wanted, 3), _NEVER)
    ranks, seen = (
        np.zeros((2, beam, 3), np.int64),
        np.zeros((1 << (beam * sum(matrix.shape)).bit_length(), 2), np.int64),
    )
    ranks[0, 0, 0], totals[:, 2] = start, range(wanted)
    _search(sums, f, rewards, step, beams[0], beams[1], ranks, seen, kept, totals)
    return [
        Segmentation(np.flatnonzero(kept[slot, 0]).tolist(), np.flatnonzero(kept[slot, 1]).tolist(), entropy)
        for objective, cost, slot in totals.tolist()
        if objective < _NEVER
        for entropy in [round(cost / _GRAIN) * _GRAIN / (2 * _BIT * max(total, 1))]
    ]


@inline
def _gain(f: Longs, a: int, b: int) -> int:
    return int(f[np.uint64(a + b)] - f[np.uint64(a)] - f[np.uint64(b)])


@inline
def _change(sums: Longs, f: Longs, beam: _Beam, state: int, side: int, k: int) -> int:
    """What removing boundary k of `side` adds to 2 T Htot."""
    own, columns = beam.edges[state, side], beam.edges[state, 1 - side]
    top, middle, bottom = sums[side, own[k - 1]], sums[side, own[k]], sums[side, own[k + 1]]
    cells = upper = lower = 0
    for j in range(1, beam.sizes[state, 1 - side] + 1):
        right = np.uint64(columns[np.uint64(j)])
        a, b = middle[right] - top[right] - upper, bottom[right] - middle[right] - lower
        cells, upper, lower = cells + _gain(f, a, b), upper + a, lower + b
    return _gain(f, upper, lower) - 2 * cells


@inline
def _merge(sums: Longs, f: Longs, old: _Beam, parent: int, side: int, k: int, new: _Beam, state: int) -> None:
    other, size = 1 - side, old.sizes[parent, side] - 1
    new.sizes[state, side], new.sizes[state, other] = size, old.sizes[parent, other]
    own, columns = old.edges[parent, side], old.edges[parent, other]
    for i in range(size + 1):
        at, was = np.uint64(i), np.uint64(i + (i >= k))
        new.edges[state, side, at], new.changes[state, side, at] = own[was], old.changes[parent, side, was]
    top, middle, bottom = sums[side, own[k - 1]], sums[side, own[k]], sums[side, own[k + 1]]
    a = b = upper = lower = 0
    for j in range(old.sizes[parent, other]):
        at, right = np.uint64(j), np.uint64(columns[np.uint64(j + 1)])
        c, d = middle[right] - top[right] - upper, bottom[right] - middle[right] - lower
        change = old.changes[parent, other, at]
        if a + b and c + d:
            change -= 2 * (_gain(f, a + b, c + d) - _gain(f, a, c) - _gain(f, b, d))
        new.edges[state, other, np.uint64(j + 1)], new.changes[state, other, at] = right, change
        a, b, upper, lower = c, d, upper + c, lower + d
    for i in range(max(k - 1, 1), min(k + 1, size)):
        new.changes[state, side, i] = _change(sums, f, new, state, side, i)


@inline
def _is_new(seen: Longs, mark: int, depth: int) -> bool:
    """Note a state in a hash table of marks and depths. Entries of earlier depths count as free."""
    slot = mark & (len(seen) - 1)
    while seen[slot, 1] == depth:
        if seen[slot, 0] == mark:
            return False
        slot = (slot + 1) & (len(seen) - 1)
    seen[slot, 0], seen[slot, 1] = mark, depth
    return True


@inline
def _admit(heap: Longs, size: int, cost: int, mark: int, merge: int) -> int:
    """Put a candidate in a heap that has the worst on top, in place of that if it is full. Returns the new size."""
    place = size if size < len(heap) else 0
    while True:
        if size < len(heap):
            near = (place - 1) // 2
            if place == 0 or heap[near, 0] >= cost:
                break
        else:
            near = 2 * place + 1
            near += near + 1 < size and heap[near + 1, 0] > heap[near, 0]
            if near >= size or heap[near, 0] <= cost:
                break
        heap[place, 0], heap[place, 1], heap[place, 2] = heap[near, 0], heap[near, 1], heap[near, 2]
        place = near
    heap[place, 0], heap[place, 1], heap[place, 2] = cost, mark, merge
    return min(size + 1, len(heap))


@inline
def _keep(beam: _Beam, state: int, objective: int, cost: int, kept: NDArray[np.uint8], totals: Longs) -> None:
    """Let a state replace the worst of the results."""
    place = len(totals) - 1
    slot = totals[place, 2]
    while place and totals[place - 1, 0] > objective:
        for field in range(3):
            totals[place, field] = totals[place - 1, field]
        place -= 1
    totals[place, 0], totals[place, 1], totals[place, 2] = objective, cost, slot
    for side in range(2):
        for k in range(kept.shape[2]):
            kept[slot, side, k] = 0
        for k in range(beam.sizes[state, side] + 1):
            kept[slot, side, beam.edges[state, side, k]] = 1


@inline
def _mark(edge: int) -> int:
    """Scattered bits for a boundary. A state is told by the exclusive or of those of the boundaries it has lost."""
    mixed = np.uint64(edge + 1) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    return int(np.int64((mixed ^ mixed >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)))


@kernel
def _search(
    sums: Longs,
    f: Longs,
    rewards: NDArray[np.int8],
    step: int,
    old: _Beam,
    new: _Beam,
    ranks: Longs,
    seen: Longs,
    kept: NDArray[np.uint8],
    totals: Longs,
) -> None:
    """A row of `ranks` is a state's cost, mark and last merge. One of `totals` is an objective, a cost and a slot."""
    for side in range(2):
        for k in range(1, old.sizes[0, side]):
            old.changes[0, side, k] = _change(sums, f, old, 0, side, k)
    before, after, states, depth = ranks[0], ranks[1], 1, 0
    while states and depth * step - _GRAIN // 2 < totals[-1, 0]:
        size, worst = 0, _NEVER
        for state in range(states - 1, -1, -1):
            if before[state, 0] + depth * step < totals[-1, 0]:
                _keep(old, state, before[state, 0] + depth * step, before[state, 0], kept, totals)
            for side in range(2):
                edges, changes = old.edges[state, side], old.changes[state, side]
                for k in range(1, old.sizes[state, side]):
                    cost = before[state, 0] + changes[np.uint64(k)]
                    if cost - _GRAIN // 2 >= worst or rewards[side, edges[k - 1], edges[k + 1]] == FORBIDDEN:
                        continue
                    top, edge, bottom = edges[k - 1], edges[k], edges[k + 1]
                    cost += rewards[side, top, edge] + rewards[side, edge, bottom] - rewards[side, top, bottom]
                    mark = before[state, 1] ^ _mark(2 * edge + side)
                    if cost < worst and _is_new(seen, mark, depth + 1):
                        size = _admit(after, size, cost, mark, state << 16 | k << 1 | side)
                        worst = after[0, 0] if size == len(after) else _NEVER
        for state in range(size):
            merge = after[state, 2]
            _merge(sums, f, old, merge >> 16, merge & 1, (merge & 0xFFFF) >> 1, new, state)
        old, new, before, after, states, depth = new, old, after, before, size, depth + 1
