"""Writing a run's results: one file through the driver, or numbered files that the workers write."""

import os
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, BinaryIO, NamedTuple

from phralign.engine.driver import Engine
from phralign.engine.storage.groups import Group, groups_of
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.io.locations import COMPLETE, expand, is_url, shown, storage
from phralign.io.outputs import open_output, writing
from phralign.options import Location

BLOCKS_PER_FILE = 64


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
    engine: Engine, pieces: Sequence[Piece[bytes]], pattern: Location, head: bytes = b"", tail: bytes = b""
) -> None:
    """Each file appears whole. Read in the order of their names, as a pattern is, they hold the pieces in order.

    The marker beside them is taken away first and written last, and lists them.
    """
    before, _, after = os.fspath(pattern).rpartition("*")
    groups = groups_of(pieces, BLOCKS_PER_FILE) or [Group.of([])]
    files = [(f"{before}{k:06d}{after}", group) for k, group in enumerate(groups)]
    names, present = [os.path.basename(name) for name, _ in files], list[str]()
    with suppress(InputError):
        present = expand(pattern)
    if strays := sorted({os.path.basename(name) for name in present} - set(names)):
        cause = "this file matches the output's pattern, and would be read as part of it"
        raise InputError(cause, "Move it away, or give another pattern", shown(_beside(pattern, strays[0])))
    _remove(marker := _beside(pattern, COMPLETE))
    if engine.shares_disk or is_url(pattern):
        attempt = uuid.uuid4().hex  # A resumed run writes them all again, since its output may lie elsewhere.
        list(engine.map("write parts", partial(_write, head, tail), files, unit="files", key=attempt))
        engine.store.remove(attempt)
    else:
        for file in files:
            _write(head, tail, file, Context(engine.store))
    with open_output(marker) as stream:
        stream.writelines(f"{name}\n".encode(errors="surrogateescape") for name in names)


def _beside(pattern: Location, name: str) -> str:
    return os.fspath(pattern).removesuffix(os.path.basename(pattern)) + name


def _remove(file: str) -> None:
    system: Any
    with writing(shown(file)), suppress(FileNotFoundError):
        system, path = storage(file) if is_url(file) else (None, file)
        system.rm_file(path) if system else os.unlink(path)


def _write(head: bytes, tail: bytes, file: tuple[str, Group], context: Context) -> None:
    with open_output(file[0]) as stream:
        stream.write(head)
        stream.writelines(context.store.load_all(file[1].pieces))
        stream.write(tail)
