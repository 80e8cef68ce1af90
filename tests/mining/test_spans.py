"""The small kernels of the default miner, against plain loops."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phralign.mining.bootstrap.extraction import EDGE, PRICE, phrase_candidates
from phralign.mining.retrieval.bags import is_among_best, terms_of
from phralign.mining.spans import Spans, best_disjoint


@given(st.lists(st.lists(st.integers(0, 4), max_size=7), max_size=4), st.integers(1, 4))
def test_the_best_of_each_row(rows, most):
    starts, values = np.cumsum([0, *map(len, rows)]), np.array(list(itertools.chain(*rows)), float)
    best = [
        start + k
        for start, row in zip(starts, rows, strict=False)
        for k in np.argsort(np.negative(row), stable=True)[:most]
    ]
    assert np.flatnonzero(is_among_best(starts, values, most)).tolist() == sorted(best)


@given(st.lists(st.tuples(*[st.integers(0, 6), st.integers(1, 3)] * 2), max_size=9))
def test_disjoint_pairs_are_taken_from_the_best_down(pairs):
    bounds, expected = np.array([(a, a + n, c, c + m) for a, n, c, m in pairs], np.int64).reshape(-1, 4), []
    for k, (a, b, c, d) in enumerate(bounds):
        if all((b <= w or x <= a) and (d <= y or z <= c) for w, x, y, z in bounds[expected]):
            expected.append(k)
    assert best_disjoint(bounds, -np.arange(len(pairs), dtype=float)).tolist() == expected


@given(st.integers(1, 6), st.integers(1, 6), st.integers(0, 99))
def test_phrase_candidates_follow_their_definition(n, m, seed):
    chance = np.random.default_rng(seed)
    links, weights, expected = (chance.random((n, m)) ** 3).astype(np.float32), [chance.random(k) for k in (n, m)], {}
    for (a, b), (c, d) in itertools.product(*(itertools.combinations(range(k + 1), 2) for k in (n, m))):
        inside = np.r_[links[a:b, c:d].sum(1), links[a:b, c:d].sum(0)]
        outside = np.r_[links[a:b].sum(1), links[:, c:d].sum(0)] - inside
        own = np.r_[weights[0][a:b], weights[1][c:d]]
        matched, lost = own @ inside.clip(max=1), own @ outside / 2
        probability = 0.9 * matched / (own.sum() + lost)
        if max(b - a, d - c) <= 3 and inside[[0, b - a - 1, b - a, -1]].min() >= EDGE and probability >= 0.3:
            expected[a + 10, b + 10, c, d] = pytest.approx((probability, matched - PRICE * own.sum() - lost), abs=1e-5)
    sentence = Spans(np.array([[10, 10 + n, 0, m]]), np.array([0.9]))
    found, merits = phrase_candidates(links.ravel(), sentence, weights, 3, 0.3)
    assert dict(zip(map(tuple, found.bounds.tolist()), zip(found.scores, merits, strict=True), strict=True)) == expected


@pytest.mark.parametrize(("one", "other"), [("4,500", "4.500"), ("٢٠٠٧", "2007"), ("Москва", "Moskwa"), ("ÉTÉ", "ete")])
def test_numbers_and_names_cross_languages(one, other):
    assert set(terms_of(one)) & set(terms_of(other))
    assert not set(terms_of(one)) & set(terms_of("Berlin") + terms_of("45"))
