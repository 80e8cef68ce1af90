"""Text files, however they were saved, as UTF-8 lines that end in LF."""

import codecs
import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from typing import NamedTuple

from phralign.errors import InputError
from phralign.io.decoding import UndecodableError, to_utf8
from phralign.io.files import open_input
from phralign.io.locations import shown
from phralign.io.ranges import ByteRange
from phralign.options import Location

LINE_LIMIT = 16 << 20
"""The longest line, in bytes of UTF-8."""
READ_BYTES = 1 << 18  # Small enough to stay in the processor's cache from one pass to the next.
# Joining files with `cat` leaves their byte-order marks at the starts of lines.
LEADING_MARKS = re.compile(rb"^(?:\xef\xbb\xbf)+", re.MULTILINE)
TRAILING_RETURNS = re.compile(rb"(?<!\r)\r++\n")


class TextChunk(NamedTuple):
    """Whole lines of valid UTF-8, each ending in LF. `first_line` counts from 1."""

    data: bytes
    file: str
    first_line: int


def read_text(
    location: Location, encoding: str | None = None, size: int = 1 << 20, interactive: bool = False
) -> Iterator[TextChunk]:
    """One file's lines. A chunk ends with the line that reaches `size` bytes, or if `interactive`, with a pause."""
    file, line = shown(location), location.first_line if isinstance(location, ByteRange) else 1
    with closing(_pieces(location, interactive)) as pieces:
        runs = whole_lines(to_utf8(pieces, encoding))
        try:
            for data in resized(map(tidy, runs), size, interactive):
                if (zero := data.find(b"\0")) >= 0:
                    line += data.count(b"\n", 0, zero)
                    fix = "Remove it, or if the file is UTF-16 text, give --encoding utf-16-le or utf-16-be"
                    raise UndecodableError("there is a zero byte, which text does not hold", fix)
                yield TextChunk(data, file, line)
                line += count_lines(data)
        except UndecodableError as error:
            raise InputError(error.cause, error.fix, file, line) from error


def _pieces(location: Location, interactive: bool) -> Generator[bytes, None, None]:
    if isinstance(location, ByteRange):
        yield from location.pieces()
        return
    with open_input(location) as stream:
        read = stream.read1 if interactive else stream.read  # type: ignore[attr-defined]
        yield from iter(lambda: read(READ_BYTES), b"")


def read_lines(location: Location, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """Each line's number, from 1, and its text without the line end."""
    return lines_of(read_text(location, encoding))


def lines_of(chunks: Iterable[TextChunk]) -> Iterator[tuple[int, str]]:
    for chunk in chunks:
        yield from enumerate(chunk.data[:-1].decode().split("\n"), chunk.first_line)


def count_lines(data: bytes) -> int:
    if len(data) < 1 << 16:
        return data.count(b"\n")
    import numpy as np

    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == 10))


def split_blanks(text: str) -> list[str]:
    """Tokens. Unlike `str.split`, this keeps no-break spaces and the like inside them."""
    tokens = text.replace("\t", " ").split(" ")
    return tokens if all(tokens) else list(filter(None, tokens))


def is_punctuation(word: str) -> bool:
    return not any(map(str.isalnum, word))


def whole_lines(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Runs of lines that end in LF. CR ends a line only in a file without LF, judged by its first LINE_LIMIT bytes."""
    pending = bytearray()
    line_end = None
    try:
        for piece in pieces:
            if line_end is None:
                if b"\n" in piece:
                    line_end = b"\n"
                elif len(pending) + len(piece) > LINE_LIMIT and b"\r" in pending:
                    line_end, piece, pending = b"\r", bytes(pending) + piece, bytearray()
            if line_end == b"\r":
                piece, stray, _ = piece.partition(b"\n")
                piece = piece.replace(b"\r", b"\n")
            end = piece.rfind(b"\n") + 1
            if len(pending) + (piece.find(b"\n") if end else len(piece)) > LINE_LIMIT:
                fix = "Put each sentence or record on a line of its own"
                raise UndecodableError(f"the line is longer than the limit of {LINE_LIMIT >> 20} MB", fix)
            if end:
                yield b"".join((pending, memoryview(piece)[:end]))
                pending.clear()
            pending += piece[end:]
            if line_end == b"\r" and stray:
                raise UndecodableError("this line ends in LF, but those before it in CR", "Use one kind of line end")
    except UndecodableError:
        if line_end is None and b"\r" in pending:
            yield bytes(pending[: pending.rfind(b"\r") + 1]).replace(b"\r", b"\n")
        raise
    last = bytes(pending).removesuffix(b"\x1a")  # DOS programs end a file with Ctrl-Z.
    if line_end is None:
        last = last.replace(b"\r", b"\n")
    if last.replace(codecs.BOM_UTF8, b""):
        yield last if last.endswith(b"\n") else last + b"\n"


def tidy(data: bytes) -> bytes:
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n")
        if b"\r" in data:
            data = TRAILING_RETURNS.sub(b"\n", data)
    if b"\xef" in data and codecs.BOM_UTF8 in data:
        data = LEADING_MARKS.sub(b"", data)
    return data


def resized(runs: Iterator[bytes], size: int, eager: bool) -> Iterator[bytes]:
    """Cuts runs of lines anew, at places that do not depend on how they were cut before unless `eager`."""
    held: list[bytes | memoryview] = []
    room = size
    try:
        for run in runs:
            start = 0
            while end := run.find(b"\n", start + max(room, 1) - 1) + 1:
                yield b"".join([*held, memoryview(run)[start:end]])
                held, room, start = [], size, end
            if start < len(run):
                if eager:
                    yield run[start:]
                else:
                    held.append(memoryview(run)[start:])
                    room -= len(run) - start
    except UndecodableError:
        if held:
            yield b"".join(held)
        raise
    if held:
        yield b"".join(held)
