"""What is known of each cell that might be a link. Words appear as their classes, so trees can learn conventions."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from phralign.kernels.compiled import Floats, Longs
from phralign.words.hmm import HmmScorer
from phralign.words.pairs import Cells, Pairs, Tokens
from phralign.words.vocabulary import ENDING, JUMP_CLASS, SIGNATURE, WORD

_PAD = 2
_CROSS = np.array([(0, -1), (0, 1), (-1, 0), (1, 0), (0, -2), (0, 2), (-2, 0), (2, 0)])
_NEAR = np.concatenate([_CROSS, [(-1, -1), (1, 1), (-1, 1), (1, -1)]])
_POSSIBLE, _LIKELY = 0.02, 0.3
"""A cell is a candidate if any one view gives it the first, or the model gives a cell near it the second."""


class LinkCandidates(NamedTuple):
    """The cells of one pair that might be links."""

    source: Longs
    target: Longs
    features: Floats
    """(cells, features). The first is the mean of the model's two posteriors."""


def candidates(scorer: HmmScorer, pairs: Pairs, posteriors: Cells, views: Sequence[Floats]) -> Iterator[LinkCandidates]:
    """`views` are further beliefs in each cell, from 0 to 1. A pair that cannot be aligned has no candidates."""
    beliefs = [*posteriors[:2], *scorer.without_null.posteriors(pairs)[0][:2], *views]
    matrices = np.stack([cells[: pairs.cells] for cells in (*beliefs, *scorer.translations(pairs)[:2])])
    facts = [_facts(side, scorer.word_facts[k]) for k, side in enumerate(pairs[:2])]
    signatures = [side.features[side.types, SIGNATURE].view(np.uint64) for side in pairs[:2]]
    for k in range(pairs.size):
        rows, columns = (slice(*side.starts[k : k + 2]) for side in pairs[:2])
        if rows.start == rows.stop:
            yield LinkCandidates(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, 0), np.float32))
            continue
        own = matrices[:, slice(*pairs.cell_starts[k : k + 2])].reshape(len(matrices), rows.stop - rows.start, -1)
        yield _describe(own, facts[0][rows], facts[1][columns], _dice(signatures[0][rows], signatures[1][columns]))


def _facts(side: Tokens, by_word: Floats) -> Floats:
    """(tokens, facts), beginning with the word's class."""
    kinds = side.features
    spelling = kinds[:, JUMP_CLASS], kinds[:, ENDING], np.bitwise_count(kinds[:, SIGNATURE].view(np.uint64))
    return np.column_stack([*spelling, by_word[kinds[:, WORD]]]).astype(np.float32)[side.types]


def _dice(source: np.typing.NDArray[np.uint64], target: np.typing.NDArray[np.uint64]) -> Floats:
    sizes = np.bitwise_count(source)[:, None] + np.bitwise_count(target).astype(np.float32)
    return np.asarray(2 * np.bitwise_count(source[:, None] & target) / np.maximum(sizes, 1), np.float32)


def _describe(matrices: Floats, source: Floats, target: Floats, dice: Floats) -> LinkCandidates:
    """`matrices` is (views, source words, target words), and ends with the two translation probabilities."""
    (n, m), beliefs = dice.shape, matrices[:-2]
    mean, overall = (matrices[0] + matrices[1]) / 2, beliefs.mean(0)
    around = np.zeros((2, n + 2 * _PAD, m + 2 * _PAD), np.float32)
    around[:, _PAD:-_PAD, _PAD:-_PAD] = mean, overall
    near = np.stack([around[:, _PAD + a : _PAD + a + n, _PAD + b : _PAD + b + m] for a, b in _NEAR.tolist()])
    i, j = np.nonzero((beliefs.max(0) > min(_POSSIBLE, beliefs.max() / 2)) | (near[:, 0].max(0) > _LIKELY))
    views = np.concatenate([[mean, overall, dice], matrices])
    own, near = views[:, i, j], near[:, :, i, j]
    columns = [own, near.reshape(2 * len(_NEAR), -1), near[:4].sum(0), near[8:].sum(0)]
    for axis, at, partner, words in ((2, i, j, source), (1, j, i, target)):
        best, linked = views.max(axis), mean.sum(axis - 1)
        # Of the word and of each neighbour: its facts, how surely it is linked, and how far off its best partner is.
        facts = np.full((len(words) + 2, words.shape[1] + 3), -1, np.float32)
        facts[1:-1] = np.column_stack([words, linked, best[0], overall.argmax(axis - 1)])
        columns += [own / (best[:, at] + 1e-6), best[1:2, at], (linked[at] - own[0])[None]]
        for shift in range(3):
            columns += [facts[at + shift, :-1].T, (facts[at + shift, -1] - partner)[None]]
    columns.append(np.stack([abs((i + 0.5) / n - (j + 0.5) / m), np.full(len(i), n / m)]))
    return LinkCandidates(i, j, np.ascontiguousarray(np.concatenate(columns, dtype=np.float32).T))
