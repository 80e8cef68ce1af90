"""The bounded queue from which workers lease their work."""

import threading
import time
from collections import Counter, deque
from typing import NamedTuple

from phralign.engine.runtime import Shared
from phralign.errors import PhralignError, RunError

MAX_ATTEMPTS = 5


def place_of(item: object) -> str:
    return str(getattr(item, "place", ""))


class Batch(NamedTuple):
    """What one lease covers: consecutive items of a step. A large run leases many at once, to spare the queue."""

    first: int
    items: Shared
    """The queue never looks inside, so it needs none of the code that the items' types come from."""
    place: str = ""


class Outcome(NamedTuple):
    """What a worker says of a batch that it has finished."""

    log_likelihoods: tuple[float, ...] = ()
    """One for each item, so that their sum does not depend on how items were batched."""
    seconds: float = 0.0
    entries: int = 0
    """How many counts it sent to the aggregators."""
    table_bytes: int = 0
    """The most that it has held of the step's tables."""
    warnings: tuple[str, ...] = ()
    """Those of a worker in another process, for the driver to show."""


class QueueStatus(NamedTuple):
    finished: dict[int, Outcome]
    """The batches that were finished since the last poll, by their first items."""
    waiting: int
    retries: int
    overdue: set[int]
    """Workers that are past their lease."""
    failure: PhralignError | None


class Queue:
    """Holds the open batches of one step. A batch whose worker fails, dies or stalls is offered again."""

    def __init__(self, lease_seconds: float) -> None:
        self._lease_seconds = lease_seconds
        self._lock = threading.Lock()
        self.open("", 0)

    def open(self, step: str, capacity: int) -> None:
        """Begin a step. Whatever still arrives about an earlier one is ignored."""
        with self._lock:
            self._step, self._capacity = step, capacity
            self._open: dict[int, Batch] = {}
            self._waiting: deque[int] = deque()
            self._leases: dict[int, tuple[int, float]] = {}  # By worker: the batch, and when it is due.
            self._finished: dict[int, Outcome] = {}
            self._failures: Counter[int] = Counter()
            self._expiries: Counter[int] = Counter()
            self._offered_again: set[int] = set()  # Those of the waiting batches that have been leased before.
            self._retries = 0
            self._overdue: set[int] = set()
            self._failure: PhralignError | None = None

    def poll(self, batches: list[Batch]) -> QueueStatus:
        """Add batches, and tell the driver what has happened since it last asked."""
        with self._lock:
            if len(self._open) + len(batches) > self._capacity:
                raise OverflowError(f"the queue holds at most {self._capacity} batches")
            for batch in batches:
                self._open[batch.first] = batch
                self._waiting.append(batch.first)
            now = time.monotonic()
            for worker, (first, due) in self._leases.items():
                if now > due and worker not in self._overdue:
                    self._overdue.add(worker)
                    self._expiries[first] += 1
                    self._offer_again(first)
            status = QueueStatus(self._finished, len(self._waiting), self._retries, set(self._overdue), self._failure)
            self._finished, self._retries = {}, 0
            return status

    def take(self, step: str, worker: int, outcome: Outcome | None = None) -> Batch | None:
        """End the worker's lease, as finished if there is an outcome, and lease it the next batch that waits."""
        with self._lock:
            if step != self._step:
                return None
            held = self._end_lease(worker)
            if held is not None and outcome is None:
                self._offer_again(held)
            elif held is not None and outcome is not None:
                del self._open[held]
                self._finished[held] = outcome
                if held in self._offered_again:
                    self._offered_again.remove(held)
                    self._waiting.remove(held)
            if not self._waiting or self._failure:
                return None
            first = self._waiting.popleft()
            self._offered_again.discard(first)
            # A batch may be slow by nature, so each lease of it lasts twice as long as the one before.
            self._leases[worker] = first, time.monotonic() + self._lease_seconds * 2 ** self._expiries[first]
            return self._open[first]

    def fail(self, step: str, worker: int, reason: str | PhralignError | None, place: str = "") -> None:
        """End the worker's lease unfinished. An error with a known cause stops the step; any other is tried again.

        Without a reason, the batch is not to blame, and the attempt does not count against it.
        """
        with self._lock:
            first = self._end_lease(worker) if step == self._step else None
            if first is None or self._failure:
                return
            self._failures[first] += reason is not None
            if isinstance(reason, PhralignError):
                self._failure = reason
            elif self._failures[first] >= MAX_ATTEMPTS:
                cause = f"step {step} failed {MAX_ATTEMPTS} times on this block: {reason}"
                fix = "Check those lines and the workers' memory, then run the same command again"
                self._failure = RunError(cause, fix, place or self._open[first].place)
            else:
                self._offer_again(first)

    def _end_lease(self, worker: int) -> int | None:
        """The batch that the worker held, unless another has finished it meanwhile."""
        self._overdue.discard(worker)
        first, _ = self._leases.pop(worker, (None, 0))
        return first if first in self._open else None

    def _offer_again(self, first: int) -> None:
        """At the front, because results are given in order and later ones wait for this one."""
        if first in self._open and first not in self._offered_again:
            self._offered_again.add(first)
            self._waiting.appendleft(first)
            self._retries += 1
