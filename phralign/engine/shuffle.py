"""The shuffle: bringing the records that belong together into one part, through the work folder.

One task writes to at most `FAN_OUT` ranges of parts, so with more parts than that the ranges are dealt again. The
number of files thus grows with the data, and not with its square. A *run* is some records, in any storable sequence.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from phralign.engine.driver import Engine
from phralign.engine.queue import place_of
from phralign.engine.shard import Checkpoint
from phralign.engine.step import size_of
from phralign.engine.storage.groups import grouped
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.kernels.compiled import Longs

FAN_OUT = 256

Producer = Callable[[Any, Context], Iterable[Any]]
"""Gives the runs of one item."""


class Part(NamedTuple):
    """The records of a range of parts. Its files are `{folder}/{task}-{run}-{low}`."""

    folder: str
    files: Longs
    """A row of task, run and length for each file."""
    low: int
    high: int
    """It covers the final parts from `low` up to `high`."""

    def runs(self, context: Context) -> Iterator[Any]:
        return context.store.load_all(Piece(f"{self.folder}/{task}-{run}-{self.low}") for task, run, _ in self.files)


class _Task(NamedTuple):
    item: Any
    number: int
    lows: range
    size: int = 1
    place: str = ""


@dataclass(frozen=True)
class Shuffle:
    deal: Callable[[list[Any], range, Context], Iterable[Any]]
    """Splits some runs into one for each of `lows`, which holds the records of that part and those before the next."""
    parts: int
    part_size: int
    """The total length of the runs that a task holds before it deals them."""

    def run(
        self,
        engine: Engine,
        name: str,
        produce: Producer,
        items: Sequence[Any],
        unit: str,
        tables: Sequence[Checkpoint] = (),
    ) -> list[Part]:
        """Deal all that `produce` makes of the items, and give the parts that are not empty, in order."""

        def deal(name: str, produce: Producer, tasks: list[_Task], unit: str, *tables: Checkpoint) -> list[Part]:
            folder = engine.unique("records")
            written = engine.store.load_all(engine.map(name, partial(self._deal, produce, folder), tasks, tables, unit))
            files = np.concatenate([np.zeros((0, 4), np.int64), *written])
            files = files[np.argsort(files[:, 0], kind="stable")]
            lows, firsts = np.unique(files[:, 0], return_index=True)
            ranges = zip(lows.tolist(), np.split(files[:, 1:], firsts)[1:], strict=True)
            return [Part(folder, rows, low, min(low + stride, self.parts)) for low, rows in ranges]

        stride = 1
        while stride * FAN_OUT < self.parts:
            stride *= FAN_OUT
        tasks = [_Task(x, k, range(0, self.parts, stride), size_of(x), place_of(x)) for k, x in enumerate(items)]
        parts = deal(name, produce, tasks, unit, *tables)
        while stride > 1:
            stride //= FAN_OUT
            shares = [
                part._replace(files=np.array(files))
                for part in parts
                for files in grouped(part.files, lambda file: file[2], self.part_size)
            ]
            tasks = [_Task(share, k, range(share.low, share.high, stride)) for k, share in enumerate(shares)]
            parts = deal(f"{name} by range", Part.runs, tasks, "parts")
            discard(engine, shares)
        return parts

    def _deal(self, produce: Producer, folder: str, task: _Task, context: Context) -> Longs:
        """Gives a row of first final part, task, run and length for each file written."""
        files = []
        for run, held in enumerate(grouped(produce(task.item, context), len, self.part_size)):
            for low, records in zip(task.lows, self.deal(held, task.lows, context), strict=True):
                if len(records):
                    context.store.save(f"{folder}/{task.number}-{run}-{low}", records)
                    files.append((low, task.number, run, len(records)))
        return np.array(files, np.int64).reshape(-1, 4)


def deal_rows(runs: list[Longs], lows: range, context: Context) -> list[Longs]:
    """The `deal` of records that are the rows of a matrix, each of which begins with the number of its part."""
    rows = np.concatenate(runs)
    if len(lows) == 1:
        return [rows]
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    return np.split(rows, np.searchsorted(rows[:, 0], lows[1:]))


def discard(engine: Engine, parts: Sequence[Part]) -> None:
    """Free the disk of a shuffle's parts, once the step that reads them is finished."""
    for folder in {part.folder for part in parts}:
        engine.store.remove(folder)
