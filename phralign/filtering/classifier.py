"""A small network that tells good pairs from faulty ones, fitted without labels.

Its examples of each fault are made from the corpus. Its examples of good pairs are the corpus itself, weighted in each
round by how likely each pair is good. The classes are drawn equally often, so the network's outputs are likelihoods,
and EM finds the share of each class in the corpus (Saerens, Latinne and Decaestecker 2002). Those shares place the
threshold: the less noise a corpus has, the more evidence it takes to reject a pair.

Products go through `einsum`, because the rounding of BLAS depends on its number of threads.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phralign.io.packed import storable
from phralign.kernels.compiled import Doubles, Floats

GOOD, MISMATCH, PARTIAL_TARGET, PARTIAL_SOURCE = range(CLASSES := 4)
_UNITS, _BATCH, _STEPS, _ROUNDS = 24, 64, 300, 4
_RATE, _DECAY = 0.02, 2.5
_LEAST_SHARE = 0.002
"""No fault is thought rarer than this, so that a glaring case is rejected even in a clean corpus."""
_COSTS = np.array([1.0, 2.0, 0.8, 0.8])
"""Of misjudging a pair of each class. A partial translation does less harm than an unrelated one."""


@storable
class NoiseClassifier(NamedTuple):
    mean: Floats
    scale: Floats
    layers: Sequence[Floats]
    """The hidden weights and biases, then the output's."""
    shares: Doubles
    """Of each class in the corpus."""
    error: float
    """The share of made-up mismatches that look good, at equal odds."""

    def log_odds(self, features: Floats) -> Doubles:
        """(pairs, CLASSES): the logarithm of each class's probability times its cost, but for a constant."""
        logits = _forward(self.layers, (features - self.mean) / self.scale)[1]
        return np.asarray(logits + np.log(np.maximum(self.shares, _LEAST_SHARE) * _COSTS))


def fit(examples: Floats) -> NoiseClassifier:
    """`examples` is (CLASSES, pairs, features): some pairs of the corpus, and the faulty copies of each."""
    chance, size = np.random.default_rng(0), examples.shape[1]
    mean, scale = examples[GOOD].mean(0), examples.std((0, 1)) + np.float32(1e-3)
    examples = (examples - mean) / scale
    shapes = (examples.shape[2], _UNITS), (_UNITS,), (_UNITS, CLASSES), (CLASSES,)
    layers = [0.15 * chance.standard_normal(shape, np.float32) for shape in shapes]
    is_good = np.ones(size)
    for round_ in range(_ROUNDS):
        _descend(layers, examples, (is_good + 1e-9) / (is_good + 1e-9).sum(), chance)
        likelihoods = _softmax(_forward(layers, examples[GOOD])[1]).astype(float) + 1e-12
        shares, posteriors = class_shares(likelihoods)
        # While all pairs count as good, a corpus without noise is a fixed point. So begin by doubting too many.
        is_good = posteriors[:, GOOD] if round_ else 1.0 * (likelihoods[:, GOOD] > 0.5)
    error = float(np.mean(_forward(layers, examples[MISMATCH])[1].argmax(1) == GOOD))
    return NoiseClassifier(mean, scale, layers, shares, error)


def class_shares(likelihoods: Doubles) -> tuple[Doubles, Doubles]:
    """The likeliest mixture of the classes, and each pair's posteriors under it."""
    shares = np.full(likelihoods.shape[1], 1 / likelihoods.shape[1])
    for _ in range(100):
        posteriors = likelihoods * shares
        posteriors /= posteriors.sum(1, keepdims=True)
        shares = posteriors.mean(0)
    return shares, posteriors


def _forward(layers: Sequence[Floats], features: Floats) -> tuple[Floats, Floats]:
    hidden = np.maximum(np.einsum("pf,fu->pu", features, layers[0]) + layers[1], 0)
    return hidden, np.einsum("pu,uc->pc", hidden, layers[2]) + layers[3]


def _softmax(logits: Floats) -> Floats:
    odds = np.exp(logits - logits.max(1, keepdims=True))
    return np.asarray(odds / odds.sum(1, keepdims=True))


def _descend(layers: list[Floats], examples: Floats, weights: Doubles, chance: np.random.Generator) -> None:
    """Adam on the cross-entropy, with a falling rate. Pairs are drawn by `weights`."""
    size, classes = len(weights), np.repeat(np.arange(CLASSES), _BATCH)
    truth = np.eye(CLASSES, dtype=np.float32)[classes]
    means, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    for step, drawn in enumerate(chance.choice(size, (_STEPS, len(classes)), p=weights)):
        batch = examples[classes, drawn]
        hidden, logits = _forward(layers, batch)
        outer = (_softmax(logits) - truth) / len(batch)
        inner = np.einsum("pc,uc->pu", outer, layers[2]) * (hidden > 0)
        slopes = np.einsum("pf,pu->fu", batch, inner), inner.sum(0), np.einsum("pu,pc->uc", hidden, outer), outer.sum(0)
        for layer, slope, mean, square in zip(layers, slopes, means, squares, strict=True):
            slope += layer * (_DECAY / size)
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope * slope - square)
            layer -= _RATE * (1 - step / _STEPS) * mean / (np.sqrt(square / (1 - 0.99 ** (step + 1))) + 1e-8)
