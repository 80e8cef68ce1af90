"""How kernels are compiled, and the array types that they take."""

import logging
import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numpy.typing import NDArray

from phralign import __version__

Bytes = NDArray[np.uint8]
Ids = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]

Function = TypeVar("Function", bound=Callable[..., Any])
Array = TypeVar("Array", bound=NDArray[Any])

logger = logging.getLogger("phralign")


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads machine code without setting up the compiler, whose imports would be a third of a command's start."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. The kernel releases the GIL, and divides by zero as numpy does."""
    function.__qualname__ += f"_{_stamp(function.__module__):08x}"  # numba names the cache file after this.
    compiled: Any = numba.njit(function, nogil=True, error_model="numpy")
    try:
        compiled._cache = _QuickCache(function)
    except RuntimeError:  # numba can write neither beside the source nor in the user's cache folder.
        _warn_of_no_cache()
    return cast(Function, compiled)


@cache
def _stamp(module: str) -> int:
    """Changes with the release, and with any module from which `module` imports compiled code.

    numba watches only a kernel's own file, and would go on running a callee from before an upgrade.
    """
    compiled = [value for value in vars(sys.modules[module]).values() if type(value).__module__.startswith("numba.")]
    stamp = zlib.crc32(__version__.encode())
    for name in sorted({value.__module__ for value in compiled} - {module}):
        if file := not name.startswith("numba.") and sys.modules[name].__file__:
            stamp = zlib.crc32(Path(file).read_bytes(), stamp ^ _stamp(name))
    return stamp


@cache
def _warn_of_no_cache() -> None:
    message = "there is nowhere to keep compiled code, so every run compiles anew. Set NUMBA_CACHE_DIR to a folder."
    logger.warning(message)


def inline(function: Function) -> Function:
    """Compile a small function that only kernels call. It is cached as part of its callers.

    It counts no references, so it may neither make nor return an array.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def frozen(array: Array) -> Array:
    """A read-only view.

    Mapped files and Ray's object store give read-only arrays, which numba compiles as another type. Freezing every
    array that may also come from there keeps each kernel to one compilation.
    """
    view = array.view()
    view.setflags(False)  # type: ignore[call-arg]  # A keyword would double the time, which shows for one pair.
    return view
