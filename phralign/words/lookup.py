"""Between cells and the sparse table: reading each cell's entry, and summing cells into counts.

Both visit the source tokens grouped by their row. A row is then spread over a dense array once, and each of its cells
costs one array access instead of a hash or a search.
"""

from typing import NamedTuple

import numpy as np

from phralign.corpus.block import MAX_TOKENS
from phralign.engine.counts import UNIT, Counts, run_starts
from phralign.engine.pulling import PulledTable
from phralign.engine.table import Rows, Table, extent
from phralign.kernels.compiled import Floats, Ids, Longs, frozen, inline, kernel
from phralign.kernels.lanes import LANES, load, lowest_bit, pick, prefetch, splat, store
from phralign.words.pairs import SLACK, Pairs, cells_above

_ENTRIES_PER_SEARCH = 4
"""Spreading this many entries of a row costs as much as one binary search in it."""
_FEW_CELLS = 1 << 13
"""With fewer cells than this, searching is quicker than making the dense array."""
_AHEAD = 4
"""A row's tokens lie all over the block, so their cells are fetched this many tokens early."""
_DIGIT = 9
"""Bits for each pass of the sort by row."""

_Unsigned = np.typing.NDArray[np.uint32]


class Addresses(NamedTuple):
    """Where the cells of some pairs lie in a table."""

    grouped: Longs
    """(levels, source tokens): `row << 32 | source token`, ascending."""
    columns: Ids
    """(levels, target tokens + SLACK)"""
    width: int
    """More than any column of these rows."""

    @staticmethod
    def of(pairs: Pairs, levels: int, first_row: int, width: int, row_step: int = 1) -> "Addresses":
        """At each of the first `levels`, source form s has row `first_row + s * row_step`, and form t column t."""
        return Addresses(*rows_and_columns(pairs, levels, first_row, row_step), width)


class Entries(NamedTuple):
    """The cells that carry a count. Those of source token t are `starts[t]:starts[t + 1]`."""

    starts: Longs
    partners: Ids
    """Target tokens."""
    amounts: Ids
    """Fixed-point."""


def gather(table: Table, pairs: Pairs, addresses: Addresses, cells: Floats) -> None:
    """Set `cells`, which is (levels, cells + SLACK), to each cell's entry of the table, and the slack to zero."""
    if isinstance(table, PulledTable):
        cells.fill(0)
        keys = addresses.grouped.ravel() >> 32
        for piece in table.pieces(keys[run_starts(keys)], addresses.columns):
            gather_shard(piece, 0, 0, pairs, addresses, cells)
        return
    for index, shard in enumerate(table.shards):
        gather_shard(shard, index, len(table.shards), pairs, addresses, cells)


def entries_of(pairs: Pairs, cells: Floats, floor: float) -> Entries:
    """The cells of at least `floor`. Each is rounded here, so that sums do not depend on how pairs are grouped."""
    chosen = cells_above(cells, cells, pairs.cells, np.nextafter(np.float32(floor), np.float32(-1)))
    return Entries(*_entries(pairs, cells, chosen))


def tally(entries: Entries, addresses: Addresses, level: int) -> Counts:
    keys, values = _tally(entries, addresses.grouped[level], addresses.columns[level], addresses.width)
    return Counts(frozen(keys), frozen(values))


def totals_by_word(entries: Entries, pairs: Pairs, source_row: int, target_row: int) -> Counts:
    """Two rows, whose columns are word ids: the sum of each source word's entries, and of each target word's."""
    source, target = _margins(entries, pairs)
    return by_word(source, pairs.source.features, source_row).plus(by_word(target, pairs.target.features, target_row))


def by_word(amounts: Longs, features: Longs, row: int) -> Counts:
    """A row whose columns are word ids, from an amount for each type."""
    used = np.flatnonzero(amounts)
    return Counts.of(row, features[used, 0], amounts[used])


@kernel
def rows_and_columns(pairs: Pairs, levels: int, first_row: int, row_step: int) -> tuple[Longs, Ids]:
    """The arrays of `Addresses.of`."""
    source, target = pairs.source, pairs.target
    grouped, spare = np.empty((levels, len(source.types)), np.int64), np.empty(len(source.types), np.int64)
    columns, places = np.zeros((levels, len(target.types) + SLACK), np.int32), np.empty(1 << _DIGIT, np.uint32)
    for level in range(levels):
        highest = 0
        for token in range(len(source.types)):
            row = first_row + source.features[np.uint32(source.types[token]), level] * row_step
            spare[token], highest = row << 32 | token, max(highest, row)
        _sort_by_digit(spare, 32, places, grouped[level])
        for shift in range(32 + _DIGIT, 64, _DIGIT):
            if highest << 32 >> shift:
                for token in range(len(spare)):
                    spare[token] = grouped[level, token]
                _sort_by_digit(spare, shift, places, grouped[level])
        for token in range(len(target.types)):
            columns[level, token] = target.features[np.uint32(target.types[token]), level]
    return grouped, columns


@inline
def _sort_by_digit(keys: Longs, shift: int, places: _Unsigned, out: Longs) -> None:
    """One pass of a radix sort: keys with the same digit keep their order."""
    mask, place = len(places) - 1, 0
    for digit in range(len(places)):
        places[digit] = 0
    for key in keys:
        places[np.uint32(key >> shift & mask)] += 1
    for digit in range(len(places)):
        places[digit], place = place, place + places[digit]
    for key in keys:
        bucket = np.uint32(key >> shift & mask)
        out[places[bucket]] = key
        places[bucket] += 1


@inline
def _group_end(grouped: Longs, start: int) -> int:
    end = start + 1
    while end < len(grouped) and grouped[end] >> 32 == grouped[start] >> 32:
        end += 1
    return end


@kernel
def gather_shard(shard: Rows, index: int, shards: int, pairs: Pairs, addresses: Addresses, cells: Floats) -> None:
    """`gather` for the rows of one shard. With no `shards`, the cells of rows that it lacks are left alone."""
    # For each source token: its first cell, its pair's first target token, and the number of both.
    runs: _Unsigned = np.empty((len(pairs.source.types), 3), np.uint32)
    for k in range(len(pairs.cell_starts) - 1):
        first, m = pairs.target.starts[k], pairs.target.starts[k + 1] - pairs.target.starts[k]
        for i in range(pairs.source.starts[k + 1] - pairs.source.starts[k]):
            token = pairs.source.starts[k] + i
            runs[token, 0], runs[token, 1], runs[token, 2] = pairs.cell_starts[k] + i * m, first, m
    scratch = (
        np.zeros(addresses.width if cells.shape[1] > _FEW_CELLS else 0, np.float32),
        np.empty(MAX_TOKENS, np.uint32),
    )
    for level in range(len(cells)):
        store(cells[level], pairs.cell_starts[-1], splat(0))
        grouped, columns = addresses.grouped[level], addresses.columns[level]
        _gather_level(shard, (index, shards), runs, grouped, columns, scratch, cells[level])


@inline
def _search(shard: Rows, row: tuple[int, int], wanted: Ids, at: _Unsigned, cells: Floats) -> None:
    """Set the cells to the row's entry for each wanted column. The searches go in step, so that reads overlap."""
    size = row[1] - row[0]
    for j in range(len(wanted)):
        at[j] = row[0]
    while size > 1:
        half = np.uint32(size >> 1)
        for j in range(len(wanted)):
            at[j] += half * (shard.columns[at[j] + half] <= wanted[j])
        size -= size >> 1
    for j in range(len(wanted)):
        cells[j] = shard.values[at[j]] * (shard.columns[at[j]] == wanted[j]) if size else 0


@inline
def _gather_level(
    shard: Rows,
    place: tuple[int, int],
    runs: _Unsigned,
    grouped: Longs,
    columns: Ids,
    scratch: tuple[Floats, _Unsigned],
    cells: Floats,
) -> None:
    """`place` is the shard's index and the number of shards. The dense row in `scratch` is zero before and after."""
    dense, positions = scratch
    end, last = 0, len(grouped) - 1
    while end < len(grouped):
        start, end = end, _group_end(grouped, end)
        row = grouped[start] >> 32
        if place[1] and row % place[1] != place[0]:
            continue
        low, high = extent(shard, row)
        if low == high and not place[1]:
            continue
        spread = (
            len(dense) > 0 and high - low < _ENTRIES_PER_SEARCH * (end - start) * runs[np.uint32(grouped[start]), 2]
        )
        for entry in range(np.uint64(low), np.uint64(high if spread else low)):
            dense[np.uint32(shard.columns[entry])] = shard.values[entry]
        for member in range(start, end):
            ahead = np.uint32(grouped[min(member + _AHEAD, last)])
            prefetch(runs, 3 * np.uint32(grouped[min(member + 2 * _AHEAD, last)]))
            for offset in (0, 16, 32):
                prefetch(cells, runs[ahead, 0] + offset)
                prefetch(columns, runs[ahead, 1] + offset)
            token = np.uint32(grouped[member])
            cell, first, m = runs[token, 0], runs[token, 1], runs[token, 2]
            if spread:
                following = load(cells, cell + m)  # The last vector may overrun into another token's cells.
                for j in range(0, m, LANES):
                    store(cells, cell + j, pick(dense, 0, columns, first + j))
                store(cells, cell + m, following)
            else:
                _search(shard, (low, high), columns[first : first + m], positions, cells[cell:])
        for entry in range(np.uint64(low), np.uint64(high if spread else low)):
            dense[np.uint32(shard.columns[entry])] = 0


@kernel
def _entries(pairs: Pairs, cells: Floats, chosen: Ids) -> tuple[Longs, Ids, Ids]:
    starts = np.zeros(len(pairs.source.types) + 1, np.int64)
    partners, amounts, entry = np.empty(len(chosen), np.int32), np.empty(len(chosen), np.int32), np.uint64(0)
    for k in range(len(pairs.cell_starts) - 1):
        first, m = pairs.target.starts[k], np.uint32(pairs.target.starts[k + 1] - pairs.target.starts[k])
        start, end, after = pairs.cell_starts[k], pairs.cell_starts[k + 1], np.uint64(pairs.source.starts[k] + 1)
        while entry < len(chosen) and chosen[entry] < end:
            i, j = divmod(np.uint32(chosen[entry] - start), m)
            partners[entry] = first + j
            amounts[entry] = cells[np.uint32(chosen[entry])] * np.float32(UNIT) + np.float32(0.5)
            entry += np.uint64(1)
            starts[after + i] = entry
    for token in range(1, len(starts)):
        starts[token] = max(starts[token], starts[token - 1])
    return starts, partners, amounts


@kernel
def _tally(entries: Entries, grouped: Longs, columns: Ids, width: int) -> tuple[Longs, Longs]:
    """A row's columns are marked with a bit each, and so are the words of those bits. That lists them in order."""
    keys, values = np.empty(len(entries.partners), np.int64), np.empty(len(entries.partners), np.int64)
    sums, marks = np.zeros(width, np.int64), np.zeros((width >> 6) + 1, np.int64)
    marked_words = np.zeros((width >> 12) + 1, np.int64)
    size, end, last = 0, 0, len(grouped) - 1
    while end < len(grouped):
        start, end = end, _group_end(grouped, end)
        for member in range(start, end):
            ahead = entries.starts[np.uint32(grouped[min(member + _AHEAD, last)])]
            prefetch(entries.starts, np.uint32(grouped[min(member + 2 * _AHEAD, last)]))
            prefetch(entries.partners, ahead)
            prefetch(entries.amounts, ahead)
            token = np.uint32(grouped[member])
            for entry in range(np.uint64(entries.starts[token]), np.uint64(entries.starts[token + 1])):
                column = np.uint32(columns[np.uint32(entries.partners[entry])])
                sums[column] += entries.amounts[entry]
                marks[column >> 6] |= 1 << (column & 63)
                marked_words[column >> 12] |= 1 << (column >> 6 & 63)
        for k in range(len(marked_words)):
            while marked_words[k]:
                word = _take_mark(marked_words, k)
                while marks[word]:
                    found = _take_mark(marks, word)
                    keys[size], values[size], sums[found] = grouped[start] >> 32 << 32 | found, sums[found], 0
                    size += 1
    return keys[:size], values[:size]


@inline
def _take_mark(marks: Longs, word: int) -> int:
    """Clear the lowest bit of a word, and give its position among the bits of all the words."""
    position: int = word << 6 | lowest_bit(marks[word])
    marks[word] &= marks[word] - 1
    return position


@kernel
def _margins(entries: Entries, pairs: Pairs) -> tuple[Longs, Longs]:
    source, target = np.zeros(len(pairs.source.features), np.int64), np.zeros(len(pairs.target.features), np.int64)
    for token in range(len(pairs.source.types)):
        for entry in range(entries.starts[token], entries.starts[token + 1]):
            source[pairs.source.types[token]] += entries.amounts[entry]
            target[pairs.target.types[entries.partners[entry]]] += entries.amounts[entry]
    return source, target
