"""All that depends on Ray's private attributes, for which Ray has no public setting.

Where one is gone, the check that keeps Ray on loopback refuses the run. The rest warn, and leave Ray as it is.
"""

import logging
import pkgutil
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from typing import Any

from phralign.errors import InputError

logger = logging.getLogger("phralign")


def binds_outward() -> bool:
    """Whether a Ray started now would listen beyond loopback. Asking Ray for its address would probe the network."""
    if (value := _find("ray._private.ray_constants:ENABLE_RAY_CLUSTER")) is None:
        fix = "Install a version of Ray that phralign supports, or start Ray yourself and give auto"
        raise InputError("cannot tell whether this version of Ray would stay on loopback", fix)
    return bool(value)


def notices_logged() -> AbstractContextManager[None]:
    """Ray prints news of a dead worker or node to standard output, amid the links. This sends it to the log."""

    def log(data: Mapping[str, Any], *_: object, **__: object) -> None:
        logger.debug("Ray says: %s", " ".join(data["lines"]))

    return _replaced("ray._private.worker", ["print_to_stdstream"], log, "its notices may reach standard output")


def without_services() -> AbstractContextManager[None]:
    """Skip the dashboard's server, the autoscaler and the log relay, which `ray.init` starts even where unused."""
    names = ["start_api_server", "start_monitor", "start_log_monitor"]
    return _replaced("ray._private.node:Node", names, lambda *_, **__: None, "it starts more slowly")


def draining_nodes() -> set[str]:
    """The ids of the nodes that have had a drain notice, which `ray.nodes` does not show."""
    ask = _find_or_warn("ray._private.state:state.get_draining_nodes", "a drain notice is not heeded")
    return set(ask()) if ask else set()


def is_bringing_nodes() -> bool:
    """Whether Ray's autoscaler has asked for a machine, or is setting one up."""
    import ray

    if ask := _find_or_warn("ray.autoscaler.v2.sdk:get_cluster_status", "waiting for a machine counts as an outage"):
        with suppress(ray.exceptions.RayError):
            status = ask(ray.get_runtime_context().gcs_address)
            return bool(status.pending_launches or status.pending_nodes)
    return False


@cache
def _find_or_warn(path: str, otherwise: str) -> Any:
    if (found := _find(path)) is None:
        logger.warning("this version of Ray has no %s, so %s", path.partition(":")[2], otherwise)
    return found


def _find(path: str) -> Any:
    try:
        return pkgutil.resolve_name(path)
    except (ImportError, AttributeError):
        return None


@contextmanager
def _replaced(path: str, names: list[str], stand_in: object, otherwise: str) -> Iterator[None]:
    owner = _find(path)
    originals = {name: getattr(owner, name) for name in names if hasattr(owner, name)}
    if missing := [name for name in names if name not in originals]:
        logger.warning("this version of Ray has no %s, so %s", " or ".join(missing), otherwise)
    for name in originals:
        setattr(owner, name, stand_in)
    try:
        yield
    finally:
        for name, original in originals.items():
            setattr(owner, name, original)
