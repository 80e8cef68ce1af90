"""Which of a cluster's nodes can serve a run."""

import dataclasses
import logging
import threading
import time
import uuid
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, NamedTuple

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from phralign import __version__
from phralign.engine.runtime import LostError, cores
from phralign.engine.storage.folder import cpu_type
from phralign.engine.storage.store import Store
from phralign.errors import InputError, PhralignError
from phralign.io.locations import is_url, shown
from phralign.io.outages import FIRST_CONTACT_SECONDS

from .parts import future_of
from .ray_internals import draining_nodes, is_bringing_nodes

MARKET_LABEL = "ray.io/market-type"
_PROOF = "nodes/driver"
_REFRESH_SECONDS = 1.0
_SECOND_CHANCE_SECONDS = 60.0

logger = logging.getLogger("phralign")


class NodeReport(NamedTuple):
    node: str
    address: str
    cores: int
    cpu: str
    fault: str | None


def inspect_node(store: Store, proof: bytes, version: str) -> NodeReport:
    """Runs on a node. Reading what the driver just wrote shows that the folder is the same one, not a namesake."""
    node, fault = ray.get_runtime_context().get_node_id(), None
    try:
        if version != __version__:
            fault = f"has phralign {__version__}, not {version}"
        elif store.read(_PROOF) != proof:
            fault = "does not see this work folder"
        else:
            store.write(f"nodes/{node}", proof)
    except (PhralignError, OSError) as error:
        fault = f"cannot use this work folder ({error.cause if isinstance(error, PhralignError) else error})"
    return NodeReport(node, ray.util.get_node_ip_address(), cores(), cpu_type(), fault)  # type: ignore[no-untyped-call]


_inspect_remotely: Any = ray.remote(num_cpus=0, max_retries=0)(inspect_node)


class ClusterNodes:
    """Reports arrive on Ray's threads, hence the lock."""

    def __init__(self, store: Store) -> None:
        proof = uuid.uuid4().bytes
        store.write(_PROOF, proof)
        self.question = dataclasses.replace(store, patience=FIRST_CONTACT_SECONDS), proof, __version__
        """The arguments of `inspect_node`."""
        self.own: str = ray.get_runtime_context().get_node_id()
        self._store, self._lock = store, threading.Lock()
        self._fit: dict[str, NodeReport] = {}
        self._unfit: dict[str, tuple[NodeReport, float]] = {}
        self._warned: set[tuple[str, str]] = set()
        self._alive: dict[str, dict[str, Any]] = {}
        self._draining: set[str] = set()
        self._listed_at = -_REFRESH_SECONDS
        self._are_coming, self._autoscaler_asked_at = False, time.monotonic()
        self._has_begun = False

    def alive(self) -> dict[str, dict[str, Any]]:
        """The nodes that Ray still places actors on, by id."""
        self._refresh()
        return self._alive

    def draining(self) -> set[str]:
        self._refresh()
        return self._draining

    def are_coming(self) -> bool:
        if time.monotonic() - self._autoscaler_asked_at > _REFRESH_SECONDS:
            self._are_coming, self._autoscaler_asked_at = is_bringing_nodes(), time.monotonic()
        return self._are_coming

    def unfit(self) -> list[NodeReport]:
        """A node that failed is asked again after a while, since the fault may have been an outage."""
        alive, recently = self.alive(), time.monotonic() - _SECOND_CHANCE_SECONDS
        with self._lock:
            return [report for report, when in self._unfit.values() if when > recently and report.node in alive]

    def cpus(self) -> int:
        unfit = {report.node for report in self.unfit()}
        return int(sum(node["Resources"].get("CPU", 0) for id_, node in self.alive().items() if id_ not in unfit))

    def stable(self) -> list[NodeReport]:
        """The nodes that have answered and are not spot machines, the driver's first."""
        alive = self.alive()
        with self._lock:
            found = [report for node, report in self._fit.items() if node in alive]
        kept = [report for report in found if alive[report.node]["Labels"].get(MARKET_LABEL, "").lower() != "spot"]
        return sorted(kept, key=lambda report: (report.node != self.own, report.address))

    def survey(self, seconds: float) -> None:
        """Ask every node. One that does not answer in time gets no stateful actor until it has."""
        with self._lock:
            self._fit.clear()
        self._listed_at = -_REFRESH_SECONDS
        asked = {self._ask(id_): node for id_, node in self.alive().items()}
        for answer in wait(asked, seconds).done:
            if (error := answer.exception()) and not isinstance(error, LostError):
                node, fault = asked[answer], f"cannot run phralign ({str(error).strip().splitlines()[-1]})"
                self.record(NodeReport(node["NodeID"], node["NodeManagerAddress"], 0, "", fault))

    def begin(self, seconds: float) -> None:
        """Refuse the run if any node that is there now cannot serve it. One that comes later is only left out."""
        self.survey(seconds)
        if unfit := self.unfit():
            raise self.refusal(unfit[0])
        self._has_begun = True

    def record(self, report: NodeReport) -> bool:
        """Whether the node can serve."""
        with self._lock:
            if report.fault:
                self._fit.pop(report.node, None)
                self._unfit[report.node] = report, time.monotonic()
                if self._has_begun:
                    self._warn(report, f"{report.fault}, so it gets no work")
                return False
            self._unfit.pop(report.node, None)
            self._fit[report.node] = report
            if report.cpu != cpu_type():
                types = f"has CPU type {report.cpu} and the driver has {cpu_type()}"
                self._warn(report, f"{types}, so the output may differ from run to run")
            return True

    def refusal(self, report: NodeReport) -> InputError:
        fix = "Give every node the same phralign, and a --work-dir that all of them reach, such as an s3:// URL"
        return InputError(f"the node {report.address} {report.fault}", fix, shown(self._store.root))

    def raise_if_unusable(self) -> None:
        """A path that the only nodes with cores do not share will not become shared by waiting."""
        if (unfit := self.unfit()) and not self.cpus() and not is_url(self._store.root):
            raise self.refusal(unfit[0])

    def close(self) -> None:
        with suppress(PhralignError, OSError):
            dataclasses.replace(self._store, patience=0).remove("nodes")

    def _refresh(self) -> None:
        if time.monotonic() - self._listed_at > _REFRESH_SECONDS:
            listed, self._draining = ray.nodes(), draining_nodes()  # type: ignore[no-untyped-call]
            self._alive = {n["NodeID"]: n for n in listed if n["Alive"] and n["NodeID"] not in self._draining}
            self._listed_at = time.monotonic()

    def _ask(self, node: str) -> Future[bool]:
        there = NodeAffinitySchedulingStrategy(node, soft=False)
        return future_of(_inspect_remotely.options(scheduling_strategy=there).remote(*self.question), self.record)

    def _warn(self, report: NodeReport, message: str) -> None:
        if (report.node, message) not in self._warned:
            self._warned.add((report.node, message))
            logger.warning("the node %s %s", report.address, message)
