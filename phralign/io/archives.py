"""Compressed streams: told by their first bytes on the way in, and by the file's suffix on the way out."""

import io
import re
from collections.abc import Callable
from typing import Any, BinaryIO, Literal, cast

from phralign.errors import InputError, PhralignError, RunError

Compression = Literal["gz", "xz", "bz2", "zst"]

SUFFIXES: dict[str, Compression] = {".gz": "gz", ".xz": "xz", ".bz2": "bz2", ".zst": "zst"}
MAGIC: dict[Compression, re.Pattern[bytes]] = {
    "gz": re.compile(rb"\x1f\x8b"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
    "bz2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    "zst": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
}
MAGIC_BYTES = 10
BUFFER_BYTES = 1 << 16


class Source(io.RawIOBase):
    """Bytes that were read ahead, then the rest of a stream, whose failures become our errors."""

    def __init__(self, head: bytes, stream: BinaryIO, failure: Callable[[Exception], PhralignError]) -> None:
        self.head, self.failure = head, failure
        self.take = getattr(stream, "read1", stream.read)

    def readable(self) -> bool:
        return True

    def fetch(self, size: int) -> bytes:
        """Up to `size` bytes, waiting only for the first."""
        try:
            return cast(bytes, self.take(size))
        except PhralignError:
            raise
        except Exception as error:  # Each decompressor and each storage library has exceptions of its own.
            raise self.failure(error) from error

    def readinto(self, buffer: Any) -> int:
        if self.head:
            data, self.head = self.head[: len(buffer)], self.head[len(buffer) :]
        else:
            data = self.fetch(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def decompressed(stream: BinaryIO, file: str) -> BinaryIO:
    """The stream's content. It need not be seekable, and a short first line on a pipe does not block."""

    def unreadable(error: Exception) -> PhralignError:
        return RunError(f"reading failed ({error})", "Check the disk or the connection, and run again", file)

    source = Source(b"", stream, unreadable)
    while len(source.head) < MAGIC_BYTES and b"\n" not in source.head and (more := source.fetch(BUFFER_BYTES)):
        source.head += more
    compression = next((name for name, magic in MAGIC.items() if magic.match(source.head)), None)
    content = io.BufferedReader(source, BUFFER_BYTES)
    if compression is None:
        return content

    from xopen import xopen

    def damaged(error: Exception) -> PhralignError:
        cause = f"the {compression} archive is cut short or damaged ({error})"
        return InputError(cause, "Copy or compress it again", file)

    unpacked = xopen(content, "rb", threads=0, format=compression)
    return io.BufferedReader(Source(b"", unpacked, damaged), BUFFER_BYTES)


def split_compression(name: str) -> tuple[str, Compression | None]:
    """The name without its compression suffix, and what that suffix stands for."""
    for suffix, compression in SUFFIXES.items():
        if name.lower().endswith(suffix):
            return name[: -len(suffix)], compression
    return name, None


def compressing(stream: BinaryIO, compression: Compression) -> BinaryIO:
    """A writer whose bytes hold no name or time. Closing it leaves `stream` open."""
    if compression == "gz":
        import gzip

        # zlib rather than ISA-L, whose output depends on the processor and on how writes are cut.
        return cast(BinaryIO, gzip.GzipFile("", "wb", 4, stream, mtime=0))

    from xopen import xopen

    return xopen(stream, "wb", threads=0, format=compression)
