"""The HMM's jump model: p(next position | position, the word at that position).

Jumps of up to `REACH` positions each have a weight. Longer ones share one weight on each side, evenly. The jump from
before the first word, and the jump past the last, have tables of their own.
"""

import numpy as np

from phralign.corpus.block import MAX_TOKENS
from phralign.engine.counts import UNIT
from phralign.kernels.compiled import Doubles, Floats, Longs, frozen, inline
from phralign.kernels.lanes import LANES, lane_sum, load, multiply_add, splat, splat_at, store
from phralign.words.vocabulary import JUMP_CLASSES

REACH = 11
BUCKETS = 2 * REACH + 3
"""Far back, each jump from -REACH to REACH, and far ahead."""
_WIDTHS = np.array([10, *[1] * (BUCKETS - 2), 10])
"""About how many positions share each bucket."""
FIRST, LAST, TABLES = JUMP_CLASSES, JUMP_CLASSES + 1, JUMP_CLASSES + 2

# A table's weights lie in a band with a vector of zeros at each end, followed by its two far weights. Any eight
# consecutive jumps are then one load at a clamped offset, plus the far weights times the same load of these masks.
_BAND = LANES + 2 * REACH + 1 + LANES
_FAR_BACK, _FAR_AHEAD, _STRIDE = _BAND, _BAND + 1, _BAND + 2
_IS_FAR_BACK = (np.arange(_BAND) < LANES).astype(np.float32)
_IS_FAR_AHEAD = _IS_FAR_BACK[::-1].copy()
_SHARES = (1 / np.maximum(np.arange(MAX_TOKENS + 2) - 1 - REACH, 1)).astype(np.float32)
"""Each far position's share of its side's weight, by the distance to just beyond that end of the sentence."""


def jump_weights(counts: Doubles, prior_weight: float, power: float) -> Floats:
    """The tables for `jump_row`, from (TABLES, BUCKETS) counts.

    A word's table backs off to that of all words, which is worth `prior_weight` counts. A `power` below 1 flattens
    the tables: EM otherwise grows too sure of the word order, and overrules good lexical evidence.
    """
    prior = (1.0 + abs(np.arange(-REACH - 1, REACH + 2) - 1)) ** -0.7 * _WIDTHS
    prior *= 10 / prior.sum()
    overall = counts[:JUMP_CLASSES].sum(0) + prior
    smoothed = np.concatenate([counts[:JUMP_CLASSES] + prior_weight * overall / overall.sum(), counts[FIRST:] + prior])
    smoothed = (np.maximum(smoothed / smoothed.sum(1, keepdims=True), 1e-5) / _WIDTHS) ** power * _WIDTHS
    weights = np.zeros((TABLES, _STRIDE), np.float32)
    weights[:, LANES : _BAND - LANES] = smoothed[:, 1:-1]
    weights[:, _FAR_BACK], weights[:, _FAR_AHEAD] = smoothed[:, 0], smoothed[:, -1]
    return frozen(weights)


@inline
def jump_row(weights: Floats, table: int, origin: int, positions: int, mass: float, out: Floats, at: int) -> None:
    """Share `mass` among the jumps from `origin` to each position. The rest of the last vector is set to zero."""
    band, total = table * _STRIDE, splat(0)
    far_back = splat_at(weights, band + _FAR_BACK) * splat_at(_SHARES, origin + 1)
    far_ahead = splat_at(weights, band + _FAR_AHEAD) * splat_at(_SHARES, positions - origin)
    for i in range(0, positions, LANES):
        offset = min(max(i - origin + REACH + LANES, 0), _BAND - LANES)
        value = multiply_add(load(_IS_FAR_BACK, offset), far_back, load(weights, band + offset))
        value = multiply_add(load(_IS_FAR_AHEAD, offset), far_ahead, value)
        value = value * load(_IS_FAR_BACK, max(LANES - positions + i, 0))
        store(out, at + i, value)
        total = total + value
    scale = splat(np.float32(mass) / lane_sum(total))
    for i in range(0, positions, LANES):
        store(out, at + i, load(out, at + i) * scale)


@inline
def count_jumps(expected: Floats, origin: int, positions: int, counts: Longs, table: int) -> None:
    """Add the expected number of jumps from `origin` to each position to the table's fixed-point counts."""
    for i in range(positions):
        bucket = min(max(i - origin + REACH + 1, 0), BUCKETS - 1)
        counts[table, bucket] += np.int64(expected[i] * np.float32(UNIT) + np.float32(0.5))
