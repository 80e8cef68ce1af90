"""Settings for a process that does nothing but run phralign. A program that imports the library keeps its own."""

import ctypes
import gc
import platform

from phralign.engine.runtime import cores

_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -2, -3, -8


def collect_garbage_seldom() -> None:
    """Imports make most of a run's Python objects and almost no garbage: collecting every 700 is wasted time."""
    gc.set_threshold(200_000, 10, 10)


def keep_freed_memory() -> None:
    """Each block's arrays would be faulted in anew, page by page, and giving them back stalls the other threads.

    Threads share their heaps, or each would keep what it needed at its own peak.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TOP_PAD, 64 << 20)
        mallopt(_M_TRIM_THRESHOLD, 256 << 20)
        mallopt(_M_ARENA_MAX, max(cores() // 2, 1))
