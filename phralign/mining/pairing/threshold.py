"""Choosing the least score of a pair from the scores themselves.

A document with no partner still has a best candidate, which scores about 1. So the excess x of the scores above 1 is
taken as a mixture of chance pairs, with a density in proportion to exp(-(x / a)^1.2), and of true pairs, with a gamma
density of shape 4 and scale b. EM fits a, b and the shares, and the threshold is where the expected F1 is highest.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from phralign.engine.counts import UNIT, Counts
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint, as_rows
from phralign.engine.storage.groups import Group, groups_of
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context, Expectation
from phralign.ingest.documents import DocumentBlock
from phralign.kernels.compiled import Doubles
from phralign.mining.pairing.matching import partners

BINS_PER_UNIT = 100
_BINS = 16 * BINS_PER_UNIT
_CHANCE_POWER, _TRUE_SHAPE = 1.2, 4
_MOST_CHANCE = 2
"""Chance pairs above 1 are at most this many times those below. Else they could explain away a mass of true pairs."""
_FEWEST_PAIRS = 50
_FEW_BY_CHANCE = 0.25
_ITERATIONS = 200


class Threshold(NamedTuple):
    score: float
    pairs: int
    """How many reach it."""


def choose_threshold(
    engine: Engine, matches: Checkpoint, targets: Sequence[Piece[DocumentBlock]], usual: float
) -> Threshold:
    """`threshold_of` the scores of `matches`, which has a row for each of the `targets` that has a partner."""
    groups = [group._replace(pieces=()) for group in groups_of(targets, 16)]
    table = engine.count("scores", partial(_histogram, matches), as_rows, groups, [matches], "documents")
    [chosen] = engine.store.load_all(engine.map("fit scores", partial(_threshold, usual), [table], [table], "parts"))
    return Threshold(*chosen)


def threshold_of(histogram: Doubles, usual: float) -> float:
    """It is never below `usual`, and is that where the pairs are too few to tell or few of them are by chance."""
    below, counts = histogram[:BINS_PER_UNIT].sum(), histogram[BINS_PER_UNIT:]
    total, excess = counts.sum(), (np.arange(len(counts)) + 0.5) / BINS_PER_UNIT
    if total < _FEWEST_PAIRS:
        return usual
    median = excess[np.searchsorted(np.cumsum(counts), total / 2)]
    a, b, chance_share = min(median / 2, 0.1), 2 * median / _TRUE_SHAPE, 0.5
    for _ in range(_ITERATIONS):
        by_chance = math.log(chance_share / a) - (excess / a) ** _CHANCE_POWER - math.lgamma(1 + 1 / _CHANCE_POWER)
        by_truth = math.log((1 - chance_share) / b) + (_TRUE_SHAPE - 1) * np.log(excess / b) - excess / b
        by_truth -= math.lgamma(_TRUE_SHAPE)
        true = counts * np.exp(by_truth - np.logaddexp(by_truth, by_chance))
        false = counts - true
        chance_share = (min(false.sum(), _MOST_CHANCE * below) + 1) / (total + 2)
        a = ((_CHANCE_POWER * false @ excess**_CHANCE_POWER + 0.01) / (false.sum() + 0.1)) ** (1 / _CHANCE_POWER)
        b = (true @ excess + 0.1) / (true.sum() + 0.1) / _TRUE_SHAPE
    if below + false.sum() < _FEW_BY_CHANCE * (below + total):
        return usual
    right, kept = (np.cumsum(values[::-1])[::-1] for values in (true, counts))
    return max(1 + int(np.argmax(right / (kept + true.sum() + 1e-9))) / BINS_PER_UNIT, usual)


def _histogram(matches: Checkpoint, group: Group, context: Context) -> Expectation:
    sources, scores = partners(matches, group.first + np.arange(group.size), context)
    bins = (scores[sources >= 0] * BINS_PER_UNIT).astype(np.int64).clip(0, _BINS - 1)
    return Expectation(Counts.of_dense(0, np.bincount(bins)[None] * UNIT))


def _threshold(usual: float, table: Checkpoint, context: Context) -> tuple[float, int]:
    histogram = context.table(table).dense(0, _BINS).astype(float)
    least = threshold_of(histogram, usual)
    return least, int(histogram[round(least * BINS_PER_UNIT) :].sum())
