"""Cutting a collection into parts of bounded size, in the order of its dates, which a search loads one at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from phralign.engine.counts import UNIT, Counts
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint, as_rows
from phralign.engine.shuffle import Part, Shuffle, discard
from phralign.engine.storage.groups import Group, groups_of
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context, Expectation
from phralign.formats.documents.collection import UNDATED
from phralign.ingest.documents import DocumentBlock
from phralign.io.packed import storable
from phralign.kernels.compiled import Doubles, Ids, Longs
from phralign.mining.retrieval.bags import WIDTH, row_sums, rows_of
from phralign.mining.retrieval.vectors import MOST_TERMS, Vectors

_DAYS_ROW = WIDTH
"""The census has a row for each term. This one follows them, and has the size of each day's documents."""
_DOCUMENT_SIZE = 20
"""A document's size is this, and its terms up to `MOST_TERMS`."""
_BLOCKS_PER_TASK = 16
_DEALT_AT_ONCE = 2_000_000
_GOLDEN_RATIO = 0.6180339887498949


@storable
class DatedPart(NamedTuple):
    vectors: Piece[Vectors]
    has_undated: bool
    first_day: int
    last_day: int
    """Of its dated documents. Both are `UNDATED` if there is none."""

    def is_near(self, other: "DatedPart", days: int) -> bool:
        """Whether a document of each may be a pair."""
        overlap = self.first_day - days <= other.last_day and other.first_day - days <= self.last_day
        return overlap or self.has_undated or other.has_undated


@storable
class Collection(NamedTuple):
    parts: Sequence[DatedPart]
    census: Checkpoint
    size: int

    def frequencies(self, terms: Ids, context: Context) -> Doubles:
        """How many documents hold each term. The step must have been given `census`."""
        return row_sums(rows_of(context.table(self.census), terms))


@storable
@dataclass(frozen=True)
class _DocumentRun:
    vectors: Vectors

    def __len__(self) -> int:
        return int(_sizes(self.vectors).sum())


def partitioned(engine: Engine, blocks: Sequence[Piece[DocumentBlock]], part_size: int) -> Collection:
    """The documents' vectors, in parts of about `part_size` terms. Undated documents come first."""

    def cut() -> Collection:
        census = engine.count("census", _census, as_rows, blocks, unit="documents")
        [days] = engine.store.load_all(engine.map("calendar", _days, [census], [census], "parts"))
        calendar = _Calendar(*days, part_size)
        shuffle = Shuffle(calendar.deal, int(calendar.sizes.sum()) // part_size + 1, _DEALT_AT_ONCE)
        whole = Collection((), census, sum(block.size for block in blocks))
        tasks = groups_of(blocks, min(len(blocks) // _BLOCKS_PER_TASK + 1, _BLOCKS_PER_TASK))
        dealt = shuffle.run(engine, "deal by date", partial(_vectors, whole), tasks, "documents", [census])
        joined = engine.map("join by date", partial(_join, engine.unique("vectors")), dealt, unit="parts")
        parts = list(engine.store.load_all(joined))
        discard(engine, dealt)
        return whole._replace(parts=parts)

    return engine.remember("partition", cut)


def _sizes(vectors: Vectors) -> Longs:
    return np.asarray(np.diff(vectors.starts).clip(0, MOST_TERMS) + _DOCUMENT_SIZE)


def _read(piece: Piece[DocumentBlock], context: Context) -> Vectors:
    block = context.load(piece)
    return Vectors.of(block.sides[0], block.days, piece.first)


def _census(piece: Piece[DocumentBlock], context: Context) -> Expectation:
    vectors = _read(piece, context)
    terms = Counts.of(vectors.terms, 0, np.bincount(vectors.columns, minlength=len(vectors.terms)) * UNIT)
    return Expectation(terms.plus(Counts.of(_DAYS_ROW, vectors.days, _sizes(vectors) * UNIT)))


def _days(census: Checkpoint, context: Context) -> tuple[Ids, Longs]:
    days, sizes = context.table(census).row(_DAYS_ROW)
    return days, sizes.astype(np.int64)


def _vectors(collection: Collection, group: Group, context: Context) -> Iterator[_DocumentRun]:
    for piece in group.pieces:
        vectors = _read(piece, context)
        yield _DocumentRun(vectors.weighed(collection.frequencies(vectors.terms, context), collection.size))


@dataclass(frozen=True)
class _Calendar:
    """Lays the days end to end, each as long as its documents, and cuts that line into parts."""

    days: Ids
    sizes: Longs
    part_size: int

    def deal(self, runs: list[_DocumentRun], lows: range, context: Context) -> Iterator[_DocumentRun]:
        vectors = Vectors.joined([run.vectors for run in runs])
        day = np.searchsorted(self.days, vectors.days)
        # Multiples of the golden ratio spread a day's documents evenly, whatever their order in the collection.
        within = (self.sizes[day] * (vectors.numbers * _GOLDEN_RATIO % 1)).astype(np.int64)
        parts = ((np.cumsum(self.sizes) - self.sizes)[day] + within) // self.part_size
        for low in lows:
            yield _DocumentRun(vectors.picked(np.flatnonzero((low <= parts) & (parts < low + lows.step))))


def _join(folder: str, part: Part, context: Context) -> DatedPart:
    vectors = Vectors.joined([run.vectors for run in part.runs(context)])
    dated = vectors.days[vectors.days != UNDATED].tolist() or [UNDATED]
    piece = context.store.save(f"{folder}/{part.low}", vectors, vectors.size)
    return DatedPart(piece, bool(vectors.days[0] == UNDATED), dated[0], dated[-1])
