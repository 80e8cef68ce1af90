"""The live parts of a run, and the driver's watch over them."""

import dataclasses
import itertools
import logging
import math
import time
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, FIRST_EXCEPTION, Future, wait
from typing import Any

from phralign.engine.aggregator import Aggregator
from phralign.engine.heartbeat import Heartbeat, StallTimeout
from phralign.engine.queue import MAX_ATTEMPTS, Queue, QueueStatus
from phralign.engine.runtime import Handle, LostError, Runtime, Shared
from phralign.engine.shard import Shard
from phralign.engine.storage.store import Store
from phralign.engine.worker import Worker
from phralign.errors import RunError
from phralign.options import Resources

_STALLS_PER_OUTAGE = 20
"""A part counts as stalled after this fraction of the run's patience: 30 seconds by default."""
_EARLY_WORKERS = 16
_IDLE_STALLS = 2
"""A worker that has had no work for this many stalls is let go, so that its machine can be."""

logger = logging.getLogger("phralign")


@dataclasses.dataclass
class _WorkerState:
    handle: Handle
    admission: Future[Any]
    heartbeat: Heartbeat | None = None
    """None until it has started. It may wait long for that: a worker without a core is what autoscalers act on."""
    running: Future[bool] | None = None
    assignment: Shared | None = None
    idle_since: float = 0.0
    waits: int = 0
    """For how many pings on end it has been past its lease without computing."""


class WorkerPool:
    """The workers, and the stateful actors: the queue, the aggregators and the shards."""

    def __init__(self, runtime: Runtime, store: Store, resources: Resources) -> None:
        self.store = dataclasses.replace(store)
        """The parts' own view of the work folder. Closing it stops those that are threads, which cannot be killed."""
        self.stall_timeout = StallTimeout(resources.patience if runtime.can_lose_parts else math.inf)
        self._runtime, self._resources = runtime, resources
        self._stall = max(resources.patience / _STALLS_PER_OUTAGE, 2.0) if runtime.can_lose_parts else math.inf
        self._workers: dict[int, _WorkerState] = {}
        self._numbers = itertools.count()
        self._crashes = 0
        self._has_told_of_waiting = False
        self._status_is_stale = False
        """Whether a worker has stopped since the queue's last status, which may then lack its last batch."""
        self._spawn_stateful(resources.shards or runtime.default_shards())
        if runtime.can_lose_parts:  # Processes take seconds to start, so let them do that side by side.
            self._start_workers(min(self.room(), _EARLY_WORKERS))

    @property
    def size(self) -> int:
        """How many workers have started."""
        return sum(worker.heartbeat is not None for worker in self._workers.values())

    def room(self, needed: int = 1) -> int:
        """How many workers the run should have, if its backlog calls for `needed`."""
        return self._resources.workers or max(self._runtime.workers_for(needed), 1)

    def call(self, parts: Sequence[Handle], method: str, *arguments: object) -> list[Any]:
        return self.gather([part.submit(method, *arguments) for part in parts])

    def gather(self, futures: Sequence[Future[Any]]) -> list[Any]:
        """Wait for the stateful actors' results, for as long as every stateful actor still answers."""
        while self._runtime.can_lose_parts and (state := wait(futures, 0.2, FIRST_EXCEPTION)).not_done:
            for future in state.done:
                future.result()
            if self._stateful_are_computing():
                self.stall_timeout.renew()
            self.stall_timeout.raise_if_stalled()
        return [future.result() for future in futures]

    def dispatch(self, step: str, assignment: Shared, status: QueueStatus, needed: int) -> None:
        """Drop the workers that died, froze or are being drained, and set enough going for the batches that wait."""
        if status.finished:
            self._crashes = 0
            self.stall_timeout.renew()
        self._stateful_are_computing()
        running = {number for number, worker in self._workers.items() if worker.running}
        for number, worker in list(self._workers.items()):
            try:
                self._examine(worker, assignment, number in status.overdue)
            except _GoneError as gone:
                if isinstance(gone, _DrainedError):
                    logger.info("a worker's machine is being drained; others take over its work")
                elif worker.heartbeat:
                    logger.warning("lost a worker in step %s; others take over its work", step)
                self._workers.pop(number).handle.stop()
                self.call([self.queue], "fail", step, number, gone.blame)
        self._status_is_stale = any(k not in self._workers or not self._workers[k].running for k in running)
        if not self.size and self._runtime.awaits_machine():
            self.stall_timeout.wait_for_machine()
            if not self._has_told_of_waiting:
                logger.info("waiting for the autoscaler to bring a machine")
                self._has_told_of_waiting = True
        self.stall_timeout.raise_if_stalled()
        self._resize(self.room(needed), status.waiting)
        idle = [worker for worker in self._workers.values() if worker.heartbeat and not worker.running]
        for worker in idle[: status.waiting]:
            worker.running, worker.assignment = worker.handle.submit("run", assignment), assignment

    def pause(self, seconds: float) -> None:
        """Wait until a worker starts or runs out of work, or for `seconds`."""
        if self._status_is_stale:
            return
        events = [worker.running if worker.heartbeat else worker.admission for worker in self._workers.values()]
        wait([event for event in events if event] or [Future()], seconds, FIRST_COMPLETED)

    def rebuild(self, shards: int | None = None) -> None:
        """Replace all the stateful actors. Workers that wait on an old one hear of its end, and ask for new work."""
        for part in self._stateful():
            part.stop()
        self._runtime.survey()
        self._spawn_stateful(shards or len(self.shards))

    def follow_cluster(self) -> None:
        """Between iterations, leave draining machines, and use more shards if the cluster has outgrown them."""
        if any(map(self._runtime.is_draining, self._stateful())):
            logger.info("moving the queue, the aggregators and the shards off a machine that is being drained")
            self.rebuild()
        if not self._resources.shards and (shards := self._runtime.default_shards()) >= 2 * len(self.shards):
            self.rebuild(shards)

    def stop(self) -> None:
        self.store.close()
        for part in (*(worker.handle for worker in self._workers.values()), *self._stateful()):
            part.stop()

    def _stateful(self) -> tuple[Handle, ...]:
        return self.queue, *self.aggregators, *self.shards

    def _spawn_stateful(self, count: int) -> None:
        spawn = self._runtime.spawn
        self.queue = spawn("queue", Queue, self._stall)
        self.aggregators = tuple(spawn("aggregator", Aggregator) for _ in range(count))
        self.shards = tuple(spawn("shard", Shard, k, count, self.store, self._runtime.share) for k in range(count))
        startup = max(self._stall, self._resources.patience / 2)  # Replacing a slow starter only makes all slower.
        self._heartbeats = [Heartbeat(part, self._stall, startup) for part in self._stateful()]

    def _stateful_are_computing(self) -> bool:
        """Raises `LostError` if one is gone. The queue's work is no sign of progress."""
        return any([heartbeat.is_computing() for heartbeat in self._heartbeats][1:])

    def _start_workers(self, count: int) -> None:
        for number in itertools.islice(self._numbers, max(count, 0)):
            handle = self._runtime.spawn("worker", Worker, number, self._runtime.can_lose_parts)
            self._workers[number] = _WorkerState(handle, self._runtime.admit(handle))

    def _resize(self, room: int, waiting: int) -> None:
        spare = {number: worker for number, worker in self._workers.items() if not worker.running}
        self._start_workers(min(room - len(self._workers), waiting - len(spare)))
        long_ago = time.monotonic() - _IDLE_STALLS * self._stall
        for number, worker in list(spare.items())[::-1]:
            is_unused = worker.heartbeat is not None and worker.idle_since < long_ago and not waiting
            is_surplus = worker.heartbeat is None and len(self._workers) > room
            if is_unused or is_surplus:
                self._workers.pop(number).handle.stop()

    def _examine(self, worker: _WorkerState, assignment: Shared, overdue: bool) -> None:
        """Raises `_GoneError` if the worker is useless, and `LostError` if it found a stateful actor gone."""
        reached_stateful = True
        try:
            if worker.heartbeat is None and worker.admission.done():
                worker.admission.result()
                worker.heartbeat, worker.idle_since = Heartbeat(worker.handle, self._stall), time.monotonic()
            if worker.running and worker.running.done():
                reached_stateful = worker.running.result() or worker.assignment is not assignment
                worker.running, worker.idle_since = None, time.monotonic()
        except LostError:
            raise _GoneError("its worker died") from None
        except Exception as error:
            if not self._runtime.can_lose_parts:
                raise
            self._crashes += 1
            if self._crashes >= MAX_ATTEMPTS * len(self._workers):
                cause = f"workers cannot begin their work ({type(error).__name__}: {error})"
                raise RunError(cause, "Check that every node has the driver's packages") from None
            raise _GoneError(None) from None
        if not reached_stateful:
            raise LostError
        if self._runtime.is_draining(worker.handle):
            raise _DrainedError(None)
        if worker.heartbeat:
            self._check_heartbeat(worker, worker.heartbeat, overdue)

    def _check_heartbeat(self, worker: _WorkerState, heartbeat: Heartbeat, overdue: bool) -> None:
        try:
            computing = heartbeat.is_computing()
        except LostError:
            raise _GoneError("its worker died or froze") from None
        if computing is not None:
            worker.waits = worker.waits + 1 if overdue and not computing else 0
        if overdue and computing:
            self.stall_timeout.renew()  # The block is slow, but it is being worked on.
        if worker.waits > 2:
            raise _GoneError(None)


class _GoneError(Exception):
    def __init__(self, blame: str | None) -> None:
        self.blame = blame
        """What to hold against the batch that the worker had, which may be what killed it."""


class _DrainedError(_GoneError):
    """The worker is sound, but its machine is about to go."""
