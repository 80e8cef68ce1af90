"""All the alignments of two documents that lie in a band, and each bead's probability among them.

Node (i, j) lies after i source and j target sentences. A *bead* of shape (a, b) leads from there to (i + a, j + b), and
says that those sentences translate each other (Gale and Church 1993). A *gap* is a run of sentences that have no
partner, such as a preface. It is dear to open and nearly free to extend.
"""

from typing import NamedTuple

import numpy as np

from phralign.kernels.compiled import Doubles, Floats, Longs, inline, kernel
from phralign.kernels.runs import owners

LONGEST = 5
SHAPES = np.array(
    [(1, 0), (0, 1), (1, 1), (2, 2), (3, 3), (2, 3), (3, 2), (2, 4), (4, 2)]
    + [shape for size in range(2, LONGEST + 1) for shape in ((1, size), (size, 1))]
)
FIRST_PAIRED = 2
"""The shapes before this one have an empty side."""

_OPEN, _SWITCH, _EXTEND = -9.0, -3.0, -0.02
GAP_MOVES = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
"""By state. State 0 is that of beads. In the others a gap skips source sentences, target sentences or both."""
TRANSITIONS = np.array(
    [
        [0.0, _OPEN, _OPEN, _OPEN],
        [0.0, _EXTEND, _SWITCH, _SWITCH],
        [0.0, _SWITCH, _EXTEND, _SWITCH],
        [0.0, _SWITCH, _SWITCH, 2 * _EXTEND],
    ]
)
"""Log weights, from one move's state to the next's."""


class Band(NamedTuple):
    """Row i has the nodes (i, j) with `lows[i] <= j < ends[i]`, which are numbered from `starts[i]`."""

    lows: Longs
    ends: Longs
    starts: Longs

    @staticmethod
    def of(lows: Longs, ends: Longs) -> "Band":
        return Band(lows, ends, np.concatenate([[0], np.cumsum(ends - lows)]))

    @staticmethod
    def around(beads: Longs, n: int, m: int, radius: int) -> "Band":
        """The nodes within `radius` columns of the straight lines that join (0, 0), the beads' corners and (n, m).

        A bead is a row of its first and end source sentence, then its first and end target sentence.
        """
        rows = np.concatenate([[0], beads[:, :2].ravel(), [n]])
        columns = np.concatenate([[0], beads[:, 2:].ravel(), [m]])
        wanted = np.arange(n + 1)
        lows, highs = (np.interp(wanted + shift, rows, columns, 0, m) for shift in (-1.5, 1.5))
        return Band.of(
            np.maximum(lows.astype(np.int64) - radius, 0), np.minimum(highs.astype(np.int64) + radius, m) + 1
        )

    @property
    def nodes(self) -> tuple[Longs, Longs]:
        """Each node's i and j."""
        rows = owners(self.starts)
        return rows, np.arange(len(rows)) - self.starts[rows] + self.lows[rows]

    def beads(self, nodes: Longs, shapes: Longs) -> Longs:
        """The beads that start at these nodes and have these shapes."""
        i = np.searchsorted(self.starts, nodes, "right") - 1
        j = nodes - self.starts[i] + self.lows[i]
        return np.stack([i, i + SHAPES[shapes, 0], j, j + SHAPES[shapes, 1]], 1)


@inline
def node_at(band: Band, i: int, j: int) -> int:
    """-1 outside the band."""
    if i >= len(band.lows) or j < band.lows[i] or j >= band.ends[i]:
        return -1
    return int(band.starts[i] + j - band.lows[i])


@inline
def _add(x: float, y: float) -> float:
    """ln(exp x + exp y)"""
    high, low = max(x, y), min(x, y)
    return high + np.log1p(np.exp(low - high)) if low > high - 25 else high


@kernel
def posteriors(band: Band, scores: Floats) -> Floats:
    """Each bead's probability, by the forward-backward algorithm.

    Both arrays are (nodes, shapes), by the node where a bead starts. A score is a log weight.
    """
    states, size = len(GAP_MOVES), band.starts[-1]
    forward = np.full((size, states), -np.inf)  # By the state of the move that led here.
    leaving = np.full((size, states), -np.inf)  # By the state of the next move.
    forward[0, 0] = 0.0
    for i in range(len(band.lows)):
        for j in range(band.lows[i], band.ends[i]):
            node = node_at(band, i, j)
            for state in range(states):
                for before in range(states):
                    weight = forward[node, before] + TRANSITIONS[before, state]
                    leaving[node, state] = _add(leaving[node, state], weight)
                end = node_at(band, i + GAP_MOVES[state, 0], j + GAP_MOVES[state, 1])
                if state > 0 and end >= 0:
                    forward[end, state] = leaving[node, state]
            for shape in range(len(SHAPES)):
                end = node_at(band, i + SHAPES[shape, 0], j + SHAPES[shape, 1])
                if end >= 0:
                    forward[end, 0] = _add(forward[end, 0], leaving[node, 0] + scores[node, shape])
    total = -np.inf
    for state in range(states):
        total = _add(total, forward[size - 1, state])
    backward, onward, result = forward, np.empty(states), np.zeros(scores.shape, np.float32)
    backward[:] = -np.inf
    backward[size - 1] = 0.0
    for i in range(len(band.lows) - 1, -1, -1):
        for j in range(band.ends[i] - 1, band.lows[i] - 1, -1):
            node = node_at(band, i, j)
            onward[:] = -np.inf
            for shape in range(len(SHAPES)):
                end = node_at(band, i + SHAPES[shape, 0], j + SHAPES[shape, 1])
                if end >= 0:
                    weight = scores[node, shape] + backward[end, 0]
                    onward[0] = _add(onward[0], weight)
                    result[node, shape] = np.exp(leaving[node, 0] + weight - total)
            for state in range(states):
                end = node_at(band, i + GAP_MOVES[state, 0], j + GAP_MOVES[state, 1])
                if state > 0 and end >= 0:
                    onward[state] = backward[end, state]
                for before in range(states):
                    backward[node, before] = _add(backward[node, before], TRANSITIONS[before, state] + onward[state])
    return result


@kernel
def best_path(band: Band, gains: Floats) -> tuple[Longs, Longs]:
    """The first nodes and the shapes of the beads on the path whose `gains`, (nodes, shapes), have the greatest sum."""
    size = band.starts[-1]
    best: Doubles = np.full(size, -np.inf)
    choices, following = np.zeros(size, np.int64), np.zeros(size, np.int64)
    best[size - 1] = 0.0
    for i in range(len(band.lows) - 1, -1, -1):
        for j in range(band.ends[i] - 1, band.lows[i] - 1, -1):
            node = node_at(band, i, j)
            for shape in range(len(SHAPES)):
                end = node_at(band, i + SHAPES[shape, 0], j + SHAPES[shape, 1])
                if end >= 0 and best[end] + gains[node, shape] > best[node]:
                    best[node], choices[node], following[node] = best[end] + gains[node, shape], shape, end
    nodes, count, node = np.empty(size, np.int64), 0, 0
    while node < size - 1 and best[node] > -np.inf:
        nodes[count], node = node, following[node]
        count += 1
    return nodes[:count], choices[nodes[:count]]
