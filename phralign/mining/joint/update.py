"""The joint model's E-step: each window is searched, and its alignments give new counts for t and o."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.engine.worker import Expectation
from phralign.kernels.compiled import Doubles, Ids, Longs
from phralign.kernels.runs import owners, ranges
from phralign.mining.joint.counts import (
    LEAST_COUNT,
    Distributions,
    SumRows,
    Sums,
    Window,
    concept_counts,
    each_window,
    places_among,
    rounded_up,
)
from phralign.mining.joint.index import Windows
from phralign.mining.joint.prior import NOTHING
from phralign.mining.joint.search import FORBIDDEN, Landscape, search

_BALANCING_TURNS = 6


class Aligned(NamedTuple):
    """A window after its search."""

    rows: Longs
    columns: Longs
    entries: Longs
    """These three list the table's entries that the window has both phrases of."""
    concepts: Longs
    places: tuple[Ids, Ids]
    """Each concept's phrases, as in `Phrases.cells`."""
    probabilities: Doubles
    is_final: NDArray[np.bool_]
    log_likelihood: float


def align_window(window: Window, known: Distributions) -> Aligned:
    source, target = window.source, window.target
    own, others = (np.searchsorted(ids, side.ids) for ids, side in zip(known.phrases, (source, target), strict=True))
    entries, bounds = ranges(known.t.indptr[own], known.t.indptr[own + 1])
    found = places_among(others, known.t.indices.take(entries), known.t.shape[1])
    here = np.flatnonzero(found >= 0)
    rows, columns, entries = owners(bounds)[here], found[here].astype(np.int64), entries[here]
    log_t, is_allowed = np.full((len(source.ids) + 1, len(target.ids) + 1), FORBIDDEN), known.verdicts[entries] > 0
    log_t[rows[is_allowed] + 1, columns[is_allowed] + 1] = np.log(known.t.data[entries[is_allowed]] / known.total)
    log_t[0, 0] = 0
    log_t[1:, 0] = np.log(known.sums[0].alone[source.ids].clip(LEAST_COUNT) / known.total)
    log_t[0, 1:] = np.log(known.sums[1].alone[target.ids].clip(LEAST_COUNT) / known.total)
    concepts, probabilities, is_final = search(Landscape(source.cells, target.cells, log_t))
    places = source.places(concepts[:, 0], concepts[:, 1]), target.places(concepts[:, 2], concepts[:, 3])
    return Aligned(rows, columns, entries, concepts, places, probabilities, is_final, log_t[places][is_final].sum())


def expectation(block: Windows, known: Distributions) -> Expectation:
    """Search each window, and sum what they add to the table."""
    listed, sum_rows, log_likelihood = np.zeros((2, known.t.nnz), np.int64), SumRows(block), 0.0
    for window in each_window(block):
        found = align_window(window, known)
        t, o, sums = _updated(window, found, known)
        listed[:, found.entries] += rounded_up([t, o])
        sum_rows.add(window, sums)
        log_likelihood += found.log_likelihood
    used = np.flatnonzero(listed[0])
    e, f = known.phrases[0][owners(known.t.indptr)[used]], known.phrases[1][known.t.indices[used]]
    return Expectation(sum_rows.total().plus(concept_counts(e, f, listed[:, used])), log_likelihood)


def _updated(window: Window, found: Aligned, known: Distributions) -> tuple[Doubles, Doubles, list[Sums]]:
    """Section 3.2.3. Bilingual concepts keep their counts. What is left of the text is shared, in proportion to t,
    among monolingual concepts and the bilingual ones that are not yet reliable. Equation 6 then gives o.

    The results are t and o for each of `found.entries`, and each side's sums.
    """
    sides, listed = (window.source, window.target), (found.rows, found.columns)
    is_bilingual = (found.places[0] > 0) & (found.places[1] > 0)
    linked = found.probabilities[is_bilingual]
    free = [_free(window, k, found.concepts[is_bilingual], linked) for k in (0, 1)]
    unlisted = [known.sums[k].unlisted[sides[k].ids].clip(0) / np.sqrt(known.unlisted) for k in (0, 1)]
    unreliable = known.t.data[found.entries] * (known.verdicts[found.entries] == 0)
    t = _Unreliable(unlisted, listed, unreliable - unlisted[0][found.rows] * unlisted[1][found.columns])
    alone = [known.sums[k].alone[sides[k].ids].clip(LEAST_COUNT) for k in (0, 1)]
    alone = [free[k] * alone[k] / (alone[k] + t.times(k, free[1 - k])) for k in (0, 1)]
    # Scale the rows and columns of t in turn, until each phrase takes part about as often as it is there.
    scales = [free[0], free[1] / (unlisted[1] + LEAST_COUNT)]
    for turn in range(_BALANCING_TURNS):
        scales[turn % 2] = (free[turn % 2] - alone[turn % 2]) / (t.times(turn % 2, scales[1 - turn % 2]) + LEAST_COUNT)
    smoothed = unreliable * scales[0][found.rows] * scales[1][found.columns]
    counts, width = smoothed.copy(), len(window.target.ids)
    keys = (found.places[0][is_bilingual] - 1) * width + found.places[1][is_bilingual] - 1
    np.add.at(counts, np.searchsorted(found.rows * width + found.columns, keys), linked)
    factors = window.factors
    apart = factors[sides[0].counts[found.rows] - 1, sides[1].counts[found.columns] - 1]
    sums = []
    for k, (side, other) in enumerate((sides, sides[::-1])):
        rest = (scales[k] * t.times(k, scales[1 - k]) - np.bincount(listed[k], smoothed, len(side.ids))).clip(0)
        partners = (factors, factors.T)[k] @ np.bincount(other.counts - 1, alone[1 - k])
        margin = rest + np.bincount(listed[k], counts, len(side.ids)) + alone[k] * partners[side.counts - 1]
        sums.append(Sums(alone[k], rest, margin))
    return counts, counts + apart * alone[0][found.rows] * alone[1][found.columns], sums


class _Unreliable(NamedTuple):
    """The t of a window's unreliable concepts. Where the table has no entry, it is the product of two `unlisted`."""

    unlisted: Sequence[Doubles]
    listed: tuple[Longs, Longs]
    excess: Doubles
    """How far the t of each listed concept lies above that product."""

    def times(self, side: int, weights: Doubles) -> Doubles:
        """For each phrase of `side`, the sum of t over the other side's phrases, each with its weight."""
        ours, theirs = self.unlisted[side], self.unlisted[1 - side]
        excess = np.bincount(self.listed[side], self.excess * weights.take(self.listed[1 - side]), len(ours))
        return np.maximum(ours * float((theirs * weights).sum()) + excess, 0)


def _free(window: Window, side: int, linked: Longs, probabilities: Doubles) -> Doubles:
    """How often each phrase is expected to be one piece of the text, besides the words that are linked.

    A longer phrase keeps its share even over linked words, or it could never become reliable and replace them.
    """
    phrases, others = (window.source, window.target)[side], (window.target, window.source)[side]
    partners = np.bincount(window.shapes[1 - side][others.cells > 0], minlength=len(window.prior))
    partners[NOTHING] = 1
    chances = (window.prior, window.prior.T)[side] @ partners
    tokens, longest = phrases.cells.shape
    steps = np.zeros(tokens + 1)
    np.add.at(steps, linked[:, 2 * side], probabilities)
    np.add.at(steps, linked[:, 2 * side + 1], -probabilities)
    whole = np.ones((tokens, longest))
    whole[:, 0] = (1 - np.cumsum(steps)[:tokens]).clip(0, 1)
    return phrases.summed(whole * chances[window.shapes[side]])
