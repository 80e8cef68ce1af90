"""The aggregator: sums one shard's counts for one step, taking each batch exactly once."""

import threading

from phralign.engine.counts import Counts, RunningSum
from phralign.engine.runtime import LostError


class Aggregator:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self.open("")

    def open(self, step: str) -> None:
        with self._lock:
            self._step = step
            self._sum = RunningSum()
            self._seen: set[int] = set()

    def add(self, step: str, batch: int, counts: Counts) -> None:
        """A batch that was leased twice gives the same counts twice, so the second lot is dropped."""
        with self._lock:
            if step == self._step and batch not in self._seen:
                self._seen.add(batch)
                self._sum.add(counts)

    def drain(self, step: str) -> Counts:
        """End the step and hand over its totals."""
        with self._lock:
            if step != self._step:
                raise LostError(f"the totals of {step} are gone")
            total, self._step, self._sum = self._sum.total(), "", RunningSum()
            return total
