"""Telling a part that is slow from one that is gone, and a long step from an outage."""

import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from phralign.engine.runtime import Handle, LostError
from phralign.errors import RunError

_BUSY = 0.03
"""The share of a core above which a process is computing. One that only waits uses about a hundredth."""
MACHINE_SECONDS = 1800.0
"""How long Ray's autoscaler gives a machine for its set-up."""


class Heartbeat:
    """Pings one part now and then, without ever waiting for it. The answer is its use of a core since the last."""

    def __init__(self, part: Handle, silence: float, first_silence: float | None = None) -> None:
        self._part, self._silence, self._allowed = part, silence, first_silence or silence
        self._asked_at = time.monotonic()
        self._answer: Future[float] | None = None

    def is_computing(self) -> bool | None:
        """None where there is no new answer. Raises `LostError` if the part is dead or has been silent too long."""
        waited = time.monotonic() - self._asked_at
        if self._answer is None:
            if waited > self._silence / 2:
                self._answer, self._asked_at = self._part.submit("ping"), time.monotonic()
            return None
        if self._answer.done():
            answer, self._answer, self._allowed = self._answer, None, self._silence
            return answer.result() > _BUSY
        if waited > self._allowed:
            raise LostError(f"no answer for {self._allowed:g} s")
        return None


class StallTimeout:
    """Ends a run that has got nowhere for too long."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self.renew()

    def renew(self) -> None:
        self._since, self._allowance = time.monotonic(), MACHINE_SECONDS

    def wait_for_machine(self) -> None:
        """The time so far was no outage. That has a limit: an autoscaler replaces machines that fail without end."""
        waited = min(time.monotonic() - self._since, self._allowance)
        self._since, self._allowance = self._since + waited, self._allowance - waited

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For time that is no outage, such as waiting for input or for the output to be read."""
        began = time.monotonic()
        yield
        self._since += time.monotonic() - began

    def raise_if_stalled(self) -> None:
        if time.monotonic() - self._since > self._seconds:
            cause = f"the cluster made no progress for {self._seconds:g} s"
            raise RunError(cause, "Check its nodes, then run the same command again; --patience waits longer")
