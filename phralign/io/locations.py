"""What a location names: a local path, a stream, a URL, or a pattern for several files."""

import hashlib
import io
import os
import re
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from phralign.errors import InputError, PhralignError, RunError
from phralign.io.archives import split_compression
from phralign.io.filesystems import CHAIN, FileSystem, is_remote
from phralign.io.outages import is_outage
from phralign.io.remote import RemoteFile
from phralign.options import Location

URL = re.compile(r"[a-zA-Z][a-zA-Z0-9+.-]+://")
WILDCARD = re.compile(r"[*?\[]")
DESCRIPTOR = re.compile(r"/dev/(stdin|stdout|stderr|fd/\d+)|/proc/self/fd/\d+")
PARTIAL = ".phralign-partial-"
"""Begins the name of an output that is not finished."""
COMPLETE = "_SUCCESS"
"""The marker beside a complete set of numbered files, named as Hadoop and Spark name it. No pattern matches it."""
# What object stores and web servers call the marks of a file's content, the most telling first.
VERSION_KEYS = ("ETag", "etag", "md5Hash", "crc32c", "Content-MD5", "Digest", "Last-Modified")


def is_url(location: Location) -> bool:
    return URL.match(os.fspath(location)) is not None


def is_stream(location: Location) -> bool:
    """Whether this is standard input or output, a pipe or a device: something that cannot be read twice."""
    name = os.fspath(location)
    if name == "-" or DESCRIPTOR.fullmatch(name):
        return True
    try:
        mode = os.stat(name).st_mode
    except (OSError, ValueError):
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def shown(location: Location) -> str:
    """The name for messages, without a URL's password or signed query."""
    name = os.fspath(location)
    if is_url(name):
        return re.sub(r"(?<=://)[^/]*@", "", re.sub(r"(?is)((?:^|::)https?://[^?]*)\?.*", r"\1", name))
    return "standard input" if name == "-" else str(name)


def is_web(url: str) -> bool:
    return url.lower().startswith(("http://", "https://"))


def suffix(location: Location) -> str:
    """The lower-case suffix that tells a file's kind: `.tmx` for `Memory.TMX.gz`."""
    name = shown(location).partition(CHAIN)[0] if is_url(location) and not is_web(shown(location)) else shown(location)
    return os.path.splitext(split_compression(name)[0])[1].lower()


def storage(url: Location) -> tuple[Any, str]:
    """A URL's `FileSystem`, and its path there."""
    with accessing(url):
        system = FileSystem(os.fspath(url), shown(url))
    return system, system.path


@contextmanager
def accessing(location: Location) -> Iterator[None]:
    """Turns a failure to find or open an input into a clear error."""
    file = shown(location)
    try:
        yield
    except PhralignError:
        raise
    except (FileNotFoundError, NotADirectoryError) as error:
        # fsspec reports every failed web request as a missing file, with the real failure as the cause.
        if is_web(file) and error.__cause__ is not None and getattr(error.__cause__, "status", None) != 404:
            raise unreachable(error.__cause__, file) from error
        raise InputError("there is no such file", "Check the path", file) from error
    except IsADirectoryError as error:
        fix = f"Name a file in it, or all of them as '{file.rstrip('/')}/*'"
        raise InputError("this is a folder", fix, file) from error
    except PermissionError as error:
        raise InputError("reading is not permitted", "Check its permissions", file) from error
    except Exception as error:  # Each storage library has exceptions of its own.
        if is_remote(os.fspath(location)) and (is_outage(error) or is_web(file)):
            raise unreachable(error, file) from error
        raise InputError(f"it cannot be opened ({error})", "Check the path", file) from error


def unreachable(error: BaseException, file: str) -> PhralignError:
    status = getattr(error, "status", None)
    if isinstance(status, int) and 400 <= status < 500 and status not in (408, 429):
        return InputError(f"the server refuses it with status {status}", "Check the address and your access", file)
    reason = f"status {status}" if status else str(error) or type(error).__name__
    return RunError(f"it cannot be reached ({reason})", "Check the connection, and run again", file)


def expand(location: Location) -> list[str]:
    """The location itself if it exists, else the sorted files that it matches as a pattern."""
    if not isinstance(location, str | os.PathLike):
        raise InputError(f"{location!r:.60} is not a file's name", "Give a path or a URL")
    name = os.fspath(location)
    with accessing(name):
        if is_url(name):
            system, path = storage(name)
            try:  # `exists` would not tell an outage from a missing file.
                system.info(path)
                return [name]
            except FileNotFoundError:
                if is_web(name):
                    raise
            found = matching(system, path) if WILDCARD.search(path) else {}
            matches = [system.unstrip_protocol(file) for file in sorted(found) if not file.endswith("/")]
        elif name == "-" or os.path.exists(name):
            return [name]
        else:
            matches = sorted(matching(None, name.replace(os.sep, "/"))) if WILDCARD.search(name) else []
        if matches:
            return matches
        if WILDCARD.search(name):
            raise InputError("no file has this name or matches it as a pattern", "Check the path", shown(name))
        raise FileNotFoundError(name)


def matching(system: Any, pattern: str, folder: str = "") -> dict[str, Any]:
    """The files that match `pattern` from `folder` on, with their details. `system` is fsspec's, or None if local.

    glob, pathlib and fsspec all take a folder that cannot be listed for an empty one, which would drop its files.
    """
    found: dict[str, Any] = {}

    def search(folder: str, parts: list[str], is_seen: bool) -> None:
        part, *rest = parts
        if rest and not WILDCARD.search(part):
            search(f"{folder}{part}/", rest, False)
            return
        if part == "**" and rest:
            search(folder, rest, is_seen)
        for name, info in listing(system, folder, is_seen):
            is_hidden = not system and name.startswith(".") and not part.startswith(".")
            if is_hidden or name.startswith((PARTIAL, COMPLETE)) or not fnmatchcase(name, part):
                continue
            if info["type"] != "directory":
                found.update({} if rest else {folder + name: info})
            elif rest or part == "**":
                search(f"{folder}{name}/", parts if part == "**" else rest, True)

    search(folder, pattern.split("/"), False)
    return found


def listing(system: Any, folder: str, is_seen: bool) -> list[tuple[str, Any]]:
    """Each name in a folder, with its details. Only a folder that no listing has shown may be missing.

    The key that stands for the folder itself in an object store has an empty name.
    """
    with accessing(system.unstrip_protocol(folder) if system else folder or "."):
        try:
            if not system:
                with os.scandir(folder or ".") as entries:
                    return [(entry.name, {"type": "directory" if entry.is_dir() else "file"}) for entry in entries]
            infos = system.ls(folder.rstrip("/") or folder, detail=True)
        except (FileNotFoundError, NotADirectoryError):
            if is_seen:
                raise
            return []
    below = [info for info in infos if info["name"].strip("/") != folder.strip("/")]
    keys = [("", info) for info in infos if info["name"] == folder and info["type"] != "directory"]
    return keys + [(info["name"].rstrip("/").rpartition("/")[2], info) for info in below]


def files_below(folder: Path) -> list[Path]:
    """The sorted files in and below a local folder. Only a hidden folder may fail to be listed.

    A link to a folder is followed, unless it leads to one that is read anyway or that holds this one.
    """

    def fail(error: OSError) -> None:
        if not any(part.startswith(".") for part in Path(error.filename).relative_to(folder).parts):
            with accessing(error.filename):
                raise error

    paths, root = list[Path](), folder.resolve()
    seen = set(root.parents)
    for parent, folders, names in os.walk(folder, onerror=fail, followlinks=True):
        real = Path(parent).resolve()
        is_hidden = any(part.startswith(".") for part in Path(parent).relative_to(folder).parts)
        is_linked = real != root / Path(parent).relative_to(folder)
        if is_linked and (is_hidden or real in seen or real.is_relative_to(root)):
            folders.clear()
            continue
        seen.add(real)
        folders.sort()
        paths += (Path(parent, name) for name in names)
    return sorted(path for path in paths if path.is_file())


def fingerprint(location: Location) -> str | None:
    """Changes when the content of a file, a pattern's files or a folder does. None for a stream."""
    marks: list[tuple[str, str]] = []
    for name in expand(location):
        if is_stream(name):
            return None
        with accessing(name):
            marks += remote_marks(name) if is_url(name) else local_marks(Path(name))
    return hashlib.blake2b(ascii(marks).encode(), digest_size=16).hexdigest()


def local_marks(path: Path) -> list[tuple[str, str]]:
    files = files_below(path) if path.is_dir() else [path]
    names = (file.relative_to(path).as_posix() for file in files)
    return [(name, checksum(path / name)) for name in names if PARTIAL not in name]


def checksum(file: Path | RemoteFile) -> str:
    """A CRC of each megabyte, hashed: several times faster than hashing the bytes."""
    digest = hashlib.blake2b(digest_size=16)
    with file.open("rb") if isinstance(file, Path) else io.BufferedReader(file) as stream:
        while data := stream.read(1 << 20):
            digest.update(b"%d %d " % (len(data), zlib.crc32(data)))
    return digest.hexdigest()


def remote_marks(url: str) -> list[tuple[str, str]]:
    system, path = storage(url)
    top = system.info(path)
    files = matching(system, "**", path.rstrip("/") + "/") if top["type"] == "directory" else {path: top}
    marks: list[tuple[str, str]] = []
    for name, info in sorted(files.items()):
        version = next((info[key] for key in VERSION_KEYS if info.get(key)), None)
        if version is None:
            version = checksum(RemoteFile(system, name, shown(url))) if is_web(url) else system.checksum(name)
        marks.append((name.removeprefix(path), f"{info.get('size')} {version}"))
    return marks
