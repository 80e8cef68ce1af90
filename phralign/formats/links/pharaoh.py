"""Word links in Pharaoh format: a line of `i-j` for each pair. Gold links also have `i?j`, for possible."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from phralign.errors import InputError
from phralign.io.locations import expand, shown
from phralign.io.packed import storable
from phralign.io.text import TextChunk, count_lines, read_text, split_blanks
from phralign.kernels.compiled import Bytes, Ids, Longs, frozen, inline, kernel
from phralign.kernels.runs import owners
from phralign.options import Location

POSITION_LIMIT = 1_000_000
POSITION_BITS = 20
POSITION_MASK = (1 << POSITION_BITS) - 1
KEYED_LINES = 1 << 22
"""The most lines whose links fit in keys, with a bit to spare."""
TAB, LF, BLANK, DASH, ZERO, NINE, QUERY, UPPER_P, LOWER_P = b"\t\n -09?Pp"

Link = tuple[int, int]
"""(source position, target position)"""


@storable
class Links(NamedTuple):
    """The links of a run of lines. Those of line n are pairs[starts[n]:starts[n + 1]], each (source, target)."""

    starts: Longs
    pairs: Ids

    @property
    def lines(self) -> int:
        return len(self.starts) - 1

    def cut(self, start: int, end: int) -> "Links":
        """The lines from `start` up to `end`."""
        starts = self.starts[start : end + 1]
        return Links(starts - starts[0], self.pairs[starts[0] : starts[-1]])

    def where(self, keep: np.typing.NDArray[np.bool_]) -> "Links":
        """The same lines, with only the links for which `keep` holds."""
        return Links(np.concatenate([[0], np.cumsum(keep)])[self.starts], self.pairs[keep])

    def swapped(self) -> "Links":
        return Links(self.starts, self.pairs[:, ::-1])

    def tolist(self) -> list[list[Link]]:
        pairs, starts = list(zip(*self.pairs.T.tolist(), strict=True)), self.starts.tolist()
        return [pairs[starts[line] : starts[line + 1]] for line in range(self.lines)]


class GoldLinks(NamedTuple):
    """The sure links are among the possible ones too."""

    sure: Links
    possible: Links


def links_of(lines: Iterable[Iterable[Link]]) -> Links:
    rows = [list(line) for line in lines]
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
    return Links(starts, np.array([link for row in rows for link in row], np.int32).reshape(-1, 2))


def numbered_links(numbers: Ids, pairs: Ids, lines: int) -> Links:
    """Links in any order, each with the number of its line, from 0."""
    order = np.argsort(numbers, kind="stable")
    return Links(np.searchsorted(numbers[order], np.arange(lines + 1)), pairs[order])


def join_links(runs: Sequence[Links]) -> Links:
    sizes = np.concatenate([np.zeros(1, np.int64), *(np.diff(run.starts) for run in runs)])
    pairs = [run.pairs[run.starts[0] : run.starts[-1]] for run in runs]
    return Links(np.cumsum(sizes), np.concatenate([np.zeros((0, 2), np.int32), *pairs]))


def link_keys(links: Links) -> Longs:
    """A number for each link, which sorts by line, then source, then target."""
    pairs = links.pairs[links.starts[0] : links.starts[-1]].astype(np.int64)
    if links.lines > KEYED_LINES or pairs.min(initial=0) < 0 or pairs.max(initial=0) >= POSITION_LIMIT:
        raise InputError("the links are out of range", f"Give positions from 0 to {POSITION_LIMIT - 1:,}")
    lines = owners(links.starts)
    return (lines << POSITION_BITS | pairs[:, 0]) << POSITION_BITS | pairs[:, 1]


def keyed_links(keys: Longs, lines: int) -> Links:
    """The links that sorted keys stand for."""
    pairs = np.empty((len(keys), 2), np.int32)
    pairs[:, 0], pairs[:, 1] = keys >> POSITION_BITS & POSITION_MASK, keys & POSITION_MASK
    return Links(np.searchsorted(keys, np.arange(lines + 1, dtype=np.int64) << 2 * POSITION_BITS), pairs)


def kernel_arrays(links: Links) -> tuple[Longs, Ids]:
    """The arrays in the one type that kernels are compiled for."""
    return frozen(np.ascontiguousarray(links.starts, np.int64)), frozen(np.ascontiguousarray(links.pairs, np.int32))


def format_links(links: Links) -> bytes:
    """One line for each pair, with the links in the order given."""
    digits = len(str(links.pairs.max(initial=0)))
    out = np.empty(len(links.pairs) * (2 * digits + 2) + links.lines, np.uint8)
    return out[: write_lines(*kernel_arrays(links), out)].tobytes()


@inline
def write_number(number: int, out: Bytes, size: int) -> int:
    end, rest = size + 1, number // 10
    while rest > 0:
        end, rest = end + 1, rest // 10
    for i in range(end - 1, size - 1, -1):
        out[i] = ZERO + number % 10
        number //= 10
    return end


@kernel
def write_lines(starts: Longs, pairs: Ids, out: Bytes) -> int:
    size = 0
    for line in range(len(starts) - 1):
        for link in range(starts[line], starts[line + 1]):
            for side in range(2):
                size = write_number(pairs[link, side], out, size)
                out[size] = BLANK if side else DASH
                size += 1
        if starts[line + 1] == starts[line]:
            size += 1
        out[size - 1] = LF
    return size


@kernel
def parse_lines(data: Bytes, starts: Longs, pairs: Ids, marks: Bytes) -> int:
    """Fills the arrays. Gives the position of the first token that is not a link, else len(data)."""
    line = count = i = 0
    while i < len(data):
        if data[i] == LF:
            line += 1
            starts[line] = count
        elif data[i] != BLANK and data[i] != TAB:
            token = i
            for side in range(2):
                first, number = i, 0
                while ZERO <= data[i] <= NINE and number < POSITION_LIMIT:
                    number = 10 * number + (data[i] - ZERO)
                    i += 1
                if i == first or number >= POSITION_LIMIT:
                    return token
                pairs[count, side] = number
                byte = data[i]
                if side == 0:
                    if not ((byte == DASH) | (byte == QUERY) | (byte == LOWER_P) | (byte == UPPER_P)):
                        return token
                    marks[count] = byte
                    i += 1
                elif not ((byte == BLANK) | (byte == TAB) | (byte == LF)):
                    return token
            count += 1
            continue
        i += 1
    return len(data)


def parse_gold(chunk: TextChunk) -> GoldLinks:
    """Links in the order written. `i?j` and `ipj` are only possible."""
    data = np.frombuffer(chunk.data, np.uint8)
    room = len(data) // 4 + 1
    starts = np.zeros(count_lines(chunk.data) + 1, np.int64)
    pairs, marks = np.empty((room, 2), np.int32), np.empty(room, np.uint8)
    stop = parse_lines(data, starts, pairs, marks)
    if stop < len(data):
        token = split_blanks(chunk.data[stop : chunk.data.index(b"\n", stop)].decode())[0]
        fix = "Write links as in '0-0 1-2', with positions under a million, or see phralign convert --help"
        line = chunk.first_line + chunk.data.count(b"\n", 0, stop)
        raise InputError(f"{token[:40]!r} is not a link", fix, chunk.file, line)
    links, sure = Links(starts, pairs[: starts[-1]]), marks[: starts[-1]] == DASH
    return GoldLinks(links if sure.all() else links.where(sure), links)


def parse_links(chunk: TextChunk) -> Links:
    """Links in the order written, the merely possible ones included."""
    return parse_gold(chunk).possible


def read_links(location: Location, encoding: str | None = None) -> Iterator[Links]:
    """The lines of a file, or of a pattern's files, in runs."""
    for file in expand(location):
        yield from map(parse_links, read_text(file, encoding))


class LinkReader:
    """Gives a file's links in runs of any length, to match the blocks of a corpus."""

    def __init__(self, location: Location, encoding: str | None = None) -> None:
        self.file = shown(location)
        self.taken = 0
        """The number of lines given out."""
        self._runs = read_links(location, encoding)
        self._held = links_of([])

    def take(self, lines: int) -> Links:
        """The next lines: fewer than asked for only at the end of the file."""
        runs, count = [self._held], self._held.lines
        while count < lines and (run := next(self._runs, None)) is not None:
            runs.append(run)
            count += run.lines
        held = join_links(runs) if len(runs) > 1 else runs[0]
        lines = min(lines, count)
        self._held = held.cut(lines, count)
        self.taken += lines
        return held.cut(0, lines)

    def total(self) -> int:
        """Reads to the end, and gives the number of lines in the whole file."""
        self.taken += self._held.lines + sum(run.lines for run in self._runs)
        self._held = links_of([])
        return self.taken


def marked_lines(gold: GoldLinks) -> Iterator[list[tuple[int, int, bool]]]:
    """Each line's links in their order, once each, and whether each is sure."""
    for start in range(0, gold.possible.lines, 4096):
        for sure, possible in zip(*(links.cut(start, start + 4096).tolist() for links in gold), strict=True):
            marked = dict.fromkeys(possible, False) | dict.fromkeys(sure, True)
            yield [(i, j, is_sure) for (i, j), is_sure in marked.items()]


def format_gold(gold: GoldLinks, base: int = 0, possible: str = "?") -> Iterator[str]:
    for links in marked_lines(gold):
        yield " ".join(f"{i + base}{'-' if sure else possible}{j + base}" for i, j, sure in links) + "\n"
