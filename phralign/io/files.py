"""The one way to read files, whether they are local, piped or behind a URL."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import BinaryIO

from phralign.errors import InputError
from phralign.io.archives import decompressed
from phralign.io.locations import accessing, is_url, shown, storage
from phralign.io.remote import RemoteFile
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
                stream = stack.enter_context(RemoteFile(*storage(name), shown(name)))
            else:
                stream = stack.enter_context(open(name, "rb", buffering=0))
        yield stack.enter_context(decompressed(stream, shown(name)))
