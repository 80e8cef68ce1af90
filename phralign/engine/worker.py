"""The worker: pulls batches from the queue until none is waiting. Nothing that it holds outlives a step."""

import logging
import sys
import time
from collections.abc import Callable, Mapping
from logging.handlers import BufferingHandler
from typing import Any, NamedTuple, TypeVar, cast

from numpy.typing import ArrayLike

from phralign.engine.counts import Counts, RunningSum
from phralign.engine.pulling import Published, held_bytes
from phralign.engine.queue import Batch, Outcome, place_of
from phralign.engine.runtime import Handle, LostError, Shared
from phralign.engine.shard import Checkpoint
from phralign.engine.storage.store import Piece, Store
from phralign.engine.table import Table
from phralign.errors import PhralignError

Value = TypeVar("Value")

logger = logging.getLogger("phralign")


class Context:
    """What a step's work may read besides its item."""

    def __init__(self, store: Store, tables: Mapping[str, Table] | None = None) -> None:
        self.store, self._tables = store, tables or {}
        self._made: dict[object, Any] = {}

    def table(self, checkpoint: Checkpoint) -> Table:
        """One of the tables that the step was given."""
        return self._tables[checkpoint.name]

    def rows(self, checkpoint: Checkpoint, wanted: ArrayLike) -> Table:
        """A table whose `shards` hold at least the wanted rows. Of a table over the budget, only those are pulled."""
        return self.table(checkpoint).restricted(wanted)

    def has(self, checkpoint: Checkpoint) -> bool:
        return checkpoint.name in self._tables

    @property
    def tables(self) -> tuple[Table, ...]:
        """All of them, in the order given."""
        return tuple(self._tables.values())

    def load(self, piece: Piece[Value]) -> Value:
        return self.store.load(piece)

    def once(self, key: object, make: Callable[[], Value]) -> Value:
        """Make a value once per worker and step, such as parameters derived from a table."""
        if key not in self._made:
            self._made[key] = make()
        return cast(Value, self._made[key])


class Expectation(NamedTuple):
    counts: Counts
    log_likelihood: float = 0.0


class Assignment(NamedTuple):
    """All that a worker needs to know about a step."""

    step: str
    attempt: int
    """Changes when the shards are replaced."""
    work: Callable[[Any, Context], Any]
    store: Store
    queue: Handle
    tables: Mapping[str, Published]
    aggregators: tuple[Handle, ...]
    """Where the counts go. A step without aggregators saves each item's result in the work folder instead."""


def result_name(step: str, index: int) -> str:
    return f"{step}/{index:07d}"


class Worker:
    def __init__(self, number: int, is_remote: bool = False) -> None:
        self._warnings = BufferingHandler(sys.maxsize)
        self._warnings.setLevel(logging.WARNING)
        if is_remote:
            logger.addHandler(self._warnings)
        self._number = number
        self._current: tuple[tuple[str, int], Context] | None = None

    def run(self, shared: Shared) -> bool:
        """Returns False if another part of the engine turned out to be lost."""
        try:
            job: Assignment = shared.get()
            if self._current is None or self._current[0] != (job.step, job.attempt):
                self._current = None  # Let go of the last step's tables before mapping the next.
                tables = {name: table.open() for name, table in job.tables.items()}
                self._current = (job.step, job.attempt), Context(job.store, tables)
            outcome = None
            while batch := job.queue.submit("take", job.step, self._number, outcome).result():
                outcome = self._attempt(job, batch, self._current[1])
        except LostError:
            self._current = None
            return False
        return True

    def _attempt(self, job: Assignment, batch: Batch, context: Context) -> Outcome | None:
        counts, log_likelihoods, item, started = RunningSum(), [], None, time.monotonic()
        self._warnings.flush()
        try:
            for index, item in enumerate(batch.items.get(), batch.first):
                job.store.check_open()
                with job.store.patient():
                    result = job.work(item, context)
                if job.aggregators:
                    counts.add(result.counts)
                    log_likelihoods.append(float(result.log_likelihood))
                else:
                    job.store.save(result_name(job.step, index), result)
            total = counts.total()
            if job.aggregators:
                parts = zip(job.aggregators, total.split(len(job.aggregators)), strict=True)
                for sent in [aggregator.submit("add", job.step, batch.first, part) for aggregator, part in parts]:
                    sent.result()
        except LostError:
            raise
        except Exception as error:
            logger.debug("step %s failed", job.step, exc_info=True)
            reason = error if isinstance(error, PhralignError) else f"{type(error).__name__}: {error}"
            job.queue.submit("fail", job.step, self._number, reason, place_of(item)).result()
            return None
        warnings = tuple(record.getMessage() for record in self._warnings.buffer)
        return Outcome(
            tuple(log_likelihoods), time.monotonic() - started, len(total.keys), held_bytes(context.tables), warnings
        )
