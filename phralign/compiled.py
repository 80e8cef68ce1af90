"""How kernels are compiled, and the array types that they take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Ids = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]

Function = TypeVar("Function", bound=Callable[..., Any])
Array = TypeVar("Array", bound=NDArray[Any])


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. The kernel releases the GIL, and divides by zero as numpy does."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inline(function: Function) -> Function:
    """Compile a small function that only kernels call. It is cached as part of its callers."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def frozen(array: Array) -> Array:
    """A read-only view.

    Mapped files and Ray's object store give read-only arrays, which numba compiles as another type. Freezing every
    array that may also come from there keeps each kernel to one compilation.
    """
    view = array.view()
    view.flags.writeable = False
    return view
