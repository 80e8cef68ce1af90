"""One document pair's beads: all the evidence is weighed, and the path with the most expected right beads is taken."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from phralign.kernels.compiled import Doubles, Floats, Longs
from phralign.sentences.form import FormCounts, runs_of
from phralign.sentences.lattice import FIRST_PAIRED, SHAPES, Band, best_path, posteriors
from phralign.sentences.lexical import Wording, diagonal_scores, model1_scores

_RADIUS = 3
_CANDIDATE = 1e-3
"""Word order is looked at only in the beads that are at least this likely without it."""
_COST = 0.4
"""What each bead takes from the expected number of right ones, so that doubt does not favour many small beads."""


class Weights(NamedTuple):
    """What each kind of evidence is multiplied by, in a bead's log weight."""

    shape: float
    length: float
    inside: float
    end: float
    words: float
    merged: float
    paired: float
    lone: float = 0.0


SHORTLIST = Weights(shape=0.8, length=0.6, inside=0.35, end=0.5, words=0.15, merged=-0.1, paired=0.5)
FINAL = Weights(shape=1.2, length=0.77, inside=0.4, end=0.47, words=0.23, merged=-0.6, paired=-0.5)


class Outline(NamedTuple):
    """A document pair apart from its words: for the source and the target, the arrays of `SplitTexts`."""

    lengths: tuple[Longs, Longs]
    classes: tuple[Longs, Longs]

    def runs(self, ratio: float) -> tuple[Floats, Floats]:
        """`runs_of` both sides, if `ratio` target characters translate a source character. The mean root is 1."""
        unit = np.sqrt(self.lengths[0]).mean() ** 2
        return runs_of(self.lengths[0] / unit), runs_of(self.lengths[1] / (unit * ratio))


def form_features(outline: Outline, counts: FormCounts, ratio: float, band: Band) -> Iterator[dict[str, Doubles]]:
    """For each shape, the evidence on the bead that starts at each node, by its name in `Weights`."""
    (n, m), (i, j) = map(len, outline.lengths), band.nodes
    source, target = outline.runs(ratio)
    priors, agreement, spread = counts.shape_scores(), counts.end_scores(), counts.spread
    inside = [np.append(0, counts.inside_scores(side)[outline.classes[side]].sum(1).cumsum()) for side in (0, 1)]
    ends = sum(agreement[outline.classes[0][i - 1, k], outline.classes[1][j - 1, k]] for k in range(3)) * (i * j > 0)
    for shape, (a, b) in enumerate(SHAPES.tolist()):
        features = {"shape": priors[shape]}
        if shape < FIRST_PAIRED:
            features["lone"] = 1 - (source[0, 1, i] if a else target[0, 1, j])
        else:
            distance = np.abs(source[0, a, i] - target[0, b, j]) / spread
            features["length"] = source[1, a, i] + target[1, b, j] - np.log(2 * spread) - distance
            last = np.minimum(i + a - 1, n), np.minimum(j + b - 1, m)
            features["inside"] = inside[0][last[0]] - inside[0][i] + inside[1][last[1]] - inside[1][j]
            features |= {"end": ends, "paired": 1.0, "merged": a + b - 2.0}
        yield features


def find_beads(
    outline: Outline, counts: FormCounts, ratio: float, wording: Wording, guide: Longs, bonus: float
) -> tuple[Longs, Floats]:
    """The beads with two sides near those of `guide`, and their probabilities. `bonus` adds to their log weights."""
    n, m = map(len, outline.lengths)
    band = Band.around(guide, n, m, _RADIUS)
    model1 = model1_scores(wording, band)
    rough, scores = model1 * np.float32(SHORTLIST.words), np.zeros_like(model1)
    for shape, features in enumerate(form_features(outline, counts, ratio, band)):
        for weights, total in (SHORTLIST, rough), (FINAL, scores):
            total[:, shape] += sum(getattr(weights, name) * values for name, values in features.items())
    rough[:, FIRST_PAIRED:] += bonus
    nodes, shapes = np.nonzero(posteriors(band, rough)[:, FIRST_PAIRED:] >= _CANDIDATE)
    shapes += FIRST_PAIRED
    beads = band.beads(nodes, shapes)
    words = diagonal_scores(wording, beads)
    judged = scores[nodes, shapes] + bonus + FINAL.words * np.where(np.isnan(words), model1[nodes, shapes], words)
    scores[:, FIRST_PAIRED:] = -np.inf
    scores[nodes, shapes] = judged
    likely = posteriors(band, scores)
    gains = likely - np.float32(_COST)
    for side, places in enumerate(band.nodes):
        changes = [np.bincount(beads[:, 2 * side + k], likely[nodes, shapes], (n, m)[side] + 1) for k in (0, 1)]
        gains[:, side] = 0.5 * (1 - np.cumsum(changes[0] - changes[1])[places] - _COST)
    nodes, shapes = best_path(band, gains)
    nodes, shapes = nodes[shapes >= FIRST_PAIRED], shapes[shapes >= FIRST_PAIRED]
    return band.beads(nodes, shapes), likely[nodes, shapes]
