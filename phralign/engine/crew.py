"""The live parts of a run, and the driver's watch over them."""

import itertools
import math
import threading
import time
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any

from phralign.engine.aggregator import Aggregator
from phralign.engine.queue import News, Queue
from phralign.engine.runtime import Handle, LostError, Runtime, Shared
from phralign.engine.shard import Shard
from phralign.engine.store import Store
from phralign.engine.worker import Worker
from phralign.errors import RunError
from phralign.options import Resources

_STALLS_PER_OUTAGE = 20
"""A part counts as stalled after this fraction of the run's patience: 30 seconds by default."""


@dataclass
class _Member:
    handle: Handle
    running: Future[bool] | None = None
    ping: tuple[Future[Any], float] | None = None


class Crew:
    def __init__(self, runtime: Runtime, store: Store, resources: Resources) -> None:
        self._runtime, self._store, self._resources = runtime, store, resources
        self._stall = max(resources.patience / _STALLS_PER_OUTAGE, 2.0) if runtime.can_lose_parts else math.inf
        self._cancelled = None if runtime.can_lose_parts else threading.Event()  # A thread cannot be killed.
        self._workers: dict[int, _Member] = {}
        self._numbers = itertools.count()
        self._shard_count = resources.shards or runtime.default_shards()
        self.note_progress()
        self._spawn_keepers()

    @property
    def size(self) -> int:
        return len(self._workers)

    def room(self, backlog: int) -> int:
        """How many workers the run should have."""
        return self._resources.workers or max(self._runtime.workers_for(backlog), 1)

    def note_progress(self) -> None:
        self._progress_at = time.monotonic()

    def check_patience(self) -> None:
        if self._runtime.can_lose_parts and time.monotonic() - self._progress_at > self._resources.patience:
            cause = f"the cluster made no progress for {self._resources.patience:g} s"
            raise RunError(cause, "Check its nodes, then run the same command again; --patience waits longer")

    def call(self, parts: Sequence[Handle], method: str, *arguments: object) -> list[Any]:
        return self.gather(parts, [part.submit(method, *arguments) for part in parts])

    def gather(self, parts: Sequence[Handle], futures: Sequence[Future[Any]]) -> list[Any]:
        """Wait for one future of each part, for as long as every keeper of state still answers."""
        while self._runtime.can_lose_parts and wait(futures, self._stall).not_done:
            pings = [part.submit("ping") for part in {*parts, *self.aggregators}]
            if wait(pings, self._startup_seconds()).not_done or any(ping.exception() for ping in pings):
                raise LostError
        return [future.result() for future in futures]

    def dispatch(self, step: str, assignment: Shared, news: News, backlog: int) -> None:
        """Drop the workers that died or froze, and set enough going for the batches that wait."""
        for number, member in list(self._workers.items()):
            if self._is_gone(member, number in news.overdue):
                self._workers.pop(number).handle.stop()
                self.call([self.queue], "fail", step, number, "its worker died")
        idle = [member for member in self._workers.values() if member.running is None]
        while len(idle) < news.waiting and self.size < self.room(backlog):
            number = next(self._numbers)
            self._workers[number] = _Member(self._runtime.spawn("worker", Worker, number, self._cancelled))
            idle.append(self._workers[number])
        for member in idle[: news.waiting]:
            member.running = member.handle.submit("run", assignment)

    def pause(self, seconds: float) -> None:
        """Wait until a worker runs out of work, or for `seconds`."""
        running = [member.running for member in self._workers.values() if member.running]
        wait(running or [Future()], seconds, FIRST_COMPLETED)

    def rebuild(self) -> None:
        """Replace the queue, aggregators and shards after one was lost, and the workers that may be waiting on it."""
        for number in [number for number, member in self._workers.items() if member.running]:
            member = self._workers[number]
            if member.running and wait([member.running], 1 / self.size).not_done:
                self._workers.pop(number).handle.stop()
            elif member.running and not member.running.exception():
                member.running = None
        for part in (self.queue, *self.aggregators, *self.shards):
            part.stop()
        self._spawn_keepers()

    def stop(self) -> None:
        if self._cancelled:
            self._cancelled.set()
        for part in (
            *(member.handle for member in self._workers.values()),
            self.queue,
            *self.aggregators,
            *self.shards,
        ):
            part.stop()

    def _spawn_keepers(self) -> None:
        spawn, count = self._runtime.spawn, self._shard_count
        self.queue = spawn("queue", Queue, self._stall)
        self.aggregators = tuple(spawn("aggregator", Aggregator) for _ in range(count))
        self.shards = tuple(spawn("shard", Shard, k, count, self._store, self._runtime.share) for k in range(count))

    def _startup_seconds(self) -> float:
        """How long a silent keeper is given: it may be a new process that is still starting."""
        return min(max(self._stall, 20.0), self._resources.patience)

    def _is_gone(self, member: _Member, overdue: bool) -> bool:
        if member.running and member.running.done():
            running, member.running, member.ping = member.running, None, None
            if isinstance(running.exception(), LostError):
                return True
            if not running.result():
                raise LostError
        if member.ping:
            answer, asked_at = member.ping
            if time.monotonic() - asked_at > self._stall:
                if not answer.done() or answer.exception():
                    return True
                member.ping = None
                self.note_progress()  # The block is slow, but its worker is alive.
        elif overdue and member.running:
            member.ping = member.handle.submit("ping"), time.monotonic()
        return False
