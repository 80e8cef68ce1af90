"""The numbers that `benchmarks/fit_spot.py` fits, once for all languages."""

import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phralign.kernels.compiled import Floats

FILE = Path(__file__).with_name("fitted.json")


class Network(NamedTuple):
    """score = output · max(0, bias + features @ hidden)"""

    hidden: Floats
    """(features, units)"""
    bias: Floats
    output: Floats


class Fitted(NamedTuple):
    pesa: float
    """λ, the weight of log p(t | s)."""
    pesa_inside: float
    network: Network


@cache
def load_fitted() -> Fitted:
    fields = json.loads(FILE.read_bytes())
    network = Network(*(np.array(fields[name], np.float32) for name in Network._fields))
    return Fitted(fields["pesa"], fields["pesa_inside"], network)


def format_fitted(fitted: Fitted) -> str:
    arrays = {name: array.astype(float).round(4).tolist() for name, array in fitted.network._asdict().items()}
    return json.dumps({"pesa": fitted.pesa, "pesa_inside": fitted.pesa_inside, **arrays}).replace("], ", "],\n") + "\n"
