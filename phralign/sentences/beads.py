"""One document pair's beads: all the evidence is weighed, and the path with the most expected right beads is taken."""

from typing import NamedTuple

import numpy as np

from phralign.kernels.compiled import Floats, Longs
from phralign.sentences.form import FormCounts, runs_of
from phralign.sentences.lattice import FIRST_PAIRED, SHAPES, Band, best_path, posteriors
from phralign.sentences.lexical import Wording, diagonal_scores, model1_scores

_RADIUS = 3
_CANDIDATE = 2e-3
"""Word order is looked at only in the beads that are at least this likely without it."""
_COST = 0.55
"""What each bead takes from the expected number of right ones, so that doubt does not favour many small beads."""


_SHAPE, _LENGTH, _INSIDE, _END = 0.44, 0.79, 0.4, 0.48
_PAIRED, _MERGED, _LONE = 1.5, 0.47, 1.15
_MODEL1, _DIAGONAL = 0.12, 0.13
"""What each kind of evidence is multiplied by in a bead's log weight. The kinds overlap, so most count for less than 1.

They were fitted together, for the likelihood of the right beads of German-French and Chinese-English documents.
"""
_MODEL1_ALONE = 0.2


class Outline(NamedTuple):
    """A document pair apart from its words: for the source and the target, the arrays of `SplitTexts`."""

    lengths: tuple[Longs, Longs]
    classes: tuple[Longs, Longs]

    def runs(self, ratio: float) -> tuple[Floats, Floats]:
        """`runs_of` both sides, if `ratio` target characters translate a source character. The mean root is 1."""
        unit = np.sqrt(self.lengths[0]).mean() ** 2
        return runs_of(self.lengths[0] / unit), runs_of(self.lengths[1] / (unit * ratio))


def form_scores(outline: Outline, counts: FormCounts, ratio: float, band: Band) -> Floats:
    """(nodes, shapes): each bead's log weight, but for its words."""
    (n, m), (i, j) = map(len, outline.lengths), band.nodes
    (source, target), spread, agreement = outline.runs(ratio), counts.spread, counts.end_scores()
    inside = [np.append(0, counts.inside_scores(side)[outline.classes[side]].sum(1).cumsum()) for side in (0, 1)]
    ends = sum(agreement[outline.classes[0][i - 1, k], outline.classes[1][j - 1, k]] for k in range(3)) * (i * j > 0)
    scores = np.tile((_SHAPE * counts.shape_scores()).astype(np.float32), (len(i), 1))
    scores[:, 0] += _LONE * (1 - source[0, 1, i])  # Short lines, such as captions, most often have no partner.
    scores[:, 1] += _LONE * (1 - target[0, 1, j])
    common = _PAIRED + _END * ends - _INSIDE * (inside[0][i] + inside[1][j])
    for shape, (a, b) in enumerate(SHAPES[FIRST_PAIRED:].tolist(), FIRST_PAIRED):
        distance = np.abs(source[0, a, i] - target[0, b, j]) / spread
        length = source[1, a, i] + target[1, b, j] - np.log(2 * spread) - distance
        joined = inside[0][np.minimum(i + a - 1, n)] + inside[1][np.minimum(j + b - 1, m)]
        scores[:, shape] += common + _LENGTH * length + _INSIDE * joined + _MERGED * (a + b - 2)
    return scores


def find_beads(
    outline: Outline, counts: FormCounts, ratio: float, wording: Wording, guide: Longs
) -> tuple[Longs, Floats]:
    """The beads with two sides near those of `guide`, and their probabilities."""
    n, m = map(len, outline.lengths)
    band = Band.around(guide, n, m, _RADIUS)
    scores, model1 = form_scores(outline, counts, ratio, band), model1_scores(wording, band)
    nodes, shapes = np.nonzero(posteriors(band, scores + _MODEL1_ALONE * model1)[:, FIRST_PAIRED:] >= _CANDIDATE)
    shapes += FIRST_PAIRED
    beads, unordered = band.beads(nodes, shapes), model1[nodes, shapes]
    ordered = diagonal_scores(wording, beads)
    judged = scores[nodes, shapes] + _MODEL1 * unordered + _DIAGONAL * np.where(np.isnan(ordered), unordered, ordered)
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
