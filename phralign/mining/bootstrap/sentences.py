"""Which sentences and fragments of a document pair translate each other."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from phralign.corpus.texts import Texts
from phralign.engine.table import Table
from phralign.kernels.compiled import Doubles, Longs
from phralign.kernels.runs import owners, ranges
from phralign.mining.retrieval.bags import (
    WIDTH,
    Matrix,
    bags_of,
    is_among_best,
    matrix_of,
    row_sums,
    strongest,
    unit_rows,
)
from phralign.mining.retrieval.glossary import translated
from phralign.mining.spans import Spans, best_disjoint, divided
from phralign.words.trained import WordModel

_LONGEST = 120
"""A longer sentence is taken in parts."""
_CANDIDATES = 4
_MOST_SENTENCES = 64
"""A term in more sentences of one document than this proposes no candidates."""
_LEAST_MARGIN = 1.1
_FRAGMENT_LINKS = 4
_FRAGMENT_GAP = 4
_FRAGMENT_PRIOR = -2.0
_RATIO_WEIGHT, _LENGTH_WEIGHT, _MARGIN_WEIGHT = 0.075, 0.45, 1.6
"""What the log odds of a translation gain from the model's likelihood ratio, the lengths and the cosine's margin."""


def candidates(sides: Sequence[Texts], glossary: Table) -> Spans:
    """Each sentence with the few of the other document that are most like it. The score is the cosine's margin."""
    starts = [divided(side.sentences.starts, -(-side.sentences.lengths // _LONGEST)) for side in sides]
    firsts = [np.searchsorted(cuts, side.starts) for cuts, side in zip(starts, sides, strict=True)]
    source, target = (bags_of(side.sentences, at[:-1], at[1:]).sign() for side, at in zip(sides, starts, strict=True))
    cosines = _cosines(translated(source, glossary), target, firsts) + _all_of_few(firsts)
    cosines.sort_indices()
    rows, columns = owners(cosines.indptr), cosines.indices
    by_target = np.argsort(columns, kind="stable")
    target_starts = np.searchsorted(columns[by_target], np.arange(cosines.shape[1] + 1))
    transposed = matrix_of(cosines.data[by_target], rows[by_target], target_starts, cosines.shape[0])
    keep = is_among_best(cosines.indptr, cosines.data, _CANDIDATES)
    keep[by_target] |= is_among_best(target_starts, transposed.data, _CANDIDATES)
    near = row_sums(strongest(cosines, 3))[rows] + row_sums(strongest(transposed, 3))[columns]
    bounds = np.stack([starts[0][rows], starts[0][rows + 1], starts[1][columns], starts[1][columns + 1]], axis=1)
    return Spans(bounds, cosines.data / (near / 6 + 0.03)).where(keep)


def _cosines(source: Matrix, target: Matrix, firsts: Sequence[Longs]) -> Matrix:
    """Between the sentences of each document pair. A term weighs less the more of the document's sentences have it."""
    keys = [owners(at)[owners(m.indptr)] * WIDTH + m.indices for m, at in zip((source, target), firsts, strict=True)]
    distinct, columns = np.unique(np.concatenate(keys), return_inverse=True)
    sides = []
    for matrix, own in zip((source, target), np.split(columns, [source.nnz]), strict=True):
        frequencies = np.bincount(own)[own]
        weights = np.where(frequencies > _MOST_SENTENCES, 0, matrix.data / np.sqrt(frequencies))
        sides.append(unit_rows(matrix_of(weights, own, matrix.indptr.copy(), len(distinct))))
        sides[-1].eliminate_zeros()
    return sides[0] @ sides[1].T


def _all_of_few(firsts: Sequence[Longs]) -> Matrix:
    """A trace of similarity between all sentences of a short pair, so that they are tried with no term in common."""
    is_short = np.diff(firsts[0]) * np.diff(firsts[1]) <= _MOST_SENTENCES
    documents = owners(firsts[0])
    low = firsts[1][documents]
    columns, starts = ranges(low, np.where(is_short[documents], firsts[1][documents + 1], low))
    return matrix_of(np.full(len(columns), 1e-9), columns, starts, int(firsts[1][-1]))


def first_matches(found: Spans) -> Spans:
    """The clear cases, before there is a word model."""
    best = found.where(best_disjoint(found.bounds, found.scores))
    best = best.where(best.scores > _LEAST_MARGIN).in_order()
    return Spans(best.bounds, np.ones(best.size))


def folds_of(spans: Spans, source: Texts, first: int, folds: int) -> Longs:
    """Deals source sentences out in turn. `first` is the number of the block's first document."""
    sentences = np.searchsorted(source.sentences.starts, spans.bounds[:, 0], "right") - 1
    documents = np.searchsorted(source.firsts, sentences, "right") - 1
    return (first + documents + sentences - source.firsts[documents]) % folds


def matches(sides: Sequence[Texts], first: int, found: Spans, models: Sequence[WordModel], ratio: float) -> Spans:
    """The sentences that translate each other, one to one, and fragments of the rest, each with its probability.

    Model k has not learnt from the source sentences of fold k, and scores those, so no pair can vouch for itself.
    `ratio` is the corpus's number of target tokens for each source token.
    """
    odds, links = _log_odds(sides, first, found, models, ratio)
    odds += _MARGIN_WEIGHT * (found.scores - 1)
    chosen = best_disjoint(found.bounds, odds)
    chosen = chosen[odds[chosen] > 0]
    fragments = _fragments(sides, links, chosen)
    fragment_odds = _log_odds(sides, first, fragments, models, ratio)[0] + _FRAGMENT_PRIOR
    taken = best_disjoint(fragments.bounds, fragment_odds)
    parts = Spans(found.bounds, odds).where(chosen), Spans(fragments.bounds, fragment_odds).where(taken)
    every = Spans.joined(parts).in_order()
    every = every.where(every.scores > 0)
    return Spans(every.bounds, 1 / (1 + np.exp(-every.scores)))


def _log_odds(
    sides: Sequence[Texts], first: int, spans: Spans, models: Sequence[WordModel], ratio: float
) -> tuple[Doubles, Longs]:
    """Each pair's log odds of being a translation, and all links as rows of (pair, source token, target token)."""
    folds = folds_of(spans, sides[0], first, len(models))
    odds, links = np.zeros(spans.size), [np.empty((0, 3), np.int64)]
    for fold, model in enumerate(models):
        members = np.flatnonzero(folds == fold)
        for pairs in model.encode(spans.where(members).block(sides)).batches() if len(members) else ():
            batch = members[pairs.first : pairs.first + pairs.size]
            cells, odds[batch] = model.scorer.posteriors(pairs)
            k, i, j = pairs.locate(np.flatnonzero((cells.forward + cells.reverse)[: pairs.cells] > 1))
            links.append(np.stack([batch[k], spans.bounds[batch[k], 0] + i, spans.bounds[batch[k], 2] + j], axis=1))
    n, m = (spans.bounds[:, k + 1] - spans.bounds[:, k] for k in (0, 2))
    stretch = np.log(m / n / ratio) ** 2 / (0.05 + 2 / (n + m))
    return _RATIO_WEIGHT * odds + _LENGTH_WEIGHT * (1 - np.minimum(stretch / 2, 4)), np.concatenate(links)


def _fragments(sides: Sequence[Texts], links: Longs, chosen: Longs) -> Spans:
    """The boxes around dense runs of links, outside the stretches that the chosen pairs link."""
    is_chosen = np.isin(links[:, 0], chosen)
    ours, free = _boxes(links[is_chosen], links[is_chosen, 0])[0], links[~is_chosen]
    for k, side in enumerate(sides):
        is_taken = np.zeros(len(side.sentences.tokens), bool)
        is_taken[ranges(ours[:, 2 * k], ours[:, 2 * k + 1])[0]] = True
        free = free[~is_taken[free[:, k + 1]]]
    runs = free[:, 0]
    for column in 1, 2:
        order = np.lexsort((free[:, column], runs))
        free, runs = free[order], runs[order]
        runs = np.cumsum((np.diff(runs, prepend=-1) != 0) | (np.diff(free[:, column], prepend=0) > _FRAGMENT_GAP))
    boxes, sizes = _boxes(free, runs)
    return Spans(boxes, np.zeros(len(boxes))).where(sizes >= _FRAGMENT_LINKS)


def _boxes(links: Longs, groups: NDArray[np.int64]) -> tuple[Longs, Longs]:
    """The bounds of each group of links, and how many it has."""
    _, members, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    boxes = np.tile(np.array([np.iinfo(np.int64).max, 0] * 2), (len(sizes), 1))
    for side in 0, 1:
        np.minimum.at(boxes[:, 2 * side], members, links[:, side + 1])
        np.maximum.at(boxes[:, 2 * side + 1], members, links[:, side + 1] + 1)
    return boxes, sizes
