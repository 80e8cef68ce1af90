"""Many strings in two arrays, and the hashing that turns text into ids."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from phralign.formats.bitext.joined import is_gap
from phralign.io.packed import storable
from phralign.kernels.compiled import Bytes, Ids, Longs, frozen, inline, kernel

_LINE_FEED = 10
_FNV_START, _FNV_PRIME = np.uint64(0xCBF29CE484222325), np.uint64(0x100000001B3)


@storable
class Strings(NamedTuple):
    """UTF-8 strings, each followed by a line feed, read-only. String k begins at `starts[k]`."""

    data: Bytes
    starts: Longs

    @staticmethod
    def of_lines(data: bytes | Bytes) -> "Strings":
        array = _bytes_of(data)
        return Strings(array, frozen(_line_starts(array)))

    @staticmethod
    def of(strings: Iterable[str]) -> "Strings":
        return Strings.of_lines("".join(f"{string}\n" for string in strings).encode())

    @staticmethod
    def joined(parts: Sequence["Strings"]) -> "Strings":
        return Strings.of_lines(b"".join(part.data.data for part in parts))

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    @property
    def text(self) -> str:
        """All the strings as one. A string method applied to this runs at C speed."""
        return self.data.tobytes().decode()

    def at(self, index: int) -> str:
        return str(self.data[self.starts[index] : self.starts[index + 1] - 1].data, "utf-8")

    def tolist(self) -> list[str]:
        return self.text.split("\n")[:-1]


def intern(text: bytes | Bytes) -> tuple[Ids, Longs, Strings]:
    """Split lines at blanks and tabs, and number the distinct tokens in order of first appearance.

    Returns each token's number, where each line's tokens begin, and the distinct tokens.
    """
    tokens, line_starts, data, starts = _intern(_bytes_of(text))
    return frozen(tokens), frozen(line_starts), Strings(frozen(data), frozen(starts))


class Index:
    """Finds strings among distinct `strings`."""

    def __init__(self, strings: Strings) -> None:
        self._strings, self._slots = strings, _slots_for(strings)

    def find(self, lines: bytes | Bytes) -> Ids:
        """For each line, one more than its position, so that 0 means absent."""
        return _find(*self._strings, self._slots, _bytes_of(lines))


def _bytes_of(data: bytes | Bytes) -> Bytes:
    return np.frombuffer(data, np.uint8) if isinstance(data, bytes) else frozen(data)


@inline
def hash_of(data: Bytes, start: int, end: int) -> np.uint64:
    value = _FNV_START
    for k in range(start, end):
        value = (value ^ np.uint64(data[np.uint64(k)])) * _FNV_PRIME
    return value


@inline
def _probe(data: Bytes, starts: Longs, slots: Ids, text: Bytes, start: int, end: int, hashed: np.uint64) -> np.uint64:
    """The slot that holds `text[start:end]`, or the free one where it belongs. Slots hold positions plus one."""
    mask = np.uint64(len(slots) - 1)
    slot = (hashed ^ hashed >> np.uint64(29)) & mask
    while slots[slot]:
        found = starts[np.uint64(slots[slot] - 1)]
        if starts[np.uint64(slots[slot])] - found - 1 == end - start:
            k = 0
            while k < end - start and data[np.uint64(found + k)] == text[np.uint64(start + k)]:
                k += 1
            if k == end - start:
                break
        slot = (slot + np.uint64(1)) & mask
    return slot


@inline
def _capacity(strings: int) -> int:
    size = 16
    while size < 2 * strings:
        size *= 2
    return size


@kernel
def _line_starts(data: Bytes) -> Longs:
    lines = 0
    for byte in data:
        lines += byte == _LINE_FEED
    starts = np.zeros(lines + 1, np.int64)
    lines = 0
    for k in range(len(data)):
        if data[k] == _LINE_FEED:
            lines += 1
            starts[lines] = k + 1
    return starts


@kernel
def _intern(text: Bytes) -> tuple[Ids, Longs, Bytes, Longs]:
    lines = gaps = 0
    for k in range(len(text)):
        lines += text[k] == _LINE_FEED
        gaps += is_gap(text[k])
    tokens, line_starts = np.empty(gaps, np.int32), np.zeros(lines + 1, np.int64)
    data, starts = np.empty(len(text), np.uint8), np.empty(gaps + 1, np.int64)
    slots = np.zeros(_capacity(gaps), np.int32)
    starts[0] = lines = count = distinct = start = 0
    hashed = _FNV_START
    for end in range(len(text)):
        if not is_gap(text[end]):
            hashed = (hashed ^ np.uint64(text[end])) * _FNV_PRIME
            continue
        if end > start:
            slot = _probe(data, starts, slots, text, start, end, hashed)
            if not slots[slot]:
                at = starts[distinct]
                for k in range(end - start):
                    data[at + k] = text[start + k]
                data[at + end - start] = _LINE_FEED
                distinct += 1
                starts[distinct] = at + end - start + 1
                slots[slot] = distinct
            tokens[count] = slots[slot] - 1
            count += 1
        if text[end] == _LINE_FEED:
            lines += 1
            line_starts[lines] = count
        start, hashed = end + 1, _FNV_START
    return tokens[:count], line_starts, data[: starts[distinct]], starts[: distinct + 1]


@kernel
def _slots_for(strings: Strings) -> Ids:
    data, starts = strings
    slots = np.zeros(_capacity(len(starts)), np.int32)
    for k in range(len(starts) - 1):
        start, end = starts[k], starts[k + 1] - 1
        slots[_probe(data, starts, slots, data, start, end, hash_of(data, start, end))] = k + 1
    return slots


@kernel
def _find(data: Bytes, starts: Longs, slots: Ids, lines: Bytes) -> Ids:
    wanted = _line_starts(lines)
    found = np.empty(len(wanted) - 1, np.int32)
    for k in range(len(found)):
        start, end = wanted[k], wanted[k + 1] - 1
        found[k] = slots[_probe(data, starts, slots, lines, start, end, hash_of(lines, start, end))]
    return found
