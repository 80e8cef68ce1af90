import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phralign.mining.joint.phrases import Phrases, WindowPairs
from phralign.mining.joint.search import find_alignments
from tests.mining.joint.enumeration import spelt, windows_of


def searched(documents, heights, longest_first=False):
    """`heights` has the log t of concepts, by their texts. Otherwise only a single word may stand alone."""
    block = windows_of(documents, 2)
    sides, names = [Phrases.of(side) for side in block[:2]], [spelt(documents, side, 2) for side in (0, 1)]
    texts = [[own[cell] for cell in zip(side.firsts, side.lengths - 1)] for side, own in zip(sides, names)]  # noqa: B905
    places = [
        (i, j)
        for w in range(len(documents))
        for i, j in itertools.product(*(range(*side.starts[w : w + 2]) for side in sides))
        if (texts[0][i], texts[1][j]) in heights
    ]
    kinds = [(e, "") for e in texts[0]], [("", f) for f in texts[1]], [(texts[0][i], texts[1][j]) for i, j in places]
    t = [np.exp([heights.get(c, -10.0 if len("".join(c)) == 1 else -500.0) for c in concepts]) for concepts in kinds]
    sources, targets = np.array(places, np.int64).reshape(-1, 2).T.copy()
    found = find_alignments(*sides, WindowPairs(sources, targets, np.arange(len(places))), t, longest_first)
    linked = [(names[0][a, b - a - 1], names[1][c, d - c - 1]) for a, b, c, d in found.links]
    assert linked == [kinds[2][pair] for pair in found.pairs]
    return found, linked, kinds


@pytest.mark.parametrize(
    ("source", "target", "greedy", "best"),
    [
        pytest.param("ab", "xy", {("ab", "xy"): -2}, {("a", "y"): 0, ("b", "x"): -1}, id="greedy"),
        pytest.param("ab", "x", {("ab", "x"): -8}, {("a", "x"): -9, ("b", ""): 2}, id="break"),
        pytest.param("ab", "xy", {("a", "x"): -3, ("b", "y"): -3}, {("ab", "xy"): -4}, id="merge"),
        pytest.param("ab", "xy", {("a", "x"): -1, ("b", "y"): -9}, {("a", "y"): -2, ("b", "x"): -2}, id="swap"),
        pytest.param("abc", "xy", {("ab", "x"): -1, ("c", "y"): -9}, {("a", "x"): -2, ("bc", "y"): -2}, id="move"),
    ],
)
def test_each_operation_reaches_the_best_alignment(source, target, greedy, best):
    found, linked, _ = searched([([source], [target])], greedy | best)
    assert linked == list(filter(all, best))
    assert found.log_likelihood == pytest.approx(sum(best.values()))


def test_the_alignments_on_the_way_count_by_their_probability():
    found, _, kinds = searched([(["ab"], ["xy"])], {("a", "x"): -3, ("b", "y"): -3, ("ab", "xy"): -4})
    first = math.exp(-6) / (math.exp(-6) + math.exp(-4))
    expected = {("a", "x"): first, ("b", "y"): first, ("ab", "xy"): 1 - first}
    assert dict(zip(kinds[2], found.linked, strict=True)) == pytest.approx(expected)


@pytest.mark.parametrize(("longest_first", "expected"), [(False, [("a", "x")]), (True, [("ab", "yz")])])
def test_longer_pairs_may_be_linked_first(longest_first, expected):
    assert searched([(["ab"], ["x", "yz"])], {("a", "x"): -1, ("ab", "yz"): -2}, longest_first)[1] == expected


SIDES = st.lists(st.text("abc", min_size=1, max_size=5), min_size=1, max_size=2)


@given(st.lists(st.tuples(SIDES, SIDES), min_size=1, max_size=3), st.randoms(use_true_random=True), st.booleans())
def test_each_alignment_covers_every_token_once_and_no_swap_improves_the_last(documents, chance, longest_first):
    phrases = [sorted({"", *spelt(documents, side, 2).values()}) for side in (0, 1)]
    heights = {c: -12 * chance.random() for c in itertools.product(*phrases) if any(c) and chance.random() < 0.5}
    found, linked, kinds = searched(documents, heights, longest_first)
    counted = list(zip(itertools.chain(*kinds), np.concatenate([*found.alone, found.linked]), strict=True))
    for side, word in itertools.product((0, 1), "abc"):
        there = sum(sentence.count(word) for pair in documents for sentence in pair[side])
        assert sum(concept[side].count(word) * count for concept, count in counted) == pytest.approx(there)
        tokens = [k for link in found.links for k in range(*link[2 * side : 2 * side + 2])]
        assert len(tokens) == len(set(tokens))
    ends = np.cumsum([len("".join(source)) for source, _ in documents])
    for (d, x), (e, y) in itertools.combinations(zip(np.searchsorted(ends, found.links[:, 0], "right"), linked), 2):  # noqa: B905
        swapped = heights.get((x[0], y[1]), -np.inf) + heights.get((y[0], x[1]), -np.inf)
        assert d != e or swapped <= heights[x] + heights[y] + 1e-5
