"""The files of a work folder, on a local disk or behind an fsspec URL. A file appears whole or not at all."""

import errno
import os
import shutil
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

from phralign.errors import InputError, RunError
from phralign.formats.files import is_url
from phralign.formats.packed import DamagedError, pack, storable, unpack

Value = TypeVar("Value")

UNFINISHED = ".unfinished"


@storable
@dataclass(frozen=True)
class Piece(Generic[Value]):
    """A value that lies in the work folder."""

    name: str
    size: int = 1
    """How many records it holds, for progress."""
    place: str = ""
    """Which file and lines it came from, for errors."""
    first: int = 0
    """How many records of the input come before it."""


@dataclass(frozen=True)
class Store:
    root: str
    patience: float
    """Seconds for which a remote store that does not answer is tried again."""
    durable: bool = False
    """Whether a local file must reach the disk before it counts as written."""

    def save(self, name: str, value: Value, size: int = 1, place: str = "") -> Piece[Value]:
        self.write(name, pack(value))
        return Piece(name, size, place)

    def load(self, piece: Piece[Value]) -> Value:
        data = self.read(piece.name)
        try:
            if data is None:
                raise DamagedError("it is missing")
            return cast(Value, unpack(data))
        except DamagedError as error:
            fix = "Restore the file, or delete the work folder to start afresh"
            raise InputError(f"this checkpoint file is damaged: {error}", fix, self.path(piece.name)) from None

    def path(self, name: str) -> str:
        return f"{self.root.rstrip('/')}/{name}"

    def read(self, name: str) -> bytes | None:
        try:
            if is_url(self.root):
                return cast(bytes, self._remote(name, lambda system, path: system.cat_file(path)))
            return Path(self.path(name)).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, name: str, data: bytes) -> None:
        if is_url(self.root):
            self._remote(name, lambda system, path: _upload(system, path, data))
            return
        path = Path(self.path(name))
        temporary = path.with_name(f"{uuid.uuid4().hex}{UNFINISHED}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with temporary.open("wb") as file:
                file.write(data)
                if self.durable:
                    file.flush()
                    os.fsync(file.fileno())
            temporary.replace(path)
        except OSError as error:
            raise write_error(error, self.root) from None
        finally:
            with suppress(OSError):
                temporary.unlink()

    def names(self, folder: str = "") -> set[str]:
        """What lies directly in `folder`."""
        try:
            if is_url(self.root):
                paths = self._remote(folder, lambda system, path: system.ls(path, detail=False))
            else:
                paths = os.listdir(self.path(folder))
        except FileNotFoundError:
            return set()
        return {path.rstrip("/").rpartition("/")[2] for path in paths if not path.endswith(UNFINISHED)}

    def remove(self, name: str) -> None:
        """Remove a file or a folder, if it exists."""
        with suppress(FileNotFoundError):
            if is_url(self.root):
                self._remote(name, lambda system, path: system.rm(path, recursive=True))
            elif os.path.isdir(self.path(name)):
                shutil.rmtree(self.path(name), ignore_errors=True)
            else:
                os.unlink(self.path(name))

    def _remote(self, name: str, action: Callable[[Any, str], Any]) -> Any:
        import fsspec

        try:
            system, path = fsspec.core.url_to_fs(self.path(name))
        except (ImportError, ValueError) as error:
            fix = "Check the URL, and install its fsspec package; for s3:// that is the extra named s3"
            raise InputError(f"cannot open this URL ({error})", fix, self.root) from None
        deadline, pause = time.monotonic() + self.patience, 0.2
        while True:
            try:
                system.invalidate_cache()
                return action(system, path)
            except FileNotFoundError:
                raise
            except Exception as error:  # Each fsspec package has its own errors for a lost connection.
                if isinstance(error, PermissionError) or getattr(error, "errno", None) in _FULL:
                    raise write_error(error, self.root) from None
                if time.monotonic() > deadline:
                    cause = f"the work folder did not answer for {self.patience:g} s ({error})"
                    raise RunError(cause, "Run the same command again when it is back", self.root) from None
                time.sleep(pause)
                pause = min(2 * pause, 10)


_FULL = (errno.ENOSPC, errno.EDQUOT)


def _upload(system: Any, path: str, data: bytes) -> None:
    if {"s3", "gs", "abfs"} & set(system.protocol):  # An object store's upload is atomic as it is.
        system.pipe_file(path, data)
        return
    folder = path.rpartition("/")[0]
    system.makedirs(folder, exist_ok=True)
    temporary = f"{folder}/{uuid.uuid4().hex}{UNFINISHED}"
    system.pipe_file(temporary, data)
    system.mv(temporary, path)


def write_error(error: Exception, root: str) -> InputError | RunError:
    if getattr(error, "errno", None) in _FULL:
        fix = "Free some space and run the same command again, or give --work-dir on a larger disk"
        return RunError("the work folder's disk is full", fix, root)
    reason = getattr(error, "strerror", None) or error
    return InputError(f"cannot use the work folder ({reason})", "Give a --work-dir that you may write to", root)
