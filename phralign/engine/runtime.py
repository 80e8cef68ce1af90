"""Where the engine's parts live. The same classes run on threads here, and as actors in `phralign.actors`."""

import importlib
import math
import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol

if TYPE_CHECKING:  # The queue's process imports this module, and has no use for numpy.
    from phralign.engine.storage.store import Store
    from phralign.options import Resources

Role = Literal["queue", "worker", "aggregator", "shard"]


class LostError(Exception):
    """A part of the engine died or stopped answering, and what it held is gone."""


class Shared(Protocol):
    """A value that any part can read without its passing through the driver."""

    def get(self) -> Any: ...


class Handle(Protocol):
    """A part of the engine. Its methods may be called from several threads at once."""

    def submit(self, method: str, *arguments: object) -> Future[Any]:
        """The future fails with `LostError` if the part is gone."""

    def stop(self) -> None: ...


class Runtime(Protocol):
    can_lose_parts: bool
    shares_disk: bool
    """Whether every worker sees the driver's own files."""
    share: Callable[[Any], Shared]
    """Publishes a value. It may be handed to a part and called there."""

    def seal(self, value: Any) -> Shared:
        """Wrap a value for one reader, so that the parts which pass it on need not understand it."""

    def spawn(self, role: Role, part: type, *arguments: object) -> Handle: ...

    def admit(self, worker: Handle) -> Future[Any]:
        """Done once the worker has started. It fails with `LostError` if its machine cannot serve the run."""

    def survey(self) -> None:
        """Find out anew which machines answer, before stateful actors are placed on them."""

    def is_draining(self, part: Handle) -> bool:
        """Whether the part's machine has been given notice, and is to be left."""

    def awaits_machine(self) -> bool:
        """Whether an autoscaler is bringing a machine."""

    def workers_for(self, needed: int) -> int:
        """How many workers to have: one per core, or more than that where a cluster may grow to what is `needed`."""

    def default_shards(self) -> int: ...

    def table_memory(self) -> float:
        """The bytes of a step's tables that a worker may hold, where the user has set no budget."""

    def export(self, figures: Mapping[str, object]) -> None:
        """Offer a line of the run's log to the runtime's own monitoring."""


class _Here(NamedTuple):
    value: Any

    def get(self) -> Any:
        return self.value


def _done(value: Any) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(value)
    return future


def cores(root: Path = Path("/")) -> int:
    """How many cores this process may use. A container sees all of its machine's, whatever its quota."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([visible, *map(math.ceil, _cpu_quotas(root))])


def _cpu_quotas(root: Path) -> Iterator[float]:
    """The limits, in cores, of this process's control group and of each group above it, in cgroup v1 and v2."""
    groups: list[str] = []
    with suppress(OSError):
        groups = os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines()
    for _, controllers, name in (line.split(":", 2) for line in groups):
        if controllers and "cpu" not in controllers.split(","):
            continue
        mount, files = ("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]) if controllers else ("", ["cpu.max"])
        group = Path(name.lstrip("/"))
        for folder in (root / "sys/fs/cgroup" / mount / each for each in (group, *group.parents)):
            with suppress(OSError, ValueError):  # No limit is `max` in v2, and -1 in v1.
                quota, period = map(int, " ".join((folder / file).read_text() for file in files).split())
                if quota > 0:
                    yield quota / period


class _Local:
    """A part in this process. Without a thread of its own, it runs on its caller's."""

    def __init__(self, part: object, thread: ThreadPoolExecutor | None) -> None:
        self._part, self._thread = part, thread

    def submit(self, method: str, *arguments: object) -> Future[Any]:
        if self._thread:
            return self._thread.submit(getattr(self._part, method), *arguments)
        return _done(getattr(self._part, method)(*arguments))

    def stop(self) -> None:
        if self._thread:
            self._thread.shutdown(cancel_futures=True)


class ThreadRuntime:
    """Everything in this process. Kernels release the GIL, so each worker's thread gets a core."""

    can_lose_parts = False
    shares_disk = True

    def __init__(self) -> None:
        self.share: Callable[[Any], Shared] = _Here
        self._cores = cores()

    def seal(self, value: Any) -> Shared:
        return _Here(value)

    def spawn(self, role: Role, part: type, *arguments: object) -> Handle:
        return _Local(part(*arguments), ThreadPoolExecutor(1, role) if role in ("worker", "shard") else None)

    def admit(self, worker: Handle) -> Future[Any]:
        return _done(None)

    def survey(self) -> None:
        """There is one machine, and it answers."""

    def is_draining(self, part: Handle) -> bool:
        return False

    def awaits_machine(self) -> bool:
        return False

    def workers_for(self, needed: int) -> int:
        return self._cores

    def default_shards(self) -> int:
        return 1

    def table_memory(self) -> float:
        """The shards are in this process too, so mapping them costs nothing."""
        return float("inf")

    def export(self, figures: Mapping[str, object]) -> None:
        """Threads have no monitoring but the log."""


@contextmanager
def open_runtime(resources: "Resources", store: "Store") -> Iterator[Runtime]:
    if resources.ray is None:
        yield ThreadRuntime()
    else:
        with importlib.import_module("phralign.actors.runtime").open_ray(resources, store) as runtime:
            yield runtime
