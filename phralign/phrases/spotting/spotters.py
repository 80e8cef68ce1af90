"""A spotter at work on a block. A new one is a function `(Searches, top) -> BestSpans`, and a line in `registry.py`."""

from collections.abc import Iterator

import numpy as np

from phralign import registry
from phralign.corpus.block import Block
from phralign.kernels.compiled import Longs
from phralign.phrases.spotting import classifier
from phralign.phrases.spotting.search import PAIR, Searches
from phralign.words.trained import WordModel

Answer = tuple[int, int, int, float]
"""The number of a search, the start and end of a target span, and its score."""


def check_model(name: str, model: WordModel) -> None:
    """Refuse a spotter that does not exist or that the model cannot serve."""
    registry.find(name, "spotter")
    if name == "classifier":
        classifier.weights_of(model)


def batches_of(model: WordModel, block: Block, searches: Longs) -> Iterator[tuple[Longs, Searches]]:
    """Each batch with the numbers of its searches. Searches in pairs that cannot be aligned are left out."""
    numbers = np.flatnonzero(~(block.is_empty | block.is_too_long)[searches[:, PAIR]])
    for pairs in model.encode(block).batches():
        low, high = np.searchsorted(searches[numbers, PAIR], [pairs.first, pairs.first + pairs.size])
        if low < high:
            own = searches[numbers[low:high]]
            own[:, PAIR] -= pairs.first
            yield numbers[low:high], Searches(model, block, pairs, own)


def answers_to(name: str, model: WordModel, block: Block, searches: Longs, top: int) -> Iterator[Answer]:
    """Up to `top` answers to each search, best first."""
    for numbers, batch in batches_of(model, block, searches):
        found = registry.find(name, "spotter")[1](batch, top)
        is_found = np.isfinite(found.scores)
        starts, ends = found.spans[is_found].T.tolist()
        asked = numbers[np.nonzero(is_found)[0]].tolist()
        yield from zip(asked, starts, ends, found.scores[is_found].tolist(), strict=True)
