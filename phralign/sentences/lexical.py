"""What the word models say of beads. Each source sentence is judged by the model of its fold."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phralign.corpus.block import MAX_TOKENS
from phralign.kernels.compiled import Doubles, Floats, Longs, kernel
from phralign.sentences.lattice import FIRST_PAIRED, LONGEST, SHAPES, Band, node_at
from phralign.sentences.lexicon import PRIOR, SAME_SPELLING, Facts, FoldModel, describe
from phralign.words.pairs import Pairs, Tokens

_UNEXPLAINED = 0.5
"""More than in `lexicon.py`, since chance matches count anywhere in the sentence here."""
_ROWS = 1024
"""How many rows of a band are scored at once, which bounds the memory."""


class Wording(NamedTuple):
    """A document pair's terms, the fold of each source sentence, and each fold's model."""

    source: Tokens
    target: Tokens
    folds: Longs
    models: Sequence[FoldModel]

    def pairs(self, beads: Longs, edge: int = 0) -> Pairs:
        """With an `edge`, only so many of each side's first terms, or if it is negative of its last."""
        source, target = self.source.starts[beads[:, :2].T], self.target.starts[beads[:, 2:].T]
        for bounds in (source, target) if edge else ():
            bounds[int(edge > 0)] = np.clip(bounds[int(edge < 0)] + edge, *bounds)
        return Pairs.of(self.source.excerpts(*source), self.target.excerpts(*target))


class _Lifts(NamedTuple):
    """For each term b of some sentence pairs: the sum of r(b | a) over the other sentence's terms a.

    The pairs are the nodes of `band`, whose first row is source sentence `first`. Pair k begins at `starts[k]`.
    """

    band: Band
    first: int
    starts: Longs
    """(2, pairs)"""
    source: Floats
    target: Floats


def diagonal_scores(wording: Wording, beads: Longs, edge: int = 0) -> Doubles:
    """Each bead's log-likelihood ratio to unrelated text, under the whole model. NaN if it is too long for that."""
    scores = np.zeros(len(beads))
    for fold, model in enumerate(wording.models):
        own = np.flatnonzero(wording.folds[beads[:, 0]] == fold)
        for first in range(0, len(own), 8 * _ROWS):
            pairs = wording.pairs(beads[part := own[first : first + 8 * _ROWS]], edge)
            scores[part] = np.where(pairs.source.lengths > 0, model.log_ratios(pairs), np.nan)
    return scores


def model1_scores(wording: Wording, band: Band) -> Floats:
    """(nodes, shapes): each bead's log-likelihood ratio without regard to word order, summed over both directions.

    A term's ratio is then a sum over the other side's terms, so the sums for single sentences serve all the shapes.
    """
    n = len(band.lows) - 1
    scores = np.zeros((band.starts[-1], len(SHAPES)), np.float32)
    lengths = wording.source.lengths, wording.target.lengths
    for first in range(0, n, _ROWS):
        rows = np.arange(first, min(first + _ROWS + LONGEST - 1, n))
        lows, ends = band.lows[np.maximum(rows - LONGEST + 1, 0)], band.ends[np.minimum(rows + LONGEST, n)] - 1
        _score_beads(band, first, min(first + _ROWS, n), _lifts(wording, Band.of(lows, ends), first), *lengths, scores)
    return scores


def _lifts(wording: Wording, band: Band, first: int) -> _Lifts:
    i, j = band.nodes
    i += first
    sizes = np.stack([wording.source.lengths[i], wording.target.lengths[j]])
    starts = np.cumsum(sizes, 1) - sizes
    lifts = _Lifts(band, first, starts, np.zeros(sizes[0].sum(), np.float32), np.zeros(sizes[1].sum(), np.float32))
    for fold, model in enumerate(wording.models):
        if len(own := np.flatnonzero(wording.folds[i] == fold)):
            for pairs in wording.pairs(np.stack([i[own], i[own] + 1, j[own], j[own] + 1], 1)).batches():
                _add_lifts(pairs, model.facts, model.links(pairs)[0], own[pairs.first :], lifts)
    return lifts


@kernel
def _add_lifts(pairs: Pairs, facts: Facts, cells: Floats, nodes: Longs, lifts: _Lifts) -> None:
    """Pair k is the node `nodes[k]` of `lifts`, and `cells` are the pairs' links."""
    ours, theirs = np.zeros((2, MAX_TOKENS), np.float32), np.zeros((2, MAX_TOKENS), np.float32)
    for k in range(len(pairs.cell_starts) - 1):
        source = pairs.source.types[pairs.source.starts[k] : pairs.source.starts[k + 1]]
        target = pairs.target.types[pairs.target.starts[k] : pairs.target.starts[k + 1]]
        n, m = len(source), len(target)
        describe(source, facts.rarities[0], facts.normalizers[0], ours)
        describe(target, facts.rarities[1], facts.normalizers[1], theirs)
        reverse, forward = lifts.source[lifts.starts[0, nodes[k]] :], lifts.target[lifts.starts[1, nodes[k]] :]
        unlinked = PRIOR * ours[1, :n].sum(), PRIOR * theirs[1, :m].sum()
        for i in range(n):
            row, total = cells[pairs.cell_starts[k] + i * m :], np.float32(0)
            for j in range(m):
                links = row[j] + SAME_SPELLING * np.float32(target[j] == source[i])
                total += links * theirs[1, j]
                forward[j] += links * ours[1, i]
            reverse[i] = total * ours[0, i] + unlinked[1]
        for j in range(m):
            forward[j] = forward[j] * theirs[0, j] + unlinked[0]


@kernel
def _score_beads(band: Band, first: int, end: int, lifts: _Lifts, source: Longs, target: Longs, scores: Floats) -> None:
    """Fill in the rows `first:end`. `source` and `target` are the sentences' lengths in terms."""
    sums = np.zeros(max(source.max(), target.max()), np.float32)
    for i in range(first, end):
        for j in range(band.lows[i], band.ends[i]):
            for shape in range(FIRST_PAIRED, len(SHAPES)):
                a, b = SHAPES[shape]
                if node_at(band, i + a, j + b) < 0:
                    continue
                score, product = 0.0, 1.0
                for side in range(2):
                    values, others = (lifts.target, source[i : i + a]) if side else (lifts.source, target[j : j + b])
                    share = (1 - _UNEXPLAINED) / others.sum()
                    for own in range(b if side else a):
                        size = np.uint64(target[j + own] if side else source[i + own])
                        for other in range(len(others)):
                            row, column = (i + other, j + own) if side else (i + own, j + other)
                            at = np.uint64(lifts.starts[side, node_at(lifts.band, row - lifts.first, column)])
                            for k in range(size):
                                sums[k] = values[at + k] + (sums[k] if other else np.float32(0))
                        for k in range(size):
                            product *= _UNEXPLAINED + share * sums[k]
                            if not 1e-200 < product < 1e200:
                                score, product = score + np.log(product), 1.0
                scores[node_at(band, i, j), shape] = score + np.log(product)
