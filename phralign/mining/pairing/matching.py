"""From each source's candidates to pairs, in which a document has one partner at most."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from phralign.engine.counts import UNIT, Counts, fixed_point, run_starts
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.storage.store import Piece
from phralign.engine.table import Rows
from phralign.engine.worker import Context, Expectation
from phralign.io.packed import storable
from phralign.kernels.compiled import Doubles, Ids, Longs
from phralign.kernels.runs import owners
from phralign.mining.retrieval.bags import Bags, Matrix, is_among_best, row_sums, rows_of, strongest, where, with_values

_NEIGHBOURS = 4
_PROPOSALS = 3
_CHANCE = 0.05
"""The least that the rivals' similarity is taken to be, so that a poor candidate does not win for want of rivals."""


@storable
class Neighbours(NamedTuple):
    sources: Longs
    """The documents' numbers."""
    cosines: Bags
    """A row for each of them, with its similarity to some target documents."""


def with_margins(engine: Engine, found: Sequence[Piece[Neighbours]], is_sample: bool) -> list[Piece[Neighbours]]:
    """Each similarity over the mean of both documents' four best (Artetxe and Schwenk 2019)."""
    rivals = best_by_target(engine, "rivals", _loaded, found, _NEIGHBOURS)
    margins = list(engine.map("margins", partial(_margins, rivals, is_sample), found, [rivals], "documents"))
    engine.discard(rivals)
    return margins


def one_to_one(engine: Engine, found: Sequence[Piece[Neighbours]]) -> Checkpoint:
    """A table whose row t has one entry if target document t has a partner: that source document, and the score."""
    held: list[Checkpoint] = []
    for _ in range(_PROPOSALS):
        earlier, held = held, [best_by_target(engine, "proposals", partial(_propose, held), found, 1, held)]
        for table in earlier:
            engine.discard(table)
    return held[0]


def best_by_target(
    engine: Engine,
    name: str,
    choose: Callable[[Piece[Any], Context], tuple[Longs, Matrix]],
    found: Sequence[Piece[Any]],
    most: int,
    tables: Sequence[Checkpoint] = (),
) -> Checkpoint:
    """A table with a row for each target, and the `most` best of the sources that `choose` gives it."""
    return engine.count(name, partial(_by_target, choose, most), partial(_keep_best, most), found, tables, "documents")


def partners(matches: Checkpoint, targets: Ids | Longs, context: Context) -> tuple[Longs, Doubles]:
    """The source document that each target has, or -1, and that pair's score."""
    rows, sources = rows_of(context.table(matches), targets), np.full(len(targets), -1)
    sources[owners(rows.indptr)] = rows.indices
    return sources, row_sums(rows)


def _best(most: int, counts: Counts) -> Counts:
    return counts.where(is_among_best(np.append(run_starts(counts.rows), len(counts.keys)), counts.values, most))


def _keep_best(most: int, totals: Counts, previous: Rows) -> Rows:
    kept = _best(most, totals)
    return Rows.of(kept.keys, kept.amounts)


def _by_target(
    choose: Callable[[Piece[Any], Context], tuple[Longs, Matrix]],
    most: int,
    piece: Piece[Any],
    context: Context,
) -> Expectation:
    sources, matrix = choose(piece, context)
    return Expectation(_best(most, Counts.of(matrix.indices, sources[owners(matrix.indptr)], fixed_point(matrix.data))))


def _loaded(piece: Piece[Neighbours], context: Context) -> tuple[Longs, Matrix]:
    sources, bags = context.load(piece)
    return sources, bags.matrix


def _margins(rivals: Checkpoint, is_sample: bool, piece: Piece[Neighbours], context: Context) -> Neighbours:
    sources, found = _loaded(piece, context)
    ours = row_sums(strongest(found, _NEIGHBOURS))[owners(found.indptr)]
    theirs = row_sums(rows_of(context.table(rivals), found.indices))
    # A sample of the sources leaves out most of a target's rivals, and without them any match would look confident.
    near = ours + (np.maximum(ours, theirs) if is_sample else theirs)
    return Neighbours(sources, Bags.of(with_values(found, found.data / (near / (2 * _NEIGHBOURS)).clip(_CHANCE))))


def _propose(earlier: Sequence[Checkpoint], piece: Piece[Neighbours], context: Context) -> tuple[Longs, Matrix]:
    """One round of deferred acceptance: each source asks for its best target that no better source holds."""
    sources, scores = _loaded(piece, context)
    for held in earlier:
        holders, theirs = partners(held, scores.indices, context)
        scores = where(scores, (holders == sources[owners(scores.indptr)]) | (scores.data > theirs + 2 / UNIT))
    return sources, strongest(scores, 1)
