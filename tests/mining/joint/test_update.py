"""The paper's sections 3.2.1 to 3.2.3, written out for every concept of tiny documents."""

import itertools
from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.stats import chi2_contingency

from phralign.engine.shard import as_rows
from phralign.engine.table import Table
from phralign.mining.joint.counts import ASSOCIATION, OCCURRENCE, Distributions, T, Totals, entry_counts, rows_for
from phralign.mining.joint.phrases import Phrases, WindowPairs
from phralign.mining.joint.update import Concepts
from tests.mining.joint.enumeration import alignments, spelt, windows_of

LONGEST = 4
SIDES = st.lists(st.text("ab", min_size=1, max_size=LONGEST), max_size=2).filter(lambda side: len("".join(side)) <= 4)
DOCUMENTS = st.lists(st.tuples(SIDES, SIDES).filter(any), min_size=1, max_size=3)


def initial(pair):
    """Each concept's count when all alignments are equally likely. The empty phrase is ""."""
    texts, every = ["".join(side) for side in pair], list(alignments(*([*map(len, side)] for side in pair)))
    counts = defaultdict(float)
    for concept in itertools.chain(*every):
        counts[tuple(text[slice(*span or [0])] for text, span in zip(texts, concept, strict=True))] += 1 / len(every)
    return counts


def repeat_factor(pair, concept):
    a, b = sorted(([*spelt([pair], side, LONGEST).values()].count(concept[side]) for side in (0, 1)), reverse=True)
    return (a + sum(c for n in range(1, b) for c in range(1, a - n + 1))) / (a * b)


def updated(current, searched, reliable):
    """Step 2: what the search gave to monolingual concepts goes to all that are not reliable, in proportion to t."""
    left = sum(count for concept, count in searched.items() if not all(concept))
    room = sum(count for concept, count in current.items() if concept not in reliable)
    return {c: searched.get(c, 0) if c in reliable else left * count / room for c, count in current.items()}


class Model:
    """The code under test, with an entry for some of the pairs of phrases."""

    def __init__(self, documents, chance=None):
        block, self.texts = windows_of(documents, LONGEST), [spelt(documents, side, LONGEST) for side in (0, 1)]
        self.numbers = [{text: block[k].phrases[cell] for cell, text in self.texts[k].items()} for k in (0, 1)]
        together = {concept for pair in documents for concept in initial(pair) if all(concept)}
        self.listed = [concept for concept in sorted(together) if not chance or chance.random() < 0.7]
        self.e, self.f = (np.array([self.numbers[k][c[k]] for c in self.listed], int) for k in (0, 1))
        self.sides = [Phrases.of(block[k]) for k in (0, 1)]
        self.pairs = WindowPairs.of(*self.sides, sparse.csr_array((np.ones(len(self.e)), (self.e, self.f)), (40, 40)))
        self.concepts = Concepts(block, *self.sides, self.pairs)

    def phrases(self, k):
        """The document and the text of each of one side's phrases."""
        side = self.sides[k]
        texts = [self.texts[k][first, n - 1] for first, n in zip(side.firsts, side.lengths, strict=True)]
        return list(zip(np.searchsorted(side.tokens, side.firsts, "right") - 1, texts, strict=True))

    def check(self, counts, t, o):
        table, close = Table((as_rows(counts, None),)), {"abs": 1e-4, "rel": 1e-5}
        for kind, expected in (T, t), (OCCURRENCE, o):
            found = table.lookup(rows_for(self.e, kind), self.f)
            assert found == pytest.approx([expected[concept] for concept in self.listed], **close)
        totals = Totals.of(table)
        assert totals.concepts == pytest.approx(t.total(), **close)
        for k, sums in enumerate(totals.sums):
            for text, number in self.numbers[k].items():
                alone = t[(text, "") if k == 0 else ("", text)]
                paired, margin = (sum(n for c, n in of.items() if c[k] == text and all(c)) for of in (t, o))
                assert [row[number] for row in sums] == pytest.approx([alone, paired, margin], **close)
        return table


@settings(max_examples=25)
@given(DOCUMENTS, st.randoms(use_true_random=True))
def test_the_initial_counts_are_those_of_all_alignments(documents, chance):
    t, o = Counter(), Counter()
    for pair in documents:
        t.update(counts := initial(pair))
        o.update({c: count * (1 + repeat_factor(pair, c)) for c, count in counts.items() if all(c)})
    model = Model(documents, chance)
    model.check(model.concepts.initial_counts(), t, o)


@pytest.mark.parametrize("plain", [True, False])
@settings(max_examples=25)
@given(DOCUMENTS, st.randoms(use_true_random=True))
def test_the_update_is_the_papers(plain, documents, chance):
    """The reference smooths by the t that its last update left, so it also shows that one factor is enough."""
    model, currents = Model(documents, chance), list(map(initial, documents))
    reliable = {concept for concept in model.listed if chance.random() < 0.4}
    sources, targets = model.phrases(0), model.phrases(1)
    listed = [(sources[i][0], (sources[i][1], targets[j][1])) for i, j in zip(*model.pairs[:2], strict=True)]
    for _ in range(2):
        searches = [{c: 0.1 + chance.random() for c in now if c in reliable or not all(c)} for now in currents]
        currents = [updated(now, searched, reliable) for now, searched in zip(currents, searches, strict=True)]
        t, o = Counter(), Counter()
        for pair, now, single in zip(documents, currents, currents if plain else searches, strict=True):
            t.update(now)
            for e, f in filter(all, now):
                o[e, f] += now[e, f] + repeat_factor(pair, (e, f)) * single[e, ""] * single["", f]
        is_reliable = np.array([concept in reliable for _, concept in listed], bool)
        linked = np.array([searches[d].get(concept, 0.0) for d, concept in listed])
        alone = np.array([searches[d][e, ""] for d, e in sources]), np.array([searches[d]["", f] for d, f in targets])
        model.check(model.concepts.updated_counts(is_reliable, linked, alone, plain), t, o)


def test_a_pair_is_reliable_by_the_g_test_and_the_papers_two_signs():
    documents = [(["a"], ["a"])] * 9 + [(["b"], ["b"])] * 9 + [(["a"], ["b"]), (["ac"], ["ca"]), (["c", "b"], ["b"])]
    t, o = Counter(), Counter()
    for pair in documents:
        t.update(counts := initial(pair))
        o.update({c: count * (1 + repeat_factor(pair, c)) for c, count in counts.items() if all(c)})
    model = Model(documents)
    associations = entry_counts(model.e, model.f, ASSOCIATION, np.ones(len(model.e)))
    table, expected = model.check(model.concepts.initial_counts().plus(associations), t, o), []
    for e, f in model.listed:
        cells = [[sum(n for c, n in o.items() if (c[0] == e, c[1] == f) == (x, y)) for y in (1, 0)] for x in (1, 0)]
        others = [sum(n for c, n in t.items() if c[k] == (e, f)[k]) - t[e, f] for k in (0, 1)]
        sign = int(t[e, f] * t.total() > others[0] * others[1]) if np.linalg.det(cells) > 0 else -1
        expected.append(sign * (chi2_contingency(cells, correction=False, lambda_="log-likelihood").statistic > 3.841))
    known = Distributions.of(table, Totals.of(table), model.sides[0], 3.841)
    assert known.verdicts.tolist() == [expected[k] for k in np.lexsort((model.f, model.e))]
    assert set(expected) == {-1, 0, 1}
