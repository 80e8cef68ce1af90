"""All that depends on numba's private attributes. It only saves time, so where one is gone numba's own way is used."""

from typing import Any

import numba

_INLINE_OPTIONS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
"""No entry points for Python or C, and no reference counting."""


def inline_options() -> dict[str, bool]:
    """Those undocumented `njit` options for a function that only kernels call which this numba knows."""
    try:
        known = numba.core.cpu.CPUTargetOptions
    except AttributeError:
        return {}
    return {name: value for name, value in _INLINE_OPTIONS.items() if hasattr(known, name)}


def load_without_compiler(dispatcher: Any) -> None:
    """Let a cached function load its machine code without the compiler's imports, a third of a command's start."""
    try:
        from numba.core.runtime import rtsys

        cache = dispatcher._cache
        initialize, guard, load = rtsys.initialize, cache._guard_against_spurious_io_errors, cache._load_overload
    except (ImportError, AttributeError):
        return

    def load_overload(signature: Any, context: Any) -> Any:
        initialize(context)
        with guard():
            return load(signature, context)

    cache.load_overload = load_overload
