"""A learnt dictionary as a table with a header, in TSV or Parquet."""

import csv
import io
from typing import BinaryIO, NamedTuple

from phralign.compiled import Floats, Longs


class Entries(NamedTuple):
    """The columns, under their names."""

    source: list[str]
    target: list[str]
    p_target_given_source: Floats
    p_source_given_target: Floats
    links: Floats
    source_count: Longs
    target_count: Longs


def write_tsv(entries: Entries, stream: BinaryIO) -> None:
    """A word that holds a quote is quoted, as spreadsheets and data frames expect."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(Entries._fields)
    source, target, forward, reverse, links, *counts = entries
    probabilities = ([f"{value:.4g}" for value in column.tolist()] for column in (forward, reverse))
    amounts = [f"{value:.2f}" for value in links.tolist()]
    writer.writerows(zip(source, target, *probabilities, amounts, *counts, strict=True))
    stream.write(text.getvalue().encode())


def write_parquet(entries: Entries, stream: BinaryIO) -> None:
    import pyarrow
    import pyarrow.parquet

    columns = [pyarrow.array(column, pyarrow.string() if isinstance(column, list) else None) for column in entries]
    pyarrow.parquet.write_table(pyarrow.table(columns, names=Entries._fields), stream)
