"""Phrase pairs as JSON Lines: the one result of every phrase aligner, one record for each record of its input."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from phralign.errors import InputError
from phralign.formats.jsonl import format_record, is_score, read_records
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


def format_result(result: Result) -> bytes:
    pairs = [
        {name: value for name, value in pair._asdict().items() if value is not None} | {"score": round(pair.score, 6)}
        for pair in result.pairs
    ]
    return format_record({"id": result.id, "pairs": pairs})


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
    known = {"source": None, "target": None, "source_text": "", "target_text": "", "score": 0.0}
    known |= {name: fields[name] for name in PhrasePair._fields if fields.get(name) is not None}
    return PhrasePair(**{name: _checked(name, value) for name, value in known.items()})


def _checked(name: str, value: Any) -> Any:
    if name == "score":
        is_valid = is_score(value)
    elif name.endswith(("_text", "_node", "type")):
        is_valid = isinstance(value, str)
    else:
        is_valid = isinstance(value, list) and all(type(offset) is int and 0 <= offset < 1 << 31 for offset in value)
        is_valid = is_valid and (name.endswith("_tokens") or (len(value) == 2 and value[0] < value[1]))
    if not is_valid:
        raise ValueError(f"a pair's {name} is {value!r:.60}")
    return tuple(value) if isinstance(value, list) else value
