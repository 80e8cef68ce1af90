"""Settings for a process that does nothing but run phralign. A program that imports the library keeps its own."""

import ctypes
import gc
import platform

_M_TOP_PAD, _M_MMAP_THRESHOLD = -2, -3


def collect_garbage_seldom() -> None:
    """Imports make most of a run's Python objects and almost no garbage: collecting every 700 is wasted time."""
    gc.set_threshold(200_000, 10, 10)


def keep_freed_memory() -> None:
    """Each block's arrays would be faulted in anew, page by page, and giving them back stalls the other threads."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TOP_PAD, 64 << 20)
