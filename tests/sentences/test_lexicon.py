"""The word models' kernels, against their formulas on dense matrices."""

import numpy as np
import pytest

from phralign.engine.counts import Counts, fixed_point
from phralign.engine.shard import as_rows
from phralign.engine.table import Rows, Table
from phralign.sentences import lexical, lexicon
from phralign.sentences.lattice import FIRST_PAIRED, SHAPES, Band
from phralign.sentences.lexical import Wording, diagonal_scores, model1_scores
from phralign.sentences.lexicon import FOLDS, FoldModel, given_links, in_fold
from phralign.sentences.terms import as_tokens, terms_of

SIZE, N, M = 12, 11, 9
CHANCE = np.random.default_rng(1)
LINKS = CHANCE.integers(0, 4, (FOLDS, SIZE, SIZE))
SEEN = CHANCE.integers(1, 50, (2, SIZE))


def table_of(counts):
    return Table(tuple(as_rows(part, Rows.empty()) for part in counts.split(2)))


def rows_of(links):
    return Counts.of_dense(0, fixed_point(np.vstack([links.sum(1), links.sum(0), links])))


@pytest.fixture(scope="module")
def wording():
    counts = Counts.empty()
    for fold, links in enumerate(LINKS):
        counts = counts.plus(in_fold(rows_of(links), fold))
    starts = (np.cumsum([0, *CHANCE.integers(1, 9, size)]) for size in (N, M))
    source, target = (as_tokens(CHANCE.integers(0, SIZE, at[-1], np.int32), at) for at in starts)
    models = FoldModel.all(table_of(counts), table_of(Counts.of_dense(0, fixed_point(SEEN))))
    return Wording(source, target, np.arange(N) // 2 % FOLDS, models)


def ratios(fold, source, target):
    """r(target | source) and r(source | target), both as (source, target)."""
    links, u, prior = LINKS[fold], SEEN / SEEN.sum(1, keepdims=True), lexicon.PRIOR
    forward = ((links + lexicon.SAME_SPELLING * np.eye(SIZE)) / u[1] + prior) / (links.sum(1)[:, None] + prior)
    reverse = ((links + lexicon.SAME_SPELLING * np.eye(SIZE)) / u[0][:, None] + prior) / (links.sum(0) + prior)
    return np.stack([forward, reverse])[:, source][:, :, target]


def test_model1_scores_of_every_bead(wording, monkeypatch):
    monkeypatch.setattr(lexical, "_ROWS", 4)
    band, null = Band.around(np.empty((0, 4), np.int64), N, M, 2), lexical._UNEXPLAINED
    scores, nodes = model1_scores(wording, band), list(zip(*band.nodes, strict=True))
    for node, (i, j) in enumerate(nodes):
        for shape, (a, b) in enumerate(SHAPES):
            if shape >= FIRST_PAIRED and (i + a, j + b) in nodes:
                target = wording.target.cut(j, j + b).types
                parts = [ratios(wording.folds[k], wording.source.cut(k, k + 1).types, target) for k in range(i, i + a)]
                forward, reverse = np.concatenate(parts, 1)
                expected = np.log(null + (1 - null) * np.append(forward.mean(0), reverse.mean(1))).sum()
                assert scores[node, shape] == pytest.approx(expected, abs=1e-3)


def test_scores_and_expected_links_along_the_diagonal(wording):
    beads, weights, null = np.array([[2, 3, 0, 2], [3, 6, 4, 5]]), np.float32([0.5, 1]), lexicon.UNEXPLAINED
    expected, links = [], np.zeros((SIZE, SIZE))
    for (i, k, j, e), weight in zip(beads, weights, strict=True):
        source, target = wording.source.cut(i, k).types, wording.target.cut(j, e).types
        places = [(np.arange(len(side)) + 0.5) / len(side) for side in (source, target)]
        near = 1 / (1 + (lexicon.TENSION * np.subtract.outer(*places)) ** 2)
        parts = [(1 - null) * r * near / near.sum(x, keepdims=True) for x, r in enumerate(ratios(1, source, target))]
        totals = [null + part.sum(axis, keepdims=True) for axis, part in enumerate(parts)]
        expected.append(sum(np.log(total).sum() for total in totals))
        cells = weight * np.sqrt(parts[0] / totals[0] * parts[1] / totals[1])
        np.add.at(links, np.ix_(source, target), cells * (cells >= lexicon._FLOOR))
    assert diagonal_scores(wording, beads) == pytest.approx(expected, abs=1e-3)
    found, wanted = wording.models[1].expect(wording.pairs(beads), weights), in_fold(rows_of(links), 1)
    assert found.keys.tolist() == wanted.keys.tolist()
    assert found.amounts == pytest.approx(wanted.amounts, abs=1e-4)


def test_a_dictionary_gives_translations_and_other_terms_stand_for_themselves():
    model = FoldModel.all(table_of(given_links(None, [("Houses", "дома")])), table_of(Counts.empty()))[0]
    assert model.best_translations(terms_of(["house 1742"])[0]).tolist() == terms_of(["домах 1742"])[0].tolist()


def test_the_edges_of_beads(wording):
    beads = np.array([[2, 3, 0, 2], [3, 6, 4, 5], [0, 1, 8, 9]])
    whole = wording.pairs(beads)
    for edge, part in (3, slice(3)), (-3, slice(-3, None)):
        for cut, side in zip(wording.pairs(beads, edge)[:2], whole[:2], strict=True):
            assert all(cut.cut(k, k + 1).types.tolist() == side.cut(k, k + 1).types[part].tolist() for k in range(3))
