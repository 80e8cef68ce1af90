"""Scoring the entries of a range of source phrases, and writing them as compressed lines."""

from typing import NamedTuple

import numpy as np

from phralign.corpus.strings import Strings
from phralign.formats.links.pharaoh import write_number
from phralign.io.packed import storable
from phralign.kernels.compiled import Bytes, Doubles, Floats, Ids, Longs, inline, kernel
from phralign.tables.moses.decimals import rounded, write_rounded
from phralign.tables.moses.extract import link_source, link_target
from phralign.tables.moses.merge import DIRECT_WEIGHT, INVERSE_WEIGHT, ORIENTATIONS, PAIR_COUNT, TARGET_COUNT
from phralign.tables.moses.records import ZERO, after_phrase, agree, end_of, sorted_starts
from phralign.tables.moses.vocabulary import TableVocabulary

_SMOOTHING = 0.5
_STEP = 8
_ONCE, _ONCE_BYTES = np.frombuffer(b"0.2 0.6 ".ljust(2 * _STEP), np.uint8), 4
"""The smoothed shares of 0 in 1 and of 1 in 1, as text."""
_BUFFER_BYTES = 1 << 20
_NUMBER_BYTES, _LINE_BYTES = 13, 128
"""Room for a number or a link with its blank, and for all of a line but its words and links."""
_BLANK, _LINE_FEED, _BAR, _DASH = b" \n|-"


@storable
class GzipMembers(NamedTuple):
    """A stretch of both tables. Each is a gzip member, and members joined end to end are a gzip file."""

    phrases: bytes
    reordering: bytes
    lines: int


class _TableEntries(NamedTuple):
    records: Ids
    counts: Floats
    """The memory of `records`."""
    starts: Longs
    source_counts: Doubles
    separator: int


def members_of(
    records: Ids, vocabulary: TableVocabulary, min_count: int, top: int | None, reordering: bool
) -> GzipMembers:
    """`records` hold every entry of their source phrases."""
    from isal import isal_zlib

    entries = _select(records, vocabulary.separator, min_count, top)
    words = Strings(np.append(vocabulary.words.data, np.zeros(_STEP, np.uint8)), vocabulary.words.starts)
    packers = [isal_zlib.compressobj(1, wbits=31) for _ in range(2)]
    packed: list[list[bytes]] = [[], []]
    done, buffers = 0, np.empty((2, _BUFFER_BYTES), np.uint8)
    while done < len(entries.starts):
        reached, *sizes = _write_lines(entries, words, done, buffers[0], buffers[1])
        for table in range(1 + reordering):
            packed[table].append(packers[table].compress(buffers[table, : sizes[table]].data))
        if reached == done:
            buffers = np.empty((2, 2 * buffers.shape[1]), np.uint8)
        done = reached
    phrases, orientations = (
        b"".join([*chunks, packer.flush()]) for chunks, packer in zip(packed, packers, strict=True)
    )
    return GzipMembers(phrases, orientations, done)


def _select(records: Ids, separator: int, min_count: int, top: int | None) -> _TableEntries:
    """The entries to write, in order. Those left out still count in c(f)."""
    starts, counts = sorted_starts(records), records.view(np.float32)
    ends, sources = starts + records[starts - 1], np.empty_like(starts)
    _number_sources(records, starts, separator, sources)
    pair_counts = counts[ends + PAIR_COUNT]
    keep = pair_counts >= min_count
    if top is not None:
        best_first = np.lexsort((-records[ends + DIRECT_WEIGHT], -pair_counts, sources))
        keep[best_first[np.arange(len(starts)) - np.searchsorted(sources, sources) >= top]] = False
    source_counts = np.bincount(sources, pair_counts).astype(np.float64)
    return _TableEntries(records, counts, starts[keep], source_counts[sources[keep]], separator)


@kernel
def _number_sources(records: Ids, starts: Longs, separator: int, sources: Longs) -> None:
    number = -1
    for k in range(len(starts)):
        length = after_phrase(records, starts[k], separator) - starts[k]
        number += k == 0 or not agree(records, starts[k], starts[k - 1], length)
        sources[k] = number


@inline
def _copy(text: Bytes, start: int, length: int, out: Bytes, size: int) -> None:
    """Copies in whole steps, each of which compiles to one move, and so may read and write up to a step too far."""
    for done in range(0, length, _STEP):
        value = np.uint64(0)
        for k in range(_STEP):
            value |= np.uint64(text[np.uint64(start + done + k)]) << np.uint64(8 * k)
        for k in range(_STEP):
            out[np.uint64(size + done + k)] = value >> np.uint64(8 * k)


@inline
def _score(number: int, out: Bytes, size: int) -> int:
    size = write_rounded(number, out, size)
    out[np.uint64(size)] = _BLANK
    return size + 1


@inline
def _separator(out: Bytes, size: int) -> int:
    for k in range(4):
        out[np.uint64(size + k)] = _BAR if k < 3 else _BLANK
    return size + 4


@inline
def _write_scores(entries: _TableEntries, k: int, links_at: int, out: Bytes, size: int) -> int:
    """Append `p(f|e) lex(f|e) p(e|f) lex(e|f) ||| links ||| c(e) c(f) c(f,e) ||| |||`."""
    records, end = entries.records, end_of(entries.records, entries.starts[k])
    pair_count = np.float64(entries.counts[end + PAIR_COUNT])
    totals = np.float64(entries.counts[end + TARGET_COUNT]), entries.source_counts[k], pair_count
    for side in range(2):
        size = _score(rounded(pair_count / totals[side]), out, size)
        size = _score(int(np.int64(records[end + INVERSE_WEIGHT + side])), out, size)
    size = _separator(out, size)
    for link in range(links_at, end + INVERSE_WEIGHT):
        size = write_number(link_source(records[link]), out, size)
        out[size] = _DASH
        size = write_number(link_target(records[link]), out, size + 1)
        out[size] = _BLANK
        size += 1
    if links_at == end + INVERSE_WEIGHT:
        out[size] = _BLANK
        size += 1
    size = _separator(out, size)
    for total in totals:
        size = _score(rounded(total), out, size)
    return _separator(out, _separator(out, size))


@inline
def _write_orientations(counts: Floats, end: int, out: Bytes, size: int) -> int:
    """Append the smoothed shares of monotone, swap and other, to the previous phrase and then to the next."""
    total = np.float64(counts[end + PAIR_COUNT])
    for at in range(end + ORIENTATIONS, end, 2):
        monotone, swap = np.float64(counts[at]), np.float64(counts[at + 1])
        for count in (monotone, swap, max(total - monotone - swap, 0.0)):
            if total == 1:  # Most pairs are seen once.
                _copy(_ONCE, _ONCE_BYTES * int(count), _ONCE_BYTES, out, size)
                size += _ONCE_BYTES
            else:
                size = _score(rounded((count + _SMOOTHING) / (total + 3 * _SMOOTHING)), out, size)
    return size


@kernel
def _write_lines(
    entries: _TableEntries, words: Strings, first: int, table: Bytes, reordering: Bytes
) -> tuple[int, int, int]:
    """Write the entries from `first` on, while they fit. Gives the next entry and the size of each text."""
    records = entries.records
    size = other_size = ZERO
    for k in range(first, len(entries.starts)):
        start, end = entries.starts[k], end_of(records, entries.starts[k])
        links_at = after_phrase(records, after_phrase(records, start, entries.separator), entries.separator)
        needed = _LINE_BYTES + _NUMBER_BYTES * (end - links_at)
        for at in range(start, links_at):
            needed += words.starts[records[at] + 1] - words.starts[records[at]]
        if max(size, other_size) + needed > len(table):
            return k, size, other_size
        line = size
        for at in range(start, links_at):
            letter, next_word = words.starts[np.uint64(records[at])], words.starts[np.uint64(records[at] + 1)]
            _copy(words.data, letter, next_word - letter, table, size)
            size += next_word - letter
            table[np.uint64(size - 1)] = _BLANK
        _copy(table, line, size - line, reordering, other_size)
        other_size += size - line
        size = _write_scores(entries, k, links_at, table, size)
        other_size = _write_orientations(entries.counts, end, reordering, other_size)
        table[size - 1] = reordering[other_size - 1] = _LINE_FEED
    return len(entries.starts), size, other_size
