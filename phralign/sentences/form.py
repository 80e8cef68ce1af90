"""What a bead's form says of it, apart from its words: its shape, its lengths, and the marks at its boundaries.

All of it is learnt from the beads of the round before, summed over all the documents.
"""

from typing import NamedTuple

import numpy as np

from phralign.io.packed import storable
from phralign.kernels.compiled import Doubles, Floats, Longs
from phralign.kernels.runs import ranges
from phralign.sentences.lattice import FIRST_PAIRED, LONGEST, SHAPES
from phralign.sentences.splitting import CLASSES, PARAGRAPH

_SHAPE_PRIOR = np.where(SHAPES.min(1) == 0, 0.015, 0.7 * 0.15 ** (SHAPES.sum(1) - 2.0))
_PRIOR_BEADS = 50.0
"""How many beads the prior of the shapes is worth."""
_PRIOR_SPREAD, _PRIOR_LENGTHS = 0.085, 10.0
_PRIOR_BOUNDARIES = 3.0
_PRIOR_PARAGRAPHS = 10.0
"""Before any text is seen, so many paragraph breaks are taken to have ended a bead on both sides."""
_ONE_SIDED_PARAGRAPH = 0.1
"""How much rarer than by chance a bead is taken to end with a paragraph on one side only."""
_FARTHEST = 3.0
"""In standard deviations. Lengths have heavier tails than a normal distribution."""


@storable
class FormCounts(NamedTuple):
    """Additive statistics of beads."""

    shapes: Doubles
    lengths: Doubles
    """The sum of each side's lengths."""
    deviations: Doubles
    """The sum of the distances between both sides' roots (see `runs_of`), and that of the source's roots."""
    inside: Doubles
    """(2, classes): each side's boundaries inside beads."""
    ends: Doubles
    """(classes, classes): the source's and the target's boundary at the ends of beads."""

    @staticmethod
    def empty() -> "FormCounts":
        return FormCounts(
            np.zeros(len(SHAPES)), np.zeros(2), np.zeros(2), np.zeros((2, CLASSES)), np.zeros((CLASSES, CLASSES))
        )

    @staticmethod
    def of(beads: Longs, lengths: tuple[Longs, Longs], classes: tuple[Longs, Longs]) -> "FormCounts":
        """Of one document's beads. Only those with two sides are given: a few sentences between two count as lone."""
        counts, sides = FormCounts.empty(), (beads[:, :2].T, beads[:, 2:].T)
        if not len(beads):
            return counts
        sizes = np.stack([end - first for first, end in sides], 1)
        counts.shapes[:] = (sizes[:, None] == SHAPES).all(2).sum(0)
        sums = []
        for side, (first, end) in enumerate(sides):
            skipped = first[1:] - end[:-1]
            counts.shapes[side] = skipped[skipped <= LONGEST].sum()
            totals = np.concatenate([[0], np.cumsum(lengths[side])])
            sums.append(totals[end] - totals[first])
            counts.lengths[side] = sums[side].sum()
            counts.inside[side] = np.bincount(classes[side][ranges(first, end - 1)[0]].ravel(), minlength=CLASSES)
        source, target = np.sqrt(sums[0]), np.sqrt(sums[1] * counts.lengths[0] / counts.lengths[1])
        counts.deviations[:] = np.abs(source - target).sum(), source.sum()
        np.add.at(counts.ends, (classes[0][beads[:, 1] - 1], classes[1][beads[:, 3] - 1]), 1)
        return counts

    def plus(self, other: "FormCounts") -> "FormCounts":
        return FormCounts(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))

    @property
    def beads(self) -> float:
        return float(self.shapes[FIRST_PAIRED:].sum())

    @property
    def spread(self) -> float:
        """The mean distance between a bead's two roots, as a share of the mean root."""
        seen = self.deviations[0] / max(self.deviations[1], 1) * self.beads
        return float((seen + _PRIOR_SPREAD * _PRIOR_LENGTHS) / (self.beads + _PRIOR_LENGTHS))

    def shape_scores(self) -> Doubles:
        counts = self.shapes + _PRIOR_BEADS * _SHAPE_PRIOR
        return np.asarray(np.log(counts / counts.sum()))

    def inside_scores(self, side: int) -> Doubles:
        """By class: the log odds that such a boundary lies inside a bead, less those of any boundary."""
        inside, ends = self.inside[side], self.ends.sum(1 - side)
        rate = (inside.sum() + 3) / (inside.sum() + ends.sum() + 30)
        ends = ends + _PRIOR_PARAGRAPHS * (np.arange(CLASSES) == PARAGRAPH)
        return np.asarray(np.log((inside / rate + _PRIOR_BOUNDARIES) / (ends / (1 - rate) + _PRIOR_BOUNDARIES)))

    def end_scores(self) -> Doubles:
        """(classes, classes): the pointwise mutual information of the two boundaries at a bead's end."""
        expected, prior = np.outer(self.ends.sum(1), self.ends.sum(0)) / max(self.beads, 1), np.ones(self.ends.shape)
        if self.ends[PARAGRAPH].any() == self.ends[:, PARAGRAPH].any():
            prior[PARAGRAPH, PARAGRAPH - 1] = prior[PARAGRAPH - 1, PARAGRAPH] = _ONE_SIDED_PARAGRAPH
        return np.asarray(np.log((self.ends + _PRIOR_BOUNDARIES * prior) / (expected + _PRIOR_BOUNDARIES)))


def runs_of(lengths: Doubles) -> Floats:
    """(2, LONGEST + 1, sentences + 1): two facts of each run of sentences, by its size and its first sentence.

    The first is the square root of its length. Between translations, the variance of a length's difference grows with
    the length (Gale and Church 1993), so that of the root's difference is constant.
    The second is half the surprise of that root among the document's runs of that size. Both sides' halves turn the
    likelihood of a bead's lengths into a ratio to unrelated text.
    """
    totals = np.concatenate([[0], np.cumsum(lengths)])
    runs = np.zeros((2, LONGEST + 1, len(totals)), np.float32)
    for size in range(1, min(LONGEST, len(lengths)) + 1):
        roots = np.sqrt(totals[size:] - totals[:-size])
        variance = (roots.var() * len(roots) + 0.1 * lengths.mean() * _PRIOR_LENGTHS) / (len(roots) + _PRIOR_LENGTHS)
        squares = np.minimum((roots - roots.mean()) ** 2 / variance, _FARTHEST**2)
        runs[:, size, : len(roots)] = roots, (squares + np.log(2 * np.pi * variance)) / 4
    return runs
