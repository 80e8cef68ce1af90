"""Sentence pairs as two runs of lines: what every kind of corpus file is read into."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from phralign.errors import InputError
from phralign.io.text import LINE_LIMIT, count_lines


class PairText(NamedTuple):
    """Both sides are UTF-8, with the same number of lines ending in LF. Blanks and tabs separate tokens.

    `first_line` counts from 1. In a file of records, such as TMX or CSV, it counts records.
    """

    source: bytes
    target: bytes
    file: str
    first_line: int

    @property
    def lines(self) -> int:
        return count_lines(self.source)

    @property
    def numbers(self) -> range:
        """Each pair's line."""
        return range(self.first_line, self.first_line + self.lines)


def gather(pairs: Iterable[tuple[str, str]], file: str, size: int) -> Iterator[PairText]:
    """Packs pairs into runs of about `size` bytes. A line break inside a side becomes a blank."""
    sources: list[bytes] = []
    targets: list[bytes] = []
    first, held = 1, 0
    for number, pair in enumerate(pairs, 1):
        try:
            source, target = [
                side.replace("\r\n", " ").replace("\r", " ").replace("\n", " ").encode() + b"\n" for side in pair
            ]
        except UnicodeEncodeError as error:
            cause = f"pair {number} holds half of a surrogate pair, which is not text"
            raise InputError(cause, "Repair or remove that character", file) from error
        if max(len(source), len(target)) > LINE_LIMIT + 1:
            cause = f"pair {number} is longer than the limit of {LINE_LIMIT >> 20} MB"
            raise InputError(cause, "Split it into sentences", file)
        if b"\0" in source or b"\0" in target:
            raise InputError(f"pair {number} holds a zero byte, which is not text", "Remove it", file)
        sources.append(source)
        targets.append(target)
        held += len(source) + len(target)
        if held >= size:
            yield PairText(b"".join(sources), b"".join(targets), file, first)
            sources, targets, first, held = [], [], number + 1, 0
    if sources:
        yield PairText(b"".join(sources), b"".join(targets), file, first)
