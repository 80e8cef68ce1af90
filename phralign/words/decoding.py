"""From posteriors to links."""

import numpy as np

from phralign.compiled import Doubles, Floats, Ids, Longs, kernel
from phralign.formats.links import Links
from phralign.words.alignment import BlockLinks
from phralign.words.pairs import Pairs


def links_above(pairs: Pairs, choice: Floats, threshold: float, scores: Floats, ratios: Doubles) -> BlockLinks:
    """The cells whose `choice` exceeds `threshold`, in order, each with its entry of `scores`."""
    starts, links, link_scores, pair_scores = _links_above(pairs, choice, np.float32(threshold), scores, ratios)
    return BlockLinks(Links(starts, links), link_scores, pair_scores)


@kernel
def _links_above(
    pairs: Pairs, choice: Floats, threshold: np.float32, scores: Floats, ratios: Doubles
) -> tuple[Longs, Ids, Floats, Doubles]:
    size = 0
    for cell in range(pairs.cell_starts[-1]):
        size += choice[cell] > threshold
    chosen, starts = np.empty(size + 1, np.int64), np.zeros(len(pairs.cell_starts), np.int64)
    links, link_scores, pair_scores = np.empty((size, 2), np.int32), np.empty(size, np.float32), np.empty(len(ratios))
    found = np.uint64(0)
    for k in range(len(ratios)):
        n, m = pairs.source.starts[k + 1] - pairs.source.starts[k], pairs.target.starts[k + 1] - pairs.target.starts[k]
        for at in range(np.uint64(pairs.cell_starts[k]), np.uint64(pairs.cell_starts[k + 1])):
            chosen[found] = at
            found += np.uint64(choice[at] > threshold)
        starts[k + 1] = found
        for link in range(starts[k], starts[k + 1]):
            links[link, 0], links[link, 1] = divmod(chosen[link] - pairs.cell_starts[k], m)
            link_scores[link] = min(scores[chosen[link]], 1)
        pair_scores[k] = ratios[k] / (n + m) if n else -np.inf
    return starts, links, link_scores, pair_scores
