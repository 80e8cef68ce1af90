"""JSON Lines whose records have `source_spans`, each `[start, end, label]`, and gain `target_spans`."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from phralign.errors import InputError
from phralign.formats.bitext.datasets import is_token
from phralign.formats.jsonl import Record
from phralign.formats.spans import Mark, MarkedPair, Placement

MOST_MARKS = 1000
UNITS = "tokens", "characters"


def marked_records(records: Iterable[tuple[int, Record]], file: str, unit: str) -> Iterator[MarkedPair]:
    """`records` come with their lines. `unit` holds for those that do not name their own."""
    for line, record in records:
        try:
            yield _marked(record, line, unit)
        except (ValueError, TypeError) as error:
            fix = 'Write records like {"source": "in Rome", "target": "à Rome", "source_spans": [[1, 2, "LOC"]]}'
            raise InputError(str(error), fix, file, line) from None


def _marked(record: Record, line: int, unit: str) -> MarkedPair:
    if (own := record.get("unit", unit)) not in UNITS:
        raise ValueError(f'"unit" is {own!r:.40}, not "tokens" or "characters"')
    if not isinstance(spans := record.get("source_spans"), list | tuple):
        raise ValueError('this record has no list of "source_spans"')
    if len(spans) > MOST_MARKS:
        raise ValueError(f"this record has more than {MOST_MARKS:,} spans")
    for span in spans:
        kinds = list(map(type, span)) if isinstance(span, list | tuple) else []
        if kinds not in ([int, int, str], [int, int, int]) or not 0 <= span[0] < span[1]:
            raise ValueError(f"{span!r:.60} is not a span")
    source, target = (_text(record.get(side), side) for side in ("source", "target"))
    marks = [Mark(start, end, str(label), _parent(spans, k)) for k, (start, end, label) in enumerate(spans)]
    written = json.dumps(record, ensure_ascii=False, allow_nan=False)
    name = None if record.get("id") is None else str(record["id"])
    return MarkedPair(source, target, marks, own == "characters", line, name, (written,))


def _text(side: Any, name: str) -> str:
    if isinstance(side, list) and all(isinstance(token, str) and is_token(token) for token in side):
        return " ".join(side)
    if not isinstance(side, str):
        raise ValueError(f'"{name}" is neither text nor a list of tokens without blanks')
    return side


def _parent(spans: Sequence[Sequence[int]], own: int) -> int:
    """The shortest span around this one. Of equal spans, each lies in the one before it."""
    start, end = spans[own][:2]
    around = [
        (other[1] - other[0], -k)
        for k, other in enumerate(spans)
        if other[0] <= start and end <= other[1] and (k < own or (other[0], other[1]) != (start, end))
    ]
    return -min(around)[1] if around else -1


def projected_record(pair: MarkedPair, placements: Sequence[Placement], given: Record | None = None) -> Record:
    """The `given` record, or one made of the pair, with the places of its spans."""
    spans = [[mark.start, mark.end, mark.label] for mark in pair.marks]
    record = given or {"id": pair.id, "source": pair.source, "target": pair.target, "source_spans": spans}
    projections = [
        {
            "source": [start, end],
            "target": [placed.start, placed.end] if placed.start >= 0 else None,
            "label": label,
            "source_text": placed.source_text,
            "target_text": placed.target_text,
            "score": round(placed.score, 4),
        }
        for (start, end, label), placed in zip(record["source_spans"], placements, strict=True)
    ]
    found = [[*each["target"], each["label"]] for each in projections if each["target"]]
    unit = {"unit": "characters"} if pair.in_characters else {}
    return {**record, **unit, "target_spans": found, "projections": projections}
