"""A rough alignment, from a wide search by sentence lengths and by rare words whose translation is known or guessed.

It finds the way past prefaces and missing chapters, and gives the line around which `lattice.py` lays its narrow band.
"""

from typing import NamedTuple

import numpy as np

from phralign.kernels.compiled import Bytes, Floats, Longs, inline, kernel
from phralign.kernels.runs import owners
from phralign.sentences.lattice import Band
from phralign.words.pairs import Tokens

NODES, LEAST_WIDTH = 24_000_000, 2400
"""The search takes in this many nodes along the diagonal, or if that is more, this many for each source sentence."""
_COMMONEST = 0.1
"""A term in a greater share of the sentences says too little to be worth looking up."""
_HIT = 0.5
"""How often a term's translation is found in its sentence's, if both terms are equally frequent."""
_DILUTION = 0.15
"""A clue counts this much less for each further sentence in its bead."""
_SHAPES = np.array([(1, 1), (1, 2), (2, 1), (1, 3), (3, 1)])
_PRIORS = np.log([0.75, 0.12, 0.12, 0.025, 0.025]).astype(np.float32)
_OPEN, _EXTEND, _NEVER = np.float32(-5.0), np.float32(-0.3), np.float32(-1e30)
_IN_GAP, _FROM_LEFT, _ABOVE_IN_GAP, _LEFT_IN_GAP = 8, 16, 32, 64
"""A node's trace has the best bead's shape in its lowest bits. These say whether a gap is better than that bead,
whether the best gap comes from the left, and whether the gaps from above and from the left were open before."""


class Clues(NamedTuple):
    """Source sentence i has the clues `starts[i]:starts[i + 1]`.

    Clue k adds `gains[k]` for the target sentences `postings[lows[k]:ends[k]]`, which ascend.
    """

    starts: Longs
    lows: Longs
    ends: Longs
    gains: Floats
    postings: Longs
    costs: Floats
    """For each source sentence, the log-likelihood ratio of a partner that has none of its clues."""


def clues_of(source: Tokens, target: Tokens) -> Clues:
    """`source` has, in place of each term, the one to look for in the target.

    A term that a share q of all target sentences hold is in the true partner with probability p + (1 - p) q.
    """
    n, m = len(source.lengths), len(target.lengths)
    held = np.unique(target.types.astype(np.int64) << 31 | owners(target.starts))
    sought = np.unique(owners(source.starts) << 32 | source.types)
    sentences, keys = sought >> 32, sought & 0xFFFFFFFF
    _, kinds, counts = np.unique(keys, return_inverse=True, return_counts=True)
    lows, ends = np.searchsorted(held >> 31, keys), np.searchsorted(held >> 31, keys, "right")
    found = ends - lows
    keep = (found > 0) & (found <= _COMMONEST * m + 2)
    q, source_share = found[keep] / (m + 1), counts[kinds[keep]] / (n + 1)
    p = _HIT * np.minimum(q, source_share) / np.maximum(q, source_share)
    gains, costs = np.log1p(p / (q * (1 - p))), np.bincount(sentences[keep], np.log1p(-p), n)
    starts = np.searchsorted(sentences[keep], np.arange(n + 1))
    return Clues(starts, lows[keep], ends[keep], gains.astype(np.float32), held & 0x7FFFFFFF, costs.astype(np.float32))


def sketch(clues: Clues, source: Floats, target: Floats, spread: float) -> tuple[Longs, float]:
    """The best path's beads and its score. The two arrays are what `form.runs_of` gives."""
    n, m = source.shape[2] - 1, target.shape[2] - 1
    band = Band.around(np.empty((0, 4), np.int64), n, m, max(NODES // n, LEAST_WIDTH) // 2)
    traces, score = _search(band, clues, source, target, np.float32(1 / spread))
    return _trace_back(band, traces), float(score)


@inline
def _spread_clues(clues: Clues, i: int, low: int, end: int, row: Floats) -> None:
    """Set `row[j + 1]` to the gain of source sentence i with target sentence j."""
    for j in range(low, end):
        row[j] = 0
    for k in range(clues.starts[i], clues.starts[i + 1]):
        at, high = clues.lows[k], clues.ends[k]
        while at < high:
            middle = (at + high) >> 1
            at, high = (middle + 1, high) if clues.postings[middle] + 1 < low else (at, middle)
        while at < clues.ends[k] and clues.postings[at] + 1 < end:
            row[clues.postings[at] + 1] += clues.gains[k]
            at += 1


@kernel
def _search(band: Band, clues: Clues, source: Floats, target: Floats, sharpness: np.float32) -> tuple[Bytes, float]:
    """Viterbi's algorithm. The last four rows' scores and clues are kept, at the row's number modulo 4."""
    n, m = len(band.lows) - 1, target.shape[2] - 1
    traces = np.zeros(band.starts[-1], np.uint8)
    best, gaps = np.full((4, m + 1), _NEVER), np.full(m + 1, _NEVER)
    shared, lexical = np.zeros((4, m + 1), np.float32), np.zeros(m + 1, np.float32)
    for i in range(n + 1):
        low, end, row = band.lows[i], band.ends[i], best[i & 3]
        row[band.lows[max(i - 4, 0)] : end] = _NEVER
        if i:
            _spread_clues(clues, i - 1, max(low - 2, 0), band.ends[min(i + 2, n)], shared[i & 3])
        else:
            row[0] = 0
        for shape in range(len(_SHAPES)):
            a, b = _SHAPES[shape]
            first = max(low, b)
            if a > i or first >= end:
                continue
            size, gains, base = end - first, lexical[first:end], _PRIORS[shape] + source[1, a, i - a]
            gains[:] = 0
            for back in range(a):
                base += clues.costs[i - 1 - back]
                for left in range(b):
                    part = shared[(i - back) & 3, first - left :]
                    for k in range(size):
                        gains[k] += part[k]
            before, roots, rarities = (
                best[(i - a) & 3, first - b :],
                target[0, b, first - b :],
                target[1, b, first - b :],
            )
            scores, shapes, root = row[first:], traces[band.starts[i] + first - low :], source[0, a, i - a]
            base, share = base + np.log(sharpness / np.float32(2)), np.float32(1 - _DILUTION * (a + b - 2))
            for k in range(size):
                score = before[k] + base + rarities[k] + share * gains[k] - sharpness * abs(roots[k] - root)
                is_better = score > scores[k]
                scores[k], shapes[k] = score if is_better else scores[k], np.uint8(shape) if is_better else shapes[k]
        _add_gaps(best[(i - 1) & 3, low:end], gaps[low:end], row[low:end], traces[band.starts[i] :])
    return traces, best[n & 3, m]


@inline
def _add_gaps(above: Floats, gaps: Floats, row: Floats, traces: Bytes) -> None:
    """`gaps` has the best scores that end in a gap: of the row above on entry, and of this row on return."""
    for k in range(len(row)):
        opened = above[k] + _OPEN
        traces[k] |= np.uint8(_ABOVE_IN_GAP * (gaps[k] > opened))
        gaps[k] = max(gaps[k], opened) + _EXTEND
    gap = bead = _NEVER
    for k in range(len(row)):
        opened = bead + _OPEN
        left, bead = max(gap, opened) + _EXTEND, row[k]
        trace = _LEFT_IN_GAP * (gap > opened) | _FROM_LEFT * (left > gaps[k])
        gaps[k] = gap = max(left, gaps[k])
        traces[k] |= np.uint8(trace | _IN_GAP * (gap > bead))
        row[k] = max(gap, bead)


@kernel
def _trace_back(band: Band, traces: Bytes) -> Longs:
    i, j = len(band.lows) - 1, band.ends[-1] - 1
    beads, first, in_gap = np.empty((i, 4), np.int64), i, False
    while i > 0 and j > 0:
        trace = traces[band.starts[i] + j - band.lows[i]]
        if not (in_gap or trace & _IN_GAP):
            a, b = _SHAPES[trace & 7]
            first -= 1
            beads[first, 0], beads[first, 1], beads[first, 2], beads[first, 3] = i - a, i, j - b, j
            i, j = i - a, j - b
        elif trace & _FROM_LEFT:
            j, in_gap = j - 1, trace & _LEFT_IN_GAP > 0
        else:
            i, in_gap = i - 1, trace & _ABOVE_IN_GAP > 0
    return beads[first:]
