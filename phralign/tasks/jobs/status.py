"""The `status` command."""

import os
import time
from dataclasses import dataclass, fields
from typing import Annotated, Any

from phralign.engine.storage.log import LOG, read_log
from phralign.engine.storage.store import Store
from phralign.errors import InputError
from phralign.io.locations import shown
from phralign.io.outages import FIRST_CONTACT_SECONDS
from phralign.options import Location, Option
from phralign.tasks.checking import checked

_SILENT_SECONDS = 120
_NUMBERS = ("iteration", "iterations", "log_likelihood", "done", "total", "per_second", "table_size", "workers")


@dataclass(frozen=True)
class Status:
    """A run as its log last showed it. A figure that it has not reached yet is None."""

    state: str
    """running, done, stopped, or silent: a run that is killed outright cannot log its end."""
    age: float
    """Seconds since the log's last line."""
    reason: str | None = None
    step: str | None = None
    unit: str | None = None
    done: int | None = None
    total: int | None = None
    per_second: float | None = None
    iteration: int | None = None
    iterations: int | None = None
    log_likelihood: float | None = None
    table_size: int | None = None
    workers: int | None = None
    retries: int | None = None
    title: str | None = None
    """The step's name without its place in the work folder."""

    def report(self) -> str:
        remarks = {
            "silent": f"no news for {self.age / 60:,.0f} min, so it may have been killed",
            "stopped": self.reason,
        }
        unit = self.unit or "pairs"
        lines = {
            "state": ": ".join(filter(None, [self.state, remarks.get(self.state)])),
            "step": self.title or self.step,
            "progress": _share(self.done, self.total, unit),
            f"{unit} per second": _number(self.per_second),
            "iteration": _share(self.iteration, self.iterations),
            "log-likelihood": _number(self.log_likelihood),
            "table size": _share(self.table_size, None, "entries"),
            "workers": _number(self.workers),
            "retries": _number(self.retries),
        }
        width = max(map(len, lines))
        return "\n".join(f"{name:{width}}  {value or '-'}" for name, value in lines.items())


def _number(value: float | None) -> str | None:
    return None if value is None else f"{value:,.0f}"


def _share(part: int | None, whole: int | None, unit: str = "") -> str | None:
    return None if part is None else f"{' of '.join(filter(None, map(_number, [part, whole])))} {unit}".strip()


@checked
def status(
    work_dir: Annotated[Location, Option("The run's --work-dir.", positional=True, role="input")],
) -> Status:
    """Show a run's step, iteration, log-likelihood, speed, table size, workers and retries, from its log.

    >>> model = phralign.train("jobs/sample/town.en-fr.txt", resources=phralign.Resources(work_dir="out/work"))
    >>> phralign.status("out/work").state
    'done'
    """
    store = Store(os.fspath(work_dir), FIRST_CONTACT_SECONDS)
    if not (records := read_log(store)):
        raise InputError(f"there is no run's {LOG} here", "Give the folder that was its --work-dir", shown(work_dir))
    last = records[-1]
    figures: dict[str, Any] = {field.name: last.get(field.name) for field in fields(Status)[2:]}
    numbers = [last.get("time"), *(last[name] for name in (*_NUMBERS, "retries") if last.get(name) is not None)]
    has_texts = all(isinstance(last.get(name), str | None) for name in ("reason", "step", "title", "unit"))
    if not has_texts or not all(isinstance(number, int | float) for number in numbers):
        raise InputError("this is not a log of phralign", "Give a run's --work-dir", shown(store.path(LOG)))
    age = max(time.time() - last["time"], 0)
    ongoing = "silent" if age > _SILENT_SECONDS else "running"
    return Status(last["event"] if last["event"] in ("done", "stopped") else ongoing, age, **figures)
