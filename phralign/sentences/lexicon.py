"""The sentence aligner's word models: Model 1 over terms, in both directions, with a preference for the diagonal.

A wrong bead must not vouch for itself. So the source sentences are dealt into folds, and each fold has a model that
learns only from the beads of the others. A term b is explained by a term a of the other side with the ratio

    r(b | a) = (c(a, b) / u(b) + prior) / (c(a) + prior)

where c counts links and u is a term's share of its language. A term has a few more links with its own spelling.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from phralign.corpus.block import MAX_TOKENS
from phralign.engine.counts import UNIT, Counts, RunningSum, fixed_point
from phralign.engine.table import Rows, Table
from phralign.kernels.compiled import Doubles, Floats, Ids, Longs, inline, kernel
from phralign.kernels.runs import owners
from phralign.sentences.terms import TERMS, terms_of
from phralign.words.lookup import Addresses, entries_of, gather, tally, totals_by_word
from phralign.words.pairs import SLACK, Pairs
from phralign.words.trained import WordModel

FOLDS = 4
_RUN = 8
"""Sentences are dealt into folds in runs of this many."""
_LINKED, _FIRST_TERM, _FOLD_ROWS = 0, 2, TERMS + 2
"""A fold's rows of the table: c(a) for the source and for the target, then c(a, b) for each source term."""
UNEXPLAINED = 0.35
"""The share of a translation's terms that are drawn from their language at large."""
PRIOR, SAME_SPELLING = np.float32(3.0), np.float32(2.0)
TENSION = np.float32(7.0)
"""Two terms whose relative positions differ by x are linked with the weight 1 / (1 + (TENSION x)²)."""
_FLOOR = 0.004
"""Smaller counts are dropped."""
_LEAST_GIVEN = 0.1
_GIVEN_TEXT = 20_000
"""In u, a given model weighs as much as the documents at most, or as this many terms."""
_SURE_LINKS, _SURE_AGREEMENT = 0.6, 0.1
_NO_WEIGHTS = np.empty(0, np.float32)


def folds_of(firsts: Longs, documents_before: int) -> Longs:
    """The fold of each source sentence of a block, whose documents begin at `firsts`."""
    documents = owners(firsts)
    return ((np.arange(firsts[-1]) - firsts[documents]) // _RUN + documents + documents_before) % FOLDS


class Facts(NamedTuple):
    """By term, for the source and the target: 1 / u, and 1 / (c + prior)."""

    rarities: tuple[Floats, Floats]
    normalizers: tuple[Floats, Floats]


class FoldModel:
    """One fold's model."""

    def __init__(self, table: Table, fold: int, rarities: tuple[Floats, Floats]) -> None:
        self._table, self._first_row = table, fold * _FOLD_ROWS
        self._linked = [table.dense(self._first_row + _LINKED + side, TERMS) for side in (0, 1)]
        self.facts = Facts(rarities, (1 / (self._linked[0] + PRIOR), 1 / (self._linked[1] + PRIOR)))

    @staticmethod
    def all(table: Table, frequencies: Table) -> list["FoldModel"]:
        """The model of each fold. `frequencies` has a row for each side."""
        seen = (frequencies.dense(side, TERMS) for side in (0, 1))
        source, target = ((side.sum(dtype=float) / np.maximum(side, 1)).astype(np.float32) for side in seen)
        return [FoldModel(table, fold, (source, target)) for fold in range(FOLDS)]

    def links(self, pairs: Pairs) -> tuple[Floats, Addresses]:
        """c(a, b) for each cell, and where those lie in the table."""
        addresses = Addresses.of(pairs, 1, self._first_row + _FIRST_TERM, TERMS)
        cells = np.empty((1, pairs.cells + SLACK), np.float32)
        gather(self._table, pairs, addresses, cells)
        return cells[0], addresses

    def log_ratios(self, pairs: Pairs) -> Doubles:
        """Each pair's log-likelihood ratio to unrelated text, summed over both directions."""
        return np.concatenate([_infer(part, self.facts, self.links(part)[0], _NO_WEIGHTS) for part in pairs.batches()])

    def expect(self, pairs: Pairs, weights: Floats) -> Counts:
        """The expected links of weighted pairs. A cell counts the geometric mean of both directions' posteriors."""
        counts = RunningSum()
        for part in pairs.batches():
            cells, addresses = self.links(part)
            _infer(part, self.facts, cells, weights[part.first : part.first + part.size])
            entries, row = entries_of(part, cells, _FLOOR), self._first_row + _LINKED
            counts.add(totals_by_word(entries, part, row, row + 1).plus(tally(entries, addresses, 0)))
        return counts.total()

    def best_translations(self, terms: Ids) -> Ids:
        """For each source term its likeliest translation, or itself if the model is sure of none."""
        distinct, places = np.unique(terms, return_inverse=True)
        first = self._first_row + _FIRST_TERM
        rows = self._table.restricted(distinct + first).between(first, first + TERMS)
        source = rows.ids[owners(rows.starts)] - first
        agreement = rows.values**2 / (self._linked[0][source] * self._linked[1][rows.columns])
        sure = np.flatnonzero((rows.values >= _SURE_LINKS) & (agreement >= _SURE_AGREEMENT))
        sure = sure[np.argsort(-agreement[sure], kind="stable")]
        known, firsts = np.unique(source[sure], return_index=True)
        _, ours, theirs = np.intersect1d(distinct, known, True, return_indices=True)
        distinct[ours] = rows.columns[sure[firsts[theirs]]]
        return distinct[places]


def given_links(model: WordModel | None, entries: Sequence[tuple[str, str]]) -> Counts:
    """One fold's rows from what a model and a dictionary know. A word's links are shared evenly among its terms."""
    links = sparse.csr_array((TERMS, TERMS))
    if entries:
        source, target = (_shares(side) for side in zip(*entries, strict=True))
        links = links + source.T @ target
    if model:
        lexicon = model.lexicon
        kept = lexicon.counts >= _LEAST_GIVEN
        source, target = (_shares(side.words.tolist()) for side in (model.source, model.target))
        places = lexicon.source[kept] - 1, lexicon.target[kept] - 1
        words = sparse.csr_array((lexicon.counts[kept], places), (source.shape[0], target.shape[0]))
        links = links + source.T @ words @ target
    cells = links.tocoo()
    amounts = fixed_point(cells.data)
    totals = Counts.of(_LINKED, cells.row, amounts).plus(Counts.of(_LINKED + 1, cells.col, amounts))
    return totals.plus(Counts.of(cells.row + _FIRST_TERM, cells.col, amounts))


def in_fold(links: Counts, fold: int) -> Counts:
    return Counts(links.keys + (fold * _FOLD_ROWS << 32), links.values)


def given_frequencies(given: Table, terms: int) -> Counts:
    """What the given links add to the frequencies of documents that have so many terms on a side."""
    totals = given.between(_LINKED, _FIRST_TERM).counts
    weight = min(max(terms, _GIVEN_TEXT) / max(totals.values.sum() / UNIT / 2, 1), 1)
    return Counts(totals.keys, fixed_point(totals.amounts * weight))


def pruned(totals: Counts, previous: Rows) -> Rows:
    """The M-step. The table holds counts, so it only drops the smallest."""
    kept = totals.where(totals.values >= _FLOOR * UNIT)
    return Rows.of(kept.keys, kept.amounts)


def _shares(texts: Sequence[str]) -> sparse.csr_array:
    """(texts, TERMS). With 1 / √terms for each, a text of several terms counts as a little more than one link."""
    terms, starts = terms_of(texts)
    return sparse.csr_array((np.diff(starts)[owners(starts)] ** -0.5, terms.copy(), starts.copy()), (len(texts), TERMS))


@inline
def describe(terms: Ids, rarities: Floats, normalizers: Floats, out: Floats) -> None:
    """Set the first two rows of `out` to a sentence's facts."""
    for k in range(len(terms)):
        out[0, k], out[1, k] = rarities[terms[k]], normalizers[terms[k]]


@kernel
def _infer(pairs: Pairs, facts: Facts, cells: Floats, weights: Floats) -> Doubles:
    """Each pair's log ratio, from the `cells` of links. If there are `weights`, the cells become expected links."""
    ratios, one = np.zeros(len(pairs.cell_starts) - 1), np.float32(1)

    ours, theirs = np.zeros((2, MAX_TOKENS), np.float32), np.zeros((7, MAX_TOKENS), np.float32)
    rarities, normalizers, places = theirs[0], theirs[1], theirs[2]
    sums, masses, near, explained = theirs[3], theirs[4], theirs[5], theirs[6]
    odds = np.float32(UNEXPLAINED / (1 - UNEXPLAINED))
    for k in range(len(ratios)):
        source = pairs.source.types[pairs.source.starts[k] : pairs.source.starts[k + 1]]
        target = pairs.target.types[pairs.target.starts[k] : pairs.target.starts[k + 1]]
        n, m = len(source), len(target)
        describe(source, facts.rarities[0], facts.normalizers[0], ours)
        describe(target, facts.rarities[1], facts.normalizers[1], theirs)
        for j in range(m):
            places[j], sums[j], masses[j] = TENSION * (j + 0.5) / m, 0, 0
        for i in range(n):
            row, place = cells[pairs.cell_starts[k] + i * m :], np.float32(TENSION * (i + 0.5) / n)
            term, rarity, normalizer = source[i], ours[0, i], ours[1, i]
            for j in range(m):
                near[j] = one / (one + (places[j] - place) * (places[j] - place))
            for j in range(m):
                row[j] += SAME_SPELLING * np.float32(target[j] == term)
            for j in range(m):
                explained[j] = near[j] * (row[j] * rarity + PRIOR) * normalizers[j]
            for j in range(m):
                row[j] = near[j] * (row[j] * rarities[j] + PRIOR) * normalizer
            total = mass = np.float32(0)
            for j in range(m):
                total, mass = total + explained[j], mass + near[j]
                sums[j] += row[j]
                masses[j] += near[j]
            ratios[k] += np.log((1 - UNEXPLAINED) * (total / mass + odds))
            for j in range(m if len(weights) else 0):
                row[j] *= explained[j] / (total + odds * mass)
        for j in range(m):
            ratios[k] += np.log((1 - UNEXPLAINED) * (sums[j] / masses[j] + odds))
            sums[j] = one / (sums[j] + odds * masses[j])
        for i in range(n if len(weights) else 0):
            row = cells[pairs.cell_starts[k] + i * m :]
            for j in range(m):
                row[j] = weights[k] * np.sqrt(row[j] * sums[j])
    return ratios
