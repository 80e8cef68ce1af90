"""Sentence pairs as two runs of lines: what every kind of corpus file is read into."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from phralign.errors import InputError
from phralign.io.packed import storable
from phralign.io.text import LINE_LIMIT, count_lines


class Pair(NamedTuple):
    """One record of a file, as it was written. Inline codes of TMX and XLIFF are not part of its text."""

    source: str
    target: str
    line: int = 0
    """Where it begins in its file, from 1. 0 means that it is counted instead."""
    id: str | None = None
    """Its own id, if the file gives one."""
    file: str | None = None
    """Set where one reader goes through several files."""


@storable
class PairText(NamedTuple):
    """Both sides are UTF-8, with the same number of lines ending in LF. Blanks and tabs separate tokens.

    A line break inside a side is a blank for each of its characters, so that offsets hold for the text as written.
    """

    source: bytes
    target: bytes
    file: str
    first_line: int
    """From 1."""
    line_numbers: Sequence[int] = ()
    """Each pair's line, if they are not successive lines."""
    ids: Sequence[str | None] = ()
    """Each pair's own id, if any pair has one."""
    multiline: Sequence[tuple[int, str, str]] = ()
    """The place in this run, the source and the target of each pair that holds a line break."""

    @property
    def lines(self) -> int:
        return count_lines(self.source)

    @property
    def numbers(self) -> Sequence[int]:
        """Each pair's line."""
        return self.line_numbers or range(self.first_line, self.first_line + self.lines)

    def pairs(self) -> list[Pair]:
        """Each pair as it was written, with its line and id."""
        sources, targets = (side.decode().split("\n")[:-1] for side in (self.source, self.target))
        for place, source, target in self.multiline:
            sources[place], targets[place] = source, target
        return list(map(Pair, sources, targets, self.numbers, self.ids or [None] * len(sources)))


def gather(pairs: Iterable[Pair | tuple[str, str]], file: str, size: int) -> Iterator[PairText]:
    """Packs pairs into runs of about `size` bytes. A run holds pairs of one file."""
    run, held = _PairRun(file), 0
    for number, given in enumerate(pairs, 1):
        pair = given if isinstance(given, Pair) else Pair(*given)
        if pair.file and pair.file != run.file:
            if run.lines:
                yield run.packed()
            run, held = _PairRun(pair.file), 0
        held += run.add(pair, number)
        if held >= size:
            yield run.packed()
            run, held = _PairRun(run.file), 0
    if run.lines:
        yield run.packed()


class _PairRun:
    def __init__(self, file: str) -> None:
        self.file = file
        self.sources, self.targets = list[bytes](), list[bytes]()
        self.lines, self.ids = list[int](), list[str | None]()
        self.multiline = list[tuple[int, str, str]]()

    def add(self, pair: Pair, number: int) -> int:
        """Take the corpus's pair of this number, and give its size in bytes."""
        try:
            source, target = pair.source.encode(), pair.target.encode()
        except UnicodeEncodeError as error:
            cause = f"pair {number} holds half of a surrogate pair, which is not text"
            raise InputError(cause, "Repair or remove that character", self.file, pair.line or None) from error
        if max(len(source), len(target)) > LINE_LIMIT:
            cause = f"pair {number} is longer than the limit of {LINE_LIMIT >> 20} MB"
            raise InputError(cause, "Split it into sentences", self.file, pair.line or None)
        if 0 in (both := source + target):
            cause = f"pair {number} holds a zero byte, which is not text"
            raise InputError(cause, "Remove it", self.file, pair.line or None)
        if 10 in both or 13 in both:
            self.multiline.append((len(self.lines), pair.source, pair.target))
            source, target = (side.replace(b"\r", b" ").replace(b"\n", b" ") for side in (source, target))
        self.sources.append(source)
        self.targets.append(target)
        self.lines.append(pair.line or number)
        self.ids.append(pair.id or None)
        return len(both) + 2

    def packed(self) -> PairText:
        source, target = (b"\n".join(side) + b"\n" for side in (self.sources, self.targets))
        first = self.lines[0]
        lines = () if self.lines == list(range(first, first + len(self.lines))) else tuple(self.lines)
        ids = tuple(self.ids) if any(self.ids) else ()
        return PairText(source, target, self.file, first, lines, ids, tuple(self.multiline))
