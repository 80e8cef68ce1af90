"""The files of a work folder, on a local disk or behind an fsspec URL. A file appears whole or not at all."""

import errno
import os
import shutil
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

from phralign.errors import InputError, PhralignError, RunError
from phralign.io.locations import is_url, shown, storage
from phralign.io.outages import FULL, is_outage, patient
from phralign.io.outputs import no_room
from phralign.io.packed import DamagedError, UnknownClassError, pack, storable, unpack

Value = TypeVar("Value")

UNFINISHED = ".unfinished"
READ_AHEAD = 8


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
    origin: tuple[str, int] | None = None
    """The file and the line at which its first record begins."""
    skipped: int = 0
    """How many of its records cannot be used."""
    original: str = ""
    """The name of another piece, which holds the input that this one was made from. Empty if that was not kept."""


@dataclass(frozen=True)
class Store:
    root: str
    patience: float
    """Seconds for which a remote store that does not answer is tried again."""
    durable: bool = False
    """Whether a local file must reach the disk before it counts as written."""
    _closed: threading.Event = field(default_factory=threading.Event, init=False, repr=False, compare=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Store, (self.root, self.patience, self.durable)

    def close(self) -> None:
        """Make every thread that uses this object give up at its next read or write."""
        self._closed.set()

    def patient(self) -> AbstractContextManager[None]:
        """Within this, the thread waits out an outage of any URL as it does one of the work folder."""
        return patient(self.patience, self._closed)

    def check_open(self) -> None:
        if self._closed.is_set():
            raise RunError("the run was stopped", "Run the same command again")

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
            raise InputError(f"this checkpoint file is damaged: {error}", fix, shown(self.path(piece.name))) from None
        except UnknownClassError as error:
            cause = f"this checkpoint file holds a {error}, which this process does not know"
            fix = "Import its module where the step's work is defined, and install the same packages on every node"
            raise RunError(cause, fix, shown(self.path(piece.name))) from None

    def load_all(self, pieces: Iterable[Piece[Value]]) -> Iterator[Value]:
        """The values in order. From a URL several are fetched at once, as each waits mostly for its round trip."""
        if not is_url(self.root):
            yield from map(self.load, pieces)
            return
        readers_view = Store(self.root, self.patience)
        with ThreadPoolExecutor(READ_AHEAD) as readers:
            try:
                ahead: deque[Future[Value]] = deque()
                for piece in pieces:
                    ahead.append(readers.submit(readers_view.load, piece))
                    while ahead and (len(ahead) == READ_AHEAD or ahead[0].done()):
                        yield ahead.popleft().result()
                while ahead:
                    yield ahead.popleft().result()
            finally:
                readers_view.close()

    def path(self, name: str) -> str:
        return f"{self.root.rstrip('/')}/{name}"

    def read(self, name: str) -> bytes | None:
        self.check_open()
        try:
            if is_url(self.root):
                return cast(bytes, self._remote(name, lambda system, path: system.cat_file(path)))
            return Path(self.path(name)).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, name: str, data: bytes) -> None:
        self.check_open()
        if is_url(self.root):
            try:
                self._remote(name, lambda system, path: _upload(system, path, data))
            except FileNotFoundError as error:  # There is no such bucket.
                raise write_error(error, self.root) from None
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
            paths = self._remote(folder, _list) if is_url(self.root) else os.listdir(self.path(folder))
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
        try:
            with self.patient():
                system, root = storage(self.root)
                return action(system, f"{root.rstrip('/')}/{name}".rstrip("/"))
        except (FileNotFoundError, PhralignError):
            raise
        except Exception as error:  # Each fsspec package has its own errors for a lost connection.
            if not is_outage(error):
                raise write_error(error, self.root) from None
            cause = f"the work folder did not answer for {self.patience:g} s ({error})"
            fix = "Check its address and your credentials, then run the same command again"
            raise RunError(cause, fix, shown(self.root)) from None


def _list(system: Any, path: str) -> list[str]:
    """A console's "create folder" leaves an empty object named like the folder, which is nothing in it."""
    return [name for name in system.ls(path, detail=False) if name != f"{path}/"]


def _upload(system: Any, path: str, data: bytes) -> None:
    protocols = [system.protocol] if isinstance(system.protocol, str) else system.protocol
    if {"s3", "gs", "abfs"} & set(protocols):  # An object store's upload is atomic as it is.
        system.pipe_file(path, data)
        return
    folder = path.rpartition("/")[0]
    system.makedirs(folder, exist_ok=True)
    temporary = f"{folder}/{uuid.uuid4().hex}{UNFINISHED}"
    system.pipe_file(temporary, data)
    system.mv(temporary, path)


def write_error(error: Exception, root: str) -> InputError | RunError:
    if getattr(error, "errno", None) in FULL:
        if getattr(error, "errno", None) == errno.EFBIG:
            return no_room(error, shown(root))
        fix = "Free some space and run the same command again, or give --work-dir on a larger disk"
        return RunError("the work folder's disk is full", fix, shown(root))
    reason = getattr(error, "strerror", None) or error
    return InputError(f"cannot use the work folder ({reason})", "Give a --work-dir that you may write to", shown(root))
