"""One document pair's beads: all the evidence is weighed, and the path with the most expected right beads is taken."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from phralign.kernels.compiled import Doubles, Floats, Longs
from phralign.sentences.evidence import Evidence, FormEvidence, Outline, word_evidence
from phralign.sentences.form import FormCounts
from phralign.sentences.lattice import FIRST_PAIRED, SHAPES, Band, best_path, posteriors
from phralign.sentences.lexical import Wording, model1_scores

_RADIUS = 3
_CANDIDATE = 1e-3
"""Only the beads that are at least this likely by their form and by Model 1 are looked at more closely."""
_COST = 0.55
"""What each bead takes from the expected number of right ones, so that doubt does not favour many small beads."""
_MODEL1_ALONE = 0.22
"""Model 1's weight in choosing them."""
_NODES = 4096
"""How many nodes' evidence is held at once."""

Weights = Mapping[str, float]
WEIGHTS: Weights = {
    "paragraph": 1.0,
    "paired": 6.92,
    "shape": 0.33,
    "merged": 1.55,
    "characters": -0.68,
    "terms": -0.4,
    "surprise": -0.24,
    "inside": 0.58,
    "brackets": 3.69,
    "end": 0.18,
    "lone_length": -1.3,
    "lone_signs": 2.11,
    "model1": 0.14,
    "diagonal": 0.1,
    "edges": 0.1,
    "spelling": 0.37,
}
"""What each kind of evidence is multiplied by in a bead's log weight, as `benchmarks/fit_sentences.py` prints it."""


class BeadCandidates(NamedTuple):
    """The beads with two sides that are worth a close look: their first nodes and shapes, and what their words say."""

    band: Band
    nodes: Longs
    shapes: Longs
    words: Evidence
    scores: Floats
    """(nodes, shapes): the log weights of these and of the lone sentences, and -inf for all other beads."""


def find_candidates(
    outline: Outline, counts: FormCounts, ratio: float, wording: Wording, guide: Longs, weights: Weights = WEIGHTS
) -> BeadCandidates:
    """Those near the beads of `guide`."""
    band, form = (
        Band.around(guide, len(outline.lengths[0]), len(outline.lengths[1]), _RADIUS),
        FormEvidence(outline, counts, ratio),
    )
    places, model1 = band.nodes, model1_scores(wording, band)
    scores = np.empty_like(model1)
    for side in (0, 1):
        scores[:, side] = _weighed(form.of_lone(side), weights)[places[side]]
    for first in range(0, len(scores), _NODES):
        i, j = (side[first : first + _NODES, None] for side in places)
        evidence = form.of_paired(i, j, np.arange(FIRST_PAIRED, len(SHAPES)))
        scores[first : first + _NODES, FIRST_PAIRED:] = _weighed(evidence, weights)
    nodes, shapes = np.nonzero(posteriors(band, scores + _MODEL1_ALONE * model1)[:, FIRST_PAIRED:] >= _CANDIDATE)
    shapes += FIRST_PAIRED
    words = word_evidence(outline, wording, band.beads(nodes, shapes), model1[nodes, shapes])
    judged = scores[nodes, shapes] + _weighed(words, weights)
    scores[:, FIRST_PAIRED:] = -np.inf
    scores[nodes, shapes] = judged
    return BeadCandidates(band, nodes, shapes, words, scores)


def best_beads(candidates: BeadCandidates) -> tuple[Longs, Floats]:
    """The chosen beads with two sides, and their probabilities."""
    band, nodes, shapes, _, scores = candidates
    beads, likely = band.beads(nodes, shapes), posteriors(band, scores)
    gains = likely - np.float32(_COST)
    for side, places in enumerate(band.nodes):
        changes = [np.bincount(beads[:, 2 * side + k], likely[nodes, shapes], places[-1] + 1) for k in (0, 1)]
        gains[:, side] = 0.5 * (1 - np.cumsum(changes[0] - changes[1])[places] - _COST)
    nodes, shapes = best_path(band, gains)
    nodes, shapes = nodes[shapes >= FIRST_PAIRED], shapes[shapes >= FIRST_PAIRED]
    return band.beads(nodes, shapes), likely[nodes, shapes]


def _weighed(evidence: Evidence, weights: Weights) -> Doubles:
    return np.asarray(sum(weights[name] * values for name, values in evidence.items()))
