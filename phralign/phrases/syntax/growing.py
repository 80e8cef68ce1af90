"""The dependency model's symmetrisation: the n best alignments of both directions become one set of node links."""

from collections import Counter
from collections.abc import Sequence

from phralign.formats.links.pharaoh import Link


def symmetrized(
    of_source: Sequence[Sequence[int]],
    of_target: Sequence[Sequence[int]],
    parents: tuple[Sequence[int], Sequence[int]],
    grow: bool,
) -> dict[Link, int]:
    """The adopted points, each with the number of alignments that have it.

    An alignment gives each node of its side a node of the other, or for NULL that side's number of nodes.
    """
    forward = Counter((i, j) for choices in of_source for i, j in enumerate(choices) if j < len(parents[1]))
    reverse = Counter((i, j) for choices in of_target for j, i in enumerate(choices) if i < len(parents[0]))
    possible = (forward + reverse).most_common()
    highest = [{point[side]: votes for point, votes in reversed(possible)} for side in (0, 1)]
    adopted = {
        (i, j): votes
        for (i, j), votes in possible
        if forward[i, j] and reverse[i, j] and votes == highest[0][i] == highest[1][j]
    }
    if not grow:
        return adopted
    rows, columns = {i for i, _ in adopted}, {j for _, j in adopted}

    def adopt(i: int, j: int, votes: int) -> None:
        adopted[i, j] = votes
        rows.add(i)
        columns.add(j)

    size = 0
    while size < len(adopted):
        size = len(adopted)
        for (i, j), votes in possible:
            is_free = i not in rows or j not in columns
            if is_free and any(_touch(parents[0], i, k) and _touch(parents[1], j, m) for k, m in adopted):
                adopt(i, j, votes)
    for (i, j), votes in possible:
        if i not in rows and j not in columns:
            adopt(i, j, votes)
    return adopted


def _touch(parents: Sequence[int], node: int, other: int) -> bool:
    return node == other or parents[node] == other or parents[other] == node
