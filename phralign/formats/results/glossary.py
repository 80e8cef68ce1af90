"""Writes a glossary as TSV, CSV, JSON Lines, an Excel workbook or TBX."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import BinaryIO, Literal, NamedTuple
from xml.sax.saxutils import escape

from phralign.formats.bitext.delimited import format_rows
from phralign.formats.bitext.writing import checked_xml, language_codes, on_one_line
from phralign.formats.jsonl import format_record

GlossaryFormat = Literal["tsv", "csv", "jsonl", "xlsx", "tbx"]
_WIDTHS = 36, 36, 36, 9, 14, 12, 70, 70
_NO_DATE = 1980, 1, 1, 0, 0, 0


class Term(NamedTuple):
    """One row of a glossary. All its text is spelt as in the corpus."""

    source: str
    target: str
    alternatives: list[tuple[str, int]]
    """Other translations, each with its count."""
    count: int  # type: ignore[assignment]
    """How often the source was translated as the target."""
    source_count: int
    confidence: float
    """count / (source_count + 1)"""
    example_source: str
    example_target: str


def write_glossary(
    stream: BinaryIO, terms: Sequence[Term], format: GlossaryFormat, file: str, languages: str | None
) -> None:
    """`file` is where the terms came from, for errors. `languages`, as in `en,fr`, are for TBX."""
    if format == "jsonl":
        stream.writelines(format_record(term._asdict()) for term in terms)
    elif format == "tbx":
        stream.writelines(map(str.encode, _tbx(terms, language_codes(languages), file)))
    elif format == "xlsx":
        _write_workbook(stream, terms)
    else:
        stream.writelines(map(str.encode, format_rows(_rows(terms), format)))


def _rows(terms: Sequence[Term]) -> Iterator[Sequence[object]]:
    yield Term._fields
    for term in terms:
        cells = *term[:2], "; ".join(f"{text} ({count})" for text, count in term.alternatives), *term[3:]
        yield [on_one_line(cell) if isinstance(cell, str) else cell for cell in cells]


def _write_workbook(stream: BinaryIO, terms: Sequence[Term]) -> None:
    """It bears no date, so that the same terms give the same bytes."""
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.writer.excel import ExcelWriter

    def cell(value: object) -> object:
        if not isinstance(value, str) or not value:
            return None if value == "" else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(lambda found: f"_x{ord(found[0]):04X}_", value))
        text.data_type = "s"  # Never a formula.
        return text

    book, dated, undated = openpyxl.Workbook(write_only=True), io.BytesIO(), io.BytesIO()
    book.properties.created = book.properties.modified = datetime(*_NO_DATE)
    sheet = book.create_sheet("Terms")
    sheet.freeze_panes = "A2"
    for letter, width in zip("ABCDEFGH", _WIDTHS, strict=True):
        sheet.column_dimensions[letter].width = width
    for row in _rows(terms):
        sheet.append(list(map(cell, row)))
    ExcelWriter(book, zipfile.ZipFile(dated, "w")).save()
    with zipfile.ZipFile(dated) as before, zipfile.ZipFile(undated, "w") as after:
        for name in before.namelist():
            after.writestr(zipfile.ZipInfo(name, _NO_DATE), before.read(name), zipfile.ZIP_DEFLATED)
    stream.write(undated.getvalue())


def _tbx(terms: Sequence[Term], codes: Sequence[str], file: str) -> Iterator[str]:
    """TBX-Basic in the `martif` form, which translation tools import most widely."""

    def entry(text: str, status: str, more: str = "") -> str:
        note = f'<termNote type="administrativeStatus">{status}Term-admn-sts</termNote>'
        return f"<tig><term>{escape(text)}</term>{note}{more}</tig>"

    yield (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<martif type="TBX-Basic" xml:lang="{codes[0]}">\n<martifHeader>'
        "<fileDesc><sourceDesc><p>Extracted by phralign</p></sourceDesc></fileDesc></martifHeader>\n<text><body>\n"
    )
    for number, term in enumerate(terms, 1):
        source, target = (
            entry(text, "preferred", f'<descrip type="context">{escape(example)}</descrip>')
            for text, example in ((term.source, term.example_source), (term.target, term.example_target))
        )
        target += "".join(entry(text, "admitted", f"<note>count {n}</note>") for text, n in term.alternatives)
        concept = (
            f'<termEntry id="c{number}"><note>count {term.count} of {term.source_count}, confidence {term.confidence}'
            f'</note><langSet xml:lang="{codes[0]}">{source}</langSet><langSet xml:lang="{codes[1]}">{target}</langSet>'
        )
        yield checked_xml(concept, f"the entry of {term.source!r}", file) + "</termEntry>\n"
    yield "</body></text>\n</martif>\n"
