"""The engine's queue, workers, aggregators and shards as Ray actors."""

import os
import pickle
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

import ray
from ray import cloudpickle
from ray.exceptions import LocalRayletDiedError, ObjectLostError, RayError, RayTaskError

from phralign.engine.process import collect_garbage_seldom, keep_freed_memory
from phralign.engine.runtime import LostError, Shared

_INLINE_BYTES = 64 << 10


class Host:
    """An actor that holds one part of the engine."""

    def __init__(self, home: str | None, recipe: "Pickled") -> None:
        collect_garbage_seldom()
        keep_freed_memory()
        if home:  # Before the part's modules are imported, as they look there for caches and credentials.
            os.environ["HOME"] = home
        part, arguments = recipe.get()
        self._part = part(*arguments)
        self._clocks = time.process_time(), time.monotonic()

    def call(self, method: str, *arguments: object) -> object:
        return getattr(self._part, method)(*arguments)

    def apply(self, function: Callable[[], object]) -> object:
        return function()

    def ping(self) -> float:
        """The share of a core used since the last ping. It has a thread of its own, so a busy part answers too."""
        (used, then), self._clocks = self._clocks, (time.process_time(), time.monotonic())
        return (self._clocks[0] - used) / max(self._clocks[1] - then, 1e-3)


_OPTIONS: dict[str, Any] = {"concurrency_groups": {"ping": 1}, "enable_task_events": False}
ACTORS: dict[str, Any] = {
    role: ray.remote(**_OPTIONS)(type(role.title(), (Host,), {})) for role in ("queue", "worker", "aggregator", "shard")
}
"""A class for each role, so that Ray's own tools and the process list show which is which."""


def _translated(error: BaseException) -> BaseException:
    """The error as the engine knows it. Ray's own all say that a process, a node or an object is gone."""
    cause = error.cause if isinstance(error, RayTaskError) else error
    return LostError(str(cause)) if isinstance(cause, RayError) else cause


def future_of(reference: Any, then: Callable[[Any], Any] = lambda value: value) -> Future[Any]:
    future: Future[Any] = Future()

    def settle(done: Future[Any]) -> None:
        try:
            future.set_result(then(done.result()))
        except Exception as error:
            future.set_exception(_translated(error))

    reference.future().add_done_callback(settle)
    return future


@dataclass(frozen=True)
class ActorHandle:
    actor: Any

    def submit(self, method: str, *arguments: object) -> Future[Any]:
        if method == "ping":
            return future_of(self.actor.ping.options(concurrency_group="ping").remote())
        return future_of(self.actor.call.remote(method, *arguments))

    def stop(self) -> None:
        ray.kill(self.actor)


@dataclass(frozen=True)
class SharedObject:
    """A value in the object store. A node fetches it once, and its workers map its arrays without a copy."""

    reference: Any

    def get(self) -> Any:
        try:
            return ray.get(self.reference)
        except (ObjectLostError, LocalRayletDiedError) as error:
            raise LostError(str(error)) from None


@dataclass(frozen=True)
class Pickled:
    """A value that travels inside a message, and is unpacked only by the process that needs it."""

    data: bytes

    @staticmethod
    def of(value: object) -> "Pickled":
        return Pickled(cloudpickle.dumps(value))  # type: ignore[no-untyped-call]

    def get(self) -> Any:
        return pickle.loads(self.data)


def seal(value: object) -> Shared:
    pickled = Pickled.of(value)
    return pickled if len(pickled.data) <= _INLINE_BYTES else share(value)


def share(value: object) -> SharedObject:
    return SharedObject(ray.put(value))
