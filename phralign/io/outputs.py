"""Writing files and folders so that a failed run leaves nothing half-written and destroys nothing."""

import errno
import io
import os
import secrets
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from phralign.errors import InputError, PhralignError, RunError
from phralign.io.archives import compressing, split_compression
from phralign.io.locations import DESCRIPTOR, PARTIAL, is_stream, is_url, is_web, shown, storage
from phralign.io.outages import FULL
from phralign.options import Location

WRONG_PLACE = (errno.EROFS, errno.ENAMETOOLONG, errno.ELOOP, errno.ENXIO)


@contextmanager
def writing(file: str) -> Iterator[None]:
    """Turns a failure of our own writing into a clear error. A closed pipe is left to the caller: it is no fault."""
    try:
        yield
    except (PhralignError, BrokenPipeError):
        raise
    except Exception as error:  # Each storage library has exceptions of its own.
        code, reason = getattr(error, "errno", None), getattr(error, "strerror", None) or error
        if code in FULL:
            raise no_room(error, file) from error
        wrong = PermissionError | FileNotFoundError | FileExistsError | IsADirectoryError | NotADirectoryError
        if isinstance(error, wrong) or code in WRONG_PLACE:
            raise InputError(f"it cannot be written ({reason})", "Choose another place", file) from error
        raise RunError(f"writing failed ({reason})", "Check the disk or the connection, and run again", file) from error


def no_room(error: Exception, file: str) -> RunError:
    is_limit = getattr(error, "errno", None) == errno.EFBIG
    fix = "Raise the limit on a file's size (ulimit -f)" if is_limit else "Free some space"
    return RunError(f"there is no room to write ({getattr(error, 'strerror', error)})", f"{fix}, and run again", file)


class Sink(io.BufferedIOBase):
    """Passes bytes on to a stream that it does not own, and reports that stream's failures as our errors."""

    def __init__(self, stream: BinaryIO, file: str) -> None:
        self.stream, self.file, self.written = stream, file, 0

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self.written

    def write(self, data: Any) -> int:
        try:
            count = self.stream.write(data)
        except OSError:
            with writing(self.file):
                raise
        self.written += count
        return count

    def flush(self) -> None:
        if not self.stream.closed:
            with writing(self.file):
                self.stream.flush()

    def __del__(self) -> None:
        """Nothing is held back, so there is nothing to flush."""


@contextmanager
def closing(stream: BinaryIO, file: str) -> Iterator[BinaryIO]:
    """Closes the stream, without letting a failure to do so hide an earlier one."""
    try:
        yield stream
    except BaseException:
        with suppress(Exception):
            stream.close()
        raise
    with writing(file):
        stream.close()


@contextmanager
def open_output(location: Location | None, compress: bool = True) -> Iterator[BinaryIO]:
    """A binary stream, compressed as the suffix says. A file appears, or is replaced, only if the block succeeds."""
    name = "-" if location is None else os.fspath(location)
    file = "standard output" if name == "-" else shown(name)
    with ExitStack() as stack:
        if name == "-":
            sys.stdout.flush()
            stream = sys.stdout.buffer
        else:
            with writing(file):
                if is_stream(name):
                    # Appending keeps what the shell already wrote to a file behind /dev/stdout.
                    stream = open(name, "ab" if DESCRIPTOR.fullmatch(name) else "wb")  # noqa: SIM115
                else:
                    stream = stack.enter_context(uploaded(name) if is_url(name) else renamed(name)).open("wb")
            stack.enter_context(closing(stream, file))
        sink: Any = Sink(stream, file)
        stack.enter_context(closing(sink, file))
        if compress and (compression := split_compression(name)[1]):
            sink = stack.enter_context(closing(compressing(sink, compression), file))
        yield sink


@contextmanager
def renamed(name: str) -> Iterator[Path]:
    path = Path(os.path.realpath(name))
    if path.is_dir() or name.endswith(os.sep):
        raise InputError("this is a folder", "Name a file to write", name)
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError("this file is write-protected", "Choose another name, or change its permissions", name)
    with parents_made(path), partial_output(path, path.parent, is_folder=False) as partial:
        if path.exists():
            shutil.copymode(path, partial)
        yield partial
        with writing(name):
            partial.replace(path)


@contextmanager
def partial_output(path: Path, parent: Path, is_folder: bool) -> Iterator[Path]:
    """A new file or folder in `parent` that is to become `path`. What a killed run left for that path is removed."""
    prefix = f"{PARTIAL}{zlib.crc32(os.fsencode(path.name)):08x}-"
    for leftover in {*parent.glob(f"{prefix}*"), *path.parent.glob(f"{prefix}*")}:
        with locked(leftover) as is_abandoned:
            if is_abandoned:
                remove(leftover)
    partial = parent / (prefix + secrets.token_hex(6))
    try:
        (partial.mkdir if is_folder else partial.touch)(exist_ok=False)
        with locked(partial):
            yield partial
    finally:
        remove(partial)


@contextmanager
def locked(path: Path) -> Iterator[bool]:
    """Tries for a lock that the system lets go of however the process ends."""
    with ExitStack() as stack:
        is_held = False
        with suppress(OSError, ImportError):  # Some file systems have no such locks, and nor has Windows.
            import fcntl

            stack.callback(os.close, descriptor := os.open(path, os.O_RDONLY))
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_held = True
        yield is_held


def remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()


@contextmanager
def parents_made(path: Path) -> Iterator[None]:
    """Makes the folders above a path, and on failure takes away those that are still empty."""
    missing = [folder for folder in path.parents if not folder.exists()]
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except BaseException:
        with suppress(OSError):
            for folder in missing:
                folder.rmdir()
        raise


def writable_storage(url: str, folder: bool) -> tuple[Any, str]:
    """Proves that a URL can be written by leaving and removing an empty file there."""
    if is_web(url):
        raise InputError("a web address cannot be written", "Choose a path or a storage URL", shown(url))
    system, path = storage(url)
    path = path.rstrip("/")
    if system.isfile(path) if folder else system.isdir(path):
        raise InputError(f"this is a {'file' if folder else 'folder'}", "Choose another name", shown(url))
    parent = path if folder else path.rpartition("/")[0]
    make_remote_folder(system, parent)
    probe = f"{parent}/{PARTIAL}{secrets.token_hex(6)}"
    system.pipe_file(probe, b"")
    with suppress(PermissionError):
        system.rm_file(probe)
    return system, path


def make_remote_folder(system: Any, path: str) -> None:
    # Object stores have no folders, and there the call would create a misspelt bucket.
    if not system.async_impl:
        system.makedirs(path, exist_ok=True)


def upload(system: Any, local: Path, path: str) -> None:
    """An object store shows a file only once it is whole. Other file systems need a rename for that."""
    if system.async_impl:
        system.put_file(str(local), path)
        return
    parent = path.rpartition("/")[0]
    make_remote_folder(system, parent)
    partial = f"{parent}/{PARTIAL}{secrets.token_hex(6)}"
    try:
        system.put_file(str(local), partial)
        system.mv(partial, path)
    except BaseException:
        with suppress(Exception):
            system.rm_file(partial)
        raise


@contextmanager
def uploaded(url: str) -> Iterator[Path]:
    system, path = writable_storage(url, folder=False)
    with tempfile.TemporaryDirectory(prefix="phralign-") as folder:
        yield Path(folder, "output")
        with writing(shown(url)):
            upload(system, Path(folder, "output"), path)


@contextmanager
def output_folder(location: Location, marker: str) -> Iterator[Path]:
    """An empty local folder, whose files move to `location` if the block succeeds.

    `marker` names the file that shows the result to be complete: the old one goes first and the new one comes last.
    Files of the same name are replaced and all others stay, so the destination may be `.` or hold the user's notes.
    """
    name = os.fspath(location)
    if is_stream(name):
        raise InputError("the result is a folder, which cannot go to a stream", "Name a folder with -o", name)
    with ExitStack() as stack:
        with writing(shown(name)):
            partial = stack.enter_context((uploaded_folder if is_url(name) else merged_folder)(name, marker))
        try:
            yield partial
        except OSError as error:
            if error.errno not in FULL:
                raise
            with writing(shown(name)):
                raise


def marker_last(folder: Path, marker: str) -> list[str]:
    names = [path.relative_to(folder).as_posix() for path in folder.rglob("*") if not path.is_dir()]
    return sorted(names, key=lambda name: (name == marker, name))


@contextmanager
def merged_folder(name: str, marker: str) -> Iterator[Path]:
    path = Path(os.path.realpath(name))
    if path.exists() and not path.is_dir():
        raise InputError("this is a file, but the result is a folder", "Choose another name", name)
    # Inside an existing destination, since its parent may be read-only or on another disk.
    with parents_made(path), partial_output(path, path if path.exists() else path.parent, is_folder=True) as partial:
        yield partial
        with writing(name):
            if path.exists():
                merge(partial, path, marker)
            else:
                partial.rename(path)


def merge(partial: Path, folder: Path, marker: str) -> None:
    """Sets the old files aside, moves the new ones in, and undoes both if either fails."""
    names = marker_last(partial, marker)
    for name in names:
        if (folder / name).is_dir():
            raise InputError("a folder is in the way of this file", "Move it away", str(folder / name))
    aside = Path(tempfile.mkdtemp(dir=partial))
    moves = [(folder / name, aside / name) for name in reversed(names) if os.path.lexists(folder / name)]
    moves += [(partial / name, folder / name) for name in names]
    try:
        for old, new in moves:
            new.parent.mkdir(parents=True, exist_ok=True)
            old.replace(new)
    except BaseException:
        for old, new in reversed(moves):
            if os.path.lexists(new) and not os.path.lexists(old):
                new.replace(old)
        raise


@contextmanager
def uploaded_folder(url: str, marker: str) -> Iterator[Path]:
    system, path = writable_storage(url, folder=True)
    with tempfile.TemporaryDirectory(prefix="phralign-") as folder:
        yield Path(folder)
        with writing(shown(url)):
            if system.exists(f"{path}/{marker}"):
                system.rm_file(f"{path}/{marker}")
            for name in marker_last(Path(folder), marker):
                upload(system, Path(folder, name), f"{path}/{name}")
