"""Placing the engine's parts on a Ray cluster."""

import os
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from functools import partial
from typing import Any, cast
from weakref import WeakKeyDictionary

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from phralign.engine.runtime import Handle, LostError, Role, Shared
from phralign.engine.storage.store import Store
from phralign.io.locations import shown

from .metrics import Metrics
from .nodes import ClusterNodes, NodeReport, inspect_node
from .parts import ACTORS, ActorHandle, Pickled, future_of, seal, share

_CORES_PER_SHARD = 8
_MOST_SHARDS = 64
"""Each worker sends each batch's counts to every aggregator, so past this the messages get too small."""
_FIRST_GROWTH = 16
_FIRST_SURVEY_SECONDS = 60.0
_SURVEY_SECONDS = 5.0


class RayRuntime:
    can_lose_parts = True

    def __init__(self, store: Store, is_local: bool) -> None:
        self.shares_disk = is_local
        self.share: Callable[[Any], Shared] = share
        self._metrics = Metrics(shown(store.root))
        self._placed: Counter[Role] = Counter()
        self._node_of: WeakKeyDictionary[Handle, str] = WeakKeyDictionary()
        self._home = os.path.expanduser("~") if is_local else None
        self._local_cpus = int(ray.cluster_resources().get("CPU", 1)) if is_local else 0
        self._nodes = None if is_local else ClusterNodes(store)
        if self._nodes:
            self._nodes.begin(min(store.patience, _FIRST_SURVEY_SECONDS))

    def seal(self, value: Any) -> Shared:
        return seal(value)

    def spawn(self, role: Role, part: type, *arguments: object) -> Handle:
        """A stateful actor takes no CPU from Ray, so it never waits for one. Without its node it is lost at once."""
        options: dict[str, Any] = {"num_cpus": int(role == "worker")}
        node = None
        if self._nodes and role != "worker":
            nodes = [report.node for report in self._nodes.stable()] or [self._nodes.own]
            node = nodes[self._placed[role] % len(nodes)]  # So each shard shares a node with its aggregator.
            self._placed[role] += 1
            options["scheduling_strategy"] = NodeAffinitySchedulingStrategy(node, soft=False)
        elif self._nodes and (unfit := self._nodes.unfit()):
            options["label_selector"] = {"ray.io/node-id": f"!in({','.join(report.node for report in unfit)})"}
        handle = ActorHandle(ACTORS[role].options(**options).remote(self._home, Pickled.of((part, arguments))))
        if node:
            self._node_of[handle] = node
        return handle

    def admit(self, worker: Handle) -> Future[Any]:
        if (nodes := self._nodes) is None:
            return worker.submit("ping")

        def record(report: NodeReport) -> None:
            self._node_of[worker] = report.node
            if not nodes.record(report):
                raise LostError(report.fault)

        return future_of(cast(ActorHandle, worker).actor.apply.remote(partial(inspect_node, *nodes.question)), record)

    def survey(self) -> None:
        self._placed.clear()
        if self._nodes:
            self._nodes.survey(_SURVEY_SECONDS)

    def is_draining(self, part: Handle) -> bool:
        return self._nodes is not None and self._node_of.get(part) in self._nodes.draining()

    def awaits_machine(self) -> bool:
        return self._nodes is not None and self._nodes.are_coming()

    def workers_for(self, needed: int) -> int:
        """The workers past the cluster's cores stay pending, which is what makes Ray's autoscaler add nodes.

        Unlike `request_resources`, that demand is met in part where it cannot be in whole, and ends with the driver.
        """
        if self._nodes is None:
            return self._local_cpus
        self._nodes.raise_if_unusable()
        cpus = self._nodes.cpus()
        return cpus if self._nodes.unfit() else max(cpus, min(needed, 2 * cpus + _FIRST_GROWTH))

    def default_shards(self) -> int:
        if self._nodes is None:
            return max(self._local_cpus // _CORES_PER_SHARD, 1)
        stable_cores = sum(report.cores for report in self._nodes.stable())
        return max(min(self._nodes.cpus() // _CORES_PER_SHARD, stable_cores, _MOST_SHARDS), 1)

    def table_memory(self) -> float:
        """Half of the smallest object store among the nodes with cores, which leaves room for counts in flight."""
        nodes = [node["Resources"] for node in ray.nodes() if node["Alive"]]  # type: ignore[no-untyped-call]
        working = [node for node in nodes if node.get("CPU")] or nodes
        return float(min(node.get("object_store_memory", float("inf")) for node in working) / 2)

    def export(self, figures: Mapping[str, object]) -> None:
        self._metrics.export(figures)

    def close(self) -> None:
        if self._nodes:
            self._nodes.close()
