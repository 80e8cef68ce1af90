"""The engine's queue, workers, aggregators and shards as Ray actors."""

from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

import ray
from ray import exceptions

from phralign.engine.runtime import LostError

_LOSSES = (exceptions.RayActorError, exceptions.ObjectLostError, exceptions.ActorUnschedulableError)


class Host:
    """An actor that holds one part of the engine."""

    def __init__(self, part: type, *arguments: object) -> None:
        self._part = part(*arguments)

    def call(self, method: str, *arguments: object) -> object:
        return getattr(self._part, method)(*arguments)

    def ping(self) -> None:
        """Answers on a thread of its own, so a part that is busy can be told from one that is frozen."""


_OPTIONS: dict[str, Any] = {"concurrency_groups": {"ping": 1}}
ACTORS: dict[str, Any] = {
    role: ray.remote(**_OPTIONS)(type(role.title(), (Host,), {})) for role in ("queue", "worker", "aggregator", "shard")
}
"""A class for each role, so that Ray's own tools and the process list show which is which."""


def _translated(error: BaseException) -> BaseException:
    """The error as the engine knows it, without Ray's wrapping."""
    cause = error.cause if isinstance(error, exceptions.RayTaskError) else error
    return LostError(str(cause)) if isinstance(cause, _LOSSES) else cause


@dataclass(frozen=True)
class ActorHandle:
    actor: Any

    def submit(self, method: str, *arguments: object) -> Future[Any]:
        if method == "ping":
            reference = self.actor.ping.options(concurrency_group="ping").remote()
        else:
            reference = self.actor.call.remote(method, *arguments)
        future: Future[Any] = Future()

        def settle(done: Future[Any]) -> None:
            if error := done.exception():
                future.set_exception(_translated(error))
            else:
                future.set_result(done.result())

        reference.future().add_done_callback(settle)
        return future

    def stop(self) -> None:
        ray.kill(self.actor)


@dataclass(frozen=True)
class SharedObject:
    """A value in the object store. A node fetches it once, and its workers map its arrays without a copy."""

    reference: Any

    def get(self) -> Any:
        try:
            return ray.get(self.reference)
        except _LOSSES as error:
            raise LostError(str(error)) from None


def share(value: object) -> SharedObject:
    return SharedObject(ray.put(value))
