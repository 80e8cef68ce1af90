"""Bringing the records that begin with the same phrase together, through the work folder.

Records are dealt into parts by ranges of that phrase. One task writes to at most `FAN_OUT` ranges, so with more parts
than that the ranges are dealt again. The number of files thus grows with the data, and not with its square.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.kernels.compiled import Ids, Longs, frozen
from phralign.tables.moses.records import deal, records_of

PART_SIZE = 12 << 20
"""About how many integers of records a task holds."""
FAN_OUT = 256

Item = TypeVar("Item")
PhraseIds = tuple[int, ...]
Producer = Callable[[Any, Context], Iterable[Ids]]


class Part(NamedTuple):
    """The records of one range. Its files are `{folder}/{task}-{run}-{low}`."""

    folder: str
    files: Longs
    """A row of task, run and number of integers for each file."""
    low: int
    high: int
    """The part covers the final parts from `low` up to `high`."""
    size: int = 1

    def runs(self, context: Context) -> Iterator[Ids]:
        for task, run, _ in self.files.tolist():
            yield context.load(Piece(f"{self.folder}/{task}-{run}-{self.low}"))


def grouped(items: Iterable[Item], size_of: Callable[[Item], int], limit: int) -> Iterator[list[Item]]:
    """Consecutive items. A group ends with the item that takes it to `limit`."""
    group, held = [], 0
    for item in items:
        group.append(item)
        held += size_of(item)
        if held >= limit:
            yield group
            group, held = [], 0
    if group:
        yield group


def joined(runs: Sequence[Ids]) -> Ids:
    return frozen(runs[0] if len(runs) == 1 else np.concatenate([records_of([]), *runs]))


class _Task(NamedTuple):
    item: Any
    number: int
    low: int
    high: int
    size: int
    place: str


@dataclass(frozen=True)
class _Dealer:
    produce: Producer
    bounds: Piece[tuple[PhraseIds, ...]]
    folder: str
    stride: int
    """How many final parts a part of this pass covers."""
    part_size: int

    def __call__(self, task: _Task, context: Context) -> Longs:
        """Gives a row of first final part, task, run and size for each file written."""
        every = context.once("bounds", lambda: context.load(self.bounds))
        bounds = records_of(every[task.low + self.stride - 1 : task.high - 1 : self.stride])

        files = []
        for run, held in enumerate(grouped(self.produce(task.item, context), len, self.part_size)):
            for low, records in zip(itertools.count(task.low, self.stride), deal(joined(held), bounds)):
                if len(records):
                    context.store.save(f"{self.folder}/{task.number}-{run}-{low}", records)
                    files.append((low, task.number, run, len(records)))
        return np.array(files, np.int64).reshape(-1, 4)


@dataclass(frozen=True)
class Shuffle:
    engine: Engine
    bounds: Piece[tuple[PhraseIds, ...]]
    """The phrase with which each part but the first begins. The piece's size is their number."""
    part_size: int

    def run(
        self, name: str, produce: Producer, items: Sequence[Any], unit: str, tables: Sequence[Checkpoint] = ()
    ) -> list[Part]:
        """Deal all that `produce` makes of the items, and give the parts that are not empty, in order."""
        count, stride = self.bounds.size + 1, 1
        while stride * FAN_OUT < count:
            stride *= FAN_OUT
        tasks = [_Task(item, k, 0, count, item.size, getattr(item, "place", "")) for k, item in enumerate(items)]
        parts = self._deal(name, produce, tasks, stride, unit, tables)
        while stride > 1:
            stride //= FAN_OUT
            shares = [
                part._replace(files=np.array(files))
                for part in parts
                for files in grouped(part.files, lambda file: file[2], self.part_size)
            ]
            tasks = [_Task(share, k, share.low, share.high, 1, "") for k, share in enumerate(shares)]
            parts = self._deal(f"{name} by range", Part.runs, tasks, stride, "parts", ())
            discard(self.engine, shares)
        return parts

    def _deal(
        self, name: str, produce: Producer, tasks: Sequence[_Task], stride: int, unit: str, tables: Sequence[Checkpoint]
    ) -> list[Part]:
        folder = self.engine.unique("records")
        dealer = _Dealer(produce, self.bounds, folder, stride, self.part_size)
        written = map(self.engine.store.load, self.engine.map(name, dealer, tasks, tables, unit))
        files = np.concatenate([np.zeros((0, 4), np.int64), *written])
        files = files[np.argsort(files[:, 0], kind="stable")]
        lows, firsts = np.unique(files[:, 0], return_index=True)
        return [
            Part(folder, rows, low, min(low + stride, self.bounds.size + 1))
            for low, rows in zip(lows.tolist(), np.split(files[:, 1:], firsts)[1:], strict=True)
        ]


def discard(engine: Engine, parts: Sequence[Part]) -> None:
    """Free the disk of a shuffle's parts, once the step that reads them is finished."""
    for folder in {part.folder for part in parts}:
        engine.store.remove(folder)
