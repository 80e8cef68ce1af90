"""Aligned documents as rows: one for each sentence pair, and one for each stretch of text that found no partner."""

from collections.abc import Iterator

from phralign.errors import InputError
from phralign.formats.jsonl import read_records
from phralign.formats.results import Result, read_results
from phralign.io.locations import shown
from phralign.options import Location
from phralign.view.passages import Item
from phralign.view.written import WrittenSide, written_item

SURE = 0.8
"""A pair with a lower probability is marked as doubtful."""


def sentence_items(location: Location, encoding: str | None) -> Iterator[Item]:
    records = read_records(location, encoding)
    for (line, record), (_, result) in zip(records, read_results(location, encoding), strict=True):
        try:
            rows = list(_rows(result, record.get("source"), record.get("target")))
        except ValueError as error:
            raise InputError(str(error), "Give the records that sentences wrote", shown(location), line) from None
        for number, source, target, fields in rows:
            yield written_item(f"{result.id}:{number}", [WrittenSide(source), WrittenSide(target)]) | fields


def _rows(result: Result, source: object, target: object) -> Iterator[tuple[str, str, str, Item]]:
    """Pairs are numbered as in the TMX and the TSV. What has no partner after pair 7 is 7a, or 7b in the target."""
    if not isinstance(source, str) or not isinstance(target, str):
        raise ValueError('this record lacks the text of its "source" or "target"')
    i = j = 0
    for number, pair in enumerate(result.pairs, 1):
        (a, b), (c, d) = pair.source_chars or (-1, -1), pair.target_chars or (-1, -1)
        if a < i or c < j or (source[a:b], target[c:d]) != (pair.source_text, pair.target_text):
            raise ValueError(f"the pair of {pair.source_text!r:.60} is out of order, or not where its offsets say")
        yield from _unpaired(number - 1, source[i:a], target[j:c])
        sizes = [end - start for start, end in (pair.source, pair.target)]
        fields: Item = {"score": pair.score, "groups": []}
        if sizes != [1, 1]:
            fields |= {"note": f"{sizes[0]} to {sizes[1]}", "groups": ["not one to one"]}
        if pair.score < SURE:
            fields |= {"doubt": "doubtful", "groups": ["doubtful", *fields["groups"]]}
        yield str(number), pair.source_text, pair.target_text, fields
        i, j = b, d
    yield from _unpaired(len(result.pairs), source[i:], target[j:])


def _unpaired(after: int, source: str, target: str) -> Iterator[tuple[str, str, str, Item]]:
    for letter, *sides in ("a", source.strip(), ""), ("b", "", target.strip()):
        if any(sides):
            yield f"{after}{letter}", sides[0], sides[1], {"doubt": "no partner", "groups": ["no partner"]}
