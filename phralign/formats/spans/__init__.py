"""Sentence pairs whose source has labelled spans or inline tags, and the same with those carried to the target."""

from typing import NamedTuple

from phralign.io.packed import storable


@storable
class Mark(NamedTuple):
    """A labelled span of a source, half-open. An inline tag that stands alone is an empty span."""

    start: int
    end: int
    label: str
    parent: int = -1
    """The nearest mark of the same pair that encloses it."""
    opening: str = ""
    closing: str = ""
    """The markup of an inline tag."""


@storable
class MarkedPair(NamedTuple):
    """Both sides are without the tags that are to be carried."""

    source: str
    target: str
    marks: list[Mark]
    in_characters: bool
    """Whether the marks count characters, and not tokens."""
    line: int
    id: str | None = None
    written: tuple[str, ...] = ()
    """What the pair's format needs in order to write it again."""


@storable
class Placement(NamedTuple):
    """Where a mark goes in the target, in the same unit. A span that has no place starts at -1."""

    start: int
    end: int
    score: float
    source_text: str
    target_text: str
