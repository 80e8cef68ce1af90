"""An encoder's belief in each link, and how it joins the HMM's.

A word's vector is the mean of its subwords'. f is the softmax of the cosines over the source words, and r that over the
target words. With w the encoder's weight, each direction's emission e becomes

    e^(1 - w TEMPERING) * (GAIN * (sqrt(f r) + FLOOR))^(w POWER).

Tempering is needed because a small corpus's table has learnt its own errors by heart.
"""

from collections.abc import Iterator

import numpy as np

from phralign.corpus.block import Block
from phralign.kernels.compiled import Floats, Longs
from phralign.words.evidence.encoder import Encoder, Subwords
from phralign.words.hmm import HmmScorer
from phralign.words.pairs import SLACK, Cells, Pairs

VIEWS = 3
"""A similarity is (VIEWS, cells): f, r and the cosine."""
NO_SIMILARITY = np.zeros((VIEWS, 0), np.float32)
PAIRS_AT_ONCE = 256
SHARPNESS, FLOOR, GAIN, POWER, TEMPERING = 35, 0.001, 26, 2.4, 0.5
BLEND = 0.3
"""The encoder's own share in a link's final probability."""
_CHANCE, _FLUENT = 0.3, 0.75
"""The weight rises from 0 to 1 between these rates of agreement."""
_PRIOR_LINKS = 50
"""The encoder is taken to be fluent on so many links, since the table of a few pairs is no judge."""


def usable(block: Block) -> Longs:
    """The numbers of the pairs that have cells."""
    return np.flatnonzero(~(block.is_empty | block.is_too_long))


def similarity_of(encoder: Encoder, block: Block, numbers: Longs) -> Floats:
    """The cells of the block's pairs with those numbers, in a row."""
    sides, parts = (block.source.tolist(), block.target.tolist()), [NO_SIMILARITY]
    for first in range(0, len(numbers), PAIRS_AT_ONCE):
        encoded = encoder.encode([side[k] for k in numbers[first : first + PAIRS_AT_ONCE].tolist() for side in sides])
        parts += map(compare, encoded[::2], encoded[1::2])
    return np.concatenate(parts, 1)


def batches(pairs: Pairs, similarity: Floats) -> Iterator[tuple[Pairs, Floats]]:
    first = 0
    for batch in pairs.batches():
        yield batch, similarity[:, first : first + batch.cells]
        first += batch.cells


def compare(source: Subwords, target: Subwords) -> Floats:
    """One pair's similarity. The product goes through `einsum`, because BLAS rounds by its number of threads."""
    sums = [np.add.reduceat(side.vectors, side.firsts) for side in (source, target)]
    return of_cosines(np.einsum("iw,jw->ij", *(side / np.linalg.norm(side, axis=1, keepdims=True) for side in sums)))


def of_cosines(cosines: Floats) -> Floats:
    odds = np.exp(SHARPNESS * cosines)
    return np.stack([odds / odds.sum(0), odds / odds.sum(1, keepdims=True), cosines]).reshape(VIEWS, -1)


def factors(scorer: HmmScorer, pairs: Pairs, similarity: Floats, weight: float) -> Cells:
    """What multiplies each direction's emissions."""
    gain = (GAIN * (np.sqrt(similarity[0] * similarity[1]) + FLOOR)) ** (weight * POWER)
    forward, reverse = (gain / (side + 1e-12) ** (weight * TEMPERING) for side in scorer.emissions(pairs)[:2])
    return Cells(forward, reverse, pairs.cell_starts)


def blended(posteriors: Cells, similarity: Floats, weight: float) -> Cells:
    share, belief = weight * BLEND, np.pad(np.sqrt(similarity[0] * similarity[1]), (0, SLACK))
    forward, reverse = ((1 - share) * side + share * belief for side in posteriors[:2])
    return Cells(forward, reverse, posteriors.starts)


def agreement(scorer: HmmScorer, pairs: Pairs, similarity: Floats) -> tuple[int, int]:
    """Of the links that the table is sure of, and not by position alone: those the encoder finds, and all."""
    posteriors, emissions = scorer.posteriors(pairs)[0], scorer.emissions(pairs).forward
    k, _, j = pairs.locate(np.arange(pairs.cells))
    tokens = pairs.target.starts[k] + j
    is_sure = np.minimum(*posteriors[:2])[: pairs.cells] > 0.9
    is_sure &= emissions > np.bincount(tokens, emissions)[tokens] / 2
    return int(np.count_nonzero(similarity[:2, is_sure].min(0) > 0.3)), int(np.count_nonzero(is_sure))


def weight_of(agreed: int, links: int) -> float:
    rate = (agreed + _FLUENT * _PRIOR_LINKS) / (links + _PRIOR_LINKS)
    return round(min(max((rate - _CHANCE) / (_FLUENT - _CHANCE), 0.0), 1.0), 2)
