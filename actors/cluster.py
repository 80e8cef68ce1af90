"""Placing the engine's parts on a Ray cluster."""

from collections.abc import Callable, Mapping
from typing import Any

import ray

from phralign.engine.runtime import Handle, Role, Shared

from .parts import ACTORS, ActorHandle, share

_CORES_PER_SHARD = 8


class RayRuntime:
    can_lose_parts = True

    def __init__(self, is_local: bool) -> None:
        self.shares_disk = is_local
        self.share: Callable[[Any], Shared] = share

    def spawn(self, role: Role, part: type, *arguments: object) -> Handle:
        return ActorHandle(ACTORS[role].options(num_cpus=int(role == "worker")).remote(part, *arguments))

    def workers_for(self, backlog: int) -> int:
        return int(ray.cluster_resources().get("CPU", 0))

    def default_shards(self) -> int:
        return max(self.workers_for(0) // _CORES_PER_SHARD, 1)

    def export(self, figures: Mapping[str, object]) -> None:
        """Nothing is exported yet."""
