"""The diagonal model's kernels: its prior over positions, and the posteriors that follow from it.

Word j of m comes from NULL with probability p0, and from word i of n with (1 - p0) exp(-tension |i/n - j/m|) / Z.
"""

import math
from typing import NamedTuple

import numpy as np

from phralign.corpus.block import MAX_TOKENS
from phralign.kernels.compiled import Doubles, Floats, Longs, inline, kernel
from phralign.words.pairs import Pairs

_TIE = 1 + 1e-6
"""Posteriors closer than this ratio differ only by rounding."""


class Prior(NamedTuple):
    tension: float
    null_probability: float
    is_model1: bool
    """NULL is then as likely as any position."""


@inline
def normaliser(j: int, m: int, n: int, tension: float) -> float:
    """Z for word j of m, counting from 1: two geometric series, which fall away on either side of the diagonal."""
    if tension == 0:
        return float(n)
    ratio, below = math.exp(-tension / n), j * n // m
    down = math.exp(-tension * (j / m - below / n)) * (1 - ratio**below)
    up = math.exp(-tension * ((below + 1) / n - j / m)) * (1 - ratio ** (n - below) if below <= n else 1)
    return float((down + up) / (1 - ratio))


@kernel
def mean_distance(ns: Longs, ms: Longs, weights: Doubles, tension: float, swap: bool) -> float:
    """The prior's expected |i/n - j/m| is minus the slope of Z, over Z. fast_align would `swap` the lengths there."""
    total, words, step = 0.0, 1e-9, 1e-3
    for k in range(len(ns)):
        n, m = ns[k], ms[k]
        words += weights[k] * m
        for j in range(1, m + 1):
            before, after = normaliser(j, m, n, tension - step), normaliser(j, m, n, tension + step)
            z = normaliser(j, n, m, tension) if swap else (before + after) / 2
            total += weights[k] * (before - after) / (2 * step * z)
    return total / words


@kernel
def to_posteriors(pairs: Pairs, cells: Floats, nulls: Floats, prior: Prior, lag: int) -> tuple[Doubles, Doubles]:
    """Turn the translation probabilities of `cells` and of `nulls`, which is by target token, into posteriors.

    Gives each pair's log-likelihood, and its expected sum of |i/n - (j - lag)/m|. fast_align's `lag` is 1.
    """
    tension, null_probability, is_model1 = prior
    log_likelihoods, distances = np.zeros(len(pairs.cell_starts) - 1), np.zeros(len(pairs.cell_starts) - 1)
    rises, falls, places = np.empty(MAX_TOKENS), np.empty(MAX_TOKENS), np.empty(MAX_TOKENS)
    sums, moments = np.empty(MAX_TOKENS), np.empty(MAX_TOKENS)
    for k in range(len(distances)):
        first, start = pairs.target.starts[k], pairs.cell_starts[k]
        n, m = pairs.source.starts[k + 1] - pairs.source.starts[k], pairs.target.starts[k + 1] - first
        p0 = 1 / (n + 1) if is_model1 else null_probability
        for j in range(m):
            places[j], share = (j + 1 - lag) / m, (1 - p0) / normaliser(j + 1, m, n, tension)
            rise = math.exp(tension * (j + 1) / m)
            rises[j], falls[j] = share * rise, share / rise
            nulls[first + j] *= p0
            sums[j], moments[j] = nulls[first + j], 0
        for i in range(n):
            place, row = (i + 1) / n, np.uint64(start + i * m)
            rise = math.exp(tension * place)
            fall = 1 / rise
            for column in range(np.uint64(m)):  # exp(-|x - y|) is the smaller of exp(x - y) and exp(y - x).
                joint = cells[row + column] * min(rise * falls[column], fall * rises[column])
                cells[row + column] = joint
                sums[column] += joint
                moments[column] += joint * abs(place - places[column])
        for j in range(m):
            log_likelihoods[k] += math.log(sums[j])
            sums[j] = 1 / sums[j]
            nulls[first + j] *= sums[j]
            distances[k] += moments[j] * sums[j]
        for i in range(n):
            row = np.uint64(start + i * m)
            for column in range(np.uint64(m)):
                cells[row + column] *= sums[column]
    return log_likelihoods, distances


@kernel
def best_cells(pairs: Pairs, posteriors: Floats, nulls: Floats) -> Longs:
    """Each target token's likeliest cell, or -1 for NULL. NULL wins ties, then the lowest position."""
    best = np.empty(len(nulls), np.int64)
    for k in range(len(pairs.cell_starts) - 1):
        first, m = pairs.target.starts[k], pairs.target.starts[k + 1] - pairs.target.starts[k]
        for j in range(m):
            best[first + j], highest = -1, nulls[first + j] * _TIE
            for cell in range(pairs.cell_starts[k] + j, pairs.cell_starts[k + 1], m):
                if posteriors[cell] > highest:
                    best[first + j], highest = cell, posteriors[cell] * _TIE
    return best


@kernel
def transposed(pairs: Pairs, swapped: Floats) -> Floats:
    cells = np.zeros(len(swapped), np.float32)
    for k in range(len(pairs.cell_starts) - 1):
        n, m = pairs.source.starts[k + 1] - pairs.source.starts[k], pairs.target.starts[k + 1] - pairs.target.starts[k]
        for i in range(n):
            for j in range(m):
                cells[pairs.cell_starts[k] + i * m + j] = swapped[pairs.cell_starts[k] + j * n + i]
    return cells
