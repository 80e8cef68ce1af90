"""Reading a file behind a URL from start to end, however often its connection breaks."""

import io
import zlib
from contextlib import suppress
from typing import Any

from phralign.errors import RunError
from phralign.io.filesystems import FileSystem

_VERSION_KEYS = ("size", "ETag", "etag", "md5Hash", "generation", "modify", "mtime")


class RemoteFile(io.RawIOBase):
    """After an outage it goes on from the byte that it had reached, unless the file has changed meanwhile."""

    def __init__(self, system: FileSystem, path: str, file: str) -> None:
        self._system, self._path, self._file = system, path, file
        self._stream: Any = None
        self._version: Any = None
        self._position = self._size = self._checksum = 0
        system.request(self._open)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._system.request(lambda system: self._read(system, len(buffer)))
        buffer[: len(data)] = data
        self._position, self._checksum = self._position + len(data), zlib.crc32(data, self._checksum)
        return len(data)

    def close(self) -> None:
        self._disconnect()
        super().close()

    def _disconnect(self) -> None:
        stream, self._stream = self._stream, None
        with suppress(Exception):
            stream.close()

    def _read(self, system: Any, size: int) -> bytes:
        try:
            if self._stream is None:
                self._open(system)
            if not (data := self._stream.read(size)) and self._position < self._size:
                raise ConnectionError("it ends before its stated size")
            return bytes(data)
        except Exception:
            self._disconnect()
            raise

    def _open(self, system: Any) -> None:
        is_same = self._open_on_web(system) if "http" in system.protocol else self._open_in_store(system)
        if self._position and not is_same:
            raise RunError("it changed while it was being read", "Run again", self._file)

    def _open_in_store(self, system: Any) -> bool:
        info = system.info(self._path)
        if info["type"] == "directory":  # An object store would open it as an empty file.
            raise IsADirectoryError(self._path)
        before, self._version = self._version, [info.get(key) for key in _VERSION_KEYS]
        self._stream, self._size = system.open(self._path, "rb"), info.get("size") or 0
        if self._position:
            self._stream.seek(self._position)
        return bool(before == self._version)

    def _open_on_web(self, system: Any) -> bool:
        """A server that gives no ranges sends it all again, and what was read before is compared and skipped."""
        headers = dict(system.kwargs.get("headers", {}))
        if self._position and self._version:
            headers |= {"Range": f"bytes={self._position}-", "If-Range": self._version, "Accept-Encoding": "identity"}
        # No block size makes it a stream, and any size spares a request for the true one.
        self._stream = system.open(self._path, "rb", block_size=0, size=1, headers=headers)
        answer = self._stream.r
        version = answer.headers.get("ETag") or answer.headers.get("Last-Modified")
        if answer.status == 206:
            return bool(version in (self._version, None))
        has_ranges = "Content-Length" in answer.headers and "Content-Encoding" not in answer.headers
        self._version, left, checksum = version if has_ranges else None, self._position, 0
        while left and (data := self._stream.read(min(left, 1 << 20))):
            left, checksum = left - len(data), zlib.crc32(data, checksum)
        return not left and checksum == self._checksum
