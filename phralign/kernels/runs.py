"""Many runs of items in one flat array. Run k is `items[starts[k]:starts[k + 1]]`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def ranges(firsts: NDArray[Any], ends: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The numbers of all the ranges in a row, and where each range starts among them."""
    starts = np.concatenate([[0], np.cumsum(ends - firsts)])
    return np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], ends - firsts), starts


def in_sample(numbers: NDArray[Any], stride: int) -> NDArray[np.bool_]:
    """Marks one of each `stride` consecutive numbers, at a place that no period of the data can keep step with."""
    windows, places = np.divmod(np.asarray(numbers, np.uint64), np.uint64(stride))
    mixed = (windows + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    return np.asarray((mixed >> np.uint64(32)) % np.uint64(stride) == places)


def owners(starts: NDArray[Any]) -> NDArray[np.int64]:
    """For each item, the run that it lies in."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))
