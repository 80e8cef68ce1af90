"""Finding the pairs that repeat an earlier one: a shuffle by fingerprint, and a shuffle back to their blocks."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from phralign.engine.driver import Engine
from phralign.engine.shuffle import Part, Shuffle, deal_rows, discard
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.filtering.rules import Screened, flag
from phralign.kernels.compiled import Longs

PAIRS_PER_PART = 1 << 22


class _Repeats(NamedTuple):
    screened: Piece[Screened]
    part: Part | None
    size: int
    first: int


def mark_duplicates(engine: Engine, screened: Sequence[Piece[Screened]]) -> list[Piece[Screened]]:
    """The same pieces, with the fault `duplicate` on every occurrence of a pair but its first."""
    count = sum(piece.size for piece in screened) // PAIRS_PER_PART + 1
    by_fingerprint, by_block = (Shuffle(deal_rows, parts, PAIRS_PER_PART) for parts in (count, len(screened)))
    groups = by_fingerprint.run(engine, "fingerprints", partial(_fingerprints, count), screened, "pairs")
    firsts = np.array([piece.first for piece in screened])
    repeats = by_block.run(engine, "repeats", partial(_repeats, firsts), groups, "parts")
    of_block = {part.low: part for part in repeats}
    items = [_Repeats(piece, of_block.get(k), piece.size, piece.first) for k, piece in enumerate(screened)]
    marked = list(engine.map("duplicates", _mark, items))
    discard(engine, [*groups, *repeats])
    return marked


def _fingerprints(parts: int, piece: Piece[Screened], context: Context) -> Iterator[Longs]:
    """Rows of part, fingerprint and the pair's number in the corpus."""
    fingerprints = context.load(piece).fingerprints
    yield np.column_stack([fingerprints % parts, fingerprints, piece.first + np.arange(piece.size)])


def _repeats(firsts: Longs, part: Part, context: Context) -> Iterator[Longs]:
    """Rows of block and pair."""
    _, fingerprints, numbers = np.concatenate(list(part.runs(context))).T
    order = np.lexsort((numbers, fingerprints))
    repeated = numbers[order[1:]][np.diff(fingerprints[order]) == 0]
    yield np.column_stack([np.searchsorted(firsts, repeated, "right") - 1, repeated])


def _mark(item: _Repeats, context: Context) -> Screened:
    screened = context.load(item.screened)
    faults = screened.faults.copy()
    for rows in item.part.runs(context) if item.part else ():
        faults[rows[:, 1] - item.first] |= flag("duplicate")
    return screened._replace(faults=faults)
