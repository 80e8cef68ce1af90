"""A list of what pairs up, such as sentences or documents: a source id, a tab and a target id on each line."""

from collections.abc import Iterator
from typing import NamedTuple

from phralign.errors import InputError
from phralign.io.locations import shown
from phralign.io.text import read_lines, split_blanks
from phralign.options import Location


class IdPair(NamedTuple):
    source: str
    target: str
    line: int


def read_id_pairs(location: Location, encoding: str | None = None) -> Iterator[IdPair]:
    """On a line without a tab, a blank parts the ids. A spreadsheet's quotes and empty cells are left out."""
    for line, text in read_lines(location, encoding):
        cells = text.split("\t") if "\t" in text else split_blanks(text)
        ids = [id_ for cell in cells if (id_ := cell.strip(' "'))]
        if len(ids) == 2:
            yield IdPair(ids[0], ids[1], line)
        elif ids:
            fix = "Write a source id, a tab and a target id. An id with several partners gets several lines"
            raise InputError("this is not a pair of ids", fix, shown(location), line)
