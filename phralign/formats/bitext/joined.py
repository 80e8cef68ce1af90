"""A corpus with a pair on each line: `source ||| target`, or the same with a tab."""

import logging
from collections.abc import Iterator

import numpy as np

from phralign.errors import InputError
from phralign.formats.bitext.columns import may_be_header, parse_columns
from phralign.formats.bitext.delimited import (
    BARS,
    SAMPLE_BYTES,
    Layout,
    by_quoting,
    find_layout,
    first_rows,
    has_quoted_cells,
    row_pairs,
    sampled,
    split_rows,
    tab_rows,
)
from phralign.formats.bitext.pairs import PairText, gather
from phralign.io.locations import shown, suffix
from phralign.io.text import TextChunk, lines_of, read_text
from phralign.kernels.compiled import Bytes, inline, kernel
from phralign.options import Reading

TAB, LF, BLANK, BAR = 9, 10, 32, 124
STRIDE = 16

logger = logging.getLogger("phralign")


def read_joined(location: str, reading: Reading, size: int, interactive: bool) -> Iterator[PairText]:
    """On a line with both separators, the one counts that more of the first lines have."""
    file, wanted = shown(location), parse_columns(reading.columns)
    sample, chunks = sampled(
        read_text(location, reading.encoding, size, interactive), 1 if interactive else SAMPLE_BYTES
    )
    tabs, bars = (sum(mark in line for _, line in sample) for mark in ("\t", BARS))
    prefer_tabs = tabs > bars or (tabs == bars > 0 and suffix(location) == ".tsv")
    # Someone who waits for an answer to each line has sent no header.
    if wanted or (prefer_tabs and not interactive):
        separator = "\t" if prefer_tabs else BARS
        quoted = prefer_tabs and not interactive and has_quoted_cells(sample)
        head = first_rows(sample, separator, quoted)
        layout = find_layout(head, wanted, file)
        if wanted and not layout and any(line for _, line in sample):
            message = "%s: no header names %s, so the source is the first column and the target the second."
            logger.warning(message, file, " and ".join(wanted))
        elif head and not layout and may_be_header(head[0][1]):
            message = "%s: line %d is read as a pair. If it is a header, give two of its names to --columns."
            logger.warning(message, file, head[0][0])
        if layout:
            is_tabbed = prefer_tabs and not interactive
            rows = tab_rows(chunks, file) if is_tabbed else split_rows(lines_of(chunks), separator, False, file)
            yield from gather(row_pairs(rows, layout, file), file, 1 if interactive else size)
            return
    for quoted, stretch in by_quoting(chunks) if prefer_tabs and not interactive else [(False, chunks)]:
        if quoted:
            rows = split_rows(lines_of(stretch), "\t", True, file)
            yield from gather(row_pairs(rows, Layout(0, 1, 2), file), file, size)
        else:
            yield from (split_chunk(chunk, prefer_tabs) for chunk in stretch)


def format_pair(source: list[str], target: list[str], file: str, number: int) -> str:
    if BARS in source or BARS in target:
        cause = f"pair {number} has ||| as a token, which a line of 'source ||| target' cannot hold"
        raise InputError(cause, "Replace it, or use the file as it is", file)
    return " ".join([*source, BARS, *target]) + "\n"


def split_chunk(chunk: TextChunk, prefer_tabs: bool) -> PairText:
    data = np.frombuffer(chunk.data, np.uint8)
    source, target = np.empty(len(data), np.uint8), np.empty(len(data), np.uint8)
    source_size, target_size, stop = split_lines(data, prefer_tabs, source, target)
    if stop < len(data):
        line = chunk.data[stop : chunk.data.index(b"\n", stop)]
        number = chunk.first_line + chunk.data.count(b"\n", 0, stop)
        if b"|||" not in line and b"\t" not in line:
            fix = "Write 'source ||| target', give two parallel files, or name another format by its suffix, as in .csv"
            raise InputError("there is no ||| or tab between source and target", fix, chunk.file, number)
        separator = "tab" if b"\t" in line and (prefer_tabs or b"|||" not in line) else "|||"
        fix = "Remove the extra one, or choose two columns with --columns, as in --columns 1,2"
        raise InputError(f"there is more than one {separator}, so the two sides are unclear", fix, chunk.file, number)
    return PairText(source[:source_size].tobytes(), target[:target_size].tobytes(), chunk.file, chunk.first_line)


@inline
def is_gap(byte: int) -> bool:
    return (byte == BLANK) | (byte == TAB) | (byte == LF)


@inline
def next_mark(data: Bytes, i: int) -> int:
    """The next bar, or byte up to LF. A run of STRIDE bytes is tested without a branch, so as one vector."""
    while i + STRIDE <= len(data):
        marked = False
        for step in range(STRIDE):
            byte = data[np.uint64(i + step)]
            marked |= (byte <= LF) | (byte == BAR)
        if marked:
            break
        i += STRIDE
    while data[np.uint64(i)] > LF and data[np.uint64(i)] != BAR:
        i += 1
    return i


@inline
def copy_line(data: Bytes, start: int, end: int, out: Bytes, size: int) -> int:
    """Appends data[start:end] without its outer blanks, and a line end. Unsigned indices let the loop vectorise."""
    while start < end and is_gap(data[start]):
        start += 1
    while start < end and is_gap(data[end - 1]):
        end -= 1
    for i in range(end - start):
        out[np.uint64(size + i)] = data[np.uint64(start + i)]
    out[size + end - start] = LF
    return size + end - start + 1


@kernel
def split_lines(data: Bytes, prefer_tabs: bool, source: Bytes, target: Bytes) -> tuple[int, int, int]:
    """Fills both sides. Gives their sizes, and the start of the first line that cannot be split, else len(data)."""
    source_size = target_size = start = 0
    while start < len(data):
        lone = glued = tabs = inner_tabs = lone_at = glued_at = tab_at = 0
        i = start
        while True:
            i = next_mark(data, i)
            byte = data[i]
            if byte == LF:
                break
            at = i
            i += 1
            if byte == TAB:
                if tabs == 0:
                    tab_at = at
                tabs += 1
                while data[i] == BLANK:
                    i += 1
                # Tabs that only trail the line are a spreadsheet's empty columns.
                if not is_gap(data[i]):
                    inner_tabs = tabs
            elif byte == BAR:
                while data[i] == BAR:
                    i += 1
                if i - at == 3 and (at == start or is_gap(data[at - 1])) and is_gap(data[i]):
                    lone, lone_at = lone + 1, at
                elif i - at >= 3:
                    glued, glued_at = glued + (1 if i - at == 3 else 2), at
        if tabs and (prefer_tabs or lone + glued == 0):
            clear, left, right = inner_tabs <= 1, tab_at, tab_at + 1
        elif lone:
            clear, left, right = lone == 1, lone_at, lone_at + 3
        elif glued:
            clear, left, right = glued == 1, glued_at, glued_at + 3
        else:
            left = start
            while data[left] == BLANK:
                left += 1
            clear, right = left == i, i
        if not clear:
            break
        source_size = copy_line(data, start, left, source, source_size)
        target_size = copy_line(data, right, i, target, target_size)
        start = i + 1
    return source_size, target_size, start
