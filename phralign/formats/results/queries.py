"""Queries as JSON Lines: a phrase of a source sentence, and a target sentence to look for its translation in."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from os import PathLike
from typing import Any, NamedTuple

from phralign.errors import InputError
from phralign.formats.jsonl import read_records
from phralign.formats.results import Span
from phralign.io.locations import shown
from phralign.options import Location

Queries = Location | Iterable[Mapping[str, Any]]
"""A file, or the same records in memory."""
Split = Callable[[str], list[str]]
Locate = Callable[[str], list[Span]]

_SHAPE = 'Give "source", "target", and "span": [start, end], "source_chars": [start, end] or "phrase": "text"'


class Query(NamedTuple):
    id: str
    source: str
    target: str
    span: Span | None
    """None if the query's phrase is not a run of whole tokens of its source."""
    line: int
    by_characters: bool = False


def queries_name(queries: Queries) -> str:
    return shown(queries) if isinstance(queries, str | PathLike) else "the queries"


def read_queries(
    queries: Queries, split: Split, encoding: str | None = None, locate: Locate | None = None
) -> Iterator[Query]:
    """`split` makes the tokens that spans count, and `locate` finds their characters, if queries may give those.

    A query without an id gets its line number.
    """
    is_file = isinstance(queries, str | PathLike)
    for line, record in read_records(queries, encoding) if is_file else enumerate(queries, 1):  # type: ignore[arg-type]
        try:
            query = _query(record, line, split, locate)
        except InputError as error:
            raise InputError(error.cause, error.fix, queries_name(queries), line) from None
        yield query


def _query(record: Any, line: int, split: Split, locate: Locate | None) -> Query:
    if not isinstance(record, Mapping):
        raise InputError(f"{record!r:.60} is not a query", _SHAPE)
    name, source, target = record.get("id", line), _text(record, "source"), _text(record, "target")
    if type(name) not in (str, int):
        raise InputError(f'"id" is {name!r:.60}', "Give a string")
    tokens, span = split(source), record.get("span")
    if span is None and locate and record.get("source_chars") is not None:
        start, end = _span(record, "source_chars", len(source), "characters")
        inside = [place for place, token in enumerate(locate(source)) if token[0] < end and start < token[1]]
        return Query(str(name), source, target, (inside[0], inside[-1] + 1) if inside else None, line, True)
    if span is None:
        if record.get("phrase") is None:
            raise InputError('this query has neither "span" nor "phrase"', _SHAPE)
        span = _place(split(_text(record, "phrase")), tokens)
        return Query(str(name), source, target, span, line)
    return Query(str(name), source, target, _span(record, "span", len(tokens), "tokens"), line)


def _span(record: Mapping[str, Any], field: str, length: int, unit: str) -> Span:
    span = record[field]
    if not isinstance(span, list | tuple) or len(span) != 2 or not type(span[0]) is type(span[1]) is int:
        raise InputError(f'"{field}" is {span!r:.60}', "Give two whole numbers, as in [3, 5]")
    if not 0 <= span[0] < span[1] <= length:
        fault = "is empty" if span[0] >= span[1] else f"lies outside its sentence of {length} {unit}"
        raise InputError(f"the span {list(span)!r:.60} {fault}", f"Count {unit} from 0, and end one past the last")
    return span[0], span[1]


def _text(record: Mapping[str, Any], field: str) -> str:
    """The field on one line, with every character in its place."""
    if field not in record:
        raise InputError(f'this query has no "{field}"', _SHAPE)
    if not isinstance(text := record[field], str):
        raise InputError(f'"{field}" is {text!r:.60}', "Give a string")
    try:
        text.encode()
    except UnicodeEncodeError:
        raise InputError(f'"{field}" holds half of a surrogate pair', "Repair or remove it") from None
    return text.replace("\r", " ").replace("\n", " ")


def _place(phrase: list[str], tokens: list[str]) -> Span | None:
    """The phrase's first occurrence as it is spelt, or else the first in any case."""
    if not phrase:
        raise InputError('"phrase" is empty', "Give some words of the source")
    wanted, text = f" {' '.join(phrase)} ", f" {' '.join(tokens)} "
    if wanted not in text:
        wanted, text = (unicodedata.normalize("NFC", side.casefold()) for side in (wanted, text))
    if wanted not in text:
        return None
    start = text.count(" ", 0, text.index(wanted))
    return start, start + len(phrase)
