"""Pairs of token ranges in a block of document pairs: sentences, fragments and phrases alike."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.corpus.block import Block, Sentences
from phralign.corpus.strings import Strings
from phralign.corpus.texts import Texts
from phralign.io.packed import storable
from phralign.kernels.compiled import Doubles, Longs, frozen, kernel
from phralign.kernels.runs import ranges


@storable
class Spans(NamedTuple):
    bounds: Longs
    """(pairs, 4): the start and end in the source's tokens, then in the target's, counted through the block."""
    scores: Doubles

    @staticmethod
    def joined(parts: Sequence["Spans"]) -> "Spans":
        bounds = np.concatenate([np.empty((0, 4), np.int64), *(part.bounds for part in parts)])
        return Spans(bounds, np.concatenate([np.empty(0), *(part.scores for part in parts)]))

    @property
    def size(self) -> int:
        return len(self.scores)

    def where(self, keep: NDArray[Any]) -> "Spans":
        return Spans(self.bounds[keep], self.scores[keep])

    def in_order(self) -> "Spans":
        return self.where(np.argsort(self.bounds[:, 0], kind="stable"))

    def block(self, sides: Sequence[Texts]) -> Block:
        """The spans' texts as sentence pairs."""
        return Block(*(excerpts(texts.sentences, self.bounds[:, 2 * k : 2 * k + 2]) for k, texts in enumerate(sides)))


def excerpts(sentences: Sentences, bounds: Longs) -> Sentences:
    """A sentence for each row of `bounds`, which has the start and the end of its tokens."""
    positions, starts = ranges(bounds[:, 0], bounds[:, 1])
    tokens, words = sentences.tokens[positions], sentences.words
    firsts, numbers = np.full(words.size, len(tokens)), np.zeros(words.size, np.int32)
    np.minimum.at(firsts, tokens, np.arange(len(tokens)))
    used = tokens[np.sort(firsts[firsts < len(tokens)])]  # A vocabulary numbers words as they first appear.
    numbers[used] = np.arange(len(used))
    spelt = words.data[ranges(words.starts[used], words.starts[used + 1])[0]]
    return Sentences(frozen(numbers[tokens]), frozen(starts), Strings.of_lines(spelt))


def best_disjoint(bounds: Longs, merits: Doubles) -> Longs:
    """Take the pairs from the best down, passing over any that shares a token with one taken. Gives their indices."""
    order = np.argsort(-merits, kind="stable")
    keep, taken = np.zeros(len(order), bool), np.zeros((2, bounds.max(initial=0)), bool)
    _take(bounds[order], taken, keep)
    return order[keep]


@kernel
def _take(bounds: Longs, taken: NDArray[np.bool_], keep: NDArray[np.bool_]) -> None:
    for k in range(len(keep)):
        is_free = True
        for side in range(2):
            for token in range(bounds[k, 2 * side], bounds[k, 2 * side + 1]):
                is_free &= not taken[side, token]
        keep[k] = is_free
        for side in range(2 if is_free else 0):
            for token in range(bounds[k, 2 * side], bounds[k, 2 * side + 1]):
                taken[side, token] = True


def divided(starts: Longs, parts: Longs) -> Longs:
    """Cut each range between two `starts` evenly into its number of parts, and give the new starts."""
    index = ranges(np.zeros_like(parts), parts)[0]
    begun, length, count = (np.repeat(values, parts) for values in (starts[:-1], np.diff(starts), parts))
    return np.append(begun + length * index // count, starts[-1])


def windows(sides: Sequence[Texts], tokens: int) -> list[Longs]:
    """Where each side's windows start. A long pair is cut at the same fractions of both texts."""
    lengths = np.stack([np.diff(texts.starts) for texts in sides])
    return [divided(texts.starts, -(-lengths.max(0) // tokens)) for texts in sides]
