"""The kernels over bands, against walking every path."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phralign.sentences import sketch
from phralign.sentences.form import runs_of
from phralign.sentences.lattice import GAP_MOVES, SHAPES, TRANSITIONS, Band, best_path, posteriors
from phralign.sentences.terms import as_tokens

NO_BEADS = np.empty((0, 4), np.int64)


def paths(band, i=0, j=0, state=0, gaps=True):
    """Each path's transition weight and its (node, shape) beads."""
    if i >= len(band.lows) or not band.lows[i] <= j < band.ends[i]:
        return
    node = band.starts[i] + j - band.lows[i]
    if node == band.starts[-1] - 1:
        yield 0.0, []
    moves = [(0, move, [(node, k)]) for k, move in enumerate(SHAPES.tolist())]
    for following, (a, b), bead in moves + [(k, GAP_MOVES[k], []) for k in (1, 2, 3) if gaps]:
        for weight, beads in paths(band, i + a, j + b, following, gaps):
            yield weight + TRANSITIONS[state, following], bead + beads


@pytest.mark.parametrize(("n", "m", "radius"), [(1, 1, 3), (3, 3, 3), (2, 5, 0), (5, 2, 0)])
def test_posteriors_and_the_best_path(n, m, radius):
    band = Band.around(NO_BEADS, n, m, radius)
    scores = np.random.default_rng(n).normal(-4, 2, (band.starts[-1], len(SHAPES))).astype(np.float32)
    expected, total = np.zeros(scores.shape), 0.0
    for weight, beads in paths(band):
        total += (mass := np.exp(weight + sum(float(scores[bead]) for bead in beads)))
        for bead in beads:
            expected[bead] += mass
    assert posteriors(band, scores) == pytest.approx(expected / total, abs=1e-5)
    best = max((beads for _, beads in paths(band, gaps=False)), key=lambda beads: sum(scores[b] for b in beads))
    assert list(zip(*best_path(band, scores), strict=True)) == best


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(1, 5), st.integers(0, 30), st.integers(1, 5)), max_size=6))
def test_a_band_holds_its_beads_and_leads_to_the_end(steps):
    steps = np.array(steps, np.int64).reshape(-1, 4)
    beads = np.hstack([steps[:, :2].cumsum().reshape(-1, 2), steps[:, 2:].cumsum().reshape(-1, 2)])
    n, m = steps[:, :2].sum() + 1, steps[:, 2:].sum() + 7
    band = Band.around(beads, n, m, 0)
    assert (band.lows[0], band.ends[-1]) == (0, m + 1)
    assert (band.lows[1:] < band.ends[:-1]).all()
    assert ((band.lows[beads[:, :2]] <= beads[:, 2:]) & (beads[:, 2:] < band.ends[beads[:, :2]])).all()


@pytest.mark.parametrize(("n", "m", "width"), [(1, 1, 99), (1, 9, 99), (30, 22, 99), (25, 40, 6), (40, 25, 6)])
def test_the_sketch_is_the_best_path(n, m, width, monkeypatch):
    monkeypatch.setattr(sketch, "NODES", 0)
    monkeypatch.setattr(sketch, "LEAST_WIDTH", width)
    chance, band = np.random.default_rng(n + m), Band.around(NO_BEADS, n, m, width // 2)
    sides = (as_tokens(chance.integers(0, 60, 3 * size, np.int32), 3 * np.arange(size + 1)) for size in (n, m))
    clues, (source, target) = sketch.clues_of(*sides), (runs_of(chance.uniform(0.2, 2, size)) for size in (n, m))
    shared = np.zeros((n, m))
    for i in range(n):
        for k in range(clues.starts[i], clues.starts[i + 1]):
            shared[i, clues.postings[clues.lows[k] : clues.ends[k]]] += clues.gains[k]

    def bead(i, j, a, b):
        lengths = source[1, a, i] + target[1, b, j] - np.log(0.2) - abs(source[0, a, i] - target[0, b, j]) / 0.1
        words = clues.costs[i : i + a].sum() + (1 - sketch._DILUTION * (a + b - 2)) * shared[i : i + a, j : j + b].sum()
        return sketch._PRIORS[sketch._SHAPES.tolist().index([a, b])] + lengths + words

    @cache
    def best(i, j, in_gap):
        if i > n or not band.lows[i] <= j < band.ends[i]:
            return -np.inf
        if (i, j) == (n, m):
            return 0.0
        gap = max(best(i + 1, j, True), best(i, j + 1, True)) + sketch._EXTEND + sketch._OPEN * (not in_gap)
        return max(gap, *(bead(i, j, a, b) + best(i + a, j + b, False) for a, b in sketch._SHAPES.tolist()))

    beads, score = sketch.sketch(clues, source, target, 0.1)
    assert score == pytest.approx(best(0, 0, False), abs=1e-3)
    skipped = np.append(beads[:, 0] + beads[:, 2], n + m) - np.append(0, beads[:, 1] + beads[:, 3])
    gaps = sketch._OPEN * np.count_nonzero(skipped) + sketch._EXTEND * skipped.sum()
    assert gaps + sum(bead(i, j, k - i, e - j) for i, k, j, e in beads.tolist()) == pytest.approx(score, abs=1e-3)
