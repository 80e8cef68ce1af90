"""The bounded queue from which workers lease their work."""

import threading
import time
from collections import Counter, deque
from typing import Any, NamedTuple

from phralign.errors import PhralignError, RunError

MAX_ATTEMPTS = 5


def place_of(item: object) -> str:
    return str(getattr(item, "place", ""))


class Batch(NamedTuple):
    """What one lease covers: consecutive items of a step. A large run leases many at once, to spare the queue."""

    first: int
    items: tuple[Any, ...]


class News(NamedTuple):
    finished: dict[int, float]
    """The log-likelihood of each batch that was finished since the last poll, by its first item."""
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
            self._finished: dict[int, float] = {}
            self._failures: Counter[int] = Counter()
            self._expiries: Counter[int] = Counter()
            self._overdue: set[int] = set()
            self._failure: PhralignError | None = None

    def poll(self, batches: list[Batch]) -> News:
        """Add batches, and tell the driver what has happened."""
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
            finished, self._finished = self._finished, {}
            retries = self._failures.total() + self._expiries.total()
            return News(finished, len(self._waiting), retries, set(self._overdue), self._failure)

    def take(self, step: str, worker: int, log_likelihood: float = 0.0) -> Batch | None:
        """Finish the worker's lease, if it has one, and lease it the next batch, if one is waiting."""
        with self._lock:
            if step != self._step:
                return None
            done = self._end_lease(worker)
            if done is not None:
                del self._open[done]
                self._finished[done] = log_likelihood
                if self._expiries[done] and done in self._waiting:
                    self._waiting.remove(done)
            while self._waiting and not self._failure:
                first = self._waiting.popleft()
                if first in self._open:
                    # A batch may be slow by nature, so each lease of it lasts twice as long as the one before.
                    self._leases[worker] = first, time.monotonic() + self._lease_seconds * 2 ** self._expiries[first]
                    return self._open[first]
            return None

    def fail(self, step: str, worker: int, reason: str | PhralignError, place: str = "") -> None:
        """End the worker's lease unfinished. An error with a known cause stops the step; any other is tried again."""
        with self._lock:
            first = self._end_lease(worker) if step == self._step else None
            if first is None or self._failure:
                return
            self._failures[first] += 1
            if isinstance(reason, PhralignError):
                self._failure = reason
            elif self._failures[first] >= MAX_ATTEMPTS:
                places = [place_of(item) for item in self._open[first].items]
                cause = f"step {step} failed {MAX_ATTEMPTS} times on this block: {reason}"
                fix = "Check those lines and the workers' memory, then run the same command again"
                self._failure = RunError(cause, fix, place or " to ".join(dict.fromkeys([places[0], places[-1]])))
            else:
                self._offer_again(first)

    def _end_lease(self, worker: int) -> int | None:
        """The batch that the worker held, unless another has finished it meanwhile."""
        self._overdue.discard(worker)
        first, _ = self._leases.pop(worker, (None, 0))
        return first if first in self._open else None

    def _offer_again(self, first: int) -> None:
        if first in self._open and first not in self._waiting:
            self._waiting.append(first)
