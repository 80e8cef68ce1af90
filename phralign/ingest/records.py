"""Files that give a record for each pair of a corpus, such as its links. Workers read them where there are many."""

import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

from phralign.engine.driver import Engine
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.io.locations import expand, is_url, shown
from phralign.io.ranges import ByteRange, ranges_of
from phralign.options import Location

Value = TypeVar("Value")
RunReader = Callable[[str], Iterable[tuple[Value, int, int]]]
"""Gives the records of one file in storable runs, each with how many it has and its first line."""


class Excerpt(NamedTuple):
    """The records `first:end` of one run."""

    run: Piece[Any]
    first: int
    end: int


def ingest_records(engine: Engine, name: str, location: Location, read: RunReader[Value]) -> list[Piece[Value]]:
    """The runs of all the files, in order."""

    def make() -> list[Piece[Value]]:
        folder, files = engine.unique("runs"), split_large(engine, location, expand(location))
        work, items = partial(_save_runs, read), [(file, f"{folder}/{k}") for k, file in enumerate(files)]
        return [run for runs in on_workers(engine, f"read {name}", work, items, location) for run in runs]

    runs, first = [], 0
    for run in engine.remember(f"{name} files", make):
        runs.append(replace(run, first=first))
        first += run.size
    return runs


def excerpts_for(blocks: Sequence[Piece[Any]], runs: Sequence[Piece[Any]]) -> Iterator[list[Excerpt]]:
    """For each block, the records with the same numbers as its pairs, as far as there are any."""
    k = 0
    for block in blocks:
        found, end = [], block.first + block.size
        while k < len(runs) and (run := runs[k]).first < end:
            found.append(Excerpt(run, max(block.first - run.first, 0), min(end - run.first, run.size)))
            if run.first + run.size > end:
                break
            k += 1
        yield found


def on_workers(
    engine: Engine,
    name: str,
    work: Callable[[Any, Context], Value],
    items: Sequence[Any],
    location: Location,
    is_kept: bool = True,
) -> Iterator[Value]:
    """`work` of each item, which reaches `location`. The driver does it if workers cannot, or for one item.

    Unless its results are kept, a resumed run does it again.
    """
    if len(items) > 1 and (engine.shares_disk or is_url(location)):
        return engine.store.load_all(engine.map(name, work, items, (), "files", None if is_kept else uuid.uuid4().hex))
    return (work(item, Context(engine.store)) for item in items)


def split_large(engine: Engine, location: Location, files: Sequence[str]) -> Sequence[str]:
    """The files as they are, or a single large one as byte ranges that know their first lines.

    A folder of release 0.1.0 that has begun its step `read` on the whole file goes on with it.
    """
    if len(files) != 1 or engine.has_begun("read") or len(ranges := ranges_of(files[0])) < 2:
        return files
    bounds, line, found = list(on_workers(engine, "find lines", _lines_in, ranges, location)), 1, []
    for start, end, lines in bounds:
        found.append(ByteRange(files[0], start, end, line))
        line += lines
    return found


def _lines_in(rough: ByteRange, context: Context) -> tuple[int, int, int]:
    return rough.whole_lines()


def _save_runs(read: RunReader[Value], item: tuple[str, str], context: Context) -> list[Piece[Value]]:
    file, runs = shown(item[0]), []
    for k, (run, size, line) in enumerate(read(item[0])):
        runs.append(replace(context.store.save(f"{item[1]}-{k}", run, size, file), origin=(file, line)))
    return runs
