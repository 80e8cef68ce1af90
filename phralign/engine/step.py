"""One step under way: feeding the queue, keeping the workers busy, and giving the finished batches in order."""

import itertools
import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from typing import Any, NamedTuple

from phralign.engine.pool import WorkerPool
from phralign.engine.pulling import Published, mapped_bytes, pull_limit
from phralign.engine.queue import Batch, Outcome, place_of
from phralign.engine.runtime import LostError, Runtime, Shared
from phralign.engine.shard import Checkpoint
from phralign.engine.storage.log import RunLog
from phralign.engine.worker import Assignment, Context, result_name
from phralign.progress import progress

_POLL_SECONDS = 0.25
"""A worker that runs out of work wakes the driver at once, so this delays only progress and early results."""
_REFILL_SECONDS = 0.05
_BRIEF_SECONDS = 1.0
MAX_BATCH = 64
_BATCHES_PER_WORKER = 32
_FEWEST_BATCHES_PER_WORKER = 8
_MANY_BATCHES = 4096
_STREAM_BATCH = 4
_STREAM_BATCH_SECONDS = 0.2
BACKLOG_SECONDS = 60.0
"""A cluster is asked for enough workers to finish the step in this time, which is about what a new machine takes."""
_ATTEMPTS = itertools.count()

logger = logging.getLogger("phralign")


def size_of(item: object) -> int:
    return int(getattr(item, "size", 1))


def batch_size(items: int, workers: int) -> int:
    """Small batches even out the end of a step. With many workers, larger ones keep the queue from being the limit."""
    sparing = min(items // _MANY_BATCHES, items // (_FEWEST_BATCHES_PER_WORKER * workers))
    return min(max(items // (_BATCHES_PER_WORKER * workers), sparing, 1), MAX_BATCH)


def stream_batch_size(item_seconds: float) -> int:
    """A stream's length is unknown, so its items go singly unless they have proved too quick to be worth a message."""
    return max(int(min(_STREAM_BATCH_SECONDS / max(item_seconds, 1e-9), _STREAM_BATCH)), 1)


class Step(NamedTuple):
    name: str
    """Unique in the work folder."""
    title: str
    work: Callable[[Any, Context], Any]
    items: Iterable[Any]
    tables: Sequence[Checkpoint]
    unit: str
    counts: bool
    """Whether the work gives counts to sum. Otherwise each item's result is saved."""


class Finished(NamedTuple):
    first: int
    items: tuple[Any, ...]
    outcome: Outcome


def recover(step: str, pool: WorkerPool, log: RunLog) -> None:
    pool.stall_timeout.raise_if_stalled()
    logger.warning("lost the queue, an aggregator or a shard in step %s; rebuilding from the checkpoint", step)
    log.retried(1)
    log.write("recovery")
    pool.rebuild()


class StepRun:
    """Losing a stateful actor ends a step that counts, since its sums are gone. Any other goes on with new ones."""

    def __init__(
        self, step: Step, runtime: Runtime, pool: WorkerPool, log: RunLog, saved: set[str], table_memory: int | None
    ) -> None:
        self._table_memory, self._table_bytes = table_memory, 0
        self._step, self._runtime, self._pool, self._log, self._saved = step, runtime, pool, log, saved
        self._known = len(step.items) if isinstance(step.items, Sized) else None
        room = pool.room()
        self._capacity = min(8 * room + 8, 128) if self._known is None else MAX_BATCH << 12
        """How many items may be open at once. Streamed ones may be large."""
        self._batch_size = batch_size(self._known or 0, room)
        self._rest: Iterator[Any] | None = iter(step.items)
        self._taken = self._reported = 0
        self._unreported: dict[int, tuple[Any, ...]] = {}
        self._finished: dict[int, Outcome] = {}
        self._unsent: list[int] = []
        self._assignment: Shared | None = None
        self._started = time.monotonic()
        self._worker_seconds = 0.0
        self._entries = 0
        self.worked = 0
        """How many batches the workers have finished."""

    def __iter__(self) -> Iterator[Finished]:
        step, pool, log = self._step, self._pool, self._log
        total = None if self._known is None else sum(map(size_of, step.items))
        log.note(step=step.name, title=step.title, unit=step.unit, done=0, total=total, per_second=None)
        log.write("step")
        if step.counts:  # Even with no items, the shards will ask the aggregators for this step's totals.
            self._assignment = self._open()
        with progress(step.title, total, step.unit, _BRIEF_SECONDS) as bar:
            while self._unreported or self._rest:
                with pool.stall_timeout.paused():
                    self._read()
                if len(self._finished) < len(self._unreported):
                    self._poll()
                while self._unreported and (first := next(iter(self._unreported))) in self._finished:
                    batch = Finished(first, self._unreported.pop(first), self._finished.pop(first))
                    self._reported += len(batch.items)
                    bar.advance(sum(map(size_of, batch.items)))
                    with pool.stall_timeout.paused():
                        yield batch
                log.note(done=bar.done, per_second=round(bar.done / max(bar.seconds, 1e-6), 1), workers=pool.size)
                log.write("progress")
                if self._unreported and (not self._rest or self._is_full()):
                    pool.pause(_REFILL_SECONDS if self._rest else _POLL_SECONDS)
        seconds = {"seconds": round(bar.seconds, 3), "worker_seconds": round(self._worker_seconds, 3)}
        sizes = {"counts_sent": self._entries, "table_bytes": self._table_bytes}
        log.write("finished", items=self._known, batches=self.worked, **sizes, **seconds)

    def _is_full(self) -> bool:
        return self._taken - self._reported >= self._capacity

    def _read(self) -> None:
        """Fill the queue's room. From a stream take one batch only, since the next may be long in coming."""
        while self._rest and not self._is_full() and not (self._unsent and self._known is None):
            first, items = self._taken, tuple(itertools.islice(self._rest, self._batch_size))
            if not items:
                self._rest = None
                return
            self._unreported[first] = items
            self._taken += len(items)
            if all(result_name(self._step.name, first + k) in self._saved for k in range(len(items))):
                self._finished[first] = Outcome()
            else:
                self._unsent.append(first)

    def _poll(self) -> None:
        pool = self._pool
        try:
            self._assignment = self._assignment or self._open()
            [status] = pool.call([pool.queue], "poll", [self._batch(first) for first in self._unsent])
            self._unsent = []
            if status.failure:
                raise status.failure
            for first, outcome in status.finished.items():
                self._book(first, outcome)
            self._log.retried(status.retries)
            pool.dispatch(self._step.name, self._assignment, status, self._workers_needed())
        except LostError:
            if self._step.counts:
                raise
            recover(self._step.name, pool, self._log)
            self._assignment, self._unsent = None, [first for first in self._unreported if first not in self._finished]

    def _book(self, first: int, outcome: Outcome) -> None:
        self._finished[first] = outcome
        self.worked += 1
        for warning in outcome.warnings:
            logger.warning("%s", warning)
        self._worker_seconds += outcome.seconds
        self._entries += outcome.entries
        self._table_bytes = max(self._table_bytes, outcome.table_bytes)
        if self._known is None:
            self._batch_size = stream_batch_size(outcome.seconds / len(self._unreported[first]))

    def _batch(self, first: int) -> Batch:
        items = self._unreported[first]
        place = " to ".join(dict.fromkeys([place_of(items[0]), place_of(items[-1])]))
        return Batch(first, self._runtime.seal(items), place)

    def _open(self) -> Shared:
        step, pool = self._step, self._pool
        aggregators = pool.aggregators if step.counts else ()
        opening = [aggregator.submit("open", step.name) for aggregator in aggregators]
        pool.gather([pool.queue.submit("open", step.name, self._capacity), *opening])
        job = Assignment(step.name, next(_ATTEMPTS), step.work, pool.store, pool.queue, self._publish(), aggregators)
        return self._runtime.share(job)

    def _publish(self) -> dict[str, Published]:
        """Whole snapshots if the step's tables fit in a worker's budget, and else what `PulledTable` needs."""
        pool, tables = self._pool, {table.name: table for table in self._step.tables}
        budget, published = self._table_memory or self._runtime.table_memory(), {}
        sizes = {name: sum(pool.call(pool.shards, "size", table)) for name, table in tables.items()}
        for name, mapped in mapped_bytes(sizes, budget).items():
            snapshots = pool.call(pool.shards, "publish", tables[name], mapped and mapped // len(pool.shards))
            pulled = () if mapped is None else (tables[name], pool.shards, pull_limit(budget))
            published[name] = Published(snapshots, *pulled)
        return published

    def _workers_needed(self) -> int:
        """Until a batch is finished, all that is known of its cost is how long the step has taken."""
        left = len(self._unreported) - len(self._finished)
        each = self._worker_seconds / self.worked if self.worked else time.monotonic() - self._started
        return min(left, math.ceil(left * each / BACKLOG_SECONDS))
