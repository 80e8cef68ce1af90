"""Inference for one sentence pair in one direction: the words at `positions` generate the words at `steps`.

With T the jumps, E the emissions and N the emission of NULL, whose states remember the position,

    A[j] = (A[j-1] T) * E[j] + A[j-1] * N[j]        the mass at each position after step j
    B[j-1] = T (E[j] * B[j]) + N[j] * B[j]          the mass still to come

and the posterior of a link is the first term of A[j] times B[j]. Matrices are flat, in rows of `padded(positions)`.
Step j divides by the sum of step j-1 instead of its own, so that the division overlaps the matrix product.

Nearly all of a step's mass lies on a few positions, so both products leave out most rows of T. With lengths counted as
at least 64, a position with less than `beam / positions` of A[j] is dropped. A link whose posterior is less than
`12 beam / (positions * steps)` passes nothing back, which takes just that posterior from each earlier step.
"""

import math
from typing import NamedTuple

import numpy as np

from phralign.kernels.compiled import Floats, Ids, Longs, inline, kernel
from phralign.kernels.lanes import (
    LANES,
    if_larger,
    lane_sum,
    larger,
    larger_bits,
    load,
    lowest_bit,
    multiply_add,
    splat,
    splat_at,
    store,
    transpose_tile,
)
from phralign.words.hmm.jumps import FIRST, LAST, count_jumps, jump_row

_BITS = 64
_STRIP = 4 * LANES
"""So many columns of a product are summed at once."""
_SHORT, _BACKWARD_BEAMS = 64, 12


class Lattice(NamedTuple):
    """Buffers, made once for the longest sentence. Padding may hold any finite number unless said otherwise."""

    emissions: Floats
    """(steps, positions)."""
    nulls: Floats
    """By step."""
    classes: Ids
    """The jump class of the word at each position."""
    link_odds: Floats
    """By position."""
    jumps: Floats
    """(positions, positions), padded with zeros."""
    jumps_back: Floats
    first: Floats
    last: Floats
    reached: Floats
    """A: (steps, positions), with zeros for padding and for the positions that were dropped."""
    scales: Floats
    to_come: Floats
    """B at one step."""
    onward: Floats
    """E * B: (steps, positions)."""
    jumped: Floats
    posteriors: Floats
    """(steps, positions)."""


@inline
def padded(size: int) -> int:
    return (size + LANES - 1) & -LANES


@kernel
def new_lattice(longest: int) -> Lattice:
    side = padded(longest)
    nulls, link_odds, first, last, scales, to_come, jumped = np.zeros((7, side + _STRIP), np.float32)
    emissions, jumps, jumps_back, reached, onward, posteriors = np.zeros((6, side * side + _STRIP), np.float32)
    given = emissions, nulls, np.zeros(side, np.int32), link_odds, jumps, jumps_back, first, last
    return Lattice(*given, reached, scales, to_come, onward, jumped, posteriors)


@inline
def transpose(matrix: Floats, rows: int, columns: int, out: Floats) -> None:
    for i in range(0, rows, LANES):
        for j in range(0, columns, LANES):
            transpose_tile(matrix, i * padded(columns) + j, padded(columns), out, j * padded(rows) + i, padded(rows))


@inline
def _add_rows(
    weights: Floats, at: int, keys: Floats, least: float, matrix: Floats, rows: int, width: int, out: Floats
) -> None:
    """out += the sum of weights[at + k] * row k of the matrix, over the k whose keys[at + k] exceed `least`."""
    for first in range(0, rows, _BITS):
        chosen = 0
        for k in range(first, min(first + _BITS, rows), LANES):
            chosen |= larger_bits(load(keys, at + k), splat(least)) << (k - first)
        for column in range(0, width, _STRIP):
            a, b = load(out, column), load(out, column + LANES)
            c, d = load(out, column + 2 * LANES), load(out, column + 3 * LANES)
            left = chosen
            while left:
                k = first + lowest_bit(left)
                weight, cell = splat_at(weights, at + k), k * width + column
                a = multiply_add(weight, load(matrix, cell), a)
                b = multiply_add(weight, load(matrix, cell + LANES), b)
                c = multiply_add(weight, load(matrix, cell + 2 * LANES), c)
                d = multiply_add(weight, load(matrix, cell + 3 * LANES), d)
                left &= left - 1
            store(out, column, a)
            store(out, column + LANES, b)
            store(out, column + 2 * LANES, c)
            store(out, column + 3 * LANES, d)


@inline
def set_jumps(lattice: Lattice, weights: Floats, positions: int, link_probability: float) -> None:
    width = padded(positions)
    for k in range(positions):
        jump_row(weights, lattice.classes[np.uint64(k)], k, positions, link_probability, lattice.jumps, k * width)
    for at in range(positions * width, width * width, LANES):
        store(lattice.jumps, at, splat(0))
    transpose(lattice.jumps, positions, positions, lattice.jumps_back)
    jump_row(weights, FIRST, -1, positions, link_probability, lattice.first, 0)
    jump_row(weights, LAST, -1, positions, positions, lattice.to_come, 0)
    for k in range(width):
        lattice.last[k] = lattice.to_come[positions - 1 - k] if k < positions else 0


@inline
def model1(lattice: Lattice, positions: int, steps: int, link_probability: float) -> float:
    """Fill in the posteriors where every position is as likely as any other. Returns the log-likelihood."""
    width, log_likelihood = padded(positions), 0.0
    for i in range(width):
        lattice.first[i] = link_probability / positions if i < positions else 0
    for j in range(steps):
        total = splat(0)
        for i in range(0, width, LANES):
            total = multiply_add(load(lattice.first, i), load(lattice.emissions, j * width + i), total)
        likelihood = lane_sum(total) + lattice.nulls[j]
        scale = splat(np.float32(1) / likelihood)
        for i in range(0, width, LANES):  # `first` also clears the padding, which later pairs would scale again.
            at = j * width + i
            store(lattice.posteriors, at, load(lattice.emissions, at) * load(lattice.first, i) * scale)
        log_likelihood += math.log(likelihood)
    return log_likelihood


@inline
def forward_backward(lattice: Lattice, positions: int, steps: int, beam: float) -> float:
    """Fill in the posteriors under the HMM. Returns the log-likelihood."""
    share = beam / max(positions, _SHORT)
    log_likelihood = _forward(lattice, padded(positions), steps, share)
    _backward(lattice, padded(positions), steps, _BACKWARD_BEAMS * share / max(steps, _SHORT))
    return log_likelihood


@inline
def _forward(lattice: Lattice, width: int, steps: int, share: float) -> float:
    """Leaves the first term of A in the posteriors, and B of the last step in `to_come`."""
    reached, jumped, scale, likelihood, log_likelihood = lattice.reached, lattice.jumped, np.float32(1), 1.0, 0.0
    for i in range(0, width, LANES):
        store(jumped, i, load(lattice.first, i))
    for j in range(steps):
        row, total, null = j * width, splat(0), splat_at(lattice.nulls, j) * splat(scale)
        for i in range(0, width, LANES):
            stayed = load(reached, row - width + i) if j else load(lattice.first, i)
            linked = load(jumped, i) * (load(lattice.emissions, row + i) * splat(scale))
            mass = multiply_add(stayed, null, linked)
            store(lattice.posteriors, row + i, linked)
            store(reached, row + i, mass)
            store(jumped, i, splat(0))
            total = total + (mass if j < steps - 1 else mass * load(lattice.last, i))
        lattice.scales[np.uint64(j)], scale = scale, np.float32(1) / lane_sum(total)
        if j < steps - 1:
            least = np.float32(share) * lane_sum(total)
            _add_rows(reached, row, reached, least, lattice.jumps, width, width, jumped)
            for at in range(row, row + width, LANES):  # Without the product this is a masked store, which is slow.
                store(reached, at, load(reached, at) * if_larger(load(reached, at), splat(least), splat(1)))
        likelihood *= lane_sum(total)
        if j % 8 == 7 or j == steps - 1:  # Eight float32 factors cannot leave the range of a float64.
            likelihood, log_likelihood = 1.0, log_likelihood + math.log(likelihood)
    for i in range(0, width, LANES):
        store(lattice.to_come, i, load(lattice.last, i) * splat(scale))
    return log_likelihood


@inline
def _backward(lattice: Lattice, width: int, steps: int, least: float) -> None:
    """Between steps, `to_come` holds the second term of B and `jumped` the first."""
    posteriors, jumped = lattice.posteriors, lattice.jumped
    for j in range(steps - 1, -1, -1):
        row, scale = j * width, splat_at(lattice.scales, j)
        null = splat_at(lattice.nulls, j) * scale
        for i in range(0, width, LANES):
            rest = if_larger(load(lattice.reached, row + i), splat(0), load(lattice.to_come, i) + load(jumped, i))
            store(posteriors, row + i, load(posteriors, row + i) * rest)
            store(lattice.onward, row + i, load(lattice.emissions, row + i) * scale * rest)
            store(lattice.to_come, i, rest * null)
            store(jumped, i, splat(0))
        _add_rows(lattice.onward, row, posteriors, least, lattice.jumps_back, width if j else 0, width, jumped)


@inline
def add_jump_counts(lattice: Lattice, positions: int, steps: int, counts: Longs) -> None:
    """After `forward_backward`: the jump from k to i is expected T[k, i] * sum of A[j-1, k] E[j, i] B[j, i] times.

    `jumps_back` and the last row of `reached` are overwritten.
    """
    width, expected, by_position = padded(positions), lattice.jumped, lattice.jumps_back
    for at in range((steps - 1) * width, padded(steps) * width, LANES):
        store(lattice.reached, at, splat(0))
    transpose(lattice.reached, steps, positions, by_position)
    for k in range(positions):
        for i in range(0, width, LANES):
            store(expected, i, splat(0))
        _add_rows(by_position, k * padded(steps), by_position, 0, lattice.onward[width:], steps, width, expected)
        for i in range(0, width, LANES):
            store(expected, i, load(expected, i) * load(lattice.jumps, k * width + i))
        count_jumps(expected, k, positions, counts, lattice.classes[k])
    count_jumps(lattice.posteriors, -1, positions, counts, FIRST)
    for k in range(positions):
        expected[k] = lattice.posteriors[(steps - 1) * width + positions - 1 - k]
    count_jumps(expected, -1, positions, counts, LAST)


@inline
def viterbi(lattice: Lattice, positions: int, steps: int) -> None:
    """Set the posteriors to 1 on the likeliest path's links and 0 elsewhere."""
    width, best, linked = padded(positions), lattice.reached, lattice.posteriors
    for j in range(steps):
        row, total = j * width, splat(0)
        for i in range(0, width, LANES):
            stayed = load(best, row - width + i) if j else load(lattice.first, i)
            arrived = splat(0) if j else stayed
            for k in range(positions if j else 0):
                arrived = larger(arrived, splat_at(best, row - width + k) * load(lattice.jumps, k * width + i))
            by_link, by_null = arrived * load(lattice.emissions, row + i), stayed * splat_at(lattice.nulls, j)
            store(linked, row + i, by_link - by_null)
            store(best, row + i, larger(by_link, by_null))
            total = total + larger(by_link, by_null)
        for i in range(0, width, LANES):
            store(best, row + i, load(best, row + i) * splat(np.float32(1) / lane_sum(total)))
    position = _best_product(best, (steps - 1) * width, lattice.last, 0, positions)
    for j in range(steps - 1, -1, -1):
        is_link = linked[j * width + position] > 0
        for i in range(0, width, LANES):
            store(linked, j * width + i, splat(0))
        linked[j * width + position] = is_link
        if is_link and j:
            position = _best_product(best, (j - 1) * width, lattice.jumps_back, position * width, positions)


@inline
def _best_product(left: Floats, left_at: int, right: Floats, right_at: int, size: int) -> int:
    best, highest = 0, np.float32(-1)
    for k in range(size):
        if left[left_at + k] * right[right_at + k] > highest:
            best, highest = k, left[left_at + k] * right[right_at + k]
    return best
