"""Fits the weights in phralign/sentences/beads.py, for the probability of the right beads of the two -dev sets.

Each set is aligned as it is, the other way round with sentences or whole passages left out, a document at a time, and
in short excerpts. The evidence depends on the beads that were found, so aligning and fitting take turns. They begin
with `START`, and the weights in the code play no part.
"""

import argparse
import json
import random
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize

import phralign
from phralign.kernels.compiled import Doubles, Floats, Longs
from phralign.sentences import rounds
from phralign.sentences.beads import BeadCandidates, Weights, find_candidates
from phralign.sentences.evidence import FormEvidence
from phralign.sentences.lattice import posteriors

SETS = {"textberg-de-fr-dev": 1.5, "mac-zh-en-dev": 1.0}
"""With how much a bead of each counts. The first has fewer."""
START = {
    "paragraph": 1.0,
    "paired": 3.0,
    "shape": 0.5,
    "merged": 0.5,
    "characters": -0.5,
    "terms": -0.5,
    "surprise": 0.5,
}
START |= {"inside": 0.5, "brackets": 2.0, "end": 0.5, "lone_length": -1.0, "lone_signs": 1.0}
START |= {"model1": 0.1, "diagonal": 0.1, "edges": 0.1, "spelling": 0.3}
FITTED = [name for name in START if name != "paragraph"]
"""The sets have no paragraph breaks, so the fit leaves that evidence out, and in use it counts in full."""
TURNS, STEPS = 3, 10
LEFT_OUT, EXCERPT = 0.05, 30
WRONG_GOLD = 0.01
"""Added to each probability, so that a few odd beads in the gold do not decide."""
SIDES = ("source", "target")

Gold = list[tuple[list[str], list[str]]]
"""A document pair as the sentences of each bead."""


class Example(NamedTuple):
    """One document pair's last round. Its beads are the candidates, and then each node's two lone sentences."""

    candidates: BeadCandidates
    places: tuple[Longs, Longs]
    """Each bead's node and shape."""
    evidence: Doubles
    """(beads, `FITTED`)"""
    is_right: Doubles
    importance: Doubles
    """These two are for the candidates only."""

    def probabilities(self, scores: Doubles) -> Floats:
        table = np.full_like(self.candidates.scores, -np.inf)
        table[self.places] = scores
        return posteriors(self.candidates.band, table)[self.places]

    def change(self, scores: Doubles, direction: Doubles) -> Doubles:
        """The probabilities' derivative in a direction. It is the beads' covariance matrix times that direction."""
        step = 0.05 / max(np.abs(direction).max(initial=0), 1e-9)
        above, below = (self.probabilities(scores + sign * step * direction) for sign in (1, -1))
        return (above - below).astype(float) / (2 * step)

    def loss(self, weights: Doubles) -> tuple[float, Doubles]:
        """The log loss of saying of each candidate whether it is right, and its gradient."""
        scores, size = self.evidence @ weights, len(self.is_right)
        likely = np.abs(1 - self.is_right - self.probabilities(scores)[:size]) + WRONG_GOLD
        slopes = np.pad(self.importance * (1 - 2 * self.is_right) / likely, (0, len(scores) - size))
        return -self.importance @ np.log(likely / (1 + WRONG_GOLD)), self.change(scores, slopes) @ self.evidence


def read_gold(folder: Path) -> Iterator[Gold]:
    files = (map(json.loads, (folder / name).read_bytes().splitlines()) for name in ("documents.jsonl", "gold.jsonl"))
    for document, gold in zip(*files, strict=True):
        source, target = (document[side].split("\n") for side in SIDES)
        yield [([source[i] for i in ours], [target[j] for j in theirs]) for ours, theirs in gold["beads"]]


def runs_from(documents: Sequence[Gold], chance: random.Random) -> Iterator[tuple[list[Gold], float]]:
    """The documents of each run, and how much it counts."""

    def without(beads: Gold, source: range | set[int], target: range | set[int]) -> Gold:
        return [([] if k in source else s, [] if k in target else t) for k, (s, t) in enumerate(beads)]

    def thinned(beads: Gold) -> Gold:
        return without(beads, *({k for k in range(len(beads)) if chance.random() < LEFT_OUT / 2} for _ in SIDES))

    swapped = [[(target, source) for source, target in beads] for beads in documents]
    yield list(documents), 1
    yield [thinned(beads) for beads in swapped], 1
    yield [without(d, range(len(d) // 10), range(len(d) // 2, len(d) * 3 // 4)) for d in swapped[:3]], 0.3
    for beads in documents[1:]:
        yield [beads], 0.4
    whole = [bead for beads in documents for bead in beads]
    for first in range(EXCERPT, len(whole) - EXCERPT, len(whole) // 7):
        yield [thinned(whole[first : first + EXCERPT])], 0.5


def examples_of(documents: Sequence[Gold], importance: float, weights: Weights) -> Iterator[Example]:
    seen = []

    def recording(*arguments):  # type: ignore[no-untyped-def]
        seen.append((FormEvidence(*arguments[:3]), find_candidates(*arguments, weights)))
        return seen[-1][1]

    records = ({side: "\n".join(s for bead in d for s in bead[k]) for k, side in enumerate(SIDES)} for d in documents)
    with TemporaryDirectory() as scratch, patch.object(rounds, "find_candidates", recording):
        (file := Path(scratch, "documents.jsonl")).write_text("\n".join(map(json.dumps, records)))
        phralign.align_sentences(file, presplit=True, resources=phralign.Resources(workers=1))
    for gold, (form, candidates) in zip(documents, seen[-len(documents) :], strict=True):
        band, nodes, shapes, words, _ = candidates
        corners = np.cumsum([(0, 0), *((len(source), len(target)) for source, target in gold)], 0)
        right = set(zip(corners[:-1, 0], corners[1:, 0], corners[:-1, 1], corners[1:, 1], strict=True))
        beads, every = band.beads(nodes, shapes), np.arange(band.starts[-1])
        parts = [({**form.of_paired(beads[:, 0], beads[:, 2], shapes), **words}, len(beads))]
        for side, at in enumerate(band.nodes):
            parts.append(({name: values[at] for name, values in form.of_lone(side).items()}, len(at)))
        evidence = np.hstack([[np.zeros(size) + part.get(name, 0) for name in FITTED] for part, size in parts]).T
        places = np.concatenate([nodes, every, every]), np.concatenate([shapes, 0 * every, 0 * every + 1])
        is_right = np.array([tuple(bead) in right for bead in beads], float)
        yield Example(candidates, places, evidence, is_right, np.full(len(beads), importance))


def fit(examples: Sequence[Example], weights: Weights) -> Weights:
    """L-BFGS, in the coordinates in which the evidence's covariance is 1."""
    start, covariance = np.array([weights[name] for name in FITTED]), np.eye(len(FITTED))
    for example in examples:
        scores = example.evidence @ start
        covariance += np.array([example.change(scores, column) for column in example.evidence.T]) @ example.evidence
    variances, axes = np.linalg.eigh((covariance + covariance.T) / 2)
    axes /= np.sqrt(np.maximum(variances, 1))

    def objective(point: Doubles) -> tuple[float, Doubles]:
        losses, gradients = zip(*(example.loss(start + axes @ point) for example in examples), strict=True)
        return sum(losses), sum(gradients) @ axes

    best = minimize(objective, 0 * start, jac=True, method="L-BFGS-B", options={"maxiter": STEPS})
    print(f"loss {objective(0 * start)[0]:.0f} to {best.fun:.0f}", file=sys.stderr, flush=True)
    return {**weights, **dict(zip(FITTED, (start + axes @ best.x).round(2).tolist(), strict=True))}


def all_examples(data: Path, weights: Weights) -> list[Example]:
    examples, chance = [], random.Random(1)
    for name, importance in SETS.items():
        for documents, share in runs_from(list(read_gold(data / "sentences" / name)), chance):
            examples += examples_of(documents, importance * share, weights)
    return examples


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fit_sentences", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds sentences/")
    data, weights = parser.parse_args(arguments).data, dict(START)
    if not all((data / "sentences" / name).is_dir() for name in SETS):
        parser.error("give the folder that holds sentences/")
    for _ in range(TURNS):
        weights = dict(fit(all_examples(data, weights), weights))
    print(f"WEIGHTS: Weights = {json.dumps(weights, indent=4)}")


if __name__ == "__main__":
    main()
