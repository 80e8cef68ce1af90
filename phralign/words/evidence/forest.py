"""Boosted trees that say which candidate cells are links. LightGBM grows them, and they are kept and read as arrays."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from phralign.errors import InputError
from phralign.io.packed import storable
from phralign.kernels.compiled import Doubles, Floats, Ids, frozen, kernel

_TREES = 120
_GROWING = {
    "objective": "cross_entropy",
    "learning_rate": 0.1,
    "num_leaves": 16,
    "min_data_in_leaf": 10,
    "lambda_l2": 5,
    "max_bin": 63,
    "feature_fraction": 0.25,
    "feature_pre_filter": False,
    "use_missing": False,
    "num_threads": 1,
    "deterministic": True,
    "force_col_wise": True,
    "seed": 0,
    "verbose": -1,
}


@storable
class Forest(NamedTuple):
    roots: Ids
    nodes: Ids
    """(nodes, 3): the feature that is tested, or -1 in a leaf; the next node up to the threshold, and that above it."""
    values: Doubles
    """A node's threshold, or what a leaf adds to the log odds of the first feature."""

    def probabilities(self, features: Floats) -> Doubles:
        return np.asarray(1 / (1 + np.exp(-_start(features) - _add_leaves(self, features))))


def require_lightgbm() -> None:
    if not find_spec("lightgbm"):
        raise InputError("learning from links needs LightGBM", "In phralign's folder run pip install '.[gold]'")


def grow(features: Floats, labels: Doubles) -> Forest:
    """`features` is (cells, features), and begins with the probability to correct. A label lies from 0 to 1."""
    lightgbm = import_module("lightgbm")
    booster = lightgbm.train(_GROWING, lightgbm.Dataset(features, labels, init_score=_start(features)), _TREES)
    return forest_of(booster.dump_model())


def forest_of(dumped: dict[str, Any]) -> Forest:
    nodes: list[tuple[int, int, int]] = []
    values: list[float] = []

    def add(node: dict[str, Any]) -> int:
        is_leaf = "leaf_value" in node
        nodes.append(
            (-1, 0, 0) if is_leaf else (node["split_feature"], add(node["left_child"]), add(node["right_child"]))
        )
        values.append(node["leaf_value" if is_leaf else "threshold"])
        return len(nodes) - 1

    roots = [add(tree["tree_structure"]) for tree in dumped["tree_info"]]
    return Forest(frozen(np.array(roots, np.int32)), frozen(np.array(nodes, np.int32)), frozen(np.array(values, float)))


def _start(features: Floats) -> Doubles:
    probability = np.clip(features[:, 0].astype(float), 0, 1)
    return np.asarray(np.log((probability + 0.02) / (1.02 - probability)))


@kernel
def _add_leaves(forest: Forest, features: Floats) -> Doubles:
    roots, nodes, values = forest
    sums = np.zeros(len(features))
    for root in roots:
        for cell in range(len(features)):
            node = root
            while nodes[node, 0] >= 0:
                node = nodes[node, 1 + (features[cell, nodes[node, 0]] > values[node])]
            sums[cell] += values[node]
    return sums
