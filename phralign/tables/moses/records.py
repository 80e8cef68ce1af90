"""Records of unequal length in one array of integers, none negative: each record is its length, then its values.

A record begins with a phrase and the separator. Words are numbered in the order of their written bytes, so records that
ascend value by value are in the order of a table's lines.
"""

from collections.abc import Iterable, Sequence
from typing import cast

import numpy as np

from phralign.kernels.compiled import Ids, Longs, frozen, inline, kernel

ZERO = cast(int, np.int64(0))
"""For a kernel's variable that is passed on: with a literal 0, numba would compile each callee a second time."""


def records_of(rows: Iterable[Sequence[int]]) -> Ids:
    return frozen(np.array([value for row in rows for value in (len(row), *row)], np.int32))


def joined(runs: Sequence[Ids]) -> Ids:
    return frozen(runs[0] if len(runs) == 1 else np.concatenate([records_of([]), *runs]))


def starts_of(records: Ids) -> Longs:
    """Where each record's first value lies."""
    return _starts(frozen(records))


def sorted_starts(records: Ids) -> Longs:
    """The same, with the records in ascending order."""
    starts = starts_of(records)
    _sort(frozen(records), starts, np.empty_like(starts), np.empty((len(starts) // 2 + 3, 3), np.int64))
    return starts


def deal(records: Ids, bounds: Ids) -> list[Ids]:
    """Part k gets the records from bound k - 1 up to, but without, bound k. A bound is a phrase and the separator."""
    starts, bound_starts = starts_of(records), starts_of(bounds)
    out, ends = np.empty_like(records), np.zeros(len(bound_starts) + 2, np.int64)
    _deal(frozen(records), starts, frozen(bounds), bound_starts, np.empty_like(starts), ends, out)
    return np.split(out, ends[:-2])


@inline
def end_of(records: Ids, start: int) -> int:
    return int(start + records[start - 1])


@inline
def after_phrase(records: Ids, start: int, separator: int) -> int:
    """Where the phrase that begins at `start` has ended, with its separator."""
    while records[start] != separator:
        start += 1
    return start + 1


@inline
def agree(records: Ids, start: int, other: int, length: int) -> bool:
    """Whether the values from `start` on and from `other` on are the same for that length."""
    k = 0
    while k < length and records[start + k] == records[other + k]:
        k += 1
    return k == length


@inline
def append(records: Ids, start: int, end: int, out: Ids, size: int) -> int:
    """Append `records[start:end]` to `out[:size]`, and give its new size."""
    k = 0
    while k < end - start:
        out[size + k] = records[start + k]
        k += 1
    return size + k


@kernel
def _starts(records: Ids) -> Longs:
    count = at = 0
    while at < len(records):
        count, at = count + 1, at + 1 + records[at]
    starts, at = np.empty(count, np.int64), 0
    for k in range(count):
        starts[k] = at + 1
        at += 1 + records[at]
    return starts


@inline
def _key(records: Ids, start: int, depth: int) -> int:
    """Two values of a record as one number. A value past its end is less than any other, and the key of two is 0."""
    left = records[start - 1] - depth
    first = np.int64(records[start + depth]) + 1 if left > 0 else 0
    second = np.int64(records[start + depth + 1]) + 1 if left > 1 else 0
    return int(first << 32 | second)


@inline
def _partition(starts: Longs, keys: Longs, low: int, high: int, limit: int) -> int:
    """Move the keys under `limit` to the front, and give their end. No branch depends on a key."""
    end = np.uint64(low)
    for k in range(np.uint64(low), np.uint64(high)):
        key, start = keys[k], starts[k]
        keys[k], starts[k] = keys[end], starts[end]
        keys[end], starts[end] = key, start
        end += np.uint64(key < limit)
    return int(np.int64(end))


@kernel
def _sort(records: Ids, starts: Longs, keys: Longs, stack: Longs) -> None:
    """Multikey quicksort (Bentley and Sedgewick 1997). The stack holds ranges that agree up to a depth."""
    for k in range(len(starts)):
        keys[k] = _key(records, starts[k], ZERO)
    stack[0, 0], stack[0, 1], stack[0, 2] = 0, len(starts), 0
    pending, chance = np.int64(len(starts) > 1), 1
    while pending:
        pending -= 1
        low, high, depth = stack[pending, 0], stack[pending, 1], stack[pending, 2]
        chance = (chance * 1664525 + 1013904223) & 0xFFFFFFFF
        pivot = keys[low + (chance * (high - low) >> 32)]
        equal = _partition(starts, keys, low, high, pivot)
        above = _partition(starts, keys, equal, high, pivot + 1)
        if equal - low > 1:
            stack[pending, 0], stack[pending, 1], stack[pending, 2] = low, equal, depth
            pending += 1
        if high - above > 1:
            stack[pending, 0], stack[pending, 1], stack[pending, 2] = above, high, depth
            pending += 1
        if above - equal > 1 and pivot:
            for k in range(equal, above):
                keys[k] = _key(records, starts[k], depth + 2)
            stack[pending, 0], stack[pending, 1], stack[pending, 2] = equal, above, depth + 2
            pending += 1


@kernel
def _deal(records: Ids, starts: Longs, bounds: Ids, bound_starts: Longs, parts: Longs, ends: Longs, out: Ids) -> None:
    for record in range(len(starts)):
        start, low, high = starts[record], 0, len(bound_starts)
        while low < high:
            middle = (low + high) >> 1
            bound, k = bound_starts[middle], 0
            while k < bounds[bound - 1] - 1 and records[start + k] == bounds[bound + k]:
                k += 1
            below = records[start + k] < bounds[bound + k]
            low, high = (low, middle) if below else (middle + 1, high)
        parts[record] = low
        ends[low + 1] += 1 + records[start - 1]
    for part in range(1, len(ends)):
        ends[part] += ends[part - 1]
    for record in range(len(starts)):
        start, part = starts[record], parts[record]
        ends[part] = append(records, start - 1, end_of(records, start), out, ends[part])
