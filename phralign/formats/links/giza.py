"""GIZA++'s `A3.final`: a heading, the target, and the source with the target positions that each word generates."""

import logging
import re
from array import array
from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import NamedTuple

import numpy as np

from phralign.errors import InputError
from phralign.formats.bitext.pairs import Pair
from phralign.formats.links.pharaoh import KEYED_LINES, POSITION_LIMIT, GoldLinks, numbered_links
from phralign.io.files import open_input
from phralign.io.locations import is_stream, shown
from phralign.io.text import TextChunk, lines_of, read_text, split_blanks
from phralign.options import Reading

HEADING = re.compile(r"[ \t]*#(?:[ \t]*Sentence[ \t]+pair[ \t]+\((\d{1,9})\)|(?![ \t]*Sentence[ \t]+pair))", re.ASCII)
"""GIZA numbers its pairs. Thot writes a probability or a count instead, and its pairs come in order."""
WORD = re.compile(r"([^ ]++) \(\{((?: [0-9]{1,6}+)*+) \}\) ")

logger = logging.getLogger("phralign")


class GizaPair(NamedTuple):
    number: int
    source: list[str]
    target: list[str]
    links: list[tuple[int, int]]
    line: int = 0


def is_giza(location: str) -> bool:
    """Whether a file is named or begins as GIZA's output. Other files may end in `.final` too."""
    if is_stream(location):
        return ".a3." in location.lower()
    with open_input(location) as stream:
        lines = stream.read(1 << 16).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").splitlines()
    return bool(lines) and lines[0].startswith(b"#") and (b"Sentence pair" in lines[0] or b"({" in b"".join(lines[2:4]))


def giza_pairs(chunks: Iterable[TextChunk]) -> Iterator[GizaPair]:
    lines = ((chunk.file, number, line) for chunk in chunks for number, line in lines_of([chunk]))
    pair = 0
    for file, number, line in lines:
        if not line.strip(" \t"):
            continue
        heading = HEADING.match(line)
        pair = int(heading[1]) if heading and heading[1] else pair + 1
        if not heading or not 0 < pair <= KEYED_LINES:
            fix = f"Begin each pair with '# Sentence pair (N)', N from 1 to {KEYED_LINES:,}"
            raise InputError("this is not the heading of a pair", fix, file, number)
        target, generating = next(lines, None), next(lines, None)
        if not target or not generating:
            raise InputError("the file ends inside this pair", "Copy the file again", file, number)
        words = split_blanks(target[2])
        source, links = parse_source(generating[2], len(words), file, generating[1])
        yield GizaPair(pair, source, words, links, number)


def parse_source(line: str, target_length: int, file: str, number: int) -> tuple[list[str], list[tuple[int, int]]]:
    """The first word is NULL, however it is spelt."""
    text = " ".join(split_blanks(line)) + " "
    words: list[str] = []
    links: list[tuple[int, int]] = []
    position = 0
    while position < len(text):
        match = WORD.match(text, position)
        if not match or len(words) > POSITION_LIMIT:
            fix = "Follow each source word with its target positions, as in 'NULL ({ }) a ({ 1 2 })'"
            raise InputError(f"{text[position : position + 40]!r} cannot be read", fix, file, number)
        for j in map(int, match[2].split()):
            if not 0 < j <= target_length:
                cause = f"position {j} is outside the target, which has {target_length} tokens"
                raise InputError(cause, "Count positions from 1", file, number)
            if words:
                links.append((len(words) - 1, j - 1))
        words.append(match[1])
        position = match.end()
    return words[1:], links


def read_giza(chunks: Iterable[TextChunk], file: str) -> GoldLinks:
    """Pairs take the lines that their headings give, so mgiza's parts may come in any order."""
    numbers, counts, positions = array("i"), array("i"), array("i")
    for pair in giza_pairs(chunks):
        numbers.append(pair.number - 1)
        counts.append(len(pair.links))
        positions.extend(position for link in pair.links for position in link)
    seen = np.bincount(numbers)
    if seen.max() > 1:
        raise InputError(f"pair {seen.argmax() + 1} occurs twice", "Give the files of one run and direction", file)
    if len(numbers) < len(seen):
        message = "%s: %d pairs are missing and have no links. The first is pair %d."
        logger.warning(message, file, len(seen) - len(numbers), seen.argmin() + 1)
    links = numbered_links(np.repeat(numbers, counts), np.array(positions, np.int32).reshape(-1, 2), len(seen))
    return GoldLinks(links, links)


def read_giza_text(location: str, reading: Reading) -> Iterator[Pair]:
    """The text that GIZA aligned, which it may have cut. A missing pair is empty."""
    last = 0
    for pair in giza_pairs(read_text(location, reading.encoding)):
        if pair.number <= last:
            raise InputError(f"pair {pair.number} follows pair {last}", "Put the pairs in order", shown(location))
        yield from repeat(Pair("", "", pair.line), pair.number - last - 1)
        yield Pair(" ".join(pair.source), " ".join(pair.target), pair.line)
        last = pair.number


def format_giza(pair: GizaPair, file: str) -> str:
    """Links carry no probability, so the score is 1."""
    sources: dict[int, int] = {}
    for i, j in pair.links:
        if sources.setdefault(j, i) != i:
            cause = f"pair {pair.number} links target word {j} to several source words, which A3 cannot hold"
            raise InputError(cause, "Convert links of the forward direction, or choose another format", file)
    generated = [""] * (len(pair.source) + 1)
    for j in range(len(pair.target)):
        generated[sources.get(j, -1) + 1] += f"{j + 1} "
    lengths = f"source length {len(pair.source)} target length {len(pair.target)}"
    source = "".join(f"{word} ({{ {made}}}) " for word, made in zip(["NULL", *pair.source], generated, strict=True))
    target = "".join(f"{word} " for word in pair.target)
    return f"# Sentence pair ({pair.number}) {lengths} alignment score : 1\n{target}\n{source}\n"
