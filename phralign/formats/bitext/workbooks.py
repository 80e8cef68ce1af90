"""Excel workbooks (`.xlsx`): rows under a header, as in CSV, on one sheet or several."""

import datetime
import io
import logging
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any

from phralign.errors import InputError
from phralign.formats.bitext.columns import Wanted, find_columns, label, parse_columns
from phralign.formats.bitext.delimited import HEADER_ROWS, Layout, Row, filled, find_header, find_layout
from phralign.formats.bitext.pairs import Pair
from phralign.formats.xml import stand_in
from phralign.io.files import open_input
from phralign.io.locations import shown
from phralign.options import Reading

WORKBOOK_LIMIT = 1 << 30
"""The most bytes in a workbook, unpacked. Its strings are held in memory."""
ROW_LIMIT = 1 << 20
"""Excel's own."""
_ESCAPE = re.compile(r"_x(00[01][0-9A-F])_")
"""How a workbook writes a control character."""

logger = logging.getLogger("phralign")


def read_workbook(location: str, reading: Reading) -> Iterator[Pair]:
    """The first sheet that names two sides, and each later one that names the same two. A warning lists the others.

    Where no sheet has a header, the first is read by `--columns`, or as it stands if it has just two columns.
    """
    file, wanted = shown(location), parse_columns(reading.columns)
    with closing(_open(location)) as book:
        sheets = {sheet.title: sheet for sheet in book.worksheets if sheet.sheet_state == "visible"}
        heads = {title: list(islice(_rows(sheet, file), HEADER_ROWS)) for title, sheet in sheets.items()}
        heads = {title: head for title, head in heads.items() if head}
        places = {title: f"{file}, sheet {title}" if len(heads) > 1 else file for title in heads}
        layouts = _layouts(heads, wanted, places)
        hidden = [sheet.title for sheet in book.worksheets if sheet.title not in sheets]
        if others := [title for title in heads if title not in layouts] + hidden:
            logger.warning("%s: left out sheets that are hidden or have other columns: %s.", file, ", ".join(others))
        for title, layout in layouts.items():
            yield from _pairs(_rows(sheets[title], file), layout, places[title])


def _layouts(heads: dict[str, list[Row]], wanted: Wanted | None, places: dict[str, str]) -> dict[str, Layout]:
    layouts: dict[str, Layout] = {}
    for title, head in heads.items():
        header = find_header(head, wanted)
        is_read = header is not None and (not layouts or find_columns(header[1], wanted))
        if header and is_read and (layout := find_layout(head, wanted, places[title])):
            layouts[title] = layout
            names = [header[1][place].strip() for place in layout[:2]]
            source, target = (label(name) or name for name in names)
            wanted = (
                (source, target) if find_columns(header[1], (source, target)) == layout[:2] else (names[0], names[1])
            )
    if layouts or not heads:
        return layouts
    title, head = next(iter(heads.items()))
    width = max(len(cells) for _, cells in head)
    if layout := find_layout(
        [(line, cells + [""] * (width - len(cells))) for line, cells in head], wanted, places[title]
    ):
        return {title: layout}
    used = sorted({place for _, cells in head for place, cell in enumerate(cells) if cell.strip()})
    if wanted or len(used) != 2:
        cause = f"the first row ({', '.join(head[0][1])[:60]!r}) does not name a source and a target"
        fix = "Give --columns two of its names, or two numbers if there is no header, as in --columns 1,2"
        raise InputError(cause, fix, places[title], head[0][0])
    logger.warning("%s: no header names two sides, so the first row is a pair. If not, give --columns.", places[title])
    return {title: Layout(used[0], used[1], width)}


def _pairs(rows: Iterator[Row], layout: Layout, place: str) -> Iterator[Pair]:
    """An empty row is an empty pair, unless no text follows it."""
    last = layout.header
    for line, cells in rows:
        if line > layout.header:
            yield from (Pair("", "", empty, None, place) for empty in range(last + 1, line))
            source, target, name = (
                cells[at] if at is not None and at < len(cells) else "" for at in (*layout[:2], layout.id)
            )
            yield Pair(source, target, line, name.strip() or None, place)
            last = line


def _open(location: str) -> Any:
    import openpyxl

    with open_input(location) as stream:
        data = io.BytesIO()
        while data.tell() <= WORKBOOK_LIMIT and (piece := stream.read(1 << 20)):
            data.write(piece)
    with _parsing(shown(location)):
        if (
            data.tell() > WORKBOOK_LIMIT
            or sum(part.file_size for part in zipfile.ZipFile(data).infolist()) > WORKBOOK_LIMIT
        ):
            raise InputError(f"the workbook holds over {WORKBOOK_LIMIT >> 30} GB", "Save it as CSV", shown(location))
        return openpyxl.load_workbook(data, read_only=True, data_only=True, keep_links=False)


def _rows(sheet: Any, file: str) -> Iterator[Row]:
    """The rows that hold text. A formula gives the value that was last computed for it."""
    sheet.reset_dimensions()  # Some programs record a wrong size, which would cut rows off.
    rows = enumerate(sheet.iter_rows(), 1)
    while True:
        with _parsing(file):
            batch = [(line, list(map(_text, cells))) for line, cells in islice(rows, 256)]
        if not batch:
            return
        if batch[-1][0] > ROW_LIMIT:
            raise InputError(f"a sheet has more than {ROW_LIMIT:,} rows", "Save it as CSV", file)
        yield from (row for row in batch if filled(row[1]))


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or cell.data_type == "e":
        return ""
    if isinstance(value, str):
        return _ESCAPE.sub(lambda found: stand_in(int(found[1], 16)), value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return (
        f"{value:.15g}" if isinstance(value, float) else str(value).upper() if isinstance(value, bool) else str(value)
    )


@contextmanager
def _parsing(file: str) -> Iterator[None]:
    """openpyxl warns of styles that it does not know, and lets out any exception of zipfile and its XML parsers."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except InputError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:120].rstrip(".")
        fix = "Save it again as .xlsx, without a password"
        raise InputError(f"this cannot be read as a workbook ({reason})", fix, file) from error
