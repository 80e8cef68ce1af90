"""Output as numbered files that the workers write, for results too large to pass through the driver."""

import os
import uuid
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from phralign.engine.driver import Engine
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.io.locations import expand, is_url, shown
from phralign.io.outputs import open_output
from phralign.options import Location

BLOCKS_PER_FILE = 64


class _File(NamedTuple):
    name: str
    pieces: Sequence[Piece[bytes]]
    size: int


def is_pattern(output: Location | None) -> bool:
    """Whether the output's file name has a `*` for a number."""
    return output is not None and os.path.basename(output).count("*") == 1


def write_parts(engine: Engine, pieces: Sequence[Piece[bytes]], pattern: Location) -> None:
    """Each file appears whole. Read in the order of their names, as a pattern is, they hold the pieces in order."""
    before, _, after = os.fspath(pattern).rpartition("*")
    runs = [pieces[k : k + BLOCKS_PER_FILE] for k in range(0, len(pieces), BLOCKS_PER_FILE)]
    files = [_File(f"{before}{k:06d}{after}", run, sum(piece.size for piece in run)) for k, run in enumerate(runs)]
    present: list[str] = []
    with suppress(InputError):
        present = expand(pattern)
    ours = {os.path.basename(file.name) for file in files}
    if strays := [name for name in present if os.path.basename(name) not in ours]:
        cause = "this file matches the output's pattern, and would be read as part of it"
        raise InputError(cause, "Move it away, or give another pattern", shown(strays[0]))
    if engine.shares_disk or is_url(pattern):
        attempt = uuid.uuid4().hex  # A resumed run writes them all again, since its output may lie elsewhere.
        list(engine.map(f"{attempt}.write", _write, files))
        engine.store.remove(f"{attempt}.write")
    else:
        for file in files:
            _write(file, Context(engine.store))


def _write(file: _File, context: Context) -> None:
    with open_output(file.name) as stream:
        for text in context.store.load_all(file.pieces):
            stream.write(text)
