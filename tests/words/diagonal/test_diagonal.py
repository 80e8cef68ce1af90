import math
import random
from collections import defaultdict

import numpy as np
import pytest
from scipy.special import digamma

import phralign
from phralign.tasks.model import open_model
from phralign.words.diagonal import translations_in
from phralign.words.diagonal.distortion import mean_distance, normaliser


def corpus(size=60):
    chance, pairs = random.Random(3), []
    for _ in range(size):
        words = [chance.randrange(25) for _ in range(chance.randint(1, 7))]
        target = [f"t{word}" for word in words if chance.random() < 0.9]
        target.insert(chance.randint(0, len(target)), "de")
        target[:2] = target[1::-1] if chance.random() < 0.5 else target[:2]
        pairs.append(([f"s{word}" for word in words], target))
    return pairs


def distances(j, m, n):
    return np.abs(np.arange(1, n + 1) / n - j / m)


def expected_distance(pairs, tension):
    rows = [distances(j, len(f), len(e)) for e, f in pairs for j in range(1, len(f) + 1)]
    return np.mean([np.average(row, weights=np.exp(-tension * row)) for row in rows])


def posteriors(source, target, table, tension):
    """(target length, 1 + source length), with NULL first."""
    n, rows = len(source), []
    for j, word in enumerate(target, 1):
        prior = np.ones(n + 1)
        if tension is not None:
            weights = np.exp(-tension * distances(j, len(target), n))
            prior = np.append(0.08, 0.92 * weights / weights.sum())
        joint = prior * [table.get((given, word), 1e-9) for given in [None, *source]]
        rows.append(joint / joint.sum())
    return np.array(rows)


def reference(pairs, tension, alpha, iterations):
    table = {}
    for iteration in range(iterations):
        counts, totals, distance, linked = defaultdict(float), defaultdict(float), 0, 0
        for source, target in pairs:
            for j, row in enumerate(posteriors(source, target, table, tension)):
                distance, linked = distance + row[1:] @ distances(j + 1, len(target), len(source)), linked + 1 - row[0]
                for given, count in zip([None, *source], row, strict=True):
                    counts[given, target[j]] += count
        for (given, _), count in counts.items():
            totals[given] += count + (alpha or 0)
        shrink = (lambda x: math.exp(digamma(x))) if alpha else float
        table = {key: shrink(count + (alpha or 0)) / shrink(totals[key[0]]) for key, count in counts.items()}
        if tension is not None and iteration:
            low, high = 0.1, 14
            for _ in range(16):
                tension = (low + high) / 2
                low, high = (tension, high) if expected_distance(pairs, tension) > distance / linked else (low, tension)
    return table, tension


@pytest.mark.parametrize(("n", "m"), [(2, 1), (1, 2), (1, 1), (3, 7), (7, 3), (6, 6), (40, 9)])
@pytest.mark.parametrize("tension", [0.1, 4.0, 14.0])
def test_closed_forms_equal_the_direct_sums(n, m, tension):
    for j in range(1, m + 1):
        assert normaliser.py_func(j, m, n, tension) == pytest.approx(np.exp(-tension * distances(j, m, n)).sum())
    mean = mean_distance(np.array([n]), np.array([m]), np.ones(1), tension, False)
    assert mean == pytest.approx(expected_distance([("e" * n, "f" * m)], tension), abs=1e-6)


@pytest.mark.parametrize(("aligner", "recipe"), [("diagonal", (4.0, 0.01, 4)), ("model1", (None, None, 5))])
def test_training_and_decoding_equal_the_reference(aligner, recipe):
    pairs = corpus()
    model = phralign.train(pairs, aligner=aligner)
    core = open_model(model)
    for direction, name in enumerate(["forward", "reverse"]):
        step = -1 if direction else 1
        turned = [pair[::step] for pair in pairs]
        table, tension = reference(turned, *recipe)
        assert core.scorer.tensions[direction] == pytest.approx(tension or 0, abs=2e-3)
        given_words, words = ([None, *side.words.tolist()] for side in (core.source, core.target)[::step])
        entries = translations_in(core.table, direction)
        found = {(given_words[e], words[f]): p for e, f, p in zip(*entries, strict=True)}
        assert {key: found.get(key, 0) for key in table} == pytest.approx(table, abs=1e-3)
        assert np.bincount(entries.given, entries.probabilities).max() <= 1 + 1e-6
        for pair, alignment in zip(turned, model.align_many(pairs, direction=name), strict=True):
            rows = posteriors(*pair, table, tension)
            best = (rows >= rows.max(1, keepdims=True) - 1e-9).argmax(1)
            wanted = {(i - 1, j)[::step]: rows[j, i] for j, i in enumerate(best.tolist()) if i}
            assert dict(zip(alignment.links, alignment.link_scores, strict=True)) == pytest.approx(wanted, abs=2e-3)


@pytest.mark.parametrize("aligner", ["diagonal", "model1"])
def test_a_saved_model_and_any_shards_give_the_same_bytes(cli, tmp_path, aligner):
    text = tmp_path / "corpus.txt"
    text.write_text(" ||| z\n" + "".join(f"{' '.join(e)} ||| {' '.join(f)}\n" for e, f in corpus()))
    at_once = cli("align", text, "--aligner", aligner, "--format", "jsonl", "--workers", 1)
    assert cli("train", text, "--aligner", aligner, "-o", tmp_path / "model", "--shards", 3).code == 0
    assert cli("align", text, "-m", tmp_path / "model", "--format", "jsonl").out == at_once.out
    assert at_once.out.count("\n") == 61
    model = phralign.load(tmp_path / "model")
    assert model.translations("s3", 1)[0].word == "t3"
    assert model.align("s1 s2 s3", "t1 t2 t3").score > 0 > model.align("s1 s2 s3", "t7 t8 unknown").score


def test_the_lexicon_counts_links():
    lexicon = open_model(phralign.train([("a", "x")] * 40 + [("b", "y")] * 40, aligner="model1")).lexicon
    assert (lexicon.source.tolist(), lexicon.target.tolist()) == ([1, 2], [1, 2])
    assert lexicon.counts == pytest.approx(40 * 1 / (1 + 0.5))  # against t = 0.5 from NULL


def test_a_dictionary_settles_a_doubt(tmp_path):
    (tmp_path / "d.tsv").write_text("a\ty\nb\tx\n")
    model = phralign.train([("a b", "x y")], aligner="model1", dictionary=tmp_path / "d.tsv")
    assert model.align("a b", "x y", direction="forward").links == [(0, 1), (1, 0)]


def test_a_corpus_with_nothing_to_align():
    assert phralign.align([("a", ""), ("", "x")], aligner="diagonal")[0].links == []
