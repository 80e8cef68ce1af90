"""Starting a local Ray that talks to nothing but loopback, or connecting to a running cluster."""

import logging
import os
import secrets
import signal
import site
import socket
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from phralign.engine.runtime import cores
from phralign.errors import InputError, RunError
from phralign.io.locations import is_web, shown

from .ray_internals import binds_outward, notices_logged, without_services

QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/"}
LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
FULL_PRIORITY = {"RAY_worker_niceness": "0"}
"""Ray's workers otherwise yield to every other program on the machine, and crawl on a busy one."""
_KEEP_SIGNALS = {"RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1"}
_NO_HISTORY = {"RAY_task_events_report_interval_ms": "0", "RAY_event_stats": "0"}
"""Records that only a dashboard would show."""
_FREE_SOON = {"RAY_free_objects_period_milliseconds": "50"}
"""By default a second's worth of the text that the driver hands out stays in its shared memory."""
_SILENT: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
_OWN_TOKEN = secrets.token_hex(32)
"""One for the whole process, because Ray goes on using the first token that it read."""
_LONGEST_TEMPORARY_FOLDER = 20
"""Ray keeps sockets deep in its folder, and a socket's path may have only about a hundred characters."""
_CONNECT_SECONDS = 10


def make_quiet_home(folder: Path) -> dict[str, str]:
    """The environment in which Ray starts without any request to the outside.

    Even with usage statistics off, Ray asks the cloud metadata addresses where it runs unless this file is in HOME.
    """
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
    return {**QUIET, "HOME": str(folder), "PYTHONUSERBASE": site.getuserbase()}


def _token(folder: Path) -> dict[str, str]:
    """Name the token's file outright, since the workers get another HOME than the one that Ray starts with."""
    if "RAY_AUTH_TOKEN" in os.environ or "RAY_AUTH_TOKEN_PATH" in os.environ:
        return {}
    file = Path.home() / ".ray" / "auth_token"
    if not file.is_file():
        file = folder / "auth_token"
        file.touch(0o600)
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
def _session(start: Callable[[], object], is_ours: bool) -> Iterator[None]:
    """Start and shut down Ray on a thread of its own, where signals cannot break either off half done.

    Ray's processes also die with the thread that started them, so it stays for as long as the run.
    """
    import ray

    started: Future[object] = Future()
    ended = threading.Event()

    def keep() -> None:
        with notices_logged():
            try:
                started.set_result(start())
                ended.wait()
            except BaseException as error:
                started.set_exception(error)
            finally:
                ray.shutdown(wait_for_processes=True)

    handler = signal.getsignal(signal.SIGTERM)

    def restore_handler() -> None:
        """Ray's core takes over SIGTERM, and would end the process without any clean-up."""
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)

    thread = threading.Thread(target=keep, name="ray", daemon=True)
    thread.start()
    try:
        started.result()
        restore_handler()
        yield
    finally:
        ended.set()
        while is_ours and thread.is_alive():  # Its processes need their quiet HOME until the last has ended.
            with suppress(KeyboardInterrupt):
                thread.join()
        thread.join(_CONNECT_SECONDS)
        restore_handler()


@contextmanager
def local_ray(cpus: int | None) -> Iterator[None]:
    """A Ray of this run's own. It ends with the run, and its folder of logs and sockets is removed."""
    parent = "/tmp" if len(tempfile.gettempdir()) > _LONGEST_TEMPORARY_FOLDER and os.name == "posix" else None
    with tempfile.TemporaryDirectory(prefix="ray-", dir=parent, ignore_cleanup_errors=True) as scratch:
        settings = {
            **LOOPBACK,
            **FULL_PRIORITY,
            **_KEEP_SIGNALS,
            **_NO_HISTORY,
            **_FREE_SOON,
            **make_quiet_home(Path(scratch)),
            **_token(Path(scratch)),
        }
        with _environment(settings):
            import ray
        if binds_outward():
            fix = "Set RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0 before importing ray, or start Ray yourself and give auto"
            raise InputError("Ray was imported with settings that would open it to the network", fix)
        if ray.is_initialized():
            raise InputError("this process is already connected to Ray", "Give auto instead of local")

        def start() -> None:
            with _environment(settings), without_services(), _failure_explained():
                ray.init(
                    "local", include_dashboard=False, num_cpus=cpus or cores(), num_gpus=0, _temp_dir=scratch, **_SILENT
                )

        with _session(start, is_ours=True):
            yield


@contextmanager
def existing_ray(address: str) -> Iterator[None]:
    """Connect, unless this process is connected already. This never starts a Ray."""
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield
        return
    origin = "--ray"
    if address == "auto" and os.environ.get("RAY_ADDRESS"):
        origin, address = "RAY_ADDRESS", os.environ["RAY_ADDRESS"]
    if address != "auto":
        _knock(address, origin)
    with _environment({**QUIET, **_KEEP_SIGNALS}):
        import ray

    def connect() -> None:
        try:
            with _environment({**QUIET, **_KEEP_SIGNALS}):
                ray.init(address, **_SILENT)
        except ray.exceptions.AuthenticationError:
            fix = "Copy its token to ~/.ray/auth_token, or name the file in RAY_AUTH_TOKEN_PATH"
            raise InputError(f"the Ray cluster at {address} wants a token that this process lacks", fix) from None
        except (OSError, ValueError, RuntimeError, ray.exceptions.RayError) as error:
            raise _unreachable(address, error) from None

    with _session(connect, is_ours=False):
        yield


@contextmanager
def _failure_explained() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Ray raises a bare Exception when a busy machine makes its start too slow.
        raise RunError(f"Ray did not start ({_first_sentence(error)})", "Try again, or leave out --ray") from None


def _first_sentence(error: Exception) -> str:
    return str(error).strip().partition("\n")[0].partition(". ")[0]


def _knock(address: str, origin: str) -> None:
    """Ray itself would try a wrong address for minutes. `origin` is the setting that gave it."""
    cause = f"{origin} names a dashboard ({shown(address)}), which takes jobs but not a run"
    dashboard = InputError(cause, "Use `ray job submit`, or give --ray the head's HOST:PORT, by default at port 6379")
    if is_web(address):
        raise dashboard
    try:
        parts = urlsplit(f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not host or not port or "/" in address:
        raise InputError(f"{address!r} is no Ray address", "Give --ray local, auto or the head's HOST:PORT")
    try:
        with socket.create_connection((host, port), _CONNECT_SECONDS) as connection, suppress(OSError):
            connection.sendall(b"HEAD / HTTP/1.0\r\n\r\n")  # A head speaks only HTTP/2, which is binary.
            if connection.recv(5) == b"HTTP/":
                raise dashboard
    except OSError as error:
        raise _unreachable(address, error) from None


def _unreachable(address: str, error: Exception) -> InputError:
    cause = f"cannot connect to Ray at {address} ({_first_sentence(error)})"
    return InputError(cause, "Check the address, or give --ray local")
