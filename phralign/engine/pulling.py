"""Tables that are larger than a worker's budget.

The worker maps each shard's longest rows, which are those of the most frequent words. It pulls the other rows that a
batch needs from the shards, only in the columns that the batch has, and lets go of each reply before it asks for more.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from phralign.engine.runtime import Handle, Shared
from phralign.engine.table import Rows, Table, extent
from phralign.kernels.compiled import Bytes, Floats, Ids, Longs, frozen, kernel

_ENTRY_BYTES, _ROW_BYTES = 8, 12
_MOST_PULLED = 64 << 20
_ALL_COLUMNS = frozen(np.ones(1, np.uint8))


def pull_limit(budget: float) -> int:
    """The bytes of a worker's budget that are for the shards' replies."""
    return int(min(budget / 2, _MOST_PULLED))


def mapped_bytes(sizes: Mapping[str, int], budget: float) -> dict[str, int | None]:
    """How much of each table a worker maps, or None for all of it. The small ones come first."""
    if sum(sizes.values()) <= budget:
        return dict.fromkeys(sizes)
    room, shares = int(budget) - pull_limit(budget), dict[str, int | None]()
    for left, name in zip(range(len(sizes), 0, -1), sorted(sizes, key=sizes.__getitem__), strict=True):
        shares[name] = None if sizes[name] <= room // left else room // left
        room -= min(sizes[name], room // left)
    return shares


def longest_rows(rows: Rows, most_bytes: int) -> Rows:
    order = np.argsort(-np.diff(rows.starts), kind="stable")
    held = np.cumsum(np.diff(rows.starts)[order] * _ENTRY_BYTES + _ROW_BYTES) + _ENTRY_BYTES
    return rows.at(np.sort(order[held <= most_bytes]))


def select(shard: Rows, wanted: Ids, mask: Bytes, most_bytes: int) -> tuple[Rows, int]:
    """The first of the wanted rows, as many as fit and at least one, and how many of them that covers.

    An entry is left out if `mask` is 0 at its column modulo the mask's length, which is a power of two.
    """
    *arrays, covered = _select(shard, frozen(wanted), frozen(mask), most_bytes)
    return Rows(*map(frozen, arrays)), covered  # type: ignore[arg-type]


class Published(NamedTuple):
    """A table as a step's workers get it. With `shards`, the snapshots are only a part of it."""

    snapshots: Sequence[Shared]
    checkpoint: Any = None
    shards: Sequence[Handle] = ()
    limit: int = 0

    def open(self) -> Table:
        mapped = tuple(snapshot.get() for snapshot in self.snapshots)
        return PulledTable(mapped, self) if self.shards else Table(mapped)


class PulledTable(Table):
    """Answers as the whole table would. `most_pulled` is the most bytes that it has held besides the mapped rows."""

    mapped: tuple[Rows, ...]
    most_pulled: int
    _published: Published

    def __new__(cls, mapped: tuple[Rows, ...], source: Published) -> "PulledTable":
        table = super().__new__(cls, mapped)
        table.mapped, table.most_pulled, table._published = mapped, 0, source
        return table

    @property
    def shards(self) -> tuple[Rows, ...]:
        """The whole table, whatever the budget, for an aligner that reads it in no other way."""
        if "whole" not in vars(self):
            vars(self)["whole"] = tuple(self._ask("between", 0, 1 << 31))
        return tuple(vars(self)["whole"])

    def pieces(self, rows: ArrayLike, columns: ArrayLike | None = None) -> Iterator[Rows]:
        """Each wanted row is in one piece at most, with at least its wanted columns. Keep no piece."""
        yield from self.mapped
        for wave in self._waves(rows, columns):
            while wave:
                yield wave.pop()[1]

    def restricted(self, rows: ArrayLike) -> Table:
        wanted = np.unique(np.asarray(rows))
        parts = [[shard.at(np.flatnonzero(np.isin(shard.ids, wanted)))] for shard in self.mapped]
        for index, piece in (reply for wave in self._waves(wanted, None) for reply in wave):
            parts[index].append(piece)
        shards = [Rows.joined(pieces) for pieces in parts]
        self._hold(shards)
        return Table(tuple(shards))

    def between(self, first_row: int, end_row: int) -> Rows:
        return Rows.joined(self._ask("between", first_row, end_row))

    def row_sizes(self) -> list[tuple[Ids, Longs]]:
        return [shard.submit("row_sizes", self._published.checkpoint).result() for shard in self._published.shards]

    def lookup(self, rows: ArrayLike, columns: ArrayLike) -> Floats:
        values = np.zeros(np.shape(rows), np.float32)
        for piece in self.pieces(rows, columns):
            values += Table((piece,)).lookup(rows, columns)
        return values

    def _waves(self, rows: ArrayLike, columns: ArrayLike | None) -> Iterator[list[tuple[int, Rows]]]:
        """The wanted rows that are not mapped. A wave has one reply of each shard that still has some."""
        _, checkpoint, shards, limit = self._published
        wanted, mask = np.unique(np.asarray(rows, np.int32)), _ALL_COLUMNS if columns is None else _mask_of(columns)
        owned = (wanted[wanted % len(shards) == k] for k in range(len(shards)))
        left = {k: own[~np.isin(own, self.mapped[k].ids, assume_unique=True)] for k, own in enumerate(owned)}
        while left := {k: own for k, own in left.items() if len(own)}:
            asked = {
                k: shards[k].submit("select", checkpoint, own, mask, limit // len(left)) for k, own in left.items()
            }
            left = {k: own[asked[k].result()[1] :] for k, own in left.items()}
            wave = [(k, _frozen(asked.pop(k).result()[0])) for k in left]
            self._hold([piece for _, piece in wave])
            yield wave

    def _ask(self, method: str, *arguments: object) -> list[Rows]:
        asked = [shard.submit(method, self._published.checkpoint, *arguments) for shard in self._published.shards]
        replies = [_frozen(reply.result()) for reply in asked]
        self._hold(replies)
        return replies

    def _hold(self, pieces: Sequence[Rows]) -> None:
        self.most_pulled = max(self.most_pulled, sum(piece.nbytes for piece in pieces))


def held_bytes(tables: Sequence[Table]) -> int:
    """The most that a worker has held of these tables at one time."""
    pulled = max((table.most_pulled for table in tables if isinstance(table, PulledTable)), default=0)
    return pulled + sum(rows.nbytes for table in tables for rows in table[0])


def _frozen(rows: Rows) -> Rows:
    return Rows(*map(frozen, rows))  # type: ignore[arg-type]


def _mask_of(columns: ArrayLike) -> Bytes:
    """Small enough to send with each request. Columns that share a place only make the replies a little longer."""
    wanted = np.asarray(columns).ravel()
    mask = np.zeros(1 << min(int(wanted.max(initial=0)).bit_length(), 16), np.uint8)
    mask[wanted & len(mask) - 1] = 1
    return mask


@kernel
def _select(shard: Rows, wanted: Ids, mask: Bytes, most_bytes: int) -> tuple[Ids, Longs, Ids, Floats, int]:
    room = 0
    for k in range(len(wanted)):
        low, high = extent(shard, wanted[k])
        room = max(min(room + high - low, most_bytes // _ENTRY_BYTES), room, high - low if k == 0 else 0)
    ids, starts = np.empty(len(wanted), np.int32), np.zeros(len(wanted) + 1, np.int64)
    columns, values = np.empty(room + 1, np.int32), np.empty(room + 1, np.float32)
    rows = covered = 0
    while covered < len(wanted):
        low, high = extent(shard, wanted[covered])
        size = starts[rows]
        if covered and (size + high - low + 1) * _ENTRY_BYTES + (rows + 1) * _ROW_BYTES > most_bytes:
            break
        for entry in range(low, high):
            columns[size], values[size] = shard.columns[entry], shard.values[entry]
            size += mask[shard.columns[entry] & len(mask) - 1]
        if size > starts[rows]:
            ids[rows], starts[rows + 1] = wanted[covered], size
            rows += 1
        covered += 1
    return ids[:rows], starts[: rows + 1], columns[: starts[rows]], values[: starts[rows]], covered
