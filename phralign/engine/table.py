"""Parameters: a sparse table of float32 values, sharded by row."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from phralign.engine.counts import Counts, fixed_point, run_starts
from phralign.io.packed import storable
from phralign.kernels.compiled import Floats, Ids, Longs, frozen, inline, kernel
from phralign.kernels.runs import ranges


@storable
class Rows(NamedTuple):
    """One shard's rows, read-only. Row `ids[k]` holds the entries `starts[k]:starts[k + 1]`; ids and columns ascend."""

    ids: Ids
    starts: Longs
    columns: Ids
    values: Floats

    @staticmethod
    def of(keys: Longs, values: ArrayLike) -> "Rows":
        """From ascending, distinct keys, as those of `Counts`."""
        rows = (keys >> 32).astype(np.int32)
        firsts = run_starts(rows)
        arrays = rows[firsts], np.append(firsts, len(keys)), keys.astype(np.int32), np.asarray(values, np.float32)
        return Rows(*map(frozen, arrays))

    @staticmethod
    def empty() -> "Rows":
        return Rows.of(np.empty(0, np.int64), [])

    @staticmethod
    def joined(parts: Sequence["Rows"]) -> "Rows":
        """The rows of several shards as one."""
        if len(parts) == 1:
            return parts[0]
        keys = np.concatenate([part.keys for part in parts])
        order = np.argsort(keys, kind="stable")
        return Rows.of(keys[order], np.concatenate([part.values for part in parts])[order])

    @property
    def keys(self) -> Longs:
        return np.repeat(self.ids.astype(np.int64) << 32, np.diff(self.starts)) | self.columns

    @property
    def counts(self) -> Counts:
        return Counts(self.keys, fixed_point(self.values))

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self)

    def at(self, places: Longs) -> "Rows":
        """The rows `ids[places]`, for ascending places."""
        entries, starts = ranges(self.starts[places], self.starts[places + 1])
        ids, columns, values = self.ids[places], self.columns[entries], self.values[entries]
        return Rows(frozen(ids), frozen(starts), frozen(columns), frozen(values))

    def owned_by(self, shard: int, shards: int) -> "Rows":
        keep = self.ids % shards == shard
        return self if keep.all() else self.at(np.flatnonzero(keep))

    def between(self, first_row: int, end_row: int) -> "Rows":
        low, high = np.searchsorted(self.ids, [first_row, end_row])
        entries = slice(self.starts[low], self.starts[high])
        starts = frozen(self.starts[low : high + 1] - entries.start)
        return Rows(self.ids[low:high], starts, self.columns[entries], self.values[entries])


class Table(NamedTuple):
    """Every shard's published rows, mapped and not copied. Row r is in shard r % len(shards). A missing entry is 0."""

    shards: tuple[Rows, ...]

    def restricted(self, rows: ArrayLike) -> "Table":
        """A mapped table that has at least these rows."""
        return self

    def between(self, first_row: int, end_row: int) -> Rows:
        return Rows.joined([shard.between(first_row, end_row) for shard in self.shards])

    def row_sizes(self) -> list[tuple[Ids, Longs]]:
        """For each shard, its rows and how many entries each has."""
        return [(shard.ids, np.diff(shard.starts)) for shard in self.shards]

    def bounds(self, parts: int) -> list[int]:
        """Where ranges of rows begin that have about as many entries each, and where the last ends."""
        ids, sizes = map(np.concatenate, zip(*self.row_sizes(), strict=True))
        order = np.argsort(ids)
        ends = np.cumsum(np.concatenate([[0], sizes[order]]))
        places = np.searchsorted(ends, ends[-1] * np.arange(parts + 1) // parts)
        return list(map(int, np.append(ids[order], np.iinfo(np.int32).max)[places]))

    def row(self, row: int) -> tuple[Ids, Floats]:
        """The columns and values of one row."""
        shards = self.restricted([row]).shards
        found = shards[row % len(shards)].between(row, row + 1)
        return found.columns, found.values

    def dense(self, row: int, width: int) -> Floats:
        columns, values = self.row(row)
        result = np.zeros(width, np.float32)
        result[columns] = values
        return result

    def lookup(self, rows: ArrayLike, columns: ArrayLike) -> Floats:
        """The value at each (rows[k], columns[k])."""
        wanted = [frozen(np.ascontiguousarray(ids, np.int32)) for ids in (rows, columns)]
        values = np.zeros(len(wanted[0]), np.float32)
        for index, shard in enumerate(self.shards):
            _lookup(shard, index, len(self.shards), wanted[0], wanted[1], values)
        return values


@inline
def find(items: Ids | Longs, low: int, high: int, item: int) -> int:
    """The index of `item` in the ascending `items[low:high]`, or -1."""
    size = high - low
    while size > 1:
        half = size >> 1
        low += half * (items[np.uint64(low + half)] <= item)
        size -= half
    return low if size == 1 and items[low] == item else -1


@inline
def extent(shard: Rows, row: int) -> tuple[int, int]:
    """Where the entries of `row` lie; an empty range if the shard has none."""
    k = find(shard.ids, 0, len(shard.ids), row)
    return (shard.starts[k], shard.starts[k + 1]) if k >= 0 else (0, 0)


@kernel
def _lookup(shard: Rows, index: int, shards: int, rows: Ids, columns: Ids, values: Floats) -> None:
    low = high = 0
    for k in range(len(rows)):
        if k == 0 or rows[k] != rows[k - 1]:
            low, high = extent(shard, rows[k]) if rows[k] % shards == index else (0, 0)
        entry = find(shard.columns, low, high, columns[k])
        if entry >= 0:
            values[k] = shard.values[entry]
