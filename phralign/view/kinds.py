"""The kinds of result that have a page: how each is told from its content, and how its page speaks of it."""

import os
import re
from typing import Literal, NamedTuple

from phralign.errors import InputError
from phralign.formats.jsonl import parse_record
from phralign.io.locations import shown
from phralign.io.text import read_lines
from phralign.options import Location

Kind = Literal[
    "links", "scored links", "phrases", "nodes", "documents", "table", "log", "sentences", "terms", "spans", "words"
]

_FIELDS: dict[str, Kind] = {
    "projections": "spans",
    "alternatives": "terms",
    "links": "scored links",
    "pairs": "phrases",
    "event": "log",
    "source": "documents",
    "words": "words",
}
_TERMS_HEADER = re.compile(r"(?=.*\bsource\b)(?=.*\btarget\b)(?=.*\balternatives\b).*[\t,;]", re.IGNORECASE)
NOT_A_RESULT = "this is not a result", "Give what align, spot, phrases, pair, mine, sentences, terms or project wrote"


class Captions(NamedTuple):
    noun: str = "pair"
    """What one card shows."""
    mark_noun: str = "phrase pair"
    score_name: str = "score"
    cut: str = "the first"
    """Which cards a page has if it cannot have all."""
    per_page: int = 20
    layout: str = ""
    """A class in card.css."""


WORDINGS: dict[Kind, Captions] = {
    "phrases": Captions(score_name="best score"),
    "table": Captions("source phrase", cut="the commonest", layout="entries"),
    "terms": Captions("term", score_name="confidence", layout="entries"),
    "sentences": Captions("row", score_name="probability", per_page=100, layout="rows"),
    "spans": Captions(mark_noun="span", score_name="lowest confidence", per_page=50),
}


def kind_of(location: Location, encoding: str | None) -> Kind:
    """Told by the first line that holds anything."""
    if os.fspath(location).lower().endswith((".xlsx", ".tbx", ".tmx")):
        raise InputError("this format has no page", "Write the result as JSON Lines, and view that", shown(location))
    number, line = next(((n, line.lstrip()) for n, line in read_lines(location, encoding) if line.strip()), (0, ""))
    if line.count(" ||| ") >= 2 and not line.startswith('{"'):
        return "table"
    if not line.startswith("{"):
        return "nodes" if line.startswith("<") else "terms" if _TERMS_HEADER.match(line) else "links"
    record = parse_record(line, shown(location), number)
    if record.get("unit") == "sentence" and "pairs" in record:
        return "sentences"
    if kind := next((kind for name, kind in _FIELDS.items() if name in record), None):
        return kind
    raise InputError(*NOT_A_RESULT, shown(location), number)
