"""The run's log: one JSON object a line in the work folder, each a full picture of the run at that moment."""

import json
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from phralign.engine.storage.folder import MANIFEST
from phralign.engine.storage.store import Store
from phralign.errors import PhralignError
from phralign.io.locations import is_url

LOG = "log.jsonl"
_INTERVAL_SECONDS = 2.0


def read_log(store: Store) -> list[dict[str, Any]]:
    """The log's records, less any line that a crash has cut short."""
    records = []
    for line in (store.read(LOG) or b"").splitlines():
        with suppress(ValueError, RecursionError):
            records.append(json.loads(line))
    return [record for record in records if isinstance(record, dict) and "event" in record]


def clear_work_folder(root: str) -> None:
    """Free the disk of a finished run. Its log stays, for `status`, and so does the record of which run it was."""
    store = Store(root, patience=0)
    with suppress(OSError, PhralignError):
        for name in sorted(store.names() - {LOG, MANIFEST.name}, key=lambda name: not name.endswith(".done")):
            store.remove(name)


class RunLog:
    def __init__(self, store: Store) -> None:
        self.export: Callable[[Mapping[str, object]], None] | None = None
        """Is given each record too."""
        self._store = Store(store.root, patience=0)
        earlier = store.read(LOG) or b""
        self._lasting = earlier[: earlier.rfind(b"\n") + 1]
        self._written_at = 0.0
        self._figures: dict[str, Any] = {"workers": 0, "retries": 0}
        if earlier != self._lasting:
            store.write(LOG, self._lasting)

    def note(self, **figures: object) -> None:
        """Set figures that every later record carries."""
        self._figures.update(figures)

    def retried(self, times: int) -> None:
        self._figures["retries"] += times

    def write(self, event: str, **details: object) -> None:
        """`progress` events are thinned to one in two seconds."""
        if event == "progress" and time.time() - self._written_at < _INTERVAL_SECONDS:
            return
        self._written_at = time.time()
        record = {"time": round(self._written_at, 3), "event": event, **self._figures, **details}
        if self.export:
            self.export(record)
        line = json.dumps(record).encode() + b"\n"
        with suppress(OSError, PhralignError):  # A log that cannot be written must not end a run that otherwise can.
            if is_url(self._store.root):  # Objects cannot grow, so only the newest progress line is kept.
                whole = self._lasting + line
                self._lasting = self._lasting if event == "progress" else whole
                self._store.write(LOG, whole)
            else:
                with open(self._store.path(LOG), "ab") as file:
                    file.write(line)
