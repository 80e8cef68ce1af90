"""Rows of cells, as spreadsheets save them: CSV and TSV, with or without a header."""

import csv
import io
import logging
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

from phralign.errors import InputError
from phralign.formats.bitext.columns import (
    COLUMN_LIMIT,
    Wanted,
    column_number,
    find_columns,
    find_id,
    is_header,
    parse_columns,
    unclear,
)
from phralign.formats.bitext.pairs import Pair
from phralign.io.locations import shown
from phralign.io.text import TextChunk, lines_of, read_text
from phralign.options import Reading

Line = tuple[int, str]
Row = tuple[int, list[str]]

SAMPLE_BYTES = 1 << 16
HEADER_ROWS = 10
BARS = "|||"
LONE_BARS = re.compile(r"(?<![^ \t])\|\|\|(?![^ \t])")
SEPARATOR_HINT = re.compile(r'"?sep=([^"\r])"?[,;\t]*', re.IGNORECASE)
# A tab between quotes is more likely two cells that each have one, unless the row then has too many.
QUOTED_CELL = re.compile(r'(?<![^\t\n])"(?:[^"\t]|"")*+"(?![^\t\n])')
QUOTED_TABS = re.compile(r'(?<![^\t\n])"(?:[^"]|"")*+"(?![^\t\n])')
OPEN_CELL = re.compile(r'(?<![^\t\n])"(?:[^\t]*+|(?:[^"]|"")*+)\Z')
# A spreadsheet shows a cell as text if an apostrophe comes first. Such text gets one more, so that all reads back.
FORMULA = re.compile(r"'*[=+@-].", re.DOTALL)

logger = logging.getLogger("phralign")


class Layout(NamedTuple):
    """Data starts after line `header`, and has no text past `width` cells."""

    source: int
    target: int
    width: int
    header: int = 0
    id: int | None = None


def sampled(chunks: Iterator[TextChunk], size: int = SAMPLE_BYTES) -> tuple[list[Line], Iterator[TextChunk]]:
    """The first lines, and all the chunks again."""
    held: list[TextChunk] = []
    count = 0
    while count < size and (chunk := next(chunks, None)):
        held.append(chunk)
        count += len(chunk.data)
    data = b"".join(chunk.data for chunk in held)
    data = data[: data.find(b"\n", SAMPLE_BYTES - 1) + 1 or len(data)]
    return list(enumerate(data.decode().split("\n")[:-1], 1)), chain(held, chunks)


def has_quoted_cells(sample: list[Line]) -> bool:
    """Whether quotes in tab-separated lines are a spreadsheet's, rather than part of the text."""
    text = "".join(line + "\n" for _, line in sample)
    if _are_quoted(text, QUOTED_CELL):
        return True
    tabs = [max(line.count("\t") for line in lines.split("\n")) for lines in (QUOTED_TABS.sub("", text), text)]
    return 0 < tabs[0] < tabs[1] and _are_quoted(text, QUOTED_TABS)


def _are_quoted(text: str, cell_pattern: re.Pattern[str]) -> bool:
    cells, rest = cell_pattern.findall(text), cell_pattern.sub("", text)
    if not cells or '"' in (OPEN_CELL.sub("", rest) if len(text.encode()) >= SAMPLE_BYTES else rest):
        return False
    # A quote with a blank after it is a token of the text, unless quotes are doubled further on in that cell.
    # Programs quote all text, or only cells that need it.
    tight = [cell[1] != " " or '""' in cell[1:-1] or "\t" in cell for cell in cells]
    if not rest.strip("\t\n0123456789.-"):
        return any(tight)
    return all(tight) and all(re.search('[",\t\r\n]', cell[1:-1]) for cell in cells)


def by_quoting(chunks: Iterator[TextChunk]) -> Iterator[tuple[bool, Iterator[TextChunk]]]:
    """Tab-separated text in at most two stretches, each with whether its cells are quoted.

    The lines from the first quotation mark on decide, wherever that is. Before it, both readings are the same.
    """
    found: list[TextChunk] = []
    unquoted = ""

    def before() -> Iterator[TextChunk]:
        nonlocal unquoted
        for chunk in chunks:
            start = chunk.data.rfind(b"\n", 0, quote) + 1 if (quote := chunk.data.find(b'"')) >= 0 else len(chunk.data)
            unquoted = unquoted or chunk.data[:start].strip(b"\t\n").partition(b"\n")[0].decode()
            if quote >= 0:
                found.extend([chunk, chunk._replace(data=chunk.data[start:])])
                return
            yield chunk

    yield False, before()
    if found:
        sample, rest = sampled(chain(found[1:], chunks))
        yield has_quoted_cells([(0, unquoted), *sample]), chain(found[:1], islice(rest, 1, None))


def tab_rows(chunks: Iterator[TextChunk], file: str) -> Iterator[Row]:
    for quoted, stretch in by_quoting(chunks):
        yield from split_rows(lines_of(stretch), "\t", quoted, file)


def split_rows(lines: Iterable[Line], separator: str, quoted: bool, file: str) -> Iterator[Row]:
    """Each row with the line on which it starts. Between tabs, quotes that make no proper cell are text."""
    if not quoted:
        for number, line in lines:
            yield number, LONE_BARS.split(line) if separator == BARS else line.split(separator)
        return
    rest, again, taken = iter(lines), deque[Line](), list[Line]()

    def next_text() -> str | None:
        """The csv module ends a row at a lone CR. Text holds no zero byte, so one can stand in for it."""
        if (line := again.popleft() if again else next(rest, None)) is None:
            return None
        taken.append(line)
        return line[1].replace("\r", "\0") + "\n"

    while True:
        try:
            for cells in csv.reader(iter(next_text, None), delimiter=separator, strict=True, skipinitialspace=True):
                if separator == "\t" and any("\t" in cell for cell in cells):
                    widths = {line.count("\t") + 1 for _, line in taken}
                    if len(cells) == 1 or widths == {len(cells)}:
                        raise csv.Error("a quoted cell runs over several cells")
                yield taken[0][0], [cell.replace("\0", "\r") for cell in cells]
                taken.clear()
            return
        except csv.Error as error:
            if separator != "\t" or "\t" not in taken[0][1] or len(taken[0][1]) > csv.field_size_limit():
                limit = csv.field_size_limit()
                fix = f"Close each quoted cell, double the quotes in it, and keep it under {limit:,} characters"
                raise InputError(f"this row cannot be read ({error})", fix, file, taken[0][0]) from error
            yield taken[0][0], taken[0][1].split("\t")
            again.extendleft(reversed(taken[1:]))
            taken.clear()


def first_rows(sample: list[Line], separator: str, quoted: bool) -> list[Row]:
    """The first rows that hold text. A fault in them is reported when the file is read in full."""
    rows: list[Row] = []
    with suppress(InputError):
        for row in islice((row for row in split_rows(sample, separator, quoted, "") if filled(row[1])), HEADER_ROWS):
            rows.append(row)
    return rows


def filled(cells: list[str]) -> int:
    """The number of cells up to the last that holds text."""
    return next((place for place in range(len(cells), 0, -1) if cells[place - 1].strip(" \t")), 0)


def is_numbered(wanted: Wanted | None) -> bool:
    return wanted is not None and all(column_number(name) is not None for name in wanted)


def find_header(rows: list[Row], wanted: Wanted | None) -> Row | None:
    """The row that names the columns. Titles may stand above it, if they are narrower."""
    widest = 0
    above_phrases = 2 * sum(any(" " in cell.strip() for cell in cells) for _, cells in rows[1:]) > len(rows[1:])
    for row in rows:
        if wanted and not is_numbered(wanted) and len(row[1]) <= COLUMN_LIMIT and find_columns(row[1], wanted):
            return row
        if widest < filled(row[1]) and is_header(row[1], above_phrases):
            return row
        widest = max(widest, filled(row[1]))
    return None


def find_layout(rows: list[Row], wanted: Wanted | None, file: str) -> Layout | None:
    """None if there is neither a header nor a choice by number."""
    if header := find_header(rows, wanted):
        line, names = header
        if not (places := find_columns(names, wanted)):
            raise unclear(names, wanted, file, line)
        source, target = (names[place].strip() for place in places)
        message = "%s: line %d is a header. The source is %s and the target is %s, from the next line on."
        logger.info(message, file, line, source, target)
        return Layout(*places, len(names) if is_numbered(wanted) else filled(names), line, find_id(names, places))
    if not rows or not is_numbered(wanted):
        return None
    line, cells = rows[0]
    if not (places := find_columns(cells, wanted)):
        raise InputError(f"there are only {len(cells)} columns", "Correct --columns", file, line)
    return Layout(*places, len(cells))


def row_pairs(rows: Iterable[Row], layout: Layout, file: str) -> Iterator[Pair]:
    """A row without text is an empty pair."""
    source, target, width, header, id_at = layout
    least = max(source, target) + 1
    for line, cells in rows:
        if line <= header:
            continue
        if least <= len(cells) <= width or least <= len(cells) >= width >= filled(cells):
            pair = cells[source], cells[target]
            name = unguarded(cells[id_at].strip()) if id_at is not None and id_at < len(cells) else None
            yield Pair(unguarded(pair[0]), unguarded(pair[1]), line, name) if header else Pair(*pair, line)
        elif not filled(cells):
            yield Pair("", "", line)
        else:
            cause = f"this row has {len(cells)} cell{'s' * (len(cells) > 1)}, not {width}"
            fix = "Give each row the same columns, and quote text that holds a separator"
            raise InputError(cause, fix if header else f"{fix}. Of more than two, choose with --columns", file, line)


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def format_rows(rows: Iterable[Sequence[object]], format: str) -> Iterator[str]:
    """Lines of `csv` or `tsv`, quoted as spreadsheets and data frames expect. No string is taken for a formula."""
    line = io.StringIO()
    writer = csv.writer(line, delimiter="," if format == "csv" else "\t", lineterminator="\r\n")
    for row in rows:
        writer.writerow([f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell for cell in row])
        yield line.getvalue()[:-2] + "\n"
        line.seek(0)
        line.truncate()


def read_csv(location: str, reading: Reading) -> Iterator[Pair]:
    """Cells are separated by commas, semicolons or tabs. An empty line is not a row."""
    file, wanted = shown(location), parse_columns(reading.columns)
    sample, chunks = sampled(read_text(location, reading.encoding))
    hint = SEPARATOR_HINT.fullmatch(sample[0][1]) if sample else None
    if hint:
        sample[0] = (1, "")
    candidates = {separator: first_rows(sample, separator, True) for separator in (hint[1] if hint else "\t;,|")}

    def fit(separator: str) -> tuple[bool, bool, int]:
        widths = {len(cells) for _, cells in candidates[separator]} or {0}
        header = find_header(candidates[separator], wanted)
        return header is not None, len(widths) == 1 and min(widths) > 1, min(min(widths), 2)

    separator = max(candidates, key=fit)
    lines = ((number, "" if hint and number == 1 else line) for number, line in lines_of(chunks))
    rows = (row for row in split_rows(lines, separator, True, file) if len(row[1]) > 1 or filled(row[1]))
    if layout := find_layout(candidates[separator], wanted, file):
        yield from row_pairs(rows, layout, file)
    elif first := next((row for row in rows if filled(row[1])), None):
        cause = f"the first row ({separator.join(first[1])[:60]!r}) does not name a source and a target"
        fix = "Give --columns two of its names, or two numbers if there is no header, as in --columns 1,2"
        raise InputError(cause, fix, file, first[0])
