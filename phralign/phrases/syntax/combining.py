"""The operations on two directions' link matrices that Samuelsson and Volk compare."""

from collections.abc import Iterator

import numpy as np

from phralign.corpus.block import Block
from phralign.kernels.compiled import Ids, inline, kernel
from phralign.phrases.aligner import matrices
from phralign.words.trained import WordModel


def link_matrices(model: WordModel, block: Block, method: str) -> Iterator[Ids]:
    """Each pair's links as a (source, target) matrix. Only `sum` has weights over 1."""
    for pairs in model.encode(block).batches():
        for forward, reverse in matrices(pairs, model.scorer.viterbi(pairs)):
            yield combined(forward.astype(np.int32), reverse.astype(np.int32), method)


def combined(forward: Ids, reverse: Ids, method: str) -> Ids:
    both, either = forward & reverse, forward | reverse
    if method in ("sym1", "sym2"):
        links = np.pad(both, 2)
        _refine(links, either, method == "sym2")
        return np.ascontiguousarray(links[2:-2, 2:-2])
    return {"forward": forward, "reverse": reverse, "and": both, "or": either, "sum": forward + reverse}[method]


@inline
def _is_corner(links: Ids, i: int, j: int) -> bool:
    return bool(links[i, j] & (links[i - 1, j] | links[i + 1, j]) & (links[i, j - 1] | links[i, j + 1]))


@kernel
def _refine(links: Ids, candidates: Ids, no_corners: bool) -> None:
    """Och's symmetrisation: add a link if both its words are free, or if it has a neighbour in its row or column.

    His second form refuses a link that would give any link neighbours of both kinds. `links` has a margin of 2.
    """
    rows, columns = np.zeros(links.shape[0], np.int32), np.zeros(links.shape[1], np.int32)
    for i in range(len(rows)):
        for j in range(len(columns)):
            rows[i] |= links[i, j]
            columns[j] |= links[i, j]
    grown = True
    while grown:
        grown = False
        for i in range(2, len(rows) - 2):
            for j in range(2, len(columns) - 2):
                if links[i, j] or not candidates[i - 2, j - 2]:
                    continue
                adjoins = links[i - 1, j] | links[i + 1, j] | links[i, j - 1] | links[i, j + 1]
                links[i, j] = adjoins | (1 - (rows[i] | columns[j]))
                for step in range(-1, 2):
                    if no_corners and (_is_corner(links, i + step, j) or _is_corner(links, i, j + step)):
                        links[i, j] = 0
                if links[i, j]:
                    rows[i], columns[j], grown = 1, 1, True
