"""Vectors, the index and the comparison, against plain loops."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phralign.corpus.texts import Texts
from phralign.formats.documents.collection import UNDATED
from phralign.mining.retrieval import index
from phralign.mining.retrieval.bags import terms_of
from phralign.mining.retrieval.vectors import SEGMENTS, Vectors

WORDS = st.sampled_from(["a", "b", "c", "river", "rivers", "1,000", "3-4", "."])
DOCUMENTS = st.lists(st.lists(st.lists(WORDS, min_size=1, max_size=4), max_size=4), min_size=1, max_size=6)


def vectors_of(documents, chance):
    vectors = Vectors.of(Texts.of(documents), chance.integers(0, 5, len(documents)), 10)
    return vectors.with_weights(chance.random(len(vectors.columns)) + 0.1)


def entries(vectors, document):
    """Each term's weight and mask."""
    span = range(*vectors.starts[document : document + 2])
    return {int(vectors.terms[vectors.columns[k]]): (float(vectors.weights[k]), int(vectors.masks[k])) for k in span}


def product(ours, theirs, our_bit=-1, their_bit=-1):
    shared = ((ours[term], theirs[term]) for term in ours if term in theirs)
    return sum(a * b for (a, our_mask), (b, their_mask) in shared if our_mask & our_bit and their_mask & their_bit)


@given(st.lists(st.lists(st.lists(WORDS, min_size=1, max_size=5), max_size=25), min_size=1, max_size=3))
def test_a_term_knows_its_sentences_and_the_lead(documents):
    vectors = vectors_of(documents, np.random.default_rng(0))
    for number, sentences in enumerate(documents):
        expected = {}
        for place, (k, word) in enumerate((k, word) for k, words in enumerate(sentences) for word in words):
            for term in terms_of(word):
                bit = k if len(sentences) <= SEGMENTS else k * SEGMENTS // len(sentences)
                expected[term] = expected.get(term, 0) | 1 << bit | (place < 40) << SEGMENTS
        assert {term: mask for term, (_, mask) in entries(vectors, number).items()} == expected


@given(DOCUMENTS, DOCUMENTS, st.integers(1, 4), st.integers(1, 3), st.integers(0, 99))
def test_the_index_gives_the_largest_products_within_the_days_from_any_parts(ours, theirs, most, parts, seed):
    chance = np.random.default_rng(seed)
    queries, targets = vectors_of(ours, chance), vectors_of(theirs * (1 + seed % 2 * 30), chance)
    best, expected = index.BestTargets(queries, most, 1), []
    for part in range(min(parts, targets.size)):
        best.search(Vectors.joined([targets.picked(np.arange(part, targets.size, parts))]))
    described = [entries(targets, k) for k in range(targets.size)]
    for row, day in enumerate(queries.days):
        query, near = (
            entries(queries, row),
            (targets.days == UNDATED) | (day == UNDATED) | (abs(targets.days - day) < 2),
        )
        scores = [product(query, t) / math.sqrt(product(t, t) + index._PIVOT) for t in described] * near
        expected += [(row, k + 10) for k in np.argsort(-scores, stable=True)[:most] if scores[k]]
    assert list(zip(*best.pairs, strict=True)) == expected


@given(DOCUMENTS, DOCUMENTS, st.integers(0, 99))
def test_parallel_sentences_count_again(ours, theirs, seed):
    chance, bits = np.random.default_rng(seed), [1 << k for k in range(4)]
    queries, targets = vectors_of(ours, chance), vectors_of(theirs, chance)
    rows, columns = np.sort(chance.integers(0, queries.size, 5)), chance.integers(0, targets.size, 5)
    for row, column, found, partners in zip(
        rows, columns, *index.compare(queries, targets, rows, columns), strict=True
    ):
        q, t = entries(queries, row), entries(targets, column)
        squares = np.add.outer([product(q, q, i) for i in bits], [product(t, t, j) for j in bits])
        merits = ([[product(q, t, i, j) for j in bits] for i in bits] - index._UNRELATED / 2 * squares).clip(0)
        total = product(q, t) + min(merits.max(0).sum(), merits.max(1).sum())
        lengths = min(product(q, q) + index._PIVOT, 4 * product(q, q)) * (product(t, t) + index._PIVOT)
        assert found == pytest.approx(total / math.sqrt(lengths + 1e-30), 1e-4)
        mutual = [j if merits[i, j] and merits[:, j].argmax() == i else -1 for i, j in enumerate(merits.argmax(1))]
        assert partners.tolist() == mutual + [-1] * (SEGMENTS - 4)
