"""Many runs of items in one flat array. Run k is `items[starts[k]:starts[k + 1]]`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def ranges(firsts: NDArray[Any], ends: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The numbers of all the ranges in a row, and where each range starts among them."""
    starts = np.concatenate([[0], np.cumsum(ends - firsts)])
    return np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], ends - firsts), starts


def owners(starts: NDArray[Any]) -> NDArray[np.int64]:
    """For each item, the run that it lies in."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))
