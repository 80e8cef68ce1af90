"""Starting a local Ray that talks to nothing but loopback, or connecting to a running cluster."""

import logging
import os
import secrets
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from phralign.errors import InputError

QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/"}
LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
_OWN_TOKEN = secrets.token_hex(32)
"""One for the whole process, because Ray goes on using the first token that it read."""


def make_quiet_home(folder: Path) -> dict[str, str]:
    """The environment in which Ray starts without any request to the outside.

    Even with usage statistics off, Ray asks the cloud metadata addresses where it runs unless this file is in HOME.
    """
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
    return {**QUIET, "HOME": str(folder)}


def _token(folder: Path) -> dict[str, str]:
    """Name the token's file outright, since the workers get another HOME than the one that Ray starts with."""
    if "RAY_AUTH_TOKEN" in os.environ or "RAY_AUTH_TOKEN_PATH" in os.environ:
        return {}
    file = Path.home() / ".ray" / "auth_token"
    if not file.is_file():
        file = folder / "auth_token"
        file.write_text(_OWN_TOKEN)
    return {"RAY_AUTH_TOKEN_PATH": str(file)}


@contextmanager
def _environment(changes: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in changes}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def local_ray(cpus: int | None) -> Iterator[None]:
    """A Ray of this run's own, which ends with it."""
    with tempfile.TemporaryDirectory(prefix="ray-", ignore_cleanup_errors=True) as scratch:
        if "ray" in sys.modules and _binds_outward():
            fix = "Set RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0 before importing ray, or start Ray yourself and give auto"
            raise InputError("Ray was imported with settings that would open it to the network", fix)
        workers_home = {"env_vars": {"HOME": os.path.expanduser("~")}}
        with _environment({**LOOPBACK, **make_quiet_home(Path(scratch)), **_token(Path(scratch))}):
            import ray

            if ray.is_initialized():
                raise InputError("this process is already connected to Ray", "Give auto instead of local")
            try:
                ray.init(address="local", include_dashboard=False, num_cpus=cpus, runtime_env=workers_home, **_SILENT)
            except BaseException:
                ray.shutdown()
                raise
        try:
            yield
        finally:
            ray.shutdown()


@contextmanager
def existing_ray(address: str) -> Iterator[None]:
    """Connect, unless this process is connected already. This never starts a Ray."""
    with _environment(QUIET):
        import ray

        if ray.is_initialized():
            yield
            return
        if address == "local" or not (address == "auto" or ":" in address):
            raise InputError(f"{address!r} is no Ray address", "Give --ray local, auto or HOST:PORT")
        try:
            ray.init(address=address, **_SILENT)
        except (OSError, ValueError, ray.exceptions.RayError) as error:
            ray.shutdown()
            cause = f"cannot connect to Ray at {address} ({str(error).strip().splitlines()[0]})"
            raise InputError(cause, "Check the address and the cluster's token, or give --ray local") from None
        try:
            yield
        finally:
            ray.shutdown()


def _binds_outward() -> bool:
    from ray._private import ray_constants

    return bool(ray_constants.ENABLE_RAY_CLUSTER)


_SILENT: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
