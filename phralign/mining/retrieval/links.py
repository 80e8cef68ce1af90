"""The links between terms that a dictionary and a word model imply, found without holding the model's lexicon.

An *item* is a word of the model or one side of a dictionary's entry. With S and T as the terms of each side's items,
and L as how often two items are linked, two terms are linked S' L T times. L is read a few rows at a time.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from phralign.corpus.block import Block
from phralign.engine.counts import run_starts
from phralign.kernels.compiled import Ids, Longs
from phralign.kernels.runs import owners
from phralign.mining.retrieval.bags import (
    Matrix,
    bags_of,
    compact,
    matrix_of,
    row_sums,
    rows_of,
    stacked,
    strongest,
    terms_by_word,
    where,
)
from phralign.words.aligner import DEFAULT_ALIGNER
from phralign.words.hmm import FIRST_FORM
from phralign.words.trained import WordModel

_LEAST_COUNT = 0.2


def strongest_links(
    dictionary: Sequence[Block], model: WordModel | None, per_term: int, most_entries: int
) -> tuple[Matrix, Ids]:
    """A row for each source term with its best target terms, weighted by count over the root of both margins.

    Also gives the rows' terms. About `most_entries` of the model are held at a time, or those of one term's words.
    """
    sides = [[_no_terms(0)], [_no_terms(0)]]
    if model:  # Word ids count from 1.
        sides = [[_no_terms(1), terms_by_word(vocabulary.words)] for vocabulary in (model.source, model.target)]
    words, first_entry = (sum(part.shape[0] for part in side) for side in sides)
    for block in dictionary:
        for side, texts in zip(sides, block, strict=True):
            side.append(bags_of(texts, texts.starts[:-1], texts.starts[1:]))
    (source, source_terms), (target, target_terms) = (compact(stacked(side)) for side in sides)
    if not len(source_terms):
        return _no_terms(0), source_terms
    amounts = np.concatenate([[], *(2 / np.maximum(b.source.lengths * b.target.lengths, 1) for b in dictionary)])
    width = target.shape[0]
    entries = matrix_of(amounts, first_entry + np.arange(len(amounts)), np.arange(len(amounts) + 1), width)
    sizes, read = _lexicon(model, words, width) if model else (np.zeros(0, np.int64), None)
    sizes = np.append(sizes, np.ones(len(amounts), np.int64))

    def links(items: Longs) -> Matrix:
        """These rows of L, for ascending items."""
        given = entries[items[items >= words] - words]
        if not read:
            return given
        learnt = read(items[items < words])
        return stacked([where(learnt, learnt.data > _LEAST_COUNT), given])

    source_totals, target_totals = np.zeros(len(sizes)), np.zeros(width)
    for first, end in _ranges(sizes, most_entries):
        rows = links(np.arange(first, end))
        source_totals[first:end] = row_sums(rows)
        np.add.at(target_totals, rows.indices, rows.data)
    by_term, found = sparse.csr_array(source.T), []
    source_margins, target_margins = by_term @ source_totals, target.T @ target_totals
    for first, end in _ranges((by_term @ sizes).astype(np.int64), most_entries):
        terms, items = compact(by_term[first:end])
        counts = terms @ links(items.astype(np.int64)) @ target
        counts.sort_indices()
        margins = source_margins[first + owners(counts.indptr)] * target_margins[counts.indices]
        weights = matrix_of(counts.data / np.sqrt(margins + 1), target_terms[counts.indices], counts.indptr)
        found.append(strongest(weights, per_term))
    return stacked(found), source_terms


def _no_terms(rows: int) -> Matrix:
    return matrix_of(np.empty(0), np.empty(0, np.int32), np.zeros(rows + 1, np.int64))


def _ranges(sizes: Longs, most: int) -> list[tuple[int, int]]:
    """Ranges whose sizes, but for the last of each, add up to less than `most`."""
    return list(pairwise([*run_starts((np.cumsum(sizes) - sizes) // most).tolist(), len(sizes)]))


def _lexicon(model: WordModel, words: int, width: int) -> tuple[Longs, Callable[[Longs], Matrix]]:
    """How many entries each source word has, and a function that gives some words' counts.

    Only the default aligner's table is known to hold these as rows. Another aligner gives its lexicon whole.
    """
    if model.settings.aligner != DEFAULT_ALIGNER:
        lexicon = model.lexicon
        starts = np.searchsorted(lexicon.source, np.arange(words + 1))
        return np.diff(starts), matrix_of(lexicon.counts.astype(float), lexicon.target, starts, width).__getitem__
    rows, lengths = map(np.concatenate, zip(*model.table.row_sizes(), strict=True))
    is_word, sizes = (rows >= FIRST_FORM) & (rows < FIRST_FORM + words), np.zeros(words, np.int64)
    sizes[rows[is_word] - FIRST_FORM] = lengths[is_word]
    return sizes, lambda ids: rows_of(model.table, FIRST_FORM + ids, width)
