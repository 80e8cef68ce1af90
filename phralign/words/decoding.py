"""From posteriors to links."""

import numpy as np

from phralign.corpus.block import MAX_TOKENS
from phralign.formats.links.pharaoh import Links
from phralign.kernels.compiled import Doubles, Floats, Ids, Longs, inline, kernel
from phralign.words.alignment import BlockLinks
from phralign.words.pairs import Cells, Pairs, cells_above

_AGREED = 0.5
_ATTACHED = 0.35


def agreed_links(pairs: Pairs, posteriors: Cells, ratios: Doubles) -> BlockLinks:
    """The links whose mean posterior exceeds one half, which is also their score.

    Each direction gives a word one partner at most, so the two cannot agree on a word that several neighbours
    translate. A word left without a link therefore joins the link of the word beside it, if the direction that
    generates it finds that likely.
    """
    starts, links, _, link_scores, scores = decode(pairs, posteriors.forward, posteriors.reverse, ratios)
    return BlockLinks(Links(starts, links), link_scores, scores)


def path_links(pairs: Pairs, path: Floats, posteriors: Floats, ratios: Doubles) -> BlockLinks:
    """The cells that `path` sets to 1, scored by `posteriors`."""
    starts, links, cells, _, scores = decode(pairs, path, path, ratios)
    return BlockLinks(Links(starts, links), np.minimum(posteriors[cells], 1), scores)


@inline
def _is_agreed(forward: Floats, reverse: Floats, cell: int) -> bool:
    return bool(forward[cell] + reverse[cell] > 2 * _AGREED)


@kernel
def decode(pairs: Pairs, forward: Floats, reverse: Floats, ratios: Doubles) -> tuple[Longs, Ids, Ids, Floats, Doubles]:
    """Where each pair's links start, the links, their cells and scores, and each pair's score."""
    cells = cells_above(forward, reverse, pairs.cell_starts[-1], np.float32(_ATTACHED))
    links, link_scores = np.empty((len(cells), 2), np.int32), np.empty(len(cells), np.float32)
    starts, scores = np.zeros(len(pairs.cell_starts), np.int64), np.empty(len(ratios))
    linked_in = np.zeros((2, MAX_TOKENS), np.int32)  # One more than the last pair in which each position had a link.
    size = end = 0
    for k in range(len(ratios)):
        n, m = pairs.source.starts[k + 1] - pairs.source.starts[k], pairs.target.starts[k + 1] - pairs.target.starts[k]
        begun = end
        while end < len(cells) and cells[end] < pairs.cell_starts[k + 1]:
            i, j = divmod(np.uint32(cells[end] - pairs.cell_starts[k]), np.uint32(m))
            links[end, 0], links[end, 1] = i, j
            if _is_agreed(forward, reverse, cells[end]):
                linked_in[0, i] = linked_in[1, j] = k + 1
            end += 1
        for candidate in range(begun, end):
            cell, i, j = cells[candidate], links[candidate, 0], links[candidate, 1]
            keep = _is_agreed(forward, reverse, cell)
            if forward[cell] > _ATTACHED and linked_in[1, j] <= k:
                keep |= j > 0 and _is_agreed(forward, reverse, cell - 1)
                keep |= j < m - 1 and _is_agreed(forward, reverse, cell + 1)
            if reverse[cell] > _ATTACHED and linked_in[0, i] <= k:
                keep |= i > 0 and _is_agreed(forward, reverse, cell - m)
                keep |= i < n - 1 and _is_agreed(forward, reverse, cell + m)
            cells[size], links[size, 0], links[size, 1] = cell, i, j
            link_scores[size] = min((forward[cell] + reverse[cell]) / 2, 1)
            size += keep
        starts[k + 1] = size
        scores[k] = ratios[k] / (n + m) if n else -np.inf
    return starts, links[:size], cells[:size], link_scores[:size], scores
