"""From the judged pairs to those that are kept: by the classifier's own threshold, or the best of a given share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from phralign.corpus.block import Block
from phralign.engine.storage.store import Piece, Store
from phralign.filtering.judging import MERIT_UNIT, MOST_MERIT, JudgedPairs
from phralign.filtering.rules import REASONS, Reason
from phralign.ingest.corpus import written_pairs
from phralign.kernels.compiled import Longs

_BOUND = MOST_MERIT * MERIT_UNIT
_FIRST_REASON = np.array([(faults & -faults).bit_length() for faults in range(1 << len(REASONS))])


class Verdict(NamedTuple):
    """What `filter_corpus` says of one pair, whose sides are as they were written."""

    id: str
    source: str
    target: str
    score: float
    """From 0 to 1: how likely it is a whole translation. 0 if it breaks a rule."""
    keep: bool
    reason: Reason | None


class KeptPairs(NamedTuple):
    """Which of a block's pairs are kept: those over the `least` merit, and the first `ties` that have just that."""

    block: Piece[Block]
    judged: Piece[JudgedPairs]
    allowed: int
    """The `flag` of the faults that are no reason to reject."""
    least: int
    ties: int
    size: int

    def reasons(self, judged: JudgedPairs) -> Longs:
        """For each pair, 0 if it is kept, or else one more than its reason's place in `REASONS`."""
        faults = judged.faults & ~self.allowed
        is_tied = (faults == 0) & (judged.merits == self.least)
        is_poor = (judged.merits < self.least) | is_tied & (np.cumsum(is_tied) > self.ties)
        return np.asarray(_FIRST_REASON[faults | judged.suspicions * is_poor])

    def verdicts(self, store: Store) -> list[Verdict]:
        judged = store.load(self.judged)
        scores = np.where(judged.faults & ~self.allowed, 0, expit(judged.merits / MERIT_UNIT)).round(6).tolist()
        rows = zip(written_pairs(self.block, store), scores, self.reasons(judged).tolist(), strict=True)
        return [
            Verdict(pair.id or str(k), pair.source, pair.target, score, not code, REASONS[code - 1] if code else None)
            for k, (pair, score, code) in enumerate(rows, self.block.first + 1)
        ]


def select(
    store: Store,
    blocks: Sequence[Piece[Block]],
    judged: Sequence[Piece[JudgedPairs]],
    allowed: int,
    share: float | None,
) -> list[KeptPairs]:
    """With `share`, as many of all the pairs are kept, unless the rules leave fewer."""
    every = [
        KeptPairs(block, each, allowed, 0, block.size, block.size) for block, each in zip(blocks, judged, strict=True)
    ]
    if share is None:
        return every
    wanted, histogram = round(share * sum(block.size for block in blocks)), np.zeros(2 * _BOUND + 1, np.int64)
    for faults, merits, _ in store.load_all(judged):
        np.add.at(histogram, _BOUND - merits[(faults & ~allowed) == 0], 1)
    place = min(int(np.searchsorted(np.cumsum(histogram), wanted)), 2 * _BOUND)
    least, ties, chosen = _BOUND - place, wanted - int(histogram[:place].sum()), []
    for selection, (faults, merits, _) in zip(every, store.load_all(judged), strict=True):
        chosen.append(selection._replace(least=least, ties=ties))
        ties -= int((merits[(faults & ~allowed) == 0] == least).sum())
    return chosen
