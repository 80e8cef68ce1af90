"""Sentence pairs in a model's ids, and the layout of their cells. A cell is one source token with one target token."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.corpus.block import MAX_TOKENS, Block, Sentences
from phralign.io.packed import storable
from phralign.kernels.compiled import Floats, Ids, Longs, frozen, kernel
from phralign.kernels.lanes import LANES, larger, larger_bits, load, lowest_bit, splat
from phralign.kernels.runs import in_sample, ranges
from phralign.words.vocabulary import Vocabulary

SLACK = 8
"""Arrays of cells are this much longer than their cells, so that vector code may overrun a row."""
_BATCH_CELLS = 4_000_000


@storable
class Tokens(NamedTuple):
    """One side of some pairs, read-only. Token t has the features `features[types[t]]`."""

    types: Ids
    starts: Longs
    features: Longs

    @property
    def lengths(self) -> Longs:
        return self.starts[1:] - self.starts[:-1]

    def forms(self, level: int) -> Ids:
        """Each token's form id at `level`."""
        return frozen(self.features[:, level].astype(np.int32).take(self.types))

    def cut(self, first: int, end: int) -> "Tokens":
        starts = self.starts[first : end + 1]
        return Tokens(self.types[starts[0] : starts[-1]], frozen(starts - starts[0]), self.features)

    def excerpts(self, firsts: Longs, ends: Longs) -> "Tokens":
        """A sentence for each range of tokens."""
        tokens, starts = ranges(firsts, ends)
        return Tokens(frozen(self.types.take(tokens)), frozen(starts), self.features)

    def emptied(self, drop: NDArray[np.bool_]) -> "Tokens":
        """The same sentences, but those marked in `drop` have no tokens."""
        return self.excerpts(self.starts[:-1], np.where(drop, self.starts[:-1], self.starts[1:]))

    def picked(self, keep: NDArray[np.bool_]) -> "Tokens":
        """Only the sentences marked in `keep`, and only the types that they use."""
        types, starts, _ = self.excerpts(self.starts[:-1][keep], self.starts[1:][keep])
        is_used = np.bincount(types, minlength=len(self.features)) > 0
        renumbered = np.cumsum(is_used, dtype=np.int32) - 1
        return Tokens(frozen(renumbered.take(types)), starts, frozen(self.features[is_used]))

    @staticmethod
    def joined(parts: Sequence["Tokens"]) -> "Tokens":
        offsets = np.cumsum([0, *(len(part.features) for part in parts)]).tolist()
        types = np.concatenate([part.types + offset for part, offset in zip(parts, offsets, strict=False)])
        starts = np.cumsum(np.concatenate([[0], *(part.lengths for part in parts)]))
        return Tokens(frozen(types), frozen(starts), frozen(np.concatenate([part.features for part in parts])))


@storable
class Pairs(NamedTuple):
    """Pair k, of n by m tokens, has its cell (i, j) at `cell_starts[k] + i * m + j`.

    A pair that cannot be aligned keeps its place, with no tokens on either side.
    """

    source: Tokens
    target: Tokens
    cell_starts: Longs
    first: int
    """The number of pairs in the corpus before these."""

    @staticmethod
    def of(source: Tokens, target: Tokens, first: int = 0) -> "Pairs":
        cell_starts, is_fit = _lay_out(source.starts, target.starts)
        if is_fit:
            return Pairs(source, target, frozen(cell_starts), first)
        lengths = np.stack([source.lengths, target.lengths])
        drop = (lengths.min(0) == 0) | (lengths.max(0) > MAX_TOKENS)
        return Pairs.of(source.emptied(drop), target.emptied(drop), first)

    @staticmethod
    def encode(block: Block, source: Vocabulary, target: Vocabulary, first: int = 0) -> "Pairs":
        return Pairs.of(_encode(block.source, source), _encode(block.target, target), first)

    @property
    def size(self) -> int:
        return len(self.cell_starts) - 1

    @property
    def cells(self) -> int:
        return int(self.cell_starts[-1])

    def locate(self, cells: Longs) -> tuple[Longs, Longs, Longs]:
        """Each cell's pair, source position and target position."""
        k = np.searchsorted(self.cell_starts, cells, "right") - 1
        return k, *np.divmod(cells - self.cell_starts[k], self.target.lengths[k])

    def swapped(self) -> "Pairs":
        return Pairs(self.target, self.source, self.cell_starts, self.first)

    def sampled(self, stride: int) -> "Pairs":
        """Those in a sample of one in `stride` of the corpus's pairs, counted within that sample."""
        keep = in_sample(self.first + np.arange(self.size), stride)
        return self.picked(keep, (self.first + int(keep.argmax())) // stride if self.size else 0)

    def usable(self) -> "Pairs":
        """Without the pairs that cannot be aligned."""
        keep = self.source.lengths > 0
        return self if keep.all() else self.picked(keep, self.first)

    def picked(self, keep: NDArray[np.bool_], first: int) -> "Pairs":
        return Pairs.of(self.source.picked(keep), self.target.picked(keep), first)

    def batches(self) -> Iterator["Pairs"]:
        """The pairs in runs of a few million cells, which bounds the memory that long sentences need."""
        if self.cells <= _BATCH_CELLS:
            yield self
            return
        bounds = np.linspace(0, self.cells, self.cells // _BATCH_CELLS + 2)[1:-1]
        first = 0
        for end in [*np.searchsorted(self.cell_starts, bounds).tolist(), self.size]:
            yield Pairs.of(self.source.cut(first, end), self.target.cut(first, end), self.first + first)
            first = end


class Cells(NamedTuple):
    """A number for each cell of some `Pairs` in each direction. Forward, the source generates the target."""

    forward: Floats
    reverse: Floats
    starts: Longs


def dictionary_cells(entries: Pairs) -> Floats:
    """A dictionary entry is worth one link for each word of its shorter side, spread evenly over its cells."""
    shares = 1 / np.maximum(np.maximum(entries.source.lengths, entries.target.lengths), 1)
    return np.append(np.repeat(shares, np.diff(entries.cell_starts)), np.zeros(SLACK)).astype(np.float32)


@kernel
def cells_above(first: Floats, second: Floats, size: int, floor: np.float32) -> Ids:
    """Those of the first `size` cells where either array exceeds `floor`. They are few, so 64 are tested at once."""
    found, count, whole = np.empty(size + 1, np.int32), np.uint64(0), size & -64
    for start in range(0, whole, 64):
        bits = 0
        for k in range(0, 64, LANES):
            bits |= larger_bits(larger(load(first, start + k), load(second, start + k)), splat(floor)) << k
        while bits:
            found[count] = start + lowest_bit(bits)
            count, bits = count + np.uint64(1), bits & bits - 1
    for cell in range(whole, size):
        found[count] = cell
        count += np.uint64(max(first[cell], second[cell]) > floor)
    return found[:count]


def _encode(sentences: Sentences, vocabulary: Vocabulary) -> Tokens:
    return Tokens(sentences.tokens, sentences.starts, vocabulary.features_of(sentences.words.text))


@kernel
def _lay_out(source_starts: Longs, target_starts: Longs) -> tuple[Longs, bool]:
    cell_starts, is_fit = np.zeros(len(source_starts), np.int64), True
    for k in range(len(source_starts) - 1):
        n, m = source_starts[k + 1] - source_starts[k], target_starts[k + 1] - target_starts[k]
        cell_starts[k + 1] = cell_starts[k] + n * m
        is_fit &= (n == 0) == (m == 0) and max(n, m) <= MAX_TOKENS
    return cell_starts, is_fit
