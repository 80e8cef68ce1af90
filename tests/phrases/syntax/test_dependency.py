from collections import Counter
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phralign.engine.table import Rows, Table
from phralign.kernels.compiled import frozen
from phralign.phrases.syntax.dependency import Dependency
from phralign.phrases.syntax.growing import symmetrized
from phralign.phrases.syntax.nodes import NodePair, Nodes
from phralign.phrases.syntax.relations import (
    FAR,
    LONG_RELATIONS,
    MARKS,
    RELATIONS,
    best_alignments,
    paths_of,
    relations_used,
)
from phralign.phrases.syntax.tree_model import TreeEstimator, TreeModel


def name(code):
    return (
        ("NULL", "INCL", "ROOT", "FAR")[code]
        if code <= FAR
        else f"{name(code // 4)};{MARKS[code % 4]}".replace("INCL;", "")
    )


def ids(values):
    return frozen(np.array(values, np.int32))


def test_table_1():
    """In both trees, node 2 is a child that stands before node 1."""
    parents = ids([-1, 0])
    paths = paths_of(ids([1, 0]), parents, RELATIONS)
    table = {
        (0, 0): ["ROOT|ROOT", "INCL|c-"],
        (0, 1): ["ROOT|ROOT", "c-|c-"],
        (0, 2): ["ROOT|ROOT", "NULL|c-"],
        (1, 0): ["ROOT;c-|ROOT", "p+|c-"],
        (1, 1): ["ROOT;c-|ROOT", "INCL|c-"],
        (1, 2): ["ROOT;c-|ROOT", "NULL|c-"],
        (2, 0): ["NULL|ROOT", "ROOT|ROOT;c-"],
        (2, 1): ["NULL|ROOT", "ROOT;c-|ROOT;c-"],
        (2, 2): ["NULL|ROOT", "NULL|ROOT;c-"],
    }
    chance, codes = np.random.default_rng(1), {name(code): code for code in range(RELATIONS)}
    emissions, relations = chance.random((2, 3)), chance.random((RELATIONS, RELATIONS))
    choices, scores = best_alignments(np.log(emissions), parents, paths, paths, np.zeros((3, 3)), np.log(relations), 9)
    own, other = relations_used(choices, parents, paths, paths)
    assert len(choices) == len(table)
    for k, (first, second) in enumerate(choices.tolist()):
        assert [f"{name(b)}|{name(a)}" for a, b in zip(own[k], other[k], strict=True)] == table[first, second]
        factors = [relations[tuple(codes[part] for part in cell.split("|")[::-1])] for cell in table[first, second]]
        assert np.exp(scores[k]) == pytest.approx(emissions[0, first] * emissions[1, second] * np.prod(factors))


@st.composite
def trees(draw):
    size = draw(st.integers(1, 4))
    return draw(st.permutations(range(size))), [draw(st.integers(-1, node - 1)) for node in range(size)]


def walked(content, parents, start, end, most=3):
    """A relation, by walking the tree. The start -1 is the imaginary root."""
    up, down = [start], [end]
    for chain in up, down:
        while chain[-1] >= 0:
            chain.append(parents[chain[-1]])
    top = next(node for node in up if node in down)
    if top < 0 <= start:
        return "FAR"
    marks = ["p-" if content[node] > content[parents[node]] else "p+" for node in up[: up.index(top)]]
    for node in reversed(down[: down.index(top)]):
        marks.append("ROOT" if parents[node] < 0 else "c+" if content[node] > content[parents[node]] else "c-")
    return "FAR" if len(marks) - (start < 0) > most else ";".join(marks) or "INCL"


@given(trees(), trees(), st.integers(0, 1000))
def test_the_search_agrees_with_an_exhaustive_one(own, other, seed):
    chance, (n, m) = np.random.default_rng(seed), (len(own[0]), len(other[0]))
    emissions, relations = -chance.random((n, m + 1)), -chance.random((RELATIONS, RELATIONS))
    codes = {name(code): code for code in reversed(range(RELATIONS))}

    def score(choices):
        total = 0
        for node, choice in enumerate(choices):
            anchor = own[1][node]
            while anchor >= 0 and choices[anchor] == m:
                anchor = own[1][anchor]
            path = "NULL" if choice == m else walked(*other, choices[anchor] if anchor >= 0 else -1, choice)
            total += emissions[node, choice] + relations[codes[walked(*own, anchor, node)], codes[path]]
        return total

    every = sorted(map(score, product(range(m + 1), repeat=n)), reverse=True)
    arguments = (
        emissions,
        ids(own[1]),
        *(paths_of(*map(ids, tree), RELATIONS) for tree in (own, other)),
        np.zeros((m + 1, m + 1)),
    )
    assert best_alignments(*arguments, relations, len(every))[1] == pytest.approx(every)
    choices, scores = best_alignments(*arguments, relations, 3)
    assert scores == pytest.approx([score(row) for row in choices.tolist()])


@given(*[st.lists(st.integers(0, 4), min_size=4, max_size=4)] * 2)
def test_one_best_without_growing_is_the_intersection(forward, reverse):
    chain = [-1, 0, 1, 2]
    both = {(i, j) for i, j in enumerate(forward) if j < 4 and reverse[j] == i}
    assert set(symmetrized([forward], [reverse], (chain, chain), False)) == both


def test_growing_follows_the_trees_and_isolated_points_are_added():
    # Target nodes 1 and 3 both point to source node 0, but only 3 is a child of that node's partner, 0.
    parents = [-1, 0, 1], [-1, 2, 3, 0, 1]
    assert symmetrized([[0, 5, 4]], [[0, 0, 3, 0, 3]], parents, True) == {(0, 0): 2, (0, 3): 1, (2, 4): 1}


def test_a_node_is_a_content_word_with_its_function_words(tree):
    sentence = tree("was/A/1/aux:pass seen/V/-1/root by/P/5/case the/D/5/det old/J/5/amod man/N/1/obl ./S/1/punct")
    nodes = Nodes.of(sentence, Dependency().relations)
    assert ([nodes.words(k) for k in range(3)], nodes.parents.tolist()) == ([[0, 1], [2, 3, 5], [4]], [-1, 0, 1])
    assert Nodes.of(sentence, Dependency(function_words="amod, det").relations).content.tolist() == [1, 0, 5, 2]


@pytest.mark.parametrize(("steps", "path"), [(4, "c+;c+;c+;c+"), (13, ";".join(["c+"] * 13)), (14, "FAR")])
def test_as_published_a_long_path_keeps_its_marks(steps, path):
    assert name(paths_of(ids(range(15)), ids(range(-1, 14)), LONG_RELATIONS)[0, steps]) == path


def test_as_published_relations_are_relative_frequencies_of_whole_paths(tree):
    """One EM step and the scores after it, against equations 3 and 4 over all alignments to a chain of six nodes."""
    sides = tree("a/N/-1/root b/N/0/obj"), tree(" ".join(f"w{k}/N/{k - 1}/obj" for k in range(6)))
    pair = NodePair(*(Nodes.of(side, frozenset()) for side in sides), (), np.zeros(0))
    step, every = TreeEstimator(True, True, 49), list(product(range(7), repeat=2))
    counts, _ = step.expect([pair], step.prepare(Table((Rows.empty(),)), None))
    model = TreeModel(Table((step.maximize(counts, None),)), True, 49)

    def relations(first, second):
        def path(start, end):
            return "NULL" if end == 6 else walked(range(6), range(-1, 5), start, end, most=13)

        return ("ROOT", path(-1, first)), ("ROOT;c+", path(-1, second)) if first == 6 else ("c+", path(first, second))

    seen = Counter(relation for choices in every for relation in relations(*choices))
    totals, emissions = Counter(own for own, _ in seen.elements()), model.emissions(pair, 0)
    expected = {
        choices: np.exp(emissions[[0, 1], choices].sum())
        * np.prod([seen[r] / totals[r[0]] for r in relations(*choices)])
        for choices in every
    }
    choices, weights, total = model.rank(pair, 0, model.paths(pair))
    assert dict(zip(map(tuple, choices.tolist()), weights * np.exp(total), strict=True)) == pytest.approx(
        expected, 0.01
    )


def test_as_published_an_article_is_neither_a_function_word_nor_linked(tree, passage):
    aligner, sides = Dependency(plain=True, n_best=1), (tree("in/P/2/case the/D/2/det town/N/-1/root"),) * 2
    nodes, bare = (Nodes.of(side, aligner.relations, True) for side in (sides[0], tree("in/P/1/case town/N/-1/root")))
    assert nodes.keys.tolist() == bare.keys.tolist()
    pair, model = NodePair(nodes, nodes, (), np.zeros(0)), TreeModel(Table((Rows.empty(),)), True, 5)
    assert aligner.find(passage(*sides), pair, model).links == [(0, 0), (2, 2)]


def test_plain_em_learns_content_from_a_uniform_start_and_links_function_to_function(tree, passage):
    def sides(verb, noun):
        return tree(f"{verb}/V/-1/root to/P/2/case {noun}/N/0/obj"), tree(
            f"{noun}2/N/2/obj o/P/0/case {verb}2/V/-1/root"
        )

    aligner, sentences = Dependency(plain=True), [sides(*words) for words in product("abc", "xyz")]
    block = [NodePair(*(Nodes.of(side, aligner.relations) for side in pair), (), np.zeros(0)) for pair in sentences]
    table, likelihoods = Table((Rows.empty(),)), []
    for with_relations in [False] * 5 + [True] * 3:
        step = TreeEstimator(with_relations, True, 20)
        counts, likelihood = step.expect(block, step.prepare(table, None))
        table, likelihoods = Table((step.maximize(counts, None),)), [*likelihoods, likelihood]
    assert likelihoods[1:5] == sorted(likelihoods[1:5])
    assert likelihoods[5:] == sorted(likelihoods[5:])
    found = Dependency(n_best=1, plain=True).find(passage(*sentences[0]), block[0], step.prepare(table, None))
    assert found.links == [(0, 2), (1, 1), (2, 0)]
