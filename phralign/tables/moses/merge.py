"""Merging the occurrences of a range of target phrases into entries.

An entry is the record

    source words, separator, target words, separator, links, lex(f|e), lex(e|f), c(e), c(f,e), four orientation counts

The orientations are monotone and swap to the previous phrase, then to the next. Counts are float32, as in Moses.
"""

from collections.abc import Iterable

import numpy as np

from phralign.kernels.compiled import Floats, Ids, Longs, frozen, inline, kernel
from phralign.tables.moses.extract import COUNT_BITS, MONOTONE, SWAP, TAIL, link_source, link_target
from phralign.tables.moses.records import ZERO, after_phrase, agree, append, end_of, joined, sorted_starts

INVERSE_WEIGHT, DIRECT_WEIGHT, TARGET_COUNT, PAIR_COUNT, ORIENTATIONS = range(-8, -3)
"""Where the values that follow an entry's links lie, counted from its end."""

_MOST = (1 << COUNT_BITS) - 1
_NONE = 1 << 62


def entries_of(runs: Iterable[Ids], separator: int, part_size: int) -> Ids:
    """`runs` hold every occurrence of their target phrases."""
    held: list[Ids] = []
    size, limit = 0, 2 * part_size
    for run in runs:
        held.append(run)
        size += len(run)
        if size > limit:  # One phrase may fill any number of parts, but its occurrences are much alike.
            held = [_without_repeats(joined(held))]
            size, limit = len(held[0]), 2 * max(part_size, len(held[0]))
    records = joined(held)
    held.clear()
    starts = sorted_starts(records)
    out = np.empty(len(records) + (-INVERSE_WEIGHT - TAIL) * len(starts), np.int32)
    return out[: _merge(records, starts, separator, out, out.view(np.float32))]


def _without_repeats(records: Ids) -> Ids:
    out = np.empty_like(records)
    return frozen(out[: _add_tallies(records, sorted_starts(records), out)])


@kernel
def _add_tallies(records: Ids, starts: Longs, out: Ids) -> int:
    size = ZERO
    for k in range(len(starts)):
        start, end = starts[k], end_of(records, starts[k])
        orientation, count = records[end - 1] >> COUNT_BITS, records[end - 1] & _MOST
        alike = k > 0 and agree(records, start - 1, starts[k - 1] - 1, end - start)
        if alike and out[size - 1] >> COUNT_BITS == orientation and (out[size - 1] & _MOST) + count <= _MOST:
            out[size - 1] += count
        else:
            size = append(records, start - 1, end, out, size)
    return size


@inline
def _by_source(link: int) -> int:
    return link_source(link) << 16 | link_target(link)


@inline
def _first_own(records: Ids, start: int, other: int, offset: int) -> int:
    """Of the links of one occurrence that another lacks, the first by source. Links begin at `offset` in both."""
    first = _NONE
    for link in range(start + offset, end_of(records, start) - TAIL):
        shared = False
        for k in range(other + offset, end_of(records, other) - TAIL):
            shared |= records[k] == records[link]
        if not shared:
            first = min(first, _by_source(records[link]))
    return first


@inline
def _is_greater_by_source(records: Ids, start: int, other: int, offset: int) -> bool:
    """Compares two different sets of links as lists, over the source words, of each word's sorted targets."""
    own, others = _first_own(records, start, other, offset), _first_own(records, other, start, offset)
    # The side that lacks the first differing link is the greater if its list for that word goes on.
    first, lacking = (own, other) if own < others else (others, start)
    goes_on = False
    for link in range(lacking + offset, end_of(records, lacking) - TAIL):
        goes_on |= first < _by_source(records[link]) <= first | 0xFFFF
    return goes_on == (lacking == start)


@inline
def _run_end(records: Ids, starts: Longs, first: int, end: int, known: int, length: int) -> int:
    """The end of the run of records that begin with the same `length` values. The first `known` are known to agree."""
    k = first + 1
    while k < end and agree(records, starts[first] + known, starts[k] + known, length - known):
        k += 1
    return k


@inline
def _count(records: Ids, starts: Longs, first: int, end: int) -> int:
    total = 0
    for k in range(first, end):
        total += records[end_of(records, starts[k]) - 1] & _MOST
    return total


@inline
def _best_links(records: Ids, starts: Longs, first: int, end: int, offset: int) -> tuple[int, int]:
    """Occurrences of one pair with its most frequent links. Each direction breaks ties in its own way."""
    direct = inverse = starts[first]
    most = 0
    while first < end:
        start = starts[first]
        following = _run_end(records, starts, first, end, offset, records[start - 1] - 1)
        count = _count(records, starts, first, following)
        if count > most or (count == most and _is_greater_by_source(records, start, inverse, offset)):
            inverse = start
        if count >= most:
            direct, most = start, count
        first = following
    return direct, inverse


@inline
def _count_orientations(records: Ids, starts: Longs, first: int, end: int, counts: Floats, at: int) -> None:
    monotone_before = swap_before = monotone_after = swap_after = 0
    for k in range(first, end):
        tally = records[end_of(records, starts[k]) - 1]
        count, before, after = tally & _MOST, (tally >> COUNT_BITS) // 3, (tally >> COUNT_BITS) % 3
        monotone_before += count * (before == MONOTONE)
        swap_before += count * (before == SWAP)
        monotone_after += count * (after == MONOTONE)
        swap_after += count * (after == SWAP)
    counts[at], counts[at + 1], counts[at + 2], counts[at + 3] = (
        monotone_before,
        swap_before,
        monotone_after,
        swap_after,
    )


@kernel
def _merge(records: Ids, starts: Longs, separator: int, out: Ids, counts: Floats) -> int:
    """`counts` is the memory of `out`. Gives the size of the entries."""
    first = size = ZERO
    while first < len(starts):
        source_at = after_phrase(records, starts[first], separator) - starts[first]
        target_end = _run_end(records, starts, first, len(starts), ZERO, source_at)
        target_count = _count(records, starts, first, target_end)
        while first < target_end:
            start = starts[first]
            links_at = after_phrase(records, start + source_at, separator) - start
            end = _run_end(records, starts, first, target_end, source_at, links_at)
            direct, inverse = _best_links(records, starts, first, end, links_at)
            at = append(records, start + source_at, start + links_at, out, size + 1)
            at = append(records, start, start + source_at, out, at)
            at = append(records, direct + links_at, end_of(records, direct) - TAIL, out, at) - INVERSE_WEIGHT
            out[at + INVERSE_WEIGHT] = records[end_of(records, inverse) - TAIL]
            out[at + DIRECT_WEIGHT] = records[end_of(records, direct) - TAIL + 1]
            counts[at + TARGET_COUNT], counts[at + PAIR_COUNT] = target_count, _count(records, starts, first, end)
            _count_orientations(records, starts, first, end, counts, at + ORIENTATIONS)
            out[size] = at - size - 1
            first, size = end, at
    return size
