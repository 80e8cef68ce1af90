"""Projected spans: each labelled source span with the place that it was given in the target."""

from collections.abc import Iterator, Sequence
from typing import Any

from phralign.errors import InputError
from phralign.formats.jsonl import Record, is_score, read_records
from phralign.io.locations import shown
from phralign.io.text import split_blanks
from phralign.options import Location
from phralign.view.passages import Item
from phralign.view.written import WrittenSide, written_item

SURE = 0.5
"""A span with a lower confidence is marked as doubtful."""
_SIDES = "source", "target"


def span_items(location: Location, encoding: str | None) -> Iterator[Item]:
    tones: dict[str, int] = {}
    for line, record in read_records(location, encoding):
        try:
            item = _item(record, str(record.get("id", line)))
        except ValueError as error:
            raise InputError(str(error), "Give the JSON Lines that project wrote", shown(location), line) from None
        for pair in item["pairs"]:
            pair["tone"] = tones.setdefault(pair["label"], len(tones))
        yield item


def _item(record: Record, name: str) -> Item:
    spans = record.get("projections")
    if not isinstance(spans, list) or not all(isinstance(span, dict) and span.get("source") for span in spans):
        raise ValueError("this record has no list of projections")
    record = record | {side: " ".join(map(str, record[side])) for side in _SIDES if isinstance(record.get(side), list)}
    if not all(isinstance(record.get(side), str) for side in _SIDES):
        raise ValueError('this record lacks the text of its "source" or "target"')
    if record.get("unit") == "characters":
        sides = WrittenSide(), WrittenSide()
        places = [
            each.add(record[side], _edges(spans, side, len(record[side])))
            for side, each in zip(_SIDES, sides, strict=True)
        ]
        item = written_item(name, sides)
    else:
        item = {"id": name, "breaks": [[], []], **{side: _tokens(record, side) for side in _SIDES}}
        places = [{edge: edge for edge in _edges(spans, side, len(item[side]))} for side in _SIDES]
    pairs = []
    for span in spans:
        pair: Item = {"label": str(span.get("label", ""))}
        pair["score"] = span["score"] if is_score(span.get("score")) else None
        for side, place in zip(_SIDES, places, strict=True):
            pair[side] = {"span": [place[edge] for edge in span.get(side) or ()] or [0, 0]}
        pairs.append(pair)
    score = min((pair["score"] for pair in pairs if pair["score"] is not None), default=None)
    is_lost = any(span.get("target") is None for span in spans)
    doubts = ["not placed"] if is_lost else ["doubtful"] if score is not None and score < SURE else []
    groups = list(dict.fromkeys([*doubts, *(pair["label"] for pair in pairs if pair["label"])]))
    return item | {"pairs": pairs, "score": score, "groups": groups, "doubt": "".join(doubts)}


def _tokens(record: Record, side: str) -> list[str]:
    listed = record.get(f"{side}_tokens")
    return list(map(str, listed)) if isinstance(listed, list) else split_blanks(record[side])


def _edges(spans: Sequence[dict[str, Any]], side: str, length: int) -> set[int]:
    found = [span[side] for span in spans if span.get(side) is not None]
    for span in found:
        if not isinstance(span, list) or list(map(type, span)) != [int, int] or not 0 <= span[0] <= span[1] <= length:
            raise ValueError(f"the span {span!r:.60} does not lie in the {side}, whose length is {length}")
    return {edge for span in found for edge in span}
