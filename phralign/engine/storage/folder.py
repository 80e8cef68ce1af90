"""Opening a work folder: one run at a time, and only the run that began it."""

import hashlib
import json
import logging
import os
import platform
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from phralign import __version__
from phralign.engine.storage.store import UNFINISHED, Piece, Store, write_error
from phralign.errors import InputError, PhralignError
from phralign.io.locations import PARTIAL, is_url, shown
from phralign.io.outages import FIRST_CONTACT_SECONDS
from phralign.options import Resources

FORMAT_VERSION = 2
"""Stored types have gained fields with defaults since format 1, whose folders resume as they are."""
MANIFEST: Piece[dict[str, Any]] = Piece("run.msgpack")
_LOCK = "lock"
_HEARTBEAT_SECONDS = 2.0

logger = logging.getLogger("phralign")


@cache
def cpu_type() -> str:
    """The architecture and vector instructions that kernels are compiled for, which decide how floats round."""
    from llvmlite import binding

    features = binding.get_host_cpu_features().flatten()
    return f"{platform.machine()} {binding.get_host_cpu_name()} {hashlib.sha256(features.encode()).hexdigest()[:6]}"


@contextmanager
def open_work_folder(resources: Resources, identity: Mapping[str, object]) -> Iterator[Store]:
    """The folder that `resources` names, or else a temporary one. `identity` is all that decides the run's output."""
    if resources.work_dir is None:
        with tempfile.TemporaryDirectory(prefix="phralign-", ignore_cleanup_errors=True) as root:
            yield Store(root, resources.patience)
        return
    root = os.fspath(resources.work_dir)
    store = Store(root if is_url(root) else os.path.abspath(root), resources.patience, durable=True)
    try:
        found = Store(store.root, min(store.patience, FIRST_CONTACT_SECONDS)).names()
    except OSError as error:
        raise write_error(error, root) from None
    if MANIFEST.name not in found and any(name != _LOCK and PARTIAL not in name for name in found):
        raise InputError("this folder holds other files, and no run of phralign", "Give a new --work-dir", shown(root))
    with _remote_lock(store) if is_url(root) else _local_lock(store):
        _claim(store, json.loads(json.dumps(identity, default=repr)))
        yield store


def _claim(store: Store, identity: dict[str, object]) -> None:
    if store.read(MANIFEST.name) is None:
        begun = {"format": FORMAT_VERSION, "library": __version__, "cpu": cpu_type(), "run": json.dumps(identity)}
        store.save(MANIFEST.name, begun)
        return
    manifest = store.load(MANIFEST)
    if manifest["format"] > FORMAT_VERSION:
        cause = f"this work folder has format {manifest['format']}, from phralign {manifest['library']}"
        raise InputError(cause, "Upgrade phralign, or give a new --work-dir", shown(store.root))
    before = json.loads(manifest["run"])
    changed = [name for name in {**before, **identity} if before.get(name) != identity.get(name)]
    if changed:
        cause = f"this work folder belongs to a run with another {', '.join(changed)}"
        raise InputError(cause, "Repeat that run's input and settings, or give a new --work-dir", shown(store.root))
    for what, then, now in ("CPU type", manifest["cpu"], cpu_type()), ("phralign", manifest["library"], __version__):
        if then != now:
            message = "the run began on %s %s and resumes on %s, so its output may differ from an unbroken run's"
            logger.warning(message, what, then, now)
    logger.info("resuming from %s", shown(store.root))


def _in_use(store: Store) -> InputError:
    fix = "Wait for it, or give a new --work-dir"
    return InputError("another run is using this work folder", fix, shown(store.root))


@contextmanager
def _local_lock(store: Store) -> Iterator[None]:
    """The system lets go of this lock however the process ends."""
    from filelock import FileLock, Timeout

    lock = FileLock(store.path(_LOCK), thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise _in_use(store) from None
    except OSError as error:
        raise write_error(error, store.root) from None
    try:
        for leftover in Path(store.root).rglob(f"*{UNFINISHED}"):
            leftover.unlink(missing_ok=True)
        yield
    finally:
        lock.release()


@contextmanager
def _remote_lock(store: Store) -> Iterator[None]:
    """A URL has no locks. The holder keeps rewriting one file; a file that stops changing belongs to a dead run."""
    seen = store.read(_LOCK)
    for _ in range(4 if seen else 0):
        time.sleep(_HEARTBEAT_SECONDS)
        if store.read(_LOCK) not in (seen, None):
            raise _in_use(store)
    first_beat = uuid.uuid4().bytes
    store.write(_LOCK, first_beat)
    time.sleep(_HEARTBEAT_SECONDS / 4)  # Of two runs that start together, the later writer wins.
    if store.read(_LOCK) != first_beat:
        raise _in_use(store)
    stop, hasty = threading.Event(), Store(store.root, patience=0)

    def beat() -> None:
        while not stop.wait(_HEARTBEAT_SECONDS):
            with suppress(PhralignError):
                hasty.write(_LOCK, uuid.uuid4().bytes)
        with suppress(PhralignError):
            hasty.remove(_LOCK)

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        yield
    finally:
        stop.set()
        heart.join(2 * _HEARTBEAT_SECONDS)
