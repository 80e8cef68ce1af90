"""Sparse fixed-point counts. Integers add up to the same total in any order, which is why runs are reproducible."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phralign.io.packed import storable
from phralign.kernels.compiled import Ids, Longs, frozen, kernel

UNIT = 1 << 20
"""The integer that stands for a count of one. That leaves 43 bits, about 8.8e12, for any one total."""


def fixed_point(amounts: ArrayLike) -> Longs:
    rounded: NDArray[Any] = np.rint(np.asarray(amounts, np.float64) * UNIT)
    return rounded.astype(np.int64)


@storable
class Counts(NamedTuple):
    """Entries of a table. `keys` are `row << 32 | column`, ascending and distinct; both parts are below 2**31."""

    keys: Longs
    values: Longs

    @staticmethod
    def empty() -> "Counts":
        return Counts(np.empty(0, np.int64), np.empty(0, np.int64))

    @staticmethod
    def of(rows: ArrayLike, columns: ArrayLike, values: Longs) -> "Counts":
        """Sum entries that come in any order."""
        keys = np.asarray(rows, np.int64) << 32 | np.asarray(columns, np.int64)
        if not len(keys):
            return Counts.empty()
        order = np.argsort(keys)
        keys = keys[order]
        firsts = run_starts(keys)
        return Counts(keys[firsts], np.add.reduceat(values[order], firsts))

    @staticmethod
    def of_dense(first_row: int, matrix: Longs) -> "Counts":
        """The entries of `matrix` that are not zero, with its rows numbered from `first_row`."""
        rows, columns = np.nonzero(matrix)
        return Counts((rows + first_row) << 32 | columns, matrix[rows, columns])

    @property
    def rows(self) -> Ids:
        return (self.keys >> 32).astype(np.int32)

    @property
    def columns(self) -> Ids:
        return self.keys.astype(np.int32)

    @property
    def amounts(self) -> NDArray[np.float64]:
        return self.values / UNIT

    def where(self, keep: NDArray[Any] | slice) -> "Counts":
        if isinstance(keep, np.ndarray) and keep.dtype == bool and keep.all():  # Spares a copy of a whole table.
            return self
        return Counts(self.keys[keep], self.values[keep])

    def plus(self, other: "Counts") -> "Counts":
        return Counts(*_merge(*map(frozen, self), *map(frozen, other)))

    def split(self, shards: int) -> list["Counts"]:
        """Deal the rows out: shard s gets every row r with r % shards == s."""
        if shards == 1:
            return [self]
        owners = (self.rows % shards).astype(np.uint16)
        ends = np.cumsum(np.bincount(owners, minlength=shards))
        return [self.where(part) for part in np.split(np.argsort(owners, kind="stable"), ends[:-1])]


class RunningSum:
    """Adds many `Counts` by merging those of like size, so that no entry is copied more than log n times."""

    def __init__(self) -> None:
        self._runs: list[Counts] = []

    def add(self, counts: Counts) -> None:
        while self._runs and len(self._runs[-1].keys) <= 2 * len(counts.keys):
            counts = self._runs.pop().plus(counts)
        self._runs.append(counts)

    def total(self) -> Counts:
        while len(self._runs) > 1:
            self._runs.append(self._runs.pop().plus(self._runs.pop()))
        return self._runs[0] if self._runs else Counts.empty()


def run_starts(values: NDArray[Any]) -> Longs:
    """Where each run of equal values begins."""
    return np.flatnonzero(np.concatenate([np.ones(min(len(values), 1), bool), values[1:] != values[:-1]]))


@kernel
def _merge(left_keys: Longs, left_values: Longs, right_keys: Longs, right_values: Longs) -> tuple[Longs, Longs]:
    keys = np.empty(len(left_keys) + len(right_keys), np.int64)
    values = np.empty(len(keys), np.int64)
    i = j = size = 0
    while i < len(left_keys) and j < len(right_keys):
        # Which side is next cannot be predicted, so multiply instead of branching.
        left, right = left_keys[i] <= right_keys[j], right_keys[j] <= left_keys[i]
        keys[size] = min(left_keys[i], right_keys[j])
        values[size] = left * left_values[i] + right * right_values[j]
        i, j, size = i + left, j + right, size + 1
    for k in range(i, len(left_keys)):
        keys[size], values[size] = left_keys[k], left_values[k]
        size += 1
    for k in range(j, len(right_keys)):
        keys[size], values[size] = right_keys[k], right_values[k]
        size += 1
    return keys[:size], values[:size]
