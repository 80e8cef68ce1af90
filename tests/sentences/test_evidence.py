"""The evidence for beads against its formulas, and the gradient by which its weights are fitted."""

import math
from itertools import chain

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import fit_sentences
from phralign.sentences.beads import WEIGHTS
from phralign.sentences.spelling import CARRIED, spelling_scores, spellings_of
from phralign.sentences.splitting import SplitTexts
from phralign.sentences.terms import as_tokens
from tests.sentences.example import document

SIDE = st.lists(st.lists(st.sampled_from(["a", "b", "c", "7", "1956"]), max_size=4), min_size=3, max_size=3)


@given(SIDE, SIDE)
def test_spelling_scores(source, target):
    beads, expected = np.array([[0, 1, 0, 2], [0, 1, 0, 1], [1, 3, 2, 3]]), []
    texts = [*chain(*source)], [*chain(*target)]
    for i, k, j, e in beads:
        sides, score = ([*chain(*source[i:k])], [*chain(*target[j:e])]), 0
        for side in (0, 1):
            for word in set(sides[side]):
                ours, theirs = texts[side].count(word), texts[1 - side].count(word)
                p = CARRIED * min(ours, theirs) / max(ours, theirs)
                q = 1 - math.exp(-theirs * (len(sides[1 - side]) + 1) / (len(texts[1 - side]) + 1))
                score += math.log(1 - p + (p / q if word in sides[1 - side] else 0))
        expected.append(score)
    tokens = (as_tokens(*spellings_of(map(" ".join, side))) for side in (source, target))
    assert spelling_scores(*tokens, beads) == pytest.approx(expected)


def test_names_and_numbers_are_spelt_alike_across_scripts_and_endings():
    words, starts = spellings_of(["Катманду, ８６０３m", "katmandus (8603 M.)"])
    assert (starts.tolist(), words[:3].tolist()) == ([0, 3, 6], words[3:].tolist())


def test_brackets_and_letters():
    split = SplitTexts.of(["See (No.\n3) or (4).\nb) Then (\nनदी"], True)
    assert (split.brackets.tolist(), split.letters.tolist()) == ([1, 0, 0, 0], [5, 2, 5, 3])


def test_the_fit_sees_the_scores_that_are_used_and_follows_their_gradient():
    beads = document(1, 30, [(1, 1), (1, 1), (1, 2), (1, 0)])
    [example] = fit_sentences.examples_of([beads], 1.0, {**WEIGHTS, "paragraph": 0})
    weights = np.array([WEIGHTS[name] for name in fit_sentences.FITTED])
    assert example.evidence @ weights == pytest.approx(example.candidates.scores[example.places], abs=1e-3)
    steps = 0.002 * np.eye(len(weights))
    slopes = [(example.loss(weights + step)[0] - example.loss(weights - step)[0]) / 0.004 for step in steps]
    assert example.loss(weights)[1] == pytest.approx(slopes, rel=0.05, abs=0.05)
