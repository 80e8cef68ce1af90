"""A glossary: each term with its translation, the alternatives, and an example in which both are marked."""

import re
from collections.abc import Iterator
from typing import Any

from phralign.errors import InputError
from phralign.formats.bitext.delimited import split_rows, unguarded
from phralign.formats.jsonl import Record, read_records
from phralign.io.locations import shown
from phralign.io.text import read_lines
from phralign.options import Location
from phralign.view.passages import Item
from phralign.view.table import COUNT, Column
from phralign.view.written import WrittenSide, written_item

TERM_COLUMNS = [Column("share", "How often the term was translated so, of all its occurrences", is_bar=True), COUNT]
_ALTERNATIVE = re.compile(r"(.+?) \((\d+)\)(?:; |$)")


def term_items(location: Location, encoding: str | None) -> Iterator[Item]:
    for number, (line, record) in enumerate(_records(location, encoding), 1):
        try:
            yield _item(record, str(number))
        except (KeyError, TypeError, ValueError) as error:
            cause = f"this term has no {error}" if isinstance(error, KeyError) else f"this term is unclear ({error})"
            raise InputError(cause, "Give a glossary as terms wrote it", shown(location), line) from None


def _records(location: Location, encoding: str | None) -> Iterator[tuple[int, Record]]:
    first = next((line for _, line in read_lines(location, encoding) if line.strip()), "").lstrip()
    if first.startswith("{"):
        yield from read_records(location, encoding)
        return
    separator = next((character for character in first if character in "\t,;"), "\t")
    rows = (row for row in split_rows(read_lines(location, encoding), separator, True, shown(location)) if any(row[1]))
    names = ["_".join(name.lower().split()) for name in next(rows, (0, []))[1]]
    for line, cells in rows:
        yield line, dict(zip(names, map(unguarded, cells), strict=False))


def _item(record: Record, name: str) -> Item:
    others: Any = record["alternatives"]
    choices = [(record["target"], record["count"]), *(_ALTERNATIVE.findall(others) if type(others) is str else others)]
    total, confidence = int(_number(record["source_count"])), _number(record["confidence"])
    if not all(str(text).strip() for text in (record["source"], *(text for text, _ in choices))):
        raise ValueError("it or a translation is empty")
    sides = [WrittenSide(_line(record["source"])), WrittenSide(*(_line(text) for text, _ in choices))]
    rows = [[_number(count) / max(total, 1), _number(count)] for _, count in choices]
    pair: Item = {}
    for key, side in zip(("source", "target"), sides, strict=True):
        example = _line(record.get(f"example_{key}") or "")
        found = re.search(r"\s*".join(map(re.escape, str(record[key]).split())), example, re.IGNORECASE)
        places = side.add(example, found.span() if found else ())
        if found:
            pair[key] = {"span": [places[edge] for edge in found.span()]}
    fields = {"rows": rows, "score": confidence, "note": f"count {total:,}", "pairs": [pair] if len(pair) == 2 else []}
    return written_item(name, sides) | fields


def _number(value: object) -> float:
    """A spreadsheet may have saved the figure with a decimal comma."""
    if not re.fullmatch(r"\d{1,15}([.,]\d+)?(e-\d+)?", text := str(value).strip().lower()):
        raise ValueError(f"{value!r:.40} is not a number")
    return float(text.replace(",", "."))


def _line(text: object) -> str:
    return " ".join(str(text).splitlines())
