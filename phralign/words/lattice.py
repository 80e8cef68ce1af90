"""Inference for one sentence pair in one direction: the words at `positions` generate the words at `steps`.

With T the jumps, E the emissions and N the emission of NULL, whose states remember the position,

    A[j] = (A[j-1] T) * E[j] + A[j-1] * N[j]        the mass at each position after step j
    B[j-1] = T (E[j] * B[j]) + N[j] * B[j]          the mass still to come

and the posterior of a link is the first term of A[j] times B[j]. Matrices are flat, in rows of `padded(positions)`.
Step j divides by the sum of step j-1 instead of its own, so that the division overlaps the matrix product.
"""

import math
from typing import NamedTuple

import numpy as np

from phralign.compiled import Floats, Ids, Longs, inline, kernel
from phralign.lanes import LANES, lane_sum, larger, load, multiply_add, splat, splat_at, store, transpose_tile
from phralign.words.jumps import FIRST, LAST, count_jumps, jump_row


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
    """A: (steps, positions), padded with zeros."""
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
    side = padded(longest) + LANES
    nulls, link_odds, first, last, scales, to_come, jumped = np.zeros((7, side), np.float32)
    emissions, jumps, jumps_back, reached, onward, posteriors = np.zeros((6, side * side), np.float32)
    given = emissions, nulls, np.zeros(side, np.int32), link_odds, jumps, jumps_back, first, last
    return Lattice(*given, reached, scales, to_come, onward, jumped, posteriors)


@inline
def transpose(matrix: Floats, rows: int, columns: int, out: Floats) -> None:
    for i in range(0, rows, LANES):
        for j in range(0, columns, LANES):
            transpose_tile(matrix, i * padded(columns) + j, padded(columns), out, j * padded(rows) + i, padded(rows))


@inline
def _multiply(
    weights: Floats, at: int, step: int, matrix: Floats, start: int, width: int, rows: int, out: Floats
) -> None:
    """out = the sum over k of weights[at + k * step] * row k of the matrix, whose rows begin at `start`.

    Rows are taken four at a time and columns sixteen at a time, so that eight sums are under way at once.
    """
    for column in range(0, width, 2 * LANES):
        a = b = c = d = a2 = b2 = c2 = d2 = splat(0)
        k, cell = at, start + column
        for _ in range(0, rows, 4):
            first, second = splat_at(weights, k), splat_at(weights, k + step)
            third, fourth = splat_at(weights, k + 2 * step), splat_at(weights, k + 3 * step)
            a = multiply_add(first, load(matrix, cell), a)
            b = multiply_add(second, load(matrix, cell + width), b)
            c = multiply_add(third, load(matrix, cell + 2 * width), c)
            d = multiply_add(fourth, load(matrix, cell + 3 * width), d)
            if column + LANES < width:
                a2 = multiply_add(first, load(matrix, cell + LANES), a2)
                b2 = multiply_add(second, load(matrix, cell + LANES + width), b2)
                c2 = multiply_add(third, load(matrix, cell + LANES + 2 * width), c2)
                d2 = multiply_add(fourth, load(matrix, cell + LANES + 3 * width), d2)
            k, cell = k + 4 * step, cell + 4 * width
        store(out, column, (a + b) + (c + d))
        store(out, column + LANES, (a2 + b2) + (c2 + d2))


@inline
def set_jumps(lattice: Lattice, weights: Floats, positions: int, link_probability: float) -> None:
    width = padded(positions)
    for k in range(positions):
        jump_row(weights, lattice.classes[k], k, positions, link_probability, lattice.jumps, k * width)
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
def forward_backward(lattice: Lattice, positions: int, steps: int) -> float:
    """Fill in the posteriors under the HMM. Returns the log-likelihood."""
    width, emissions, reached, to_come = padded(positions), lattice.emissions, lattice.reached, lattice.to_come
    jumped, scale, likelihood, log_likelihood = lattice.jumped, np.float32(1), 1.0, 0.0
    for j in range(steps):
        row, total, null = j * width, splat(0), splat_at(lattice.nulls, j)
        lattice.scales[j] = scale
        if j:
            _multiply(reached, row - width, 1, lattice.jumps, 0, width, positions, jumped)
        for i in range(0, width, LANES):
            stayed = load(reached, row - width + i) if j else load(lattice.first, i)
            arrived = load(jumped, i) if j else stayed
            linked = arrived * load(emissions, row + i) * splat(scale)
            mass = multiply_add(stayed, null * splat(scale), linked)
            store(lattice.posteriors, row + i, linked)
            store(reached, row + i, mass)
            total = total + (mass if j < steps - 1 else mass * load(lattice.last, i))
        likelihood *= lane_sum(total)
        scale = np.float32(1) / lane_sum(total)
        if j % 8 == 7 or j == steps - 1:  # Eight float32 factors cannot leave the range of a float64.
            likelihood, log_likelihood = 1.0, log_likelihood + math.log(likelihood)
    for i in range(0, width, LANES):
        store(to_come, i, load(lattice.last, i) * splat(scale))
    for j in range(steps - 1, -1, -1):
        row, scales = j * width, splat_at(lattice.scales, j)
        for i in range(0, width, LANES):
            store(lattice.posteriors, row + i, load(lattice.posteriors, row + i) * load(to_come, i))
            store(lattice.onward, row + i, load(emissions, row + i) * scales * load(to_come, i))
        null = splat_at(lattice.nulls, j) * scales
        _multiply(lattice.onward, row, 1, lattice.jumps_back, 0, width if j else 0, positions, jumped)
        for i in range(0, width, LANES):
            store(to_come, i, multiply_add(load(to_come, i), null, load(jumped, i)))
    return log_likelihood


@inline
def add_jump_counts(lattice: Lattice, positions: int, steps: int, counts: Longs) -> None:
    """After `forward_backward`: the jump from k to i is expected T[k, i] * sum of A[j-1, k] E[j, i] B[j, i] times."""
    width, expected = padded(positions), lattice.jumped
    for at in range(steps * width, (steps + 3) * width, LANES):
        store(lattice.onward, at, splat(0))
    for k in range(positions):
        _multiply(lattice.reached, k, width, lattice.onward, width, width, steps - 1, expected)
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
