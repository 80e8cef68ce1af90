"""How long steps say where they are. Nothing shows unless a program, such as the command line, installs a display."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Protocol


@dataclass(eq=False)
class Bar:
    """One step's count of finished work. Any thread may advance it."""

    description: str
    total: int | None
    unit: str
    done: int = 0
    started: float = field(default_factory=time.monotonic)
    _lock: threading.Lock = field(default_factory=threading.Lock, repr=False)

    def advance(self, amount: int = 1) -> None:
        with self._lock:
            self.done += amount

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started


class Display(Protocol):
    """Shows bars. It reads them at its own pace, so that advancing one costs almost nothing."""

    def start(self, bar: Bar) -> None: ...

    def stop(self, bar: Bar, finished: bool) -> None:
        """A bar that is not called `finished` leaves no trace."""


_displays: list[Display] = []


@contextmanager
def showing(display: Display) -> Iterator[None]:
    """Show on `display` every step that starts within the block."""
    _displays.append(display)
    try:
        yield
    finally:
        _displays.remove(display)


@contextmanager
def progress(description: str, total: int | None = None, unit: str = "pairs", brief: float = 0.0) -> Iterator[Bar]:
    """Track one step, as in `with progress("Aligning", len(corpus)) as bar: bar.advance(len(block))`.

    A step that is over within `brief` seconds is not worth a line of its own.
    """
    bar, displays, finished = Bar(description, total, unit), list(_displays), False
    for display in displays:
        display.start(bar)
    try:
        yield bar
        finished = bar.seconds >= brief
    finally:
        for display in displays:
            display.stop(bar, finished)
