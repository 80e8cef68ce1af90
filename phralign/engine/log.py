"""The run's log: one JSON object a line in the work folder, each a full picture of the run at that moment."""

import json
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from phralign.engine.store import Store
from phralign.errors import PhralignError
from phralign.formats.files import is_url

LOG = "log.jsonl"
_INTERVAL_SECONDS = 2.0


class RunLog:
    def __init__(self, store: Store, export: Callable[[Mapping[str, object]], None]) -> None:
        self._store, self._export = Store(store.root, patience=0), export
        earlier = store.read(LOG) or b""
        self._lasting = earlier[: earlier.rfind(b"\n") + 1]
        self._written_at = 0.0
        self._figures: dict[str, object] = {}
        if earlier != self._lasting:
            store.write(LOG, self._lasting)

    def write(self, event: str, **figures: object) -> None:
        """Figures that are not given keep their last value. `progress` events are thinned to one in two seconds."""
        self._figures.update(figures)
        if event == "progress" and time.time() - self._written_at < _INTERVAL_SECONDS:
            return
        self._written_at = time.time()
        record = {"time": round(self._written_at, 3), "event": event, **self._figures}
        self._export(record)
        line = json.dumps(record).encode() + b"\n"
        with suppress(OSError, PhralignError):  # A log that cannot be written must not end a run that otherwise can.
            if is_url(self._store.root):  # Objects cannot grow, so only the newest progress line is kept.
                whole = self._lasting + line
                self._lasting = self._lasting if event == "progress" else whole
                self._store.write(LOG, whole)
            else:
                with open(self._store.path(LOG), "ab") as file:
                    file.write(line)
