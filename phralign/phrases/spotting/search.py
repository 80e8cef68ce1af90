"""What every spotter is asked, and how it answers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phralign.corpus.block import Block
from phralign.kernels.compiled import Doubles, Longs, inline
from phralign.kernels.runs import owners, ranges
from phralign.words.pairs import Pairs
from phralign.words.trained import WordModel

PAIR, START, END, LONGEST = range(4)
"""Columns of a matrix of *searches*: a sentence pair, a span of its source, and an answer's greatest length.

Rows are ordered by pair.
"""
MAX_LENGTH = 10


class Searches(NamedTuple):
    """`pairs` are some of the block's, and a search's pair is counted within them."""

    model: WordModel
    block: Block
    pairs: Pairs
    searches: Longs


class BestSpans(NamedTuple):
    """Each search's best target spans, best first. A place that nothing took scores minus infinity."""

    spans: Longs
    """(searches, places, 2)"""
    scores: Doubles
    """(searches, places)"""

    @staticmethod
    def empty(searches: int, places: int) -> "BestSpans":
        return BestSpans(np.zeros((searches, places, 2), np.int64), np.full((searches, places), -np.inf))

    @staticmethod
    def joined(parts: Sequence["BestSpans"]) -> "BestSpans":
        return BestSpans(*map(np.concatenate, zip(*parts, strict=True)))


def every_search(lengths: Longs, max_length: int) -> Longs:
    """A search for each span of up to `max_length` tokens of sentences with these lengths."""
    start, starts = ranges(0 * lengths, lengths)
    pair = owners(starts)
    end, starts = ranges(start + 1, np.minimum(start + max_length, lengths[pair]) + 1)
    begun = owners(starts)
    return np.stack([pair[begun], start[begun], end, np.full_like(end, max_length)], axis=1)


@inline
def offer(found: BestSpans, search: int, start: int, end: int, score: float) -> None:
    """Keep a span if it is among the best. Of two with the same score, the one offered first leads."""
    spans, scores = found
    row, place, one = np.uint64(search), np.uint64(scores.shape[1] - 1), np.uint64(1)
    if score > scores[row, place]:
        while place and score > scores[row, place - one]:
            scores[row, place] = scores[row, place - one]
            spans[row, place, 0], spans[row, place, 1] = spans[row, place - one, 0], spans[row, place - one, 1]
            place -= one
        scores[row, place], spans[row, place, 0], spans[row, place, 1] = score, start, end


@inline
def multiply(logarithm: float, product: float, factor: float) -> tuple[float, float]:
    """One more factor of exp(logarithm) * product. This takes a logarithm only where the product would leave range."""
    product *= factor
    return (logarithm, product) if 1e-200 < product < 1e200 else (logarithm + np.log(product), 1.0)
