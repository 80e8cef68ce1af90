"""Each spotter's kernel against its definition, written slowly."""

import math
from functools import cache
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import phralign
from benchmarks.fit_spot import gradients
from benchmarks.spot_queries import block_of
from phralign.formats.links.pharaoh import links_of
from phralign.phrases.spotting import classifier, default, evidence, pesa
from phralign.phrases.spotting.every_phrase import find_every_phrase
from phralign.phrases.spotting.fitted import Network, load_fitted
from phralign.phrases.spotting.gis import fit_by_gis
from phralign.phrases.spotting.memory import MEMORY_FEATURES
from phralign.phrases.spotting.search import BestSpans, every_search
from phralign.phrases.spotting.spotters import batches_of
from phralign.phrases.spotting.viterbi import consistent_spans, tight_pairs
from phralign.registry import ALIGNERS
from phralign.tasks.model import open_model
from phralign.words.hmm.loose import loosened

SOURCE, TARGET = (
    st.lists(st.sampled_from(words.split()), min_size=1, max_size=6)
    for words in ("the city council mayor has rejected unseen .", "le conseil municipal maire a rejeté inconnu .")
)
LONGEST, ALL = 4, 30


@cache
def model():
    return open_model(phralign.train(Path(__file__).parents[3] / "jobs/sample/town.en-fr.txt", aligner="classifier"))


def batch_of(source, target):
    """Every search in this pair, which comes second so that its offsets are not zero."""
    block = block_of([("the mayor", "le maire ."), (" ".join(source), " ".join(target))])
    [(_, batch)] = batches_of(model(), block, every_search(block.source.lengths * [0, 1], LONGEST))
    return batch


def matrices(batch, view=lambda model: model):
    """p(t | s) and p(s | t), both as (source, target)."""
    forward, reverse, starts = view(model()).scorer.translations(batch.pairs)
    return [
        cells[starts[1] : starts[2]].reshape(batch.pairs.source.lengths[1], -1) * 1.0 for cells in (forward, reverse)
    ]


def spans_in(words):
    return [(a, b) for a in range(len(words)) for b in range(a + 1, min(a + LONGEST, len(words)) + 1)]


def answers(found, search):
    scores = found.scores[search].tolist()
    assert scores == sorted(scores, reverse=True)
    return {tuple(span): s for span, s in zip(found.spans[search].tolist(), scores, strict=True) if s > -math.inf}


def split_model1(p, own, other, outside):
    """log p(rows | columns)."""
    total = 0.0
    for i, row in enumerate(p.tolist()):
        is_inside = own[0] <= i < own[1]
        allowed = [x for j, x in enumerate(row) if (other[0] <= j < other[1]) == is_inside]
        if is_inside or outside:
            total += math.log(pesa.FLOOR + sum(allowed) / max(len(allowed), 1))
    return total


@given(SOURCE, TARGET, st.booleans())
def test_pesa_equals_its_equations(source, target, outside):
    batch = batch_of(source, target)
    (forward, reverse), found = matrices(batch, loosened), pesa.best_spans(batch, ALL, 0.3, outside)
    for search, s in enumerate(spans_in(source)):
        expected = {
            t: 0.7 * split_model1(reverse, s, t, outside) + 0.3 * split_model1(forward.T, t, s, outside)
            for t in spans_in(target)
        }
        assert answers(found, search) == pytest.approx(expected, abs=1e-4)


def test_pesa_does_not_underflow_in_a_long_sentence():
    batch = batch_of(["mayor", *["unseen"] * 400], ["maire", "a"])
    batch = batch._replace(searches=batch.searches[:1])
    expected = split_model1(matrices(batch, loosened)[1], (0, 1), (0, 1), True)
    assert expected < -800
    assert answers(pesa.best_spans(batch, ALL, 0.0, True), 0)[0, 1] == pytest.approx(expected)


def eleven_features(forward, reverse):
    features = []
    for p in (reverse, forward.T):
        covered = (p.max(1) > 0.5).tolist()
        run = max((len(list(words)) for is_covered, words in groupby(covered) if is_covered), default=0)
        counts = [np.log(p.mean(1) + 1e-9).sum(), covered.count(True), covered.count(False), run]
        features += [count / len(p) for count in counts]
    n, m = forward.shape
    return [*features, m / n, n / m, n - m]


@given(SOURCE, TARGET)
def test_the_classifier_weighs_the_eleven_features(source, target):
    batch, weights = batch_of(source, target), classifier.weights_of(model())
    both, found = matrices(batch), classifier.locate(batch, ALL)
    for search, s in enumerate(spans_in(source)):
        spans = spans_in(target)
        expected = np.array([eleven_features(*(p[slice(*s), slice(*t)] for p in both)) for t in spans])
        features = classifier.features_of(model(), batch.pairs, batch.searches[[search] * len(spans)], np.array(spans))
        np.testing.assert_allclose(features, expected, atol=1e-4)
        probabilities = 1 / (1 + np.exp(-features @ weights[:-1] - weights[-1]))
        assert answers(found, search) == pytest.approx(dict(zip(spans, probabilities, strict=True)))


def test_gis_reaches_the_optimum_that_bfgs_finds():
    chance = np.random.default_rng(1)
    features = chance.normal(size=(400, 3)) @ [[1, 0.9, 0], [0, 0.3, 0], [0, 0, 8]] - 2
    features = np.column_stack([features, 1 - features[:, 0], np.ones(400)])  # Neither adds anything.
    labels = features[:, :3] @ [2, -1, 0.1] + 2 > chance.logistic(size=400)
    inputs = np.column_stack([features, np.ones(400)])
    best = minimize(lambda w: np.logaddexp(0, (1 - 2 * labels) * (inputs @ w)).sum(), np.zeros(6), method="BFGS").x
    np.testing.assert_allclose(inputs @ fit_by_gis(features, labels), inputs @ best, atol=1e-3)


def test_gis_stays_finite_where_the_classes_can_be_separated():
    slope, bias = fit_by_gis(np.array([[0.0], [1.0]]), np.array([False, True]))
    assert -100 < bias < -3
    assert 3 < slope + bias < 100


@given(SOURCE, TARGET, st.data())
def test_viterbi_ranks_the_consistent_spans_by_their_unaligned_words(source, target, data):
    links = sorted(data.draw(st.sets(st.tuples(st.integers(0, len(source) - 1), st.integers(0, len(target) - 1)))))
    batch, linked, tight = batch_of(source, target), links_of([[], links]), []
    found = consistent_spans(batch.pairs, linked, batch.searches, ALL)
    for search, (a, b) in enumerate(spans_in(source)):
        expected = {}
        for c, d in spans_in(target):
            touching = [(i, j) for i, j in links if a <= i < b or c <= j < d]
            if touching and all(a <= i < b and c <= j < d for i, j in touching):
                rows, columns = map(set, zip(*touching, strict=True))
                expected[c, d] = (len(rows) + len(columns)) / (b - a + d - c)
                tight += [[a, b, c, d]] if {a, b - 1} <= rows and {c, d - 1} <= columns else []
        assert answers(found, search) == pytest.approx(expected)
    searches, spans = tight_pairs(batch.pairs, linked, LONGEST)
    assert np.column_stack([searches[:, 1:3], spans]).tolist() == tight


def word_features(own, other, generated, generating, links, word, phrase, span):
    """The matrices are (own words, other words)."""
    if not 0 <= word < len(own):
        return [0] * evidence.WORD_FEATURES
    inside, peers = slice(*span), slice(min(phrase[0], word), max(phrase[1], word + 1))
    near = [j for j in (span[0] - 2, span[0] - 1, span[1], span[1] + 1) if 0 <= j < len(other)]
    share = (generating[word] / (other[:, -1] + generating[peers].sum(0)))[inside].sum()
    return [
        *own[word, :-1],
        np.log(1e-6 + generated[word, inside].max()),
        np.log(1e-6 + generating[word, inside].max()),
        np.log(evidence.NOISE + generated[word, inside].mean() / own[word, -1]),
        min(share, 4),
        min(links[word, inside].sum(), 2),
        min(links[word].sum() - links[word, inside].sum(), 2),
        np.log(1e-6 + (generated * generating)[word, near].max(initial=0)),
    ]


@given(SOURCE, TARGET)
def test_the_default_lists_spans_by_gain_and_describes_their_edges(source, target):
    batch = batch_of(source, target)
    known, (forward, reverse) = evidence.Evidence.of(batch), matrices(batch, loosened)
    ours, theirs = known.source.words[2:], known.target.words[3:]
    links = known.links[6 : 6 + forward.size].reshape(forward.shape)
    found, features = (
        BestSpans.empty(len(batch.searches), ALL),
        np.zeros((len(batch.searches), ALL, evidence.FEATURES), "f"),
    )
    evidence.rank(known, batch.searches, found)
    evidence.describe(known, batch.searches, found, features)
    assert np.isfinite(features).all()
    for search, s in enumerate(spans_in(source)):
        expected = {}
        for t in spans_in(target):
            box = slice(*s), slice(*t)
            ratios = [*reverse[box].mean(1) / ours[box[0], -1], *forward[box].mean(0) / theirs[box[1], -1]]
            expected[t] = np.log(evidence.NOISE + np.array(ratios)).sum() + 2 * links[box].sum(0).clip(max=1).sum()
        assert answers(found, search) == pytest.approx(expected, abs=1e-4)
        t = found.spans[search, 0].tolist()
        words = features[search, 0, evidence.SPAN_FEATURES : -MEMORY_FEATURES].reshape(8, -1)
        for slot, word in {0: s[0], 1: s[1] - 1}.items():
            assert words[slot] == pytest.approx(
                word_features(ours, theirs, reverse, forward, links, word, s, t), abs=1e-4
            )
        for slot, word in {3: t[0], 4: t[1] - 1, 6: t[0] - 1, 7: t[1]}.items():
            described = word_features(theirs, ours, forward.T, reverse.T, links.T, word, t, s)
            assert words[slot] == pytest.approx(described, abs=1e-4)


@given(SOURCE, TARGET)
def test_the_default_sums_the_network_s_probabilities_of_one_spelling(source, target):
    batch, network = batch_of(source, target), load_fitted().network
    [(listed, features)] = map(evidence.shortlist, evidence.close_ups(batch))
    odds = np.exp(np.maximum(features @ network.hidden + network.bias, 0) @ network.output * np.float64(1))
    found = default.locate(batch, ALL)
    for search in range(len(batch.searches)):
        spelt = [" ".join(target[a:b]) for a, b in answers(listed, search)]
        shares = odds[search, : len(spelt)] / (1 + odds[search, : len(spelt)].sum())
        expected = {text: shares[np.array(spelt) == text].sum() for text in spelt}
        given_back = answers(found, search)
        assert len(given_back) == len(expected)
        assert {" ".join(target[a:b]): p for (a, b), p in given_back.items()} == pytest.approx(expected, abs=1e-4)


def test_a_close_up_holds_the_phrase_with_its_context_and_the_whole_target(monkeypatch):
    source = ["the", "mayor", "has", "rejected", "the", "budget", "of", "the", "city", "council", "."]
    monkeypatch.setattr(evidence, "_SEARCHES_AT_ONCE", 7)
    batch, found = batch_of(source, ["le", "maire"]), []
    for part in evidence.close_ups(batch):
        assert (part.pairs.target.lengths == 2).all()
        for k, start, end, _ in part.searches:
            words = [batch.block.source.words.at(t) for t in part.pairs.source.cut(k, k + 1).types]
            found.append((words[:start], words[start:end], words[end:]))
    assert found == [(source[:a][-3:], source[a:b], source[b:][:3]) for a, b in spans_in(source)]


def test_the_fit_s_gradient_is_that_of_its_loss():
    chance = np.random.default_rng(0)
    network = Network(*(chance.normal(size=shape) for shape in ((3, 4), 4, 4)))
    is_listed = chance.random((9, 5)) < 0.8
    examples = chance.normal(size=(9, 5, 3)), is_listed, is_listed & (chance.random((9, 5)) < 0.2)
    loss, gradient = gradients(network, *examples)
    for array, slopes in zip(network, gradient, strict=True):
        for index in np.ndindex(array.shape):
            array[index] += 1e-6
            assert (gradients(network, *examples)[0] - loss) / 1e-6 == pytest.approx(slopes[index], abs=1e-4)
            array[index] -= 1e-6


@pytest.mark.parametrize("name", ALIGNERS["spotter"])
def test_every_phrase_is_searched_for_and_pairs_keep_their_places(name, monkeypatch):
    pair = "The city council has rejected the budget .", "Le conseil municipal a rejeté le budget ."
    block = block_of([("a", ""), pair, ("a " * 1100, "x"), ("", "x"), pair])
    found = find_every_phrase(name, block, model(), 3)
    assert [bool(pairs) for pairs in found] == [False, True, False, False, True]
    assert found[1] == found[4]
    assert ((1, 3), (1, 3), "city council", "conseil municipal") in [pair[:4] for pair in found[1]]
    assert max(end - start for pair in found[1] for start, end in pair[:2]) == 3
    assert name == "viterbi" or len(found[1]) == 8 + 7 + 6
    monkeypatch.setattr("phralign.words.pairs._BATCH_CELLS", 50)
    assert find_every_phrase(name, block, model(), 3) == found
