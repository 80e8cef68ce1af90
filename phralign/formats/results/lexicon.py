"""A learnt dictionary as a table with a header, in TSV, CSV, JSON Lines or Parquet."""

from itertools import chain
from typing import BinaryIO, NamedTuple

from phralign.formats.bitext.delimited import format_rows
from phralign.formats.jsonl import format_record
from phralign.kernels.compiled import Floats, Longs


class LexiconColumns(NamedTuple):
    """The columns, under their names."""

    source: list[str]
    target: list[str]
    p_target_given_source: Floats
    p_source_given_target: Floats
    links: Floats
    source_count: Longs
    target_count: Longs


def write_text(entries: LexiconColumns, stream: BinaryIO, format: str) -> None:
    source, target, forward, reverse, links, *counts = entries
    probabilities = ([f"{value:.4g}" for value in column.tolist()] for column in (forward, reverse))
    amounts = [f"{value:.2f}" for value in links.tolist()]
    rows = zip(source, target, *probabilities, amounts, *counts, strict=True)
    if format == "jsonl":
        values = ((*row[:2], *map(float, row[2:5]), *map(int, row[5:])) for row in rows)
        stream.writelines(format_record(dict(zip(LexiconColumns._fields, row, strict=True))) for row in values)
    else:
        stream.writelines(line.encode() for line in format_rows(chain([LexiconColumns._fields], rows), format))


def write_parquet(entries: LexiconColumns, stream: BinaryIO) -> None:
    import pyarrow
    import pyarrow.parquet

    columns = [pyarrow.array(column, pyarrow.string() if isinstance(column, list) else None) for column in entries]
    pyarrow.parquet.write_table(pyarrow.table(columns, names=LexiconColumns._fields), stream)
