"""A two-class maximum-entropy model, trained by generalised iterative scaling (Darroch and Ratcliff 1972)."""

import numpy as np
from numpy.typing import NDArray

from phralign.kernels.compiled import Doubles

_PSEUDO_COUNT = 1e-9
"""Keeps a weight finite where its feature is never seen with one class."""


def fit_by_gis(features: Doubles, labels: NDArray[np.bool_], iterations: int = 3000) -> Doubles:
    """Weights w, with the bias last, for which p(true | x) = 1 / (1 + exp(-w · [x, 1])).

    An iteration adds log(observed count / expected count) / C to each weight, where C is the greatest sum of one
    example's features. GIS allows no negative feature, so an input x is given to the class "true" as max(x, 0) and to
    the class "false" as max(-x, 0). It crawls on correlated features, so the inputs are their principal components.
    Sums avoid BLAS, whose rounding depends on its number of threads.
    """
    mean = features.mean(0)
    centred = features - mean
    variances, axes = np.linalg.eigh(np.einsum("ni,nj->ij", centred, centred) / len(features))
    whitening = axes[:, variances > 1e-9] / np.sqrt(variances[variances > 1e-9])
    inputs = np.vstack([np.einsum("ni,ij->jn", centred, whitening), np.ones(len(features))])
    if_true, if_false = np.maximum(inputs, 0), np.maximum(-inputs, 0)
    most = max(if_true.sum(0).max(), if_false.sum(0).max())
    if_all_false = if_false.sum(1) + _PSEUDO_COUNT
    observed = if_all_false + np.einsum("jn,n->j", inputs, labels.astype(float))
    weights = np.zeros(len(inputs))
    for _ in range(iterations):
        expected = if_all_false + np.einsum("jn,n->j", inputs, logistic(np.einsum("jn,j->n", inputs, weights)))
        weights += np.log(np.maximum(observed, _PSEUDO_COUNT) / np.maximum(expected, _PSEUDO_COUNT)) / most
    slopes = (whitening * weights[:-1]).sum(1)
    return np.append(slopes, weights[-1] - (slopes * mean).sum())


def logistic(values: Doubles) -> Doubles:
    return np.asarray(1 / (1 + np.exp(np.minimum(-values, 700))))
