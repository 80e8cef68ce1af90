from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from phralign.engine.table import Rows, Table
from phralign.phrases.syntax.combining import combined
from phralign.phrases.syntax.constituent import candidates_of, chosen, matched, probabilities_of
from phralign.phrases.syntax.table_filter import consistent_pairs

links = arrays(np.int32, (4, 5), elements=st.sampled_from([0, 0, 0, 1]), fill=st.nothing())


@given(links, links)
def test_consistent_pairs_are_those_that_no_link_leaves(forward, reverse):
    weights = combined(forward, reverse, "sum")
    sources, targets = (np.array(list(combinations(range(size + 1), 2))) for size in weights.shape)
    found = consistent_pairs(weights, sources, targets)
    for (s, (a, b)), (t, (c, d)) in product(enumerate(sources), enumerate(targets)):
        touching = [(i, j) for i, j in np.argwhere(weights) if a <= i < b or c <= j < d]
        is_consistent = touching and all(a <= i < b and c <= j < d for i, j in touching)
        assert found[s, t] == (np.mean([weights[link] for link in touching]) if is_consistent else 0)


@given(links, links, st.sampled_from(["sym1", "sym2"]))
def test_ochs_symmetrisations_follow_their_definition(forward, reverse, method):
    def neighbours(found, i, j):
        return bool({(i - 1, j), (i + 1, j)} & found), bool({(i, j - 1), (i, j + 1)} & found)

    found = {(i, j) for i, j in np.argwhere(forward & reverse).tolist()}
    for i, j in np.argwhere(forward | reverse).tolist() * 20:
        is_free, grown = all(i != k and j != m for k, m in found), found | {(i, j)}
        corners = any(all(neighbours(grown, k, m)) for k, m in grown if abs(k - i) + abs(m - j) <= 1)
        if (is_free or any(neighbours(found, i, j))) and not (method == "sym2" and corners):
            found = grown
    assert {(i, j) for i, j in np.argwhere(combined(forward, reverse, method)).tolist()} == found


@given(arrays(np.float64, (3, 3), elements=st.floats(0, 3)))
def test_matching_is_near_the_sum_over_all_matchings(weights):
    exact, total = np.zeros((3, 4)), 0
    for choices in product(range(4), repeat=3):
        if all(choices.count(column) <= 1 for column in range(3)):
            weight = np.prod([weights[i, j] for i, j in enumerate(choices) if j < 3])
            exact[range(3), choices] += weight
            total += weight
    assert matched(weights) == pytest.approx(exact[:, :3] / total, abs=0.07)
    assert matched(weights[:1]) == pytest.approx(weights[:1] / (1 + weights[0].sum()))


def test_chosen_links_are_one_to_one_and_keep_ancestors_consistent():
    chain = np.array([-1, 0, 1])
    assert chosen(np.array([[0, 0.9, 0], [0.8, 0, 0.7], [0, 0, 0.6]]), (chain, chain)) == [(0, 1), (1, 2)]


def test_repeated_discontinuous_and_long_nodes_are_linked(tree, passage):
    size = 80
    source = tree("it it " + "word " * size, [(tuple(range(size + 2)), -1), ((0,), 0), ((1,), 0), ((2, 3), 0)])
    target = tree(
        "wort es es " + "wort " * (size - 1), [(tuple(range(size + 2)), -1), ((1,), 0), ((2,), 0), ((0, 3), 0)]
    )
    posteriors = np.eye(size + 2)[[2, 1, 0, *range(3, size + 2)]]
    candidates = candidates_of(passage(source, target), posteriors, posteriors)
    found = chosen(probabilities_of(candidates, Table((Rows.empty(),))), candidates.parents)
    assert found == [(0, 0), (1, 2), (2, 1), (3, 3)]
    assert not any(candidates.is_fuzzy[link] for link in found)
    assert candidates.is_fuzzy[0, 3]
