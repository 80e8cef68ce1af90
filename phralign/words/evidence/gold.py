"""Learning from gold links which cells to link, and checking by cross-validation that it helps."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.corpus.block import Block
from phralign.errors import InputError
from phralign.formats.links.pharaoh import GoldLinks, Link
from phralign.kernels.compiled import Doubles
from phralign.words.evidence.features import LinkCandidates
from phralign.words.evidence.forest import Forest, grow

FOLDS = 5
LEAST_PAIRS, MOST_PAIRS = 10, 2000
THRESHOLD = 0.37
"""A link lowers the error rate where its probability exceeds half of one minus that rate."""
_POSSIBLE = 0.5


class LabelledPair(NamedTuple):
    candidates: LinkCandidates
    unaided: Sequence[Link]
    """What the model links without trees."""
    sure: Sequence[Link]
    possible: Sequence[Link]

    def worth(self, links: Sequence[Link]) -> Doubles:
        """1 for a sure link and 1/2 for a possible one: their parts in the alignment error rate."""
        worth = dict.fromkeys(self.possible, _POSSIBLE) | dict.fromkeys(self.sure, 1.0)
        return np.array([worth.get(link, 0.0) for link in links])

    @property
    def labels(self) -> Doubles:
        return self.worth(list(zip(self.candidates.source.tolist(), self.candidates.target.tolist(), strict=True)))


class Validation(NamedTuple):
    """Alignment error rates, from 0 to 1."""

    unaided: float
    learnt: float


def first_usable(pairs: Iterable[LabelledPair]) -> list[LabelledPair]:
    """A pair without any link is taken as not labelled."""
    return list(islice((pair for pair in pairs if pair.possible and len(pair.candidates.source)), MOST_PAIRS))


def fit(pairs: Sequence[LabelledPair]) -> Forest:
    """Possible links are left out: to give one is neither right nor wrong."""
    labels = np.concatenate([pair.labels for pair in pairs])
    is_clear = labels != _POSSIBLE
    return grow(np.concatenate([pair.candidates.features for pair in pairs])[is_clear], labels[is_clear])


def cross_validate(pairs: Sequence[LabelledPair]) -> Validation:
    """Each pair is linked by trees that were grown without it."""
    sure, found = sum(len(set(pair.sure)) for pair in pairs), []
    unaided = _error_rate(np.concatenate([pair.worth(pair.unaided) for pair in pairs]), sure)
    for fold in range(FOLDS):
        forest = fit([pair for k, pair in enumerate(pairs) if k % FOLDS != fold])
        for pair in pairs[fold::FOLDS]:
            found.append(pair.labels[forest.probabilities(pair.candidates.features) > THRESHOLD])
    return Validation(unaided, _error_rate(np.concatenate(found), sure))


def _error_rate(worth: NDArray[np.float64], sure: int) -> float:
    return float(1 - 2 * worth.sum() / max(len(worth) + sure, 1))


def check_positions(gold: GoldLinks, block: Block, first: int, file: str) -> None:
    """Refuse a link outside its pair. `gold` begins with the block's first pair, which is number `first`, from 0."""
    sizes = zip(block.source.lengths.tolist(), block.target.lengths.tolist(), strict=True)
    for line, (links, (n, m)) in enumerate(zip(gold.possible.tolist(), sizes, strict=False), first + 1):
        for i, j in links:
            if i >= n or j >= m:
                cause = f"the link {i}-{j} lies outside its pair, which has {n} and {m} tokens"
                raise InputError(cause, "Give the links of the corpus's first pairs, source first", file, line)
