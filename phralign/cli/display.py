"""Progress as plain log lines: one for each finished step, and one now and then during a long step."""

import logging
import sys
import threading
from typing import Any, Self

from phralign.progress import Bar

logger = logging.getLogger("phralign")


def duration(seconds: float) -> str:
    if seconds < 59.95:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def describe(bar: Bar, finished: bool = False) -> str:
    """A step's count and rate, then its time: spent if it is finished or has no known end, else left."""
    seconds = max(bar.seconds, 1e-6)
    rate = bar.done / seconds
    if not bar.done:
        return duration(seconds)
    speed = f"{rate:,.{0 if rate >= 10 else 2}f}/s"
    if finished or not bar.total:
        return f"{bar.done:,} {bar.unit} in {duration(seconds)}, {speed}"
    return f"{bar.done:,} of {bar.total:,} {bar.unit}, {speed}, {duration(max(bar.total - bar.done, 0) / rate)} left"


class Lines:
    """A display for logs. Within its `with` block it reports running steps every `interval` seconds."""

    def __init__(self, interval: float = 15.0) -> None:
        self.interval = interval
        self.bars: dict[Bar, int] = {}
        """The running steps, and how far each was when it was last shown."""
        self._closed = threading.Event()
        self._ticker = threading.Thread(target=self._tick, name="progress", daemon=True)
        self._notice = _CompileNotice()

    def __enter__(self) -> Self:
        self._notice.watch()
        self._ticker.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self._ticker.join()
        self._notice.close()

    def start(self, bar: Bar) -> None:
        self._notice.watch()
        self.bars = {**self.bars, bar: 0}

    def stop(self, bar: Bar, finished: bool) -> None:
        self.bars = {other: done for other, done in self.bars.items() if other is not bar}
        if finished:
            logger.info("%s: %s", bar.description, describe(bar, finished=True))

    def refresh(self) -> None:
        bars = self.bars
        for bar, shown in bars.items():
            if bar.done != shown and bar.seconds >= self.interval / 2:
                bars[bar] = bar.done
                logger.info("%s: %s", bar.description, describe(bar))

    def _tick(self) -> None:
        while not self._closed.wait(self.interval):
            self.refresh()


class _CompileNotice:
    """Says once that numba is compiling. It fires no such event when it loads a kernel from its cache."""

    def __init__(self) -> None:
        self._listener: Any = None

    def watch(self) -> None:
        """Start listening if the task has loaded numba. Commands without kernels must not pay for its import."""
        if self._listener is not None or "numba" not in sys.modules:
            return
        from numba.core import event

        class Listener(event.Listener):  # type: ignore[misc]
            said = False

            def on_start(self, _: object) -> None:
                if not self.said:
                    self.said = True
                    logger.info("First run: compiling for this processor. Later runs skip this wait.")

            def on_end(self, _: object) -> None:
                """numba requires both methods."""

        self._listener = Listener()
        event.register("numba:compile", self._listener)

    def close(self) -> None:
        if self._listener is not None:
            sys.modules["numba.core.event"].unregister("numba:compile", self._listener)
