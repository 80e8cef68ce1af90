"""Byte ranges of one large text file, which several workers can read at once."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from phralign.io.locations import accessing, is_stream, is_url, is_web, storage

RANGE_BYTES = 16 << 20
_READ_BYTES = 1 << 18


class ByteRange(str):
    """A file's name, of which `read_text` reads only the bytes `start:end`. They begin the line `first_line`."""

    start: int
    end: int
    first_line: int

    def __new__(cls, name: str, start: int, end: int, first_line: int = 1) -> "ByteRange":
        self = super().__new__(cls, name)
        self.start, self.end, self.first_line = start, end, first_line
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return ByteRange, (str(self), self.start, self.end, self.first_line)

    def pieces(self) -> Iterator[bytes]:
        """The bytes. A last line that lacks its line feed gets one, as the file is known to end its lines so."""
        with _seekable(self) as stream:
            stream.seek(self.start)
            for at in range(self.start, self.end, _READ_BYTES):
                data = stream.read(min(_READ_BYTES, self.end - at))
                if at + _READ_BYTES >= self.end and not (data := data.removesuffix(b"\x1a")).endswith(b"\n"):
                    data += b"\n" * bool(data or at > self.start)
                yield data

    def whole_lines(self) -> tuple[int, int, int]:
        """The start and the end of the lines that begin in this range, and how many line feeds they hold."""
        with _seekable(self) as stream:
            start, end = (_line_start(stream, at) for at in (self.start, self.end))
        return start, end, sum(piece.count(b"\n") for piece in ByteRange(self, start, end).pieces())


def ranges_of(name: str) -> list[ByteRange]:
    """Ranges that cover a large file of plain UTF-8 with LF line ends, whatever its lines. For any other, none."""
    if is_stream(name) or is_web(name) or os.path.isdir(name):
        return []
    with _seekable(name) as stream:
        size = stream.seek(0, os.SEEK_END)
        if size < 2 * RANGE_BYTES:
            return []
        stream.seek(0)
        head = stream.read(_READ_BYTES)
    try:
        codecs.utf_8_decode(head, "strict", False)  # No compressed file passes this.
    except UnicodeDecodeError:
        return []
    if b"\0" in head or b"\n" not in head:
        return []
    return [ByteRange(name, start, min(start + RANGE_BYTES, size)) for start in range(0, size, RANGE_BYTES)]


@contextmanager
def _seekable(name: str) -> Iterator[BinaryIO]:
    with accessing(name):
        system, path = storage(name) if is_url(name) else (None, name)
        with system.open(path, "rb") if system else open(path, "rb") as stream:
            yield stream


def _line_start(stream: BinaryIO, at: int) -> int:
    """The first place from `at` on at which a line begins, or else the file's end."""
    if at:
        stream.seek(at - 1)
        while (data := stream.read(1 << 14)) and b"\n" not in data:
            at += len(data)
        return at + data.index(b"\n") if data else at - 1
    return 0
