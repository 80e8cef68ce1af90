"""Samples and vocabularies depend on the usable pairs alone."""

import random
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phralign
from phralign.engine import shuffle
from phralign.engine.driver import open_engine
from phralign.ingest import corpus as ingest
from phralign.kernels.runs import in_sample
from phralign.tasks.model import open_model
from phralign.words import counting, hmm

TOWN = (Path(__file__).parents[2] / "jobs/sample/town.en-fr.txt").read_text(encoding="utf-8").splitlines()
PAIRS = [tuple(line.split(" ||| ")) for line in TOWN]


@given(st.integers(1, 50), st.integers(0, 1 << 40))
def test_a_sample_has_one_of_each_window(stride, window):
    assert in_sample(window * stride + np.arange(20 * stride), stride).reshape(20, -1).sum(1).tolist() == [1] * 20


@pytest.mark.parametrize("stride", [2, 3, 4, 10, 112])
@pytest.mark.parametrize("period", [2, 3, 4, 5, 8, 10, 112])
def test_no_period_keeps_step_with_a_sample(stride, period):
    chosen = np.flatnonzero(in_sample(np.arange(300 * period * stride), stride))
    assert np.bincount(chosen % period, minlength=period) == pytest.approx(300, 0.25)


def test_blank_lines_anywhere_change_no_link_of_the_others(monkeypatch):
    schedule = hmm.Hmm.schedule  # Samples and blocks as small as a large corpus's are beside it.
    monkeypatch.setattr(hmm.Hmm, "schedule", lambda self, n: [r._replace(pairs=n) for r in schedule(self, 200 * n)])
    monkeypatch.setattr(hmm, "_JUMP_SAMPLE", 20)
    monkeypatch.setattr(ingest, "BLOCK_BYTES", 500)
    chance = random.Random(0)
    spaced = [
        row
        for pair in PAIRS
        for row in [("", "")] * chance.choice([0, 1, 1, 2, 300 * (chance.random() < 0.03)]) + [pair]
    ]
    assert [found for found in phralign.align(spaced) if found.source] == phralign.align(PAIRS)


@pytest.mark.parametrize("most", [None, 60])
def test_words_that_are_counted_in_shards_keep_their_counts_and_order(most, monkeypatch):
    monkeypatch.setattr(counting, "_BLOCKS_PER_GROUP", 2)
    monkeypatch.setattr(counting, "_GROUPS_PER_SHARD", 2)
    monkeypatch.setattr(shuffle, "FAN_OUT", 3)
    expected = Counter(word.casefold() for source, _ in PAIRS for word in source.split())
    with open_engine(phralign.Resources(), dict) as engine:
        blocks = ingest.ingest(engine, PAIRS, phralign.Reading(), False, 1500)
        vocabulary = engine.store.load(counting.count_words(engine, blocks, most)[0])
    found = dict(zip(vocabulary.words.tolist(), vocabulary.frequencies[1:].tolist(), strict=False))
    assert len(blocks) > 12
    assert list(found.items()) == [(word, count) for word, count in expected.items() if not most or word in found]
    assert not most or (most // 2 < len(found) <= most and set(dict(expected.most_common(5))) <= set(found))


def test_words_past_the_bound_are_aligned_as_new_words_are(monkeypatch):
    whole = phralign.align(PAIRS)
    monkeypatch.setattr(hmm.Hmm, "most_words", 250)
    model = phralign.train(PAIRS, spotting=False)
    core, bounded = open_model(model), list(model.align_many(PAIRS))
    assert core.source.words.size == core.target.words.size == 250
    assert not len(core.table.row(hmm.FIRST_FORM)[0])
    assert core.table.between(hmm.FIRST_FORM, 1 << 31).columns.all()
    agreeing = sum(len(set(ours.links) & set(theirs.links)) for ours, theirs in zip(bounded, whole, strict=True))
    assert agreeing > 0.85 * max(sum(len(each.links) for each in side) for side in (bounded, whole))
