"""The one way to read files, whether they are local, piped or behind a URL."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import BinaryIO

from phralign.errors import InputError
from phralign.io.archives import decompressed
from phralign.io.locations import accessing, is_url, is_web, shown, storage
from phralign.options import Location


@contextmanager
def open_input(location: Location) -> Iterator[BinaryIO]:
    """One file's bytes, decompressed if need be. The stream cannot seek."""
    name = os.fspath(location)
    with ExitStack() as stack:
        with accessing(name):
            if name == "-":
                if sys.stdin is None:
                    raise InputError("standard input is closed", "Name a file")
                # Unbuffered, since Python aborts at exit if a thread still waits inside the buffer's lock.
                stream = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
            elif is_url(name):
                system, path = storage(name)
                # An object store would open a folder as an empty file.
                if not is_web(name) and system.info(path)["type"] == "directory":
                    raise IsADirectoryError(name)
                # A web server may not serve ranges, so its answer is streamed.
                stream = stack.enter_context(system.open(path, "rb", **({"block_size": 0} if is_web(name) else {})))
            else:
                stream = stack.enter_context(open(name, "rb", buffering=0))
        yield stack.enter_context(decompressed(stream, shown(name)))
