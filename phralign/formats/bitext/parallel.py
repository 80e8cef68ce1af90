"""Two parallel files with a side each, and the markers in such lines that are not words."""

import logging
import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from phralign.errors import InputError
from phralign.formats.bitext.delimited import SAMPLE_BYTES, sampled
from phralign.formats.bitext.pairs import PairText
from phralign.formats.links.naacl import without_sentence_tags
from phralign.io.locations import shown
from phralign.io.text import count_lines, read_text
from phralign.options import Reading

RANGE = b"<range>"
"""In a Bible with a verse on each line, this line says that its verse is part of the one above."""
_RANGE_LINE = re.compile(rb"^[ \t]*<range>[ \t]*$", re.MULTILINE)
_NUMBER = re.compile(rb" *+([0-9]{1,18})[.:)]? *+(?:\t|$)")
_REFERENCE = re.compile(rb" *+((?:[0-9A-Za-z]{1,12} )?(?=[^\s0-9]*[0-9])[\w.:/#-]{1,60}) *+(?:\t|$)")
"""Such as `s12` or `GEN 1:1`."""
_LINES_TO_JUDGE = 100

logger = logging.getLogger("phralign")


def read_parallel(source: str, target: str, reading: Reading, size: int, interactive: bool) -> Iterator[PairText]:
    half = max(size // 2, 1)
    readers = [without_sentence_tags(read_text(name, reading.encoding, half, interactive)) for name in (source, target)]
    samples = []
    for side, reader in enumerate(readers):
        sample, readers[side] = sampled(reader, 1 if interactive else SAMPLE_BYTES)
        samples.append([line.encode() for _, line in sample if line.strip(" \t")][:_LINES_TO_JUDGE])
    labels, must_agree = _line_labels(samples)
    for name in (name for name, pattern in zip((source, target), labels, strict=True) if pattern):
        logger.info("%s: what comes before each line's first tab is its number, and is left out.", shown(name))
    held, done = [b"", b""], 0
    while True:
        for side, reader in enumerate(readers):
            if len(held[side]) < (1 if interactive else half) and (chunk := next(reader, None)):
                held[side] += chunk.data
        if not all(held):
            break
        if not done and all(b" ||| " in data.partition(b"\n")[0] for data in held):
            message = "%s and %s are read as the two sides, yet both hold |||. To join files, give a pattern in quotes."
            logger.warning(message, shown(source), shown(target))
        ends = [np.flatnonzero(np.frombuffer(data, np.uint8) == 10) + 1 for data in held]
        lines = min(map(len, ends))
        cuts = [int(side[lines - 1]) for side in ends]
        run = PairText(held[0][: cuts[0]], held[1][: cuts[1]], shown(source), done + 1)
        yield _without_labels(run, labels, must_agree) if any(labels) else run
        held, done = [held[0][cuts[0] :], held[1][cuts[1] :]], done + lines
    if any(held):
        counts = [
            done + count_lines(data) + sum(count_lines(chunk.data) for chunk in reader)
            for data, reader in zip(held, readers, strict=True)
        ]
        cause = f"{shown(source)} has {counts[0]} lines, but {shown(target)} has {counts[1]}"
        raise InputError(cause, "Parallel files need the same number of lines, blank ones included")


def _line_labels(samples: list[list[bytes]]) -> tuple[list[re.Pattern[bytes] | None], bool]:
    """How each file numbers its lines before a tab, if it does, and whether the two files' numbers are the same."""

    def found(pattern: re.Pattern[bytes], lines: list[bytes]) -> list[bytes]:
        matches = [match[1] for match in map(pattern.match, lines) if match]
        return matches if len(matches) == len(lines) and any(b"\t" in line for line in lines) else []

    for pattern in (_NUMBER, _REFERENCE):
        source, target = (found(pattern, lines) for lines in samples)
        if source and target and source[0] == target[0] and len(set(source)) == len(source):
            return [pattern, pattern], True
    numbers = ([int(number) for number in found(_NUMBER, lines)] for lines in samples)
    return [_NUMBER if side[1:] and all(b == a + 1 for a, b in pairwise(side)) else None for side in numbers], False


def _without_labels(run: PairText, patterns: list[re.Pattern[bytes] | None], must_agree: bool) -> PairText:
    texts, labels = [], []
    for data, pattern in zip((run.source, run.target), patterns, strict=True):
        lines = data.split(b"\n")
        matches = [pattern.match(line) if pattern else None for line in lines]
        labels.append([match and match[1] for match in matches])
        texts.append(b"\n".join(line[m.end() :] if m else line for line, m in zip(lines, matches, strict=True)))
    for line, (source, target) in enumerate(zip(*labels, strict=True), run.first_line):
        if must_agree and source and target and source != target:
            cause = f"this line is numbered {source.decode()}, but the other file's is numbered {target.decode()}"
            raise InputError(cause, "Give both files the same lines in the same order", run.file, line)
    return run._replace(source=texts[0], target=texts[1])


def without_ranges(runs: Iterator[PairText], interactive: bool) -> Iterator[PairText]:
    """A `<range>` line is empty. So is the line that holds its verse, unless the other side merges the same verses.

    That line may be in the run before, so each run waits for the next unless someone is waiting for it.
    """
    held: list[PairText] = []
    merged, first = 0, ""
    for run in runs:
        held.append(run)
        if RANGE in run.source or RANGE in run.target:
            held, lines = _without_merged_verses(held)
            merged, first = merged + len(lines), first or (f"{run.file}, line {min(lines)}" if lines else "")
        while len(held) > (0 if interactive else 1):
            yield _without_range_marks(held.pop(0))
    yield from map(_without_range_marks, held)
    if merged:
        message = "Left out %s passages of several verses (<range>) that the other side has apart. The first is at %s."
        logger.warning(message, f"{merged:,}", first)


def _without_merged_verses(runs: list[PairText]) -> tuple[list[PairText], list[int]]:
    """The runs, and the lines that were emptied in them."""
    sides = [
        b"".join(texts).split(b"\n")[:-1] for texts in zip(*((run.source, run.target) for run in runs), strict=True)
    ]
    numbers, emptied = [number for run in runs for number in run.numbers], []
    for side, other in (sides, sides[::-1]):
        head = None
        for place, line in enumerate(side):
            if line.strip(b" \t") != RANGE:
                head = place
            elif head is not None and side[head].strip() and other[place].strip(b" \t") not in (RANGE, b""):
                side[head] = b""
                emptied.append(numbers[head])
    changed, start = [], 0
    for run in runs:
        source, target = (b"\n".join(side[start : start + run.lines]) + b"\n" for side in sides)
        changed.append(run._replace(source=source, target=target))
        start += run.lines
    return changed, emptied


def _without_range_marks(run: PairText) -> PairText:
    source, target = (_RANGE_LINE.sub(b"", side) if RANGE in side else side for side in (run.source, run.target))
    return run._replace(source=source, target=target)
