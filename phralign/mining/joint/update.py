"""Each window's counts for t and o: the initial ones (section 3.2.1), and those after a search (section 3.2.3).

A search links only reliable pairs, and leaves the other words to monolingual concepts. The update keeps the counts of
the links, and deals those of the monolingual concepts out to all monolingual and unreliable bilingual concepts, in
proportion to the window's t. That t starts as the initial counts and is only ever scaled, so it stays their multiple.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.engine.counts import Counts
from phralign.kernels.compiled import Doubles, Longs, inline, kernel
from phralign.kernels.runs import owners
from phralign.mining.joint.counts import OCCURRENCE, Sums, T, entry_counts, sum_counts
from phralign.mining.joint.index import ABSENT, Occurrences, Windows
from phralign.mining.joint.phrases import Phrases, WindowPairs
from phralign.mining.joint.prior import NOTHING


class _Side(NamedTuple):
    """Each array has a row for each of the `Phrases`."""

    phrases: Phrases
    windows: Longs
    repeats: Longs
    """How often the phrase occurs in its window."""
    shapes: Doubles
    """How often it does so in each shape."""
    chances: Doubles
    """The initial count of its concept with one occurrence of a partner of each shape."""

    @staticmethod
    def of(phrases: Phrases, occurrences: Occurrences, priors: Doubles) -> "_Side":
        size, width, is_phrase = len(phrases.ids), priors.shape[1], phrases.cells != ABSENT
        places, windows = phrases.cells[is_phrase].astype(np.int64), owners(phrases.starts)
        shapes = np.bincount(places * width + occurrences.shapes[is_phrase], minlength=size * width).astype(float)
        shapes, chances = shapes.reshape(size, width), np.zeros((size, width))
        for shape in (3 * phrases.lengths - k for k in range(3)):
            chances += shapes[np.arange(size), shape, None] * priors[windows, shape]
        return _Side(phrases, windows, np.bincount(places, minlength=size), shapes, chances)

    def by_window(self, values: Doubles) -> Doubles:
        return np.bincount(self.windows, values, len(self.phrases.starts) - 1).astype(float)

    def paired(self, other: "_Side") -> Doubles:
        """The initial count of all its bilingual concepts."""
        partners = np.stack([other.by_window(column) for column in other.shapes.T], axis=1)
        return np.asarray((self.chances * partners[self.windows]).sum(1))

    def apart(self, other: "_Side", ours: Doubles, theirs: Doubles) -> Doubles:
        """For each phrase i, the sum over the other side's j in its window of (ours[i] · theirs[j]) × repeat factor."""
        starts, weights = (self.phrases.starts, other.phrases.starts), (ours, theirs)
        sums = np.zeros((other.repeats.max(initial=0) + 1, theirs.shape[1]))
        return _apart(starts, (self.repeats, other.repeats), weights, sums)


class Concepts:
    """All the concepts of some windows. Of the bilingual ones only `pairs` are listed, and the rest are summed."""

    def __init__(self, block: Windows, source: Phrases, target: Phrases, pairs: WindowPairs) -> None:
        ours = _Side.of(source, block.source, block.priors)
        theirs = _Side.of(target, block.target, block.priors.transpose(0, 2, 1))
        self._sides, self._pairs = ((ours, theirs), (theirs, ours)), pairs
        self._initial = (ours.chances[pairs.sources] * theirs.shapes[pairs.targets]).sum(1)
        self._factors = repeat_factors(ours.repeats[pairs.sources], theirs.repeats[pairs.targets])

    def initial_counts(self) -> Counts:
        """Equations 3, 4 and 5."""
        sums = []
        for side, other in self._sides:
            paired = side.paired(other)
            sums.append(Sums(side.chances[:, NOTHING], paired, paired + side.apart(other, side.chances, other.shapes)))
        return self._counts(self._initial, self._initial * (1 + self._factors), sums)

    def updated_counts(
        self, is_reliable: NDArray[np.bool_], linked: Doubles, alone: Sequence[Doubles], plain: bool
    ) -> Counts:
        """`linked` and `alone` are what the search counted, for each pair and for each side's phrases.

        Equation 6 multiplies two monolingual counts: the smoothed ones if `plain`, or else those of the search.
        """
        (source, target), pairs = self._sides[0], self._pairs

        def by_phrase(side: int, values: Doubles) -> Doubles:
            return np.bincount(pairs[side], values, len(alone[side])).astype(float)

        unreliable = [
            (side.paired(other) - by_phrase(k, self._initial * is_reliable)).clip(0)
            for k, (side, other) in enumerate(self._sides)
        ]
        room = source.by_window(source.chances[:, NOTHING] + unreliable[0]) + target.by_window(
            target.chances[:, NOTHING]
        )
        scales = (source.by_window(alone[0]) + target.by_window(alone[1])) / room
        t = np.where(is_reliable, linked, self._initial * scales[source.windows[pairs.sources]])
        smoothed = [side.chances[:, NOTHING] * scales[side.windows] for side in (source, target)]
        single, sums = smoothed if plain else alone, []
        for k, (side, other) in enumerate(self._sides):
            paired = by_phrase(k, linked) + unreliable[k] * scales[side.windows]
            apart = side.apart(other, single[k].reshape(-1, 1), single[1 - k].reshape(-1, 1))
            sums.append(Sums(smoothed[k], paired, paired + apart))
        return self._counts(t, t + self._factors * single[0][pairs.sources] * single[1][pairs.targets], sums)

    def _counts(self, t: Doubles, o: Doubles, sums: Sequence[Sums]) -> Counts:
        source, target = (side.phrases for side in self._sides[0])
        e, f = source.ids[self._pairs.sources], target.ids[self._pairs.targets]
        return sum_counts((source, target), sums).plus(entry_counts(e, f, T, t)).plus(entry_counts(e, f, OCCURRENCE, o))


@inline
def _repeat_factor(a: int, b: int) -> float:
    """(a + Σ_{n=1}^{b-1} Σ_{c=1}^{a-n} c) / ab of equations 5 and 6, with a the larger of two phrases' occurrences."""
    more, rest = max(a, b), abs(a - b)
    return (more + ((more - 1) * more * (more + 1) - rest * (rest + 1) * (rest + 2)) // 6) / (a * b)


@kernel
def repeat_factors(a: Longs, b: Longs) -> Doubles:
    factors = np.empty(len(a))
    for k in range(len(a)):
        factors[k] = _repeat_factor(a[k], b[k])
    return factors


@kernel
def _apart(
    starts: tuple[Longs, Longs], repeats: tuple[Longs, Longs], weights: tuple[Doubles, Doubles], sums: Doubles
) -> Doubles:
    """The factor depends only on the repeats, so the partners' weights are first summed by those, in `sums`."""
    result, (ours, theirs) = np.zeros(len(repeats[0])), weights
    for window in range(len(starts[0]) - 1):
        most = 0
        for j in range(starts[1][window], starts[1][window + 1]):
            most = max(most, repeats[1][j])
            for k in range(sums.shape[1]):
                sums[repeats[1][j], k] += theirs[j, k]
        for b in range(1, most + 1):
            for k in range(sums.shape[1]):
                if sums[b, k]:
                    for i in range(starts[0][window], starts[0][window + 1]):
                        result[i] += ours[i, k] * sums[b, k] * _repeat_factor(repeats[0][i], b)
                sums[b, k] = 0
    return result
