"""How well two words go together by their endings alone, which stand in for their parts of speech.

    affinity(a, b) = (c(a, b) + q) / (e(a, b) + q),    q = prior_weight * sqrt(u(a) u(b))

c counts the links between the two endings, u is an ending's share of all links, and e is the count expected by chance.
The table is dense, since every cell reads it.
"""

import numpy as np

from phralign.kernels.compiled import Floats, Longs, frozen, kernel
from phralign.words.lookup import Entries
from phralign.words.pairs import Pairs
from phralign.words.vocabulary import ENDING, ENDINGS


def affinities(counts: Floats, prior_weight: float) -> Floats:
    """From `count_endings` totals, in the same layout."""
    linked = counts.reshape(ENDINGS, ENDINGS)
    source, target = (linked.sum(axis, dtype=float) + 1 for axis in (1, 0))
    chance = np.outer(source / source.sum(), target / target.sum()).astype(np.float32)
    prior, expected = prior_weight * np.sqrt(chance), chance * np.float32(source.sum() - ENDINGS)
    return frozen(np.asarray((linked + prior) / (expected + prior), np.float32).reshape(-1))


@kernel
def count_endings(entries: Entries, pairs: Pairs) -> Longs:
    """The entries summed by their words' endings a and b, at `a * ENDINGS + b`."""
    source, target = pairs.source, pairs.target
    counts, columns = np.zeros(ENDINGS * ENDINGS, np.int64), np.empty(len(target.types), np.uint32)
    for token in range(len(columns)):
        columns[token] = target.features[target.types[token], ENDING]
    for token in range(len(source.types)):
        row = np.uint32(source.features[source.types[token], ENDING] * ENDINGS)
        for entry in range(np.uint64(entries.starts[token]), np.uint64(entries.starts[token + 1])):
            counts[row + columns[np.uint32(entries.partners[entry])]] += entries.amounts[entry]
    return counts
