"""A sample of the training text with its links, and how it rendered a source phrase.

Word probabilities cannot tell which small words belong to a phrase. Earlier translations of that very phrase can.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.corpus.block import MAX_TOKENS
from phralign.io.packed import storable
from phralign.kernels.compiled import Floats, Ids, Longs, frozen, inline, kernel
from phralign.kernels.lanes import bit_count, prefetch
from phralign.kernels.runs import ranges
from phralign.phrases.spotting.search import END, PAIR, START
from phralign.words.pairs import Cells, Pairs, Tokens
from phralign.words.vocabulary import WORD

DEPTH = 4
"""Phrases are indexed, and counted, by this many of their first words."""
MOST_READ = 48
"""Of a phrase's occurrences."""
MEMORY_FEATURES = 12
_AHEAD = 3
"""Occurrences lie all over the memory, so each is fetched this many turns early."""
_HASH_MASK = 511
TOGETHER, CONSISTENT, EXTRACTED, LINKED = range(4)
"""How an occurrence of the source phrase supports a target phrase: its translation holds that phrase; the share of
both phrases' links that join them; all do, and the target phrase's ends are linked; some do."""

Offsets = NDArray[np.int16]


@storable
class Memory(NamedTuple):
    words: Ids
    """Each pair is a 0, its source's word ids, and its target's negated. DEPTH zeros end the last pair."""
    partners: Offsets
    """How far from each word is the one that generates it with a posterior over one half; 0 if none does."""
    suffixes: Ids
    """The places in `words`, in the order of the DEPTH words that begin there."""

    @staticmethod
    def of(parts: Sequence[tuple[Ids, Offsets]]) -> "Memory":
        """From the results of `linked_text`."""
        words = np.concatenate([*(part[0] for part in parts), np.zeros(DEPTH, np.int32)])
        partners = np.concatenate([*(part[1] for part in parts), np.zeros(DEPTH, np.int16)])
        return Memory(frozen(words), frozen(partners), frozen(_sorted_suffixes(words)))


def linked_text(pairs: Pairs, posteriors: Cells) -> tuple[Ids, Offsets]:
    """The `words` and `partners` of some pairs."""
    source, target = pairs.source, pairs.target
    firsts = source.starts + target.starts + np.arange(1, pairs.size + 2)
    words, partners = np.zeros(firsts[-1] - 1, np.int32), np.zeros(firsts[-1] - 1, np.int16)
    begins = firsts[:-1], firsts[:-1] + source.lengths
    for side, begin, sign in ((source, begins[0], 1), (target, begins[1], -1)):
        words[ranges(begin, begin + side.lengths)[0]] = sign * side.forms(WORD)
    for generated, cells in enumerate((posteriors.reverse, posteriors.forward)):
        k, i, j = pairs.locate(np.flatnonzero(cells[: pairs.cells] > 0.5))
        ends = begins[0][k] + i, begins[1][k] + j
        partners[ends[generated]] = ends[1 - generated] - ends[generated]
    return words, partners


class Recall(NamedTuple):
    """What the memory says of each search's spans."""

    support: Floats
    """(searches, places, 4), summed over the occurrences that were read."""
    read: Floats
    """(searches, 1)"""
    stride: Floats
    """(searches, 1): how many occurrences each of those stands for."""

    @staticmethod
    def of(memory: Memory, pairs: Pairs, searches: Longs, spans: Longs) -> "Recall":
        """There may be up to 63 places."""
        recall = Recall(np.zeros((*spans.shape[:2], 4), np.float32), *np.zeros((2, len(spans), 1), np.float32))
        _recall(memory, _text_of(pairs.source, 1), _text_of(pairs.target, -1), searches, spans, recall)
        return recall

    @property
    def log_shares(self) -> Floats:
        return np.log((self.support + np.float32(0.05)) / (self.read[:, :, None] + np.float32(0.1)))

    def features(self, memory: Memory, pairs: Pairs, searches: Longs, spans: Longs) -> Floats:
        """(searches, places, MEMORY_FEATURES). An empty memory gives zeros."""
        (together, consistent, extracted, _), (_, read, stride) = self.support.transpose(2, 0, 1), self
        seen = _count(memory, _text_of(pairs.target, -1), searches, spans * (together > 0)[:, :, None])
        flags = np.ones_like(read), read > 0, together > 0, extracted > 0
        counts = np.log1p(read * stride), np.log1p(seen), np.log((together * stride + 0.05) / (seen + 0.1))
        others = np.broadcast_arrays(*flags, *counts, consistent / (consistent.max(1, keepdims=True) + 0.1))
        features: Floats = np.concatenate([self.log_shares, np.stack(others, 2)], 2)
        return features * np.float32(len(memory.suffixes) > 0)


class _MemoryText(NamedTuple):
    words: Ids
    starts: Longs


def _text_of(side: Tokens, sign: int) -> _MemoryText:
    return _MemoryText(sign * side.forms(WORD), side.starts)


@kernel
def _sorted_suffixes(words: Ids) -> Ids:
    """A radix sort whose digits are words, from the last of the DEPTH to the first."""
    least = most = size = 0
    places = np.empty(len(words), np.int32)
    for k in range(len(words)):
        least, most, places[size] = min(least, words[k]), max(most, words[k]), k
        size += words[k] != 0
    places, dealt = places[:size], np.empty(size, np.int32)
    for depth in range(DEPTH - 1, -1, -1):
        starts = np.zeros(most - least + 2, np.int64)
        for place in places:
            starts[words[place + depth] - least + 1] += 1
        for digit in range(1, len(starts)):
            starts[digit] += starts[digit - 1]
        for place in places:
            digit = words[place + depth] - least
            dealt[starts[digit]] = place
            starts[digit] += 1
        places, dealt = dealt, places
    return places


@inline
def _compare(words: Ids, place: int, phrase: Ids, start: int, end: int) -> int:
    """The sign of the words at `place` less `phrase[start:end]`. An unknown word, 0, equals nothing."""
    for k in range(end - start):
        if words[place + k] != phrase[start + k] or not phrase[start + k]:
            return 1 if words[place + k] >= phrase[start + k] else -1
    return 0


@inline
def _range_of(memory: Memory, phrase: Ids, start: int, end: int) -> tuple[int, int]:
    """The suffixes that begin with the phrase's first DEPTH words."""
    end, first, low, high, beyond = min(end, start + DEPTH), 0, 0, len(memory.suffixes), len(memory.suffixes)
    for is_upper in range(2):
        while low < high:
            middle = (low + high) >> 1
            sign = _compare(memory.words, memory.suffixes[middle], phrase, start, end)
            low, high = (middle + 1, high) if sign < is_upper else (low, middle)
            beyond = middle if sign > 0 else beyond
        first, high = (first if is_upper else low), beyond
    return first, low


@inline
def _count_links(memory: Memory, phrase: tuple[int, int], target: int, sums: Longs) -> int:
    """Running totals along the translation that begins at `target`, of the links to the phrase and of all others.

    Returns the translation's length.
    """
    words, partners, first, end = memory.words, memory.partners, phrase[0], target
    while words[first - 1]:
        first -= 1
    while words[end]:
        end += 1
    for j in range(end - target + 1):
        sums[0, j] = sums[1, j] = 0
    for place in range(first, end):
        i, j = min(place, place + partners[place]), max(place, place + partners[place])
        if i < j:
            sums[0 if phrase[0] <= i < phrase[1] else 1, j - target + 1] += 1
    for j in range(end - target):
        sums[0, j + 1] += sums[0, j]
        sums[1, j + 1] += sums[1, j]
    return end - target


@inline
def _read(
    memory: Memory, phrase: tuple[int, int], wanted: Ids, spans: Longs, heads: Longs, sums: Longs, best: Floats
) -> int:
    """Raise `best` to how one occurrence of the source phrase supports each of the spans of `wanted`.

    Returns a bit for each span that its translation holds. `heads` has such bits by a hash of the span's first word.
    """
    words, target, length, held, j = memory.words, phrase[1], 0, 0, 0
    while words[np.uint64(target)] > 0:
        target += 1
    while words[np.uint64(target + j)]:
        places = heads[words[np.uint64(target + j)] & _HASH_MASK]
        while places:
            place, places = _lowest_bit(places), places & places - 1
            if _compare(words, target + j, wanted, spans[place, 0], spans[place, 1]):
                continue
            length, held = length or _count_links(memory, phrase, target, sums), held | 1 << place
            end = j + spans[place, 1] - spans[place, 0]
            inside, touching = sums[0, end] - sums[0, j], sums[0, length] + sums[1, end] - sums[1, j]
            is_tight = sums[0, j + 1] > sums[0, j] and sums[0, end] > sums[0, end - 1]
            best[place, TOGETHER] = 1
            best[place, CONSISTENT] = max(best[place, CONSISTENT], inside / max(touching, 1))
            best[place, EXTRACTED] = max(best[place, EXTRACTED], is_tight and inside == touching)
            best[place, LINKED] = max(best[place, LINKED], inside > 0)
        j += 1
    return held


@inline
def _lowest_bit(bits: int) -> int:
    return int(bit_count((bits & -bits) - 1))


@kernel
def _recall(
    memory: Memory, source: _MemoryText, target: _MemoryText, searches: Longs, spans: Longs, out: Recall
) -> None:
    heads, sums = np.zeros(_HASH_MASK + 1, np.int64), np.zeros((2, MAX_TOKENS + 1), np.int64)
    best = np.zeros((spans.shape[1], 4), np.float32)
    for search in range(len(searches)):
        k, listed = searches[search, PAIR], spans[search]
        first, last = source.starts[k] + searches[search, START], source.starts[k] + searches[search, END]
        wanted, heads[:] = target.words[target.starts[k] :], 0
        for place in range(len(listed)):
            heads[wanted[listed[place, 0]] & _HASH_MASK] |= (listed[place, 1] > 0) << place
        low, high = _range_of(memory, source.words, first, last)
        out.stride[search, 0] = stride = max(high - low - 1, 0) // MOST_READ + 1
        for suffix in range(low, high, stride):
            ahead, at = memory.suffixes[min(suffix + _AHEAD * stride, high - 1)], int(memory.suffixes[suffix])
            prefetch(memory.suffixes, suffix + 2 * _AHEAD * stride)
            for offset in range(-16, 64, 16):
                prefetch(memory.words, ahead + offset)
                prefetch(memory.partners, ahead + offset)
            if _compare(memory.words, at, source.words, first, last):
                continue
            out.read[search, 0] += 1
            held = _read(memory, (at, at + last - first), wanted, listed, heads, sums, best)
            while held:
                place, held = _lowest_bit(held), held & held - 1
                for kind in range(4):
                    out.support[search, place, kind] += best[place, kind]
                    best[place, kind] = 0


@kernel
def _count(memory: Memory, target: _MemoryText, searches: Longs, spans: Longs) -> Floats:
    """How often the memory holds each span's first DEPTH words."""
    counts = np.zeros(spans.shape[:2], np.float32)
    for search in range(len(searches)):
        first = target.starts[searches[search, PAIR]]
        for place in range(spans.shape[1]):
            if spans[search, place, 1]:
                low, high = _range_of(
                    memory, target.words, first + spans[search, place, 0], first + spans[search, place, 1]
                )
                counts[search, place] = high - low
    return counts
