"""Corpora of records, in JSON Lines or Parquet: a `translation` field with a text for each language, or two fields."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import chain
from typing import Any

from phralign.errors import InputError
from phralign.formats.bitext.columns import Wanted, find_columns, find_id, log_choice, parse_columns, unclear
from phralign.formats.bitext.languages import Unit, by_language
from phralign.formats.bitext.pairs import Pair
from phralign.formats.jsonl import Record, read_records
from phralign.io.archives import split_compression
from phralign.io.files import open_input
from phralign.io.locations import accessing, is_url, shown
from phralign.io.outputs import writing
from phralign.io.text import LINE_LIMIT
from phralign.options import Reading

TRANSLATION = "translation"


def read_jsonl(location: str, reading: Reading) -> Iterator[Pair]:
    return record_pairs(read_records(location, reading.encoding), shown(location), parse_columns(reading.columns))


def read_parquet(location: str, reading: Reading) -> Iterator[Pair]:
    wanted = parse_columns(reading.columns)
    return record_pairs(enumerate(parquet_records(location, wanted), 1), shown(location), wanted)


def record_pairs(records: Iterator[tuple[int, Record]], file: str, wanted: Wanted | None) -> Iterator[Pair]:
    """The first record decides which fields are read."""
    first = next(records, None)
    if first is None:
        return
    records, names = chain([first], records), list(first[1])
    if isinstance(first[1].get(TRANSLATION), dict):
        key = id_field(names, ())
        units = (Unit(translations(record, file, line), file, line, own_id(record, key)) for line, record in records)
        yield from by_language(units, file, wanted)
        return
    if not (places := find_columns(names, wanted)):
        raise unclear(names, wanted, file, first[0])
    source, target = (names[place] for place in places)
    log_choice(source, target, file)
    key = id_field(names, places)
    for line, record in records:
        yield Pair(
            field_text(record, source, file, line), field_text(record, target, file, line), line, own_id(record, key)
        )


def id_field(names: list[str], sides: Sequence[int]) -> str | None:
    return None if (place := find_id(names, sides)) is None else names[place]


def own_id(record: Record, key: str | None) -> str | None:
    return str(record[key]) if key and type(record.get(key)) in (str, int) else None


def translations(record: Record, file: str, line: int) -> dict[str, str]:
    texts = record.get(TRANSLATION, "")
    if not isinstance(texts, dict | None):
        fix = 'Write it as {"translation": {"en": "...", "fr": "..."}}'
        raise InputError(f"this record has no {TRANSLATION} by language", fix, file, line)
    return {str(language): field_text(texts, language, file, line) for language in texts} if texts else {}


def field_text(record: Record, name: str, file: str, line: int) -> str:
    """Null is an empty side. A whole number is what a table makes of a sentence such as `1990`."""
    if name not in record:
        raise InputError(f"this record has no {name}", "Give every record the same fields", file, line)
    value = record[name]
    if value is None or type(value) in (str, int):
        return "" if value is None else str(value)
    if isinstance(value, list) and all(isinstance(token, str) and is_token(token) for token in value):
        return " ".join(value)
    raise InputError(f"{name} is {value!r:.40}, not text", "Give a string, or tokens without blanks", file, line)


def is_token(text: str) -> bool:
    return bool(text) and " " not in text and "\t" not in text and "\n" not in text and "\r" not in text


def parquet_records(location: str, wanted: Wanted | None) -> Iterator[Record]:
    """Only the columns that hold the pair are read. The others are null."""
    import pyarrow
    import pyarrow.parquet

    file = shown(location)
    with ExitStack() as stack:
        stream: Any
        if is_url(location) or split_compression(location)[1] or not os.path.isfile(location):
            # Parquet is read from its end, so a stream has to be stored first.
            with open_input(location) as source, writing(tempfile.gettempdir()):
                stream = stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(source, stream)
        else:
            with accessing(location):
                stream = stack.enter_context(open(location, "rb"))
        try:
            table = pyarrow.parquet.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)
            groups = map(table.metadata.row_group, range(table.num_row_groups))
            if any(group.total_byte_size > 2 * LINE_LIMIT * max(group.num_rows, 1) for group in groups):
                raise InputError(f"a row is longer than the limit of {LINE_LIMIT >> 20} MB", "Split it", file)
            names = table.schema_arrow.names
            kind = table.schema_arrow.field(TRANSLATION).type if TRANSLATION in names else pyarrow.null()
            nested = pyarrow.types.is_map(kind) or pyarrow.types.is_struct(kind)
            columns = [TRANSLATION] if nested else [names[place] for place in find_columns(names, wanted) or ()]
            if not columns:
                raise unclear(names, wanted, file, None)
            blank, key = dict.fromkeys(names), id_field(names, [names.index(name) for name in columns])
            for batch in table.iter_batches(1024, columns=columns + [key] * bool(key), use_threads=False):
                for record in batch.to_pylist():
                    yield blank | record | ({TRANSLATION: dict(record[TRANSLATION] or ())} if nested else {})
        except (pyarrow.ArrowException, OSError, ValueError, LookupError, OverflowError, TypeError) as error:
            reason = " ".join(str(error).split())[:200].rstrip(".")
            raise InputError(f"this cannot be read as Parquet ({reason})", "Copy or export it again", file) from error
