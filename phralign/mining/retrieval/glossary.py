"""A glossary: a table with a few weighted target terms for each source term. It makes bags of terms comparable."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from phralign.corpus.block import Block
from phralign.engine.counts import Counts
from phralign.engine.driver import Engine
from phralign.engine.pulling import pull_limit
from phralign.engine.shard import Checkpoint, as_rows
from phralign.engine.storage.store import Piece
from phralign.engine.table import Table
from phralign.engine.worker import Context, Expectation
from phralign.formats.bitext.pairs import gather
from phralign.ingest.corpus import BLOCK_BYTES
from phralign.kernels.compiled import Doubles
from phralign.kernels.runs import owners
from phralign.mining.retrieval.bags import (
    WIDTH,
    Bags,
    Matrix,
    compact,
    counts_of,
    matrix_of,
    product,
    rows_of,
    stacked,
    strongest,
    where,
    with_values,
)
from phralign.mining.retrieval.links import strongest_links
from phralign.words.staged import StagedModel

SAMPLE = 10_000
"""A glossary is learnt from about this many pairs of texts at most."""

_TRANSLATIONS = 3
_FEWEST_TEXTS = 3
_LEAST_RATIO = 15.0
_SOUND_WEIGHT = 0.5
_PRODUCTS_PER_PART = 4_000_000
_BYTES_PER_ENTRY = 32
"""Of a model's row, as it is pulled and as a matrix."""


def log_likelihood_ratio(both: Doubles, source: Doubles, target: Doubles, total: float) -> Doubles:
    """Dunning's statistic for a 2 by 2 table, from one cell, its two margins and its sum.

    G² = 2 (Σ k ln k over the four cells and the sum - Σ k ln k over the four margins)
    """

    def x_log_x(*cells: Doubles | float) -> Doubles:
        return np.asarray(sum(cell * np.log(np.maximum(cell, 1e-300)) for cell in (np.maximum(x, 0.0) for x in cells)))

    inner = x_log_x(both, source - both, target - both, total - source - target + both, total)
    return 2 * (inner - x_log_x(source, total - source, target, total - target))


def translated(bags: Matrix, glossary: Table) -> Matrix:
    """Source bags in target terms."""
    narrow, terms = compact(bags)
    return product(narrow, translations_of(terms, glossary))


def translations_of(terms: NDArray[np.int32], glossary: Table) -> Matrix:
    """A row for each term. A term also stands for itself, which carries names and numbers across."""
    itself = matrix_of(np.where(terms % 2, _SOUND_WEIGHT, 1.0), terms.copy(), np.arange(len(terms) + 1))
    return rows_of(glossary, terms).maximum(itself)


def given_glossary(
    engine: Engine, model: StagedModel | None, entries: Sequence[tuple[str, str]], tokenize: bool
) -> Checkpoint:
    """What a model and a dictionary know. Either may be missing."""
    blocks = [Block.of(text, tokenize) for text in gather(entries, "the dictionary", BLOCK_BYTES)]
    dictionary = engine.put("dictionary", blocks)
    most_entries = pull_limit(engine.resources.table_bytes or math.inf) // _BYTES_PER_ENTRY
    return _table_of(
        engine, "glossary", partial(_given, model, dictionary, most_entries), model.tables if model else ()
    )


def learn_glossary(engine: Engine, samples: Sequence[Piece[tuple[Bags, Bags]]], given: Checkpoint) -> Checkpoint:
    """Add to `given` the terms that occur in the same pairs of texts far more often than chance would have it."""
    [piece] = engine.map("gather terms", _gather, [tuple(samples)], unit="parts")
    sample, parts = engine.store.load(piece)
    counted = engine.count("co-occurrence", _Associate(sample, parts), as_rows, range(parts), unit="parts")
    glossary = _table_of(engine, "glossary", partial(_merged, counted, given), [counted, given])
    engine.discard(counted)
    return glossary


def _table_of(engine: Engine, name: str, make: Callable[[Context], Counts], tables: Sequence[Checkpoint]) -> Checkpoint:
    return engine.count(name, partial(_counted, make), as_rows, [0], tables, unit="parts")


def _counted(make: Callable[[Context], Counts], item: int, context: Context) -> Expectation:
    return Expectation(make(context))


def _given(model: StagedModel | None, dictionary: Piece[list[Block]], most_entries: int, context: Context) -> Counts:
    opened = model.open(context) if model else None
    weights, terms = strongest_links(context.load(dictionary), opened, _TRANSLATIONS, most_entries)
    return counts_of(_sharpened(weights), terms)


def _sharpened(weights: Matrix) -> Matrix:
    """Weaken each entry by how far it lies below the best of its row and of its column, as one-to-one linking would."""
    values = weights.data
    for groups in owners(weights.indptr), compact(weights)[0].indices:
        best = np.full(groups.max(initial=0) + 1, 1e-12)
        np.maximum.at(best, groups, weights.data)
        values = values * weights.data / best[groups]
    return where(with_values(weights, values), values > 0.01)


def _merged(counted: Checkpoint, known: Checkpoint, context: Context) -> Counts:
    tables = context.table(counted), context.table(known)
    terms = np.unique(np.concatenate([shard.ids for table in tables for shard in table.shards]))
    learnt, given = (rows_of(table, terms) for table in tables)
    return counts_of(_sharpened(learnt).maximum(given), terms)


def _gather(pieces: Sequence[Piece[tuple[Bags, Bags]]], context: Context) -> tuple[Piece[list[Bags]], int]:
    """All the pairs of texts with only their recurring terms, and into how many parts the counting is cut."""
    sides = []
    for bags in zip(*map(context.load, pieces), strict=True):
        matrix = stacked([part.matrix for part in bags])
        columns = compact(matrix)[0].indices
        sides.append(where(with_values(matrix, np.ones(matrix.nnz)), np.bincount(columns)[columns] >= _FEWEST_TEXTS))
    products = int(np.diff(sides[0].indptr).astype(np.int64) @ np.diff(sides[1].indptr))
    sample = context.store.save(f"{pieces[0].name}.all", [Bags.of(side) for side in sides])
    return sample, products // _PRODUCTS_PER_PART + 1


class _Incidence(NamedTuple):
    by_source_term: Matrix
    source_terms: NDArray[np.int32]
    by_text: Matrix
    target_terms: NDArray[np.int32]


@dataclass(frozen=True)
class _Associate:
    """A part counts whole rows, so it can prune them at once, and the full table of co-occurrences never exists."""

    sample: Piece[list[Bags]]
    parts: int

    def __call__(self, part: int, context: Context) -> Expectation:
        sources, source_terms, targets, target_terms = context.once("sample", lambda: self._open(context))
        sources, texts = sources[part :: self.parts], targets.shape[0]
        both = sources @ targets
        both = where(both, both.data >= _FEWEST_TEXTS)
        both.sort_indices()
        source = np.diff(sources.indptr)[owners(both.indptr)].astype(float)
        target = np.bincount(targets.indices)[both.indices].astype(float)
        expected = source * target / max(texts, 1)
        keep = both.data > 2 * expected
        keep[keep] = log_likelihood_ratio(both.data[keep], source[keep], target[keep], texts) > _LEAST_RATIO
        # One text is discounted, so that a wrong pair does not vouch for itself.
        weights = (both.data - 1 - expected) / np.sqrt(source * target)
        found = where(matrix_of(weights, target_terms[both.indices], both.indptr, WIDTH), keep)
        return Expectation(counts_of(strongest(found, _TRANSLATIONS), source_terms[part :: self.parts]))

    def _open(self, context: Context) -> _Incidence:
        (source, source_terms), target = (compact(bags.matrix) for bags in context.load(self.sample))
        return _Incidence(sparse.csr_array(source.T), source_terms, *target)
