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
from phralign.engine.pulse import Patience, Pulse
from phralign.engine.queue import MAX_ATTEMPTS, News, Queue
from phralign.engine.runtime import Handle, LostError, Runtime, Shared
from phralign.engine.shard import Shard
from phralign.engine.store import Store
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
class _Member:
    handle: Handle
    admission: Future[Any]
    pulse: Pulse | None = None
    """None until it has started. It may wait long for that: a worker without a core is what autoscalers act on."""
    running: Future[bool] | None = None
    assignment: Shared | None = None
    idle_since: float = 0.0
    waits: int = 0
    """For how many pings on end it has been past its lease without computing."""


class Crew:
    """The workers, and the keepers of state: the queue, the aggregators and the shards."""

    def __init__(self, runtime: Runtime, store: Store, resources: Resources) -> None:
        self.store = dataclasses.replace(store)
        """The parts' own view of the work folder. Closing it stops those that are threads, which cannot be killed."""
        self.patience = Patience(resources.patience if runtime.can_lose_parts else math.inf)
        self._runtime, self._resources = runtime, resources
        self._stall = max(resources.patience / _STALLS_PER_OUTAGE, 2.0) if runtime.can_lose_parts else math.inf
        self._workers: dict[int, _Member] = {}
        self._numbers = itertools.count()
        self._crashes = 0
        self._news_is_stale = False
        """Whether a worker has stopped since the queue's last news, which may then lack its last batch."""
        self._spawn_keepers(resources.shards or runtime.default_shards())
        if runtime.can_lose_parts:  # Processes take seconds to start, so let them do that side by side.
            self._hire(min(self.room(), _EARLY_WORKERS))

    @property
    def size(self) -> int:
        """How many workers have started."""
        return sum(member.pulse is not None for member in self._workers.values())

    def room(self, needed: int = 1) -> int:
        """How many workers the run should have, if its backlog calls for `needed`."""
        return self._resources.workers or max(self._runtime.workers_for(needed), 1)

    def call(self, parts: Sequence[Handle], method: str, *arguments: object) -> list[Any]:
        return self.gather([part.submit(method, *arguments) for part in parts])

    def gather(self, futures: Sequence[Future[Any]]) -> list[Any]:
        """Wait for the keepers' results, for as long as every keeper still answers."""
        while self._runtime.can_lose_parts and (state := wait(futures, 0.2, FIRST_EXCEPTION)).not_done:
            for future in state.done:
                future.result()
            if self._keepers_compute():
                self.patience.renew()
            self.patience.check()
        return [future.result() for future in futures]

    def dispatch(self, step: str, assignment: Shared, news: News, needed: int) -> None:
        """Drop the workers that died or froze, and set enough going for the batches that wait."""
        if news.finished:
            self._crashes = 0
            self.patience.renew()
        self._keepers_compute()
        running = {number for number, member in self._workers.items() if member.running}
        for number, member in list(self._workers.items()):
            try:
                self._examine(member, assignment, number in news.overdue)
            except _GoneError as gone:
                if member.pulse:
                    logger.warning("lost a worker in step %s; others take over its work", step)
                self._workers.pop(number).handle.stop()
                self.call([self.queue], "fail", step, number, gone.blame)
        self._news_is_stale = any(k not in self._workers or not self._workers[k].running for k in running)
        self.patience.check()
        self._resize(self.room(needed), news.waiting)
        idle = [member for member in self._workers.values() if member.pulse and not member.running]
        for member in idle[: news.waiting]:
            member.running, member.assignment = member.handle.submit("run", assignment), assignment

    def pause(self, seconds: float) -> None:
        """Wait until a worker starts or runs out of work, or for `seconds`."""
        if self._news_is_stale:
            return
        events = [member.running if member.pulse else member.admission for member in self._workers.values()]
        wait([event for event in events if event] or [Future()], seconds, FIRST_COMPLETED)

    def rebuild(self, shards: int | None = None) -> None:
        """Replace all the keepers. Workers that wait on an old one hear of its end, and come back for new work."""
        for part in self._keepers():
            part.stop()
        self._runtime.survey()
        self._spawn_keepers(shards or len(self.shards))

    def follow_cluster(self) -> None:
        """Between iterations, deal the table to more shards if the cluster has outgrown them."""
        if not self._resources.shards and (shards := self._runtime.default_shards()) >= 2 * len(self.shards):
            self.rebuild(shards)

    def stop(self) -> None:
        self.store.close()
        for part in (*(member.handle for member in self._workers.values()), *self._keepers()):
            part.stop()

    def _keepers(self) -> tuple[Handle, ...]:
        return self.queue, *self.aggregators, *self.shards

    def _spawn_keepers(self, count: int) -> None:
        spawn = self._runtime.spawn
        self.queue = spawn("queue", Queue, self._stall)
        self.aggregators = tuple(spawn("aggregator", Aggregator) for _ in range(count))
        self.shards = tuple(spawn("shard", Shard, k, count, self.store, self._runtime.share) for k in range(count))
        startup = max(self._stall, self._resources.patience / 2)  # Replacing a slow starter only makes all slower.
        self._pulses = [Pulse(part, self._stall, startup) for part in self._keepers()]

    def _keepers_compute(self) -> bool:
        """Raises `LostError` if one is gone. The queue's work is no sign of progress."""
        return any([pulse.is_computing() for pulse in self._pulses][1:])

    def _hire(self, count: int) -> None:
        for number in itertools.islice(self._numbers, max(count, 0)):
            handle = self._runtime.spawn("worker", Worker, number)
            self._workers[number] = _Member(handle, self._runtime.admit(handle))

    def _resize(self, room: int, waiting: int) -> None:
        spare = {number: member for number, member in self._workers.items() if not member.running}
        self._hire(min(room - len(self._workers), waiting - len(spare)))
        long_ago = time.monotonic() - _IDLE_STALLS * self._stall
        for number, member in list(spare.items())[::-1]:
            is_unused = member.pulse is not None and member.idle_since < long_ago and not waiting
            is_surplus = member.pulse is None and len(self._workers) > room
            if is_unused or is_surplus:
                self._workers.pop(number).handle.stop()

    def _examine(self, member: _Member, assignment: Shared, overdue: bool) -> None:
        """Raises `_GoneError` if the worker is of no more use, and `LostError` if it found that a keeper is gone."""
        reached_keepers = True
        try:
            if member.pulse is None and member.admission.done():
                member.admission.result()
                member.pulse, member.idle_since = Pulse(member.handle, self._stall), time.monotonic()
            if member.running and member.running.done():
                reached_keepers = member.running.result() or member.assignment is not assignment
                member.running, member.idle_since = None, time.monotonic()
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
        if not reached_keepers:
            raise LostError
        if member.pulse:
            self._take_pulse(member, member.pulse, overdue)

    def _take_pulse(self, member: _Member, pulse: Pulse, overdue: bool) -> None:
        try:
            computing = pulse.is_computing()
        except LostError:
            raise _GoneError("its worker died or froze") from None
        if computing is not None:
            member.waits = member.waits + 1 if overdue and not computing else 0
        if overdue and computing:
            self.patience.renew()  # The block is slow, but it is being worked on.
        if member.waits > 2:
            raise _GoneError(None)


class _GoneError(Exception):
    def __init__(self, blame: str | None) -> None:
        self.blame = blame
        """What to hold against the batch that the worker had, which may be what killed it."""
