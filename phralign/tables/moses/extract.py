"""Phrase extraction: every pair of spans with a link inside and none leaving it.

An occurrence is the record

    target words, separator, source words, separator, links, lex(f|e), lex(e|f), tally

The lexical weights are rounded numbers. The tally is the orientation and, in its low bits, a count. A link is greater
than either, and is coded so that sets of links ascend in the order by which Moses breaks ties between them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from phralign.kernels.compiled import Doubles, Ids, Longs, frozen, inline, kernel
from phralign.kernels.runs import owners
from phralign.tables.moses.decimals import rounded
from phralign.tables.moses.linked import Linked
from phralign.tables.moses.records import ZERO, append
from phralign.tables.moses.vocabulary import TableVocabulary

MONOTONE, SWAP, OTHER = range(3)
"""An orientation is three times that to the previous phrase, plus that to the next."""
COUNT_BITS = 26
TAIL = 3
"""How many values follow the links."""

_LINK, _POSITION_BITS = 1 << 30, 15
_LAST_POSITION = (1 << _POSITION_BITS) - 1
_RUN_SIZE = 1 << 23


class ExtractionSide(NamedTuple):
    words: Ids
    starts: Longs
    weights: Doubles
    """Each token's factor in the lexical weight."""


class ExtractionBlock(NamedTuple):
    """A block as the kernels read it. Positions count through the whole block."""

    source: ExtractionSide
    target: ExtractionSide
    link_starts: Longs
    """Target token j is linked to `link_sources[link_starts[j]:link_starts[j + 1]]`, which ascend."""
    link_sources: Longs
    separator: int

    @staticmethod
    def of(linked: Linked, vocabulary: TableVocabulary, weights: tuple[Doubles, Doubles]) -> "ExtractionBlock":
        source, target = (
            ExtractionSide(vocabulary.numbers(side), frozen(side.starts), frozen(factors))
            for side, factors in zip(linked.block, weights, strict=True)
        )
        link_starts = np.cumsum(np.bincount(linked.targets + 1, minlength=len(target.words) + 1))
        return ExtractionBlock(source, target, link_starts, frozen(linked.sources), vocabulary.separator)


def consistent_pairs(text: ExtractionBlock, max_length: int) -> Iterator[Ids]:
    """The occurrences of a block, in runs of bounded size."""
    targets = owners(text.link_starts)
    firsts, lasts = np.full(len(text.source.words), len(text.target.words)), np.full(len(text.source.words), -1)
    np.minimum.at(firsts, text.link_sources, targets)
    np.maximum.at(lasts, text.link_sources, targets)
    done, room = 0, _RUN_SIZE
    while done < len(text.target.words):
        out = np.empty(room, np.int32)
        reached, size = _extract(text, firsts, lasts, max_length, done, out)
        done, room = reached, room if reached > done else 2 * room
        yield out[:size]


def whole_pairs(text: ExtractionBlock) -> Ids:
    """One occurrence of each pair, from end to end."""
    values = len(text.source.words) + len(text.target.words) + len(text.link_sources)
    out = np.empty(values + (3 + TAIL) * (len(text.source.starts) - 1), np.int32)
    _copy_whole(text, out)
    return out


@inline
def link_source(link: int) -> int:
    return link & _LAST_POSITION


@inline
def link_target(link: int) -> int:
    return _LAST_POSITION - (link >> _POSITION_BITS & _LAST_POSITION)


@inline
def _lexical_weight(weights: Doubles, start: int, end: int) -> int:
    product = 1.0
    for k in range(start, end):
        product *= weights[k]
    return rounded(product)


@inline
def _write(text: ExtractionBlock, i: int, i_end: int, j: int, j_end: int, orientation: int, out: Ids, size: int) -> int:
    """Append the occurrence of source span [i, i_end) with target span [j, j_end)."""
    at = append(text.target.words, j, j_end, out, size + 1)
    out[at] = text.separator
    at = append(text.source.words, i, i_end, out, at + 1)
    out[at] = text.separator
    for target in range(j, j_end):
        for link in range(text.link_starts[target], text.link_starts[target + 1]):
            at += 1
            out[at] = _LINK | (_LAST_POSITION - (target - j)) << _POSITION_BITS | text.link_sources[link] - i
    out[at + 1] = _lexical_weight(text.source.weights, i, i_end)
    out[at + 2] = _lexical_weight(text.target.weights, j, j_end)
    out[at + 3] = orientation << COUNT_BITS | 1
    out[size] = at + TAIL - size
    return at + TAIL + 1


@inline
def _orientation(text: ExtractionBlock, j: int, monotone: int, swap: int) -> int:
    """By which one of two source tokens the target token `j` is linked to."""
    straight = crossed = False
    for link in range(text.link_starts[j], text.link_starts[j + 1]):
        straight |= text.link_sources[link] == monotone
        crossed |= text.link_sources[link] == swap
    return OTHER if straight == crossed else MONOTONE if straight else SWAP


@inline
def _pad(
    text: ExtractionBlock, lasts: Longs, pair: int, core: tuple[int, int, int, int], limit: int, out: Ids, size: int
) -> int:
    """Append a pair of spans, with every choice of unlinked source words at its edges. Gives -1 if `out` is full."""
    low, high, j, j_end = core
    source_start, source_end = text.source.starts[pair], text.source.starts[pair + 1]
    values = j_end - j + text.link_starts[j_end] - text.link_starts[j] + 3 + TAIL
    for i in range(low, max(source_start, high + 1 - limit) - 1, -1):
        if i < low and lasts[i] >= 0:
            break
        for i_end in range(high + 1, min(source_end, i + limit) + 1):
            if i_end > high + 1 and lasts[i_end - 1] >= 0:
                break
            if size + values + i_end - i > len(out):
                return -1
            # The corners before and after a sentence pair count as links.
            before, after = MONOTONE if i == source_start else OTHER, MONOTONE if i_end == source_end else OTHER
            if j > text.target.starts[pair]:
                before = _orientation(text, j - 1, i - 1, i_end)
            if j_end < text.target.starts[pair + 1]:
                after = _orientation(text, j_end, i_end, i - 1)
            size = _write(text, i, i_end, j, j_end, 3 * before + after, out, size)
    return size


@kernel
def _extract(text: ExtractionBlock, firsts: Longs, lasts: Longs, limit: int, begin: int, out: Ids) -> tuple[int, int]:
    """Write the occurrences that start at each target token from `begin` on, while all those of a token fit.

    `firsts` and `lasts` hold the outermost targets of each source token. Gives the next token and the size of `out`.
    """
    pair = size = ZERO
    for j in range(begin, len(text.target.words)):
        while text.target.starts[pair + 1] <= j:
            pair += 1
        low, high, complete = len(firsts), -1, size
        for j_end in range(j + 1, min(j + limit, text.target.starts[pair + 1]) + 1):
            for link in range(text.link_starts[j_end - 1], text.link_starts[j_end]):
                low, high = min(low, text.link_sources[link]), max(high, text.link_sources[link])
            if high - low >= limit:
                break
            consistent = high >= 0
            for i in range(low, high + 1):
                consistent &= (firsts[i] >= j) & (lasts[i] < j_end)
            if consistent:
                size = _pad(text, lasts, pair, (low, high, j, j_end), limit, out, size)
                if size < 0:
                    return j, complete
    return len(text.target.words), size


@kernel
def _copy_whole(text: ExtractionBlock, out: Ids) -> None:
    sources, targets, size = text.source.starts, text.target.starts, ZERO
    for k in range(len(sources) - 1):
        size = _write(text, sources[k], sources[k + 1], targets[k], targets[k + 1], ZERO, out, size)
