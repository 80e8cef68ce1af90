"""Phrase pairs as JSON Lines: the one result of every phrase aligner, one record for each record of its input."""

import json
import math
from collections.abc import Iterator, Sequence
from json.encoder import encode_basestring
from typing import Any, NamedTuple

from phralign.errors import InputError
from phralign.formats.jsonl import as_line, is_score, read_records
from phralign.io.locations import shown
from phralign.io.packed import storable
from phralign.options import Location

Span = tuple[int, int]
"""Half-open offsets."""


@storable
class PhrasePair(NamedTuple):
    """Two spans of tokens that translate each other. Fields that are None are left out of a file."""

    source: Span
    target: Span
    source_text: str
    target_text: str
    score: float
    source_tokens: tuple[int, ...] | None = None
    """The positions, where the phrase does not fill its span."""
    target_tokens: tuple[int, ...] | None = None
    source_node: str | None = None
    target_node: str | None = None
    type: str | None = None
    """`good` or `fuzzy`, for a link between tree nodes."""
    source_chars: Span | None = None
    """Offsets in the original text, counted in characters."""
    target_chars: Span | None = None


@storable
class Result(NamedTuple):
    id: str
    pairs: Sequence[PhrasePair]


_FIELDS, _NO_TREE = PhrasePair._fields, (None,) * 5


def format_result(result: Result) -> bytes:
    return as_line(f'{{"id": {encode_basestring(result.id)}, "pairs": [{", ".join(map(_format_pair, result.pairs))}]}}')


def _format_pair(pair: PhrasePair) -> str:
    """What the JSON encoder would make of it as a dict, in a third of the time: mining writes these by the million."""
    (a, b), (c, d), source, target, score, *_, source_chars, target_chars = pair
    if not math.isfinite(score):
        raise ValueError(f"JSON cannot hold the score {score}")
    text = (
        f'{{"source": [{a}, {b}], "target": [{c}, {d}], "source_text": {encode_basestring(source)}, '
        f'"target_text": {encode_basestring(target)}, "score": {round(score, 6)}'
    )
    if pair[5:10] == _NO_TREE and source_chars and target_chars:
        (a, b), (c, d) = source_chars, target_chars
        return f'{text}, "source_chars": [{a}, {b}], "target_chars": [{c}, {d}]}}'
    rest = {name: value for name, value in zip(_FIELDS[5:], pair[5:], strict=True) if value is not None}
    return f"{text}, {json.dumps(rest, ensure_ascii=False)[1:]}" if rest else text + "}"


def read_results(location: Location, encoding: str | None = None) -> Iterator[tuple[int, Result]]:
    """Each result with its line number. A pair needs its spans; a missing text is empty and a missing score is 0."""
    for line, record in read_records(location, encoding):
        try:
            if not isinstance(record.get("pairs"), list):
                raise ValueError("this record has no list of pairs")
            result = Result(str(record.get("id", line)), [_pair(fields) for fields in record["pairs"]])
        except ValueError as error:
            raise InputError(str(error), "Give what spot, phrases or mine wrote", shown(location), line) from None
        yield line, result


def _pair(fields: Any) -> PhrasePair:
    if not isinstance(fields, dict):
        raise ValueError(f"{fields!r:.60} is not a phrase pair")
    values = [default if (value := fields.get(name)) is None else value for name, default in _DEFAULTS.items()]
    for k, value in enumerate(values):
        if value is not None or k < 2:
            if not _CHECKS[k](value):
                raise ValueError(f"a pair's {_FIELDS[k]} is {value!r:.60}")
            values[k] = tuple(value) if type(value) is list else value
    return PhrasePair._make(values)


def _is_span(value: Any) -> bool:
    return (
        type(value) is list
        and len(value) == 2
        and type(value[0]) is type(value[1]) is int
        and 0 <= value[0] < value[1] < 1 << 31
    )


def _are_positions(value: Any) -> bool:
    return type(value) is list and all(type(offset) is int and 0 <= offset < 1 << 31 for offset in value)


def _is_text(value: Any) -> bool:
    return type(value) is str


_DEFAULTS: dict[str, Any] = dict.fromkeys(_FIELDS) | {"source_text": "", "target_text": "", "score": 0.0}
_BY_ENDING = {"score": is_score, "tokens": _are_positions} | dict.fromkeys(("text", "node", "type"), _is_text)
_CHECKS = [_BY_ENDING.get(name.rpartition("_")[2], _is_span) for name in _FIELDS]
