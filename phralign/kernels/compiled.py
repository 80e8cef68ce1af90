"""How kernels are compiled, and the array types that they take."""

import logging
import sys
import zlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from phralign import __version__
from phralign.kernels.numba_internals import inline_options, load_without_compiler

Bytes = NDArray[np.uint8]
Ids = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]

Function = TypeVar("Function", bound=Callable[..., Any])
Array = TypeVar("Array", bound=NDArray[Any])

logger = logging.getLogger("phralign")


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. The kernel releases the GIL, and divides by zero as numpy does."""
    function.__qualname__ += f"_{_stamp(function.__module__):08x}"  # numba names the cache file after this.
    jit = partial(numba.njit, function, nogil=True, error_model="numpy")
    try:
        compiled = jit(cache=True)
    except RuntimeError:  # numba can write neither beside the source nor in the user's cache folder.
        _warn_of_no_cache()
        return cast(Function, jit())
    load_without_compiler(compiled)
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
    return cast(Function, numba.njit(error_model="numpy", forceinline=True, **inline_options())(function))


def frozen(array: Array) -> Array:
    """A read-only view.

    Mapped files and Ray's object store give read-only arrays, which numba compiles as another type. Freezing every
    array that may also come from there keeps each kernel to one compilation.
    """
    view = array.view()
    view.setflags(False)  # type: ignore[call-arg]  # A keyword would double the time, which shows for one pair.
    return view
