"""Pairing the documents of two collections.

Documents are tf-idf vectors, compared through a glossary. A pair's score is its margin: its cosine over the mean cosine
of each document's best candidates (Artetxe and Schwenk 2019). Each document takes one partner at most.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.engine.counts import UNIT, Counts, fixed_point
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint, as_rows
from phralign.engine.storage.store import Piece
from phralign.engine.table import Table
from phralign.engine.worker import Context, Expectation
from phralign.formats.documents.collection import UNDATED
from phralign.ingest.documents import DocumentBlock
from phralign.io.packed import storable
from phralign.kernels.compiled import Longs
from phralign.kernels.runs import owners
from phralign.mining.retrieval.bags import (
    Bags,
    Matrix,
    bags_of,
    counts_of,
    row_sums,
    rows_of,
    strongest,
    unit_rows,
    where,
    with_values,
)
from phralign.mining.retrieval.glossary import SAMPLE, learn_glossary, translated
from phralign.mining.retrieval.index import DocumentIndex, keep_best

_LEAD_TOKENS = 40
"""News says first what it is about, so the terms of these first tokens weigh more."""
_MOST_TERMS = 400
_NEIGHBOURS = 4
_PROPOSALS = 3
_CONFIDENT = 1.1
_CHANCE = 0.05
"""The least that the rivals' cosine is taken to be, so that a poor candidate does not win for want of rivals."""
_DAYS_ROW, _UNDATED_ROW = 0, 1


@storable
class _Terms(NamedTuple):
    bags: Bags
    days: Longs


@storable
class _Neighbours(NamedTuple):
    sources: Longs
    """The documents' numbers."""
    cosines: Bags
    """A row for each of them, whose columns are target documents."""


class _Asked(NamedTuple):
    terms: Piece[_Terms]
    candidates: Piece[_Neighbours]
    size: int
    place: str


def match_documents(
    engine: Engine, collections: Sequence[Sequence[Piece[DocumentBlock]]], given: Checkpoint, days: int, rounds: int
) -> Checkpoint:
    """A table whose row t has one entry if target document t has a partner: that source document, and the score."""
    sources, targets = (list(engine.map("terms", _terms, blocks, unit="documents")) for blocks in collections)
    sizes = [sum(piece.size for piece in side) for side in (sources, targets)]
    source_frequencies, target_frequencies = (
        engine.count("count terms", _document_frequencies, as_rows, side, unit="documents")
        for side in (sources, targets)
    )
    source_dates, dates = (
        engine.count("dates", _dates, as_rows, side, unit="documents") for side in (sources, targets)
    )
    [undated] = engine.map("undated", _have_undated, [(source_dates, dates)], [source_dates, dates], unit="parts")
    index = DocumentIndex(days, sizes[1], *engine.store.load(undated))
    weigh = partial(_vectors, target_frequencies, sizes[1])
    vectors = engine.count("vectors", weigh, as_rows, targets, [target_frequencies], "documents")
    postings = engine.count("index", partial(_postings, index, vectors), index.prune, targets, [vectors], "documents")

    def match(glossary: Checkpoint, stride: int) -> tuple[list[Piece[_Neighbours]], Checkpoint]:
        tables = _SearchTables(source_frequencies, target_frequencies, glossary, postings, dates, vectors)
        found = list(engine.map("search", _SearchIndex(tables, index, sizes[0], stride), sources, tables, "documents"))
        rivals = engine.count("rivals", _rivals, partial(keep_best, _NEIGHBOURS), found, unit="documents")
        held: list[Checkpoint] = []
        for _ in range(_PROPOSALS):
            propose = partial(_propose, rivals, held, stride > 1)
            held = [engine.count("match", propose, partial(keep_best, 1), found, [rivals, *held], "documents")]
        return found, held[0]

    def relearn(glossary: Checkpoint) -> Checkpoint:
        found, held = match(glossary, -(-sizes[0] // SAMPLE))
        asked = [_Asked(terms, piece, terms.size, terms.place) for terms, piece in zip(sources, found, strict=True)]
        return learn_glossary(
            engine,
            list(engine.map("confident", partial(_confident, held, vectors), asked, [held, vectors], "documents")),
            given,
        )

    glossary = given
    for _ in range(rounds):
        glossary = engine.remember("relearning", partial(relearn, glossary))
    return match(glossary, 1)[1]


def _terms(piece: Piece[DocumentBlock], context: Context) -> _Terms:
    block = context.load(piece)
    sentences, starts = block.sides[0].sentences, block.sides[0].starts
    counts = bags_of(sentences, starts[:-1], starts[1:])
    lead = bags_of(sentences, starts[:-1], np.minimum(starts[:-1] + _LEAD_TOKENS, starts[1:]))
    return _Terms(Bags.of(with_values(counts, 1 + np.log(counts.data)) + lead.sign()), block.days)


def _document_frequencies(piece: Piece[_Terms], context: Context) -> Expectation:
    terms, documents = np.unique(context.load(piece).bags.indices, return_counts=True)
    return Expectation(Counts.of(terms, 0, documents * UNIT))


def _dates(piece: Piece[_Terms], context: Context) -> Expectation:
    days = context.load(piece).days
    dated = np.flatnonzero(days != UNDATED)
    undated = Counts.of_dense(_UNDATED_ROW, fixed_point([[len(days) - len(dated)]]))
    return Expectation(Counts.of(_DAYS_ROW, dated + piece.first, days[dated] * UNIT).plus(undated))


def _have_undated(dates: Sequence[Checkpoint], context: Context) -> list[bool]:
    return [len(context.table(side).row(_UNDATED_ROW)[0]) > 0 for side in dates]


def _frequencies_of(matrix: Matrix, frequencies: Table) -> NDArray[np.float64]:
    """For each entry, how many documents hold its term."""
    terms, entries = np.unique(matrix.indices, return_inverse=True)
    return row_sums(rows_of(frequencies, terms))[entries]


def _weighed(bags: Matrix, frequencies: Table, documents: int) -> Matrix:
    weights = bags.data * np.log((documents + 1) / (_frequencies_of(bags, frequencies) + 0.5))
    return strongest(with_values(bags, weights), _MOST_TERMS)


def _vectors(frequencies: Checkpoint, documents: int, piece: Piece[_Terms], context: Context) -> Expectation:
    vectors = unit_rows(_weighed(context.load(piece).bags.matrix, context.table(frequencies), documents))
    return Expectation(counts_of(vectors, piece.first + np.arange(piece.size)))


def _postings(index: DocumentIndex, table: Checkpoint, piece: Piece[_Terms], context: Context) -> Expectation:
    vectors = rows_of(context.table(table), piece.first + np.arange(piece.size))
    return Expectation(index.postings(vectors, context.load(piece).days, piece.first))


class _SearchTables(NamedTuple):
    source_frequencies: Checkpoint
    target_frequencies: Checkpoint
    glossary: Checkpoint
    postings: Checkpoint
    dates: Checkpoint
    vectors: Checkpoint


@dataclass(frozen=True)
class _SearchIndex:
    tables: _SearchTables
    index: DocumentIndex
    documents: int
    stride: int

    def __call__(self, piece: Piece[_Terms], context: Context) -> _Neighbours:
        source_frequencies, target_frequencies, glossary, postings, dates, vectors = map(context.table, self.tables)
        bags, days = context.load(piece)
        chosen = np.arange(-piece.first % self.stride, piece.size, self.stride)
        queries = translated(_weighed(bags.matrix[chosen], source_frequencies, self.documents), glossary)
        queries = unit_rows(where(queries, _frequencies_of(queries, target_frequencies) > 0))
        their_days = context.once("days", lambda: dates.dense(_DAYS_ROW, self.index.documents))
        found = self.index.search(queries, days[chosen], postings, their_days)
        cosines = queries[owners(found.indptr)].multiply(rows_of(vectors, found.indices)).sum(axis=1)
        return _Neighbours(chosen + piece.first, Bags.of(with_values(found, cosines)))


def _by_target(matrix: Matrix, sources: Longs) -> Expectation:
    return Expectation(Counts.of(matrix.indices, sources[owners(matrix.indptr)], fixed_point(matrix.data)))


def _rivals(piece: Piece[_Neighbours], context: Context) -> Expectation:
    sources, cosines = context.load(piece)
    return _by_target(cosines.matrix, sources)


def _holders(held: Table, targets: NDArray[np.int32]) -> tuple[Longs, NDArray[np.float64]]:
    """The source document that each target has so far, or -1, and that pair's score."""
    rows, holders = rows_of(held, targets), np.full(len(targets), -1)
    holders[owners(rows.indptr)] = rows.indices
    return holders, row_sums(rows)


def _propose(
    rivals: Checkpoint, earlier: Sequence[Checkpoint], is_sample: bool, piece: Piece[_Neighbours], context: Context
) -> Expectation:
    """One round of deferred acceptance: each source asks for its best target that no better source holds."""
    sources, bags = context.load(piece)
    cosines = bags.matrix
    rows = owners(cosines.indptr)
    ours = row_sums(strongest(cosines, _NEIGHBOURS))[rows]
    theirs = row_sums(rows_of(context.table(rivals), cosines.indices))
    # A sample of the sources leaves out most of a target's rivals, and without them any match would look confident.
    near = ours + (np.maximum(ours, theirs) if is_sample else theirs)
    margins = with_values(cosines, cosines.data / (near / (2 * _NEIGHBOURS)).clip(_CHANCE))
    for held in map(context.table, earlier):
        holders, scores = _holders(held, margins.indices)
        margins = where(margins, (holders == sources[rows]) | (margins.data > scores + 2 / UNIT))
    return _by_target(strongest(margins, 1), sources)


def _confident(matches: Checkpoint, table: Checkpoint, asked: _Asked, context: Context) -> tuple[Bags, Bags]:
    held, vectors = context.table(matches), context.table(table)
    sources, cosines = context.load(asked.candidates)
    ours = sources[owners(cosines.indptr)]
    holders, scores = _holders(held, cosines.indices)
    keep = (holders == ours) & (scores > _CONFIDENT)
    bags = context.load(asked.terms).bags.matrix[ours[keep] - asked.terms.first]
    return Bags.of(strongest(bags, _MOST_TERMS)), Bags.of(rows_of(vectors, cosines.indices[keep]))
