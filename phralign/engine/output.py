"""Writing a run's results: one file through the driver, or numbered files that the workers write."""

import gzip
import os
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, BinaryIO, NamedTuple

from phralign.engine.driver import Engine
from phralign.engine.storage.store import READ_AHEAD, Piece
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.io.locations import COMPLETE, expand, is_url, shown, storage
from phralign.io.outputs import open_output, writing
from phralign.options import Location

BLOCKS_PER_FILE = 64
_FEWEST_FILES = 64
"""Where the files' text is still to be made, there are enough of them to share that work out."""

Render = Callable[[Any, Context], bytes]


def is_pattern(output: Location | None) -> bool:
    """Whether the output's file name has a `*` for a number."""
    return output is not None and os.path.basename(output).count("*") == 1


class Destination(NamedTuple):
    """An output that has been checked. A pattern has no stream."""

    location: str
    stream: BinaryIO | None

    def write(self, engine: Engine, pieces: Iterable[Piece[bytes]], head: bytes = b"", tail: bytes = b"") -> None:
        """The pieces in order. `head` and `tail` go around each file, as a header row or a root element must."""
        if self.stream is None:
            write_parts(engine, list(pieces), self.location, head, tail)
            return
        self.stream.write(head)
        self.stream.writelines(engine.store.load_all(pieces))
        self.stream.write(tail)

    def render(
        self, engine: Engine, name: str, work: Render, items: Sequence[Any], head: bytes = b"", tail: bytes = b""
    ) -> None:
        """The same for text that is quick to make and large to keep, so that it never piles up in the work folder."""
        if self.stream is None:
            write_parts(engine, items, self.location, head, tail, work)
            return

        def freed(pieces: Iterable[Piece[bytes]]) -> Iterator[Piece[bytes]]:
            """A piece is removed once the store, which reads a few ahead, is surely past it."""
            behind: deque[Piece[bytes]] = deque()
            for piece in pieces:
                yield piece
                behind.append(piece)
                if len(behind) > 2 * READ_AHEAD:
                    engine.store.remove(behind.popleft().name)

        self.write(engine, freed(engine.map(name, work, items, unit="records")), head, tail)


@contextmanager
def open_destination(output: Location | None) -> Iterator[Destination | None]:
    """Open this before the engine, so that an output which cannot be written is refused before any work."""
    if output is None:
        yield None
    elif is_pattern(output):
        yield Destination(os.fspath(output), None)
    else:
        with open_output(output) as stream:
            yield Destination(os.fspath(output), stream)


def write_parts(
    engine: Engine,
    items: Sequence[Any],
    pattern: Location,
    head: bytes = b"",
    tail: bytes = b"",
    render: Render | None = None,
    are_gzipped: bool = False,
) -> None:
    """Each file appears whole. Read in the order of their names, as a pattern is, they hold the items in order.

    An item is a piece of bytes, or whatever `render` makes bytes of. If those `are_gzipped`, each is a file's worth.
    The marker beside them is taken away first and written last, and lists them.
    """
    before, _, after = os.fspath(pattern).rpartition("*")
    each = (
        1 if are_gzipped else min(max(len(items) // _FEWEST_FILES, 1), BLOCKS_PER_FILE) if render else BLOCKS_PER_FILE
    )
    files = [(f"{before}{k // each:06d}{after}", items[k : k + each]) for k in range(0, len(items) or 1, each)]
    write = partial(_write, head, tail, render, are_gzipped)
    names, present = [os.path.basename(name) for name, _ in files], list[str]()
    with suppress(InputError):
        present = expand(pattern)
    if strays := sorted({os.path.basename(name) for name in present} - set(names)):
        cause = "this file matches the output's pattern, and would be read as part of it"
        raise InputError(cause, "Move it away, or give another pattern", shown(_beside(pattern, strays[0])))
    _remove(marker := _beside(pattern, COMPLETE))
    if engine.shares_disk or is_url(pattern):
        attempt = uuid.uuid4().hex  # A resumed run writes them all again, since its output may lie elsewhere.
        list(engine.map("write parts", write, files, unit="files", key=attempt))
        engine.store.remove(attempt)
    else:
        for file in files:
            write(file, Context(engine.store))
    with open_output(marker) as stream:
        stream.writelines(f"{name}\n".encode(errors="surrogateescape") for name in names)


def _beside(pattern: Location, name: str) -> str:
    return os.fspath(pattern).removesuffix(os.path.basename(pattern)) + name


def _remove(file: str) -> None:
    system: Any
    with writing(shown(file)), suppress(FileNotFoundError):
        system, path = storage(file) if is_url(file) else (None, file)
        system.rm_file(path) if system else os.unlink(path)


def _write(
    head: bytes,
    tail: bytes,
    render: Render | None,
    are_gzipped: bool,
    file: tuple[str, Sequence[Any]],
    context: Context,
) -> None:
    name, items = file
    texts = (render(item, context) for item in items) if render else context.store.load_all(items)
    is_ready = are_gzipped and name.lower().endswith(".gz") and bool(items)
    with open_output(name, compress=not is_ready) as stream:
        stream.write(head)
        stream.writelines(map(gzip.decompress, texts) if are_gzipped and not is_ready else texts)
        stream.write(tail)
