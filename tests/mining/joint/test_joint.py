import itertools
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2_contingency

from phralign.engine.storage.store import Store
from phralign.engine.table import Table
from phralign.engine.worker import Context
from phralign.mining.joint.counts import repeat_factors, t_rows
from phralign.mining.joint.index import ABSENT, Occurrences, Windows, number_phrases
from phralign.mining.joint.prior import expected_counts, log_cuttings
from phralign.mining.joint.search import FORBIDDEN, Landscape, search
from phralign.mining.joint.start import InitialRows, initial_sums
from phralign.mining.retrieval.glossary import as_rows, log_likelihood_ratio


def cuttings(lengths):
    """Every way to cut sentences of these lengths into phrases."""
    ends = list(itertools.accumulate(lengths, initial=0))
    inner = sorted(set(range(ends[-1])) - set(ends))
    for size in range(len(inner) + 1):
        for cuts in itertools.combinations(inner, size):
            yield list(itertools.pairwise(sorted([*ends, *cuts])))


def alignments(source, target):
    for ours, theirs in itertools.product(cuttings(source), cuttings(target)):
        for size in range(min(len(ours), len(theirs)) + 1):
            for left, right in itertools.product(
                itertools.combinations(ours, size), itertools.permutations(theirs, size)
            ):
                alone = [(e, None) for e in ours if e not in left] + [(None, f) for f in theirs if f not in right]
                yield [*zip(left, right, strict=True), *alone]


def shape(span, lengths):
    ends = set(itertools.accumulate(lengths, initial=0))
    return 3 * (span[1] - span[0]) - len(ends & set(span)) if span else 0


@pytest.mark.parametrize(("source", "target"), [([1], [1]), ([3], [2, 1]), ([1, 3], [4]), ([2, 2], [1, 1, 2])])
def test_the_count_of_alignments_and_each_concepts_share_equal_an_enumeration(source, target):
    every, sizes = list(alignments(source, target)), [(sum(side), len(side)) for side in (source, target)]
    ways = np.exp(log_cuttings(*sizes[0], 5) + log_cuttings(*sizes[1], 5))
    assert sum(math.factorial(k) * ways[k] for k in range(5)) == pytest.approx(len(every))
    expected = expected_counts(*sizes, 4)
    for (e, f), count in Counter(itertools.chain(*every)).items():
        assert expected[shape(e, source), shape(f, target)] == pytest.approx(count / len(every))


@pytest.mark.parametrize("sizes", [((500, 1), (500, 500)), ((500, 250), (3, 1)), ((0, 0), (4, 2))])
def test_the_largest_and_smallest_windows_stay_finite(sizes):
    assert np.isfinite(expected_counts(*sizes, 10)).all()


@given(st.integers(1, 9), st.integers(1, 9))
def test_the_repeat_factor_is_the_papers_sum(x, y):
    a, b = max(x, y), min(x, y)
    ways = a + sum(c for n in range(1, b) for c in range(1, a - n + 1))
    assert repeat_factors(np.array(x), np.array(y)) == pytest.approx(ways / (a * b))


def test_the_likelihood_ratio_is_the_g_test():
    expected = chi2_contingency([[8, 2], [5, 85]], correction=False, lambda_="log-likelihood").statistic
    assert log_likelihood_ratio(np.array(8.0), np.array(10.0), np.array(13.0), 100) == pytest.approx(expected)


@given(st.lists(st.lists(st.integers(0, 2), min_size=1, max_size=6), max_size=6), st.integers(1, 3))
def test_the_suffix_array_finds_the_frequent_phrases(sentences, least):
    room = np.array([len(s) - k for s in sentences for k in range(len(s))], np.int64)
    tokens = np.array(list(itertools.chain(*sentences)), np.int32)
    phrases, frequent = number_phrases(tokens, room, 3, least)
    spelt = {(k, n): tuple(tokens[k : k + n + 1]) for k in range(len(tokens)) for n in range(min(3, room[k]))}
    counts = Counter(spelt.values())
    kept = {cell: phrase for cell, phrase in spelt.items() if counts[phrase] >= least or len(phrase) == 1}
    assert set(kept) == set(zip(*np.nonzero(phrases != ABSENT), strict=True))
    numbered = {(phrases[cell], phrase) for cell, phrase in kept.items()}
    assert len(numbered) == len(dict(numbered)) == len(set(kept.values()))
    assert all((number < frequent) == (counts[phrase] >= least) for number, phrase in numbered)


def test_the_initial_table_is_the_sum_over_occurrences(tmp_path):
    chance, store, size, length = np.random.default_rng(0), Store(str(tmp_path), 1), 12, 4
    words = chance.integers(0, 9, (2, size * length, 1), np.int32)
    shapes = chance.integers(1, 4, words.shape, np.uint8)
    sides = [Occurrences(words[k], shapes[k], np.arange(size + 1) * length) for k in (0, 1)]
    block = store.save("block", Windows(*sides, priors := chance.random((size, 4, 4))))
    sums = Table((as_rows(initial_sums(block, Context(store)).counts, None),))
    counts = InitialRows([block], (9, 9), (9, 9), 1, 1)(0, Context(store, (sums,))).counts
    t, o = np.zeros((2, 9, 9))
    for k, (ours, theirs) in enumerate(zip(*words.reshape(2, size, length), strict=True)):
        for (i, e), (j, f) in itertools.product(enumerate(ours), enumerate(theirs)):
            t[e, f] += (count := priors[k, shapes[0, k * length + i, 0], shapes[1, k * length + j, 0]])
            o[e, f] += count * (1 + repeat_factors(sum(ours == e), sum(theirs == f)))
    table = Table((as_rows(counts, None),))
    found_t, found_o = (np.stack([table.dense(row + k, 9) for row in t_rows(np.arange(9))]) for k in (0, 1))
    assert (listed := found_t > 0).sum() > 9
    assert found_t[listed] == pytest.approx(t[listed], abs=1e-4)
    assert found_o[listed] == pytest.approx(o[listed], abs=1e-4)
    assert table.dense(2, 9) == pytest.approx((t * ~listed).sum(1), abs=1e-3)


def landscape(n, m, heights, alone=-10.0):
    """Every span of one or two tokens is a phrase. Only single words may stand alone, unless `heights` says so."""
    cells = [np.arange(1, 2 * size + 1, dtype=np.int32).reshape(size, 2) for size in (n, m)]
    cells[0][-1, 1] = cells[1][-1, 1] = 0
    log_t = np.full((2 * n + 1, 2 * m + 1), FORBIDDEN)
    log_t[1::2, 0] = log_t[0, 1::2] = alone
    log_t[0, 0] = 0
    for (a, b, c, d), height in heights.items():
        log_t[a + b if b > a else 0, c + d if d > c else 0] = height
    return Landscape(*cells, log_t)


@pytest.mark.parametrize(
    ("n", "m", "greedy", "best"),
    [
        pytest.param(2, 2, {(0, 2, 0, 2): -2}, {(0, 1, 1, 2): 0, (1, 2, 0, 1): -1}, id="greedy"),
        pytest.param(2, 1, {(0, 2, 0, 1): -8}, {(0, 1, 0, 1): -9, (1, 2, 0, 0): 2}, id="break"),
        pytest.param(2, 2, {(0, 1, 0, 1): -3, (1, 2, 1, 2): -3}, {(0, 2, 0, 2): -4}, id="merge"),
        pytest.param(2, 2, {(0, 1, 0, 1): -1, (1, 2, 1, 2): -9}, {(0, 1, 1, 2): -2, (1, 2, 0, 1): -2}, id="swap"),
        pytest.param(3, 2, {(0, 2, 0, 1): -1, (2, 3, 1, 2): -9}, {(0, 1, 0, 1): -2, (1, 3, 1, 2): -2}, id="move"),
    ],
)
def test_each_operation_reaches_the_best_alignment(n, m, greedy, best):
    concepts, probabilities, is_final = search(landscape(n, m, greedy | best))
    assert {(a, b, c, d) if d > c else (a, b, 0, 0) for a, b, c, d in concepts[is_final].tolist()} == set(best)
    assert probabilities[is_final].min() > 0.5


@given(st.integers(1, 6), st.integers(1, 6), st.randoms())
def test_every_alignment_on_the_way_covers_each_token_once(n, m, chance):
    spans = [[(0, 0), *((a, b) for a in range(k) for b in (a + 1, a + 2) if b <= k)] for k in (n, m)]
    heights = {
        e + f: -12 * chance.random() for e, f in itertools.product(*spans) if any(e + f) and chance.random() < 0.5
    }
    concepts, probabilities, is_final = search(landscape(n, m, heights))
    for side, size in enumerate((n, m)):
        covers = (concepts[:, 2 * side, None] <= np.arange(size)) & (np.arange(size) < concepts[:, 2 * side + 1, None])
        assert probabilities @ covers == pytest.approx(np.ones(size))
        assert (covers[is_final].sum(0) == 1).all()
