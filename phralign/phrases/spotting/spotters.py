"""The spotters by name, at work on a block. A new one is a function `(Batch, top) -> Found` and a line here."""

from collections.abc import Callable, Iterator

import numpy as np

from phralign.corpus.block import Block
from phralign.errors import InputError
from phralign.kernels.compiled import Longs
from phralign.options import suggest
from phralign.phrases.spotting import classifier, default, pesa, viterbi
from phralign.phrases.spotting.search import PAIR, BestSpans, Searches
from phralign.words.trained import WordModel

SPOTTERS: dict[str, Callable[[Searches, int], BestSpans]] = {
    "viterbi": viterbi.locate,
    "classifier": classifier.locate,
    "pesa": pesa.locate,
    "pesa-inside": pesa.locate_inside,
    "spot": default.locate,
}

Answer = tuple[int, int, int, float]
"""The number of a search, the start and end of a target span, and its score."""


def check_model(name: str, model: WordModel) -> None:
    """Refuse a spotter that does not exist or that the model cannot serve."""
    if name not in SPOTTERS:
        raise InputError(f"aligner is {name!r}", suggest(name, SPOTTERS))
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
        found = SPOTTERS[name](batch, top)
        is_found = np.isfinite(found.scores)
        starts, ends = found.spans[is_found].T.tolist()
        asked = numbers[np.nonzero(is_found)[0]].tolist()
        yield from zip(asked, starts, ends, found.scores[is_found].tolist(), strict=True)
