"""Word links with their scores, as `align --format jsonl` writes them."""

from collections.abc import Iterator
from typing import NamedTuple

from phralign.errors import InputError
from phralign.formats.jsonl import is_score, read_records
from phralign.formats.links.pharaoh import POSITION_LIMIT
from phralign.io.locations import shown
from phralign.options import Location


class ScoredLinks(NamedTuple):
    id: str
    links: list[tuple[int, int]]
    link_scores: list[float] | None = None
    score: float | None = None


def read_scored_links(location: Location, encoding: str | None = None) -> Iterator[tuple[int, ScoredLinks]]:
    """Each record with its line number."""
    for line, record in read_records(location, encoding):
        links, scores, score = record.get("links"), record.get("link_scores"), record.get("score")
        if not isinstance(links, list) or not all(map(_is_link, links)):
            cause = "this record has no list of links, as in [[0, 1]]"
        elif scores is not None and not (
            isinstance(scores, list) and len(scores) == len(links) and all(map(is_score, scores))
        ):
            cause = "link_scores is not a number for each link"
        elif score is not None and not is_score(score):
            cause = f"the score is {score!r:.60}"
        else:
            yield line, ScoredLinks(str(record.get("id", line)), [(i, j) for i, j in links], scores, score)
            continue
        raise InputError(cause, "Give what align --format jsonl wrote", shown(location), line)


def _is_link(link: object) -> bool:
    return isinstance(link, list) and len(link) == 2 and all(type(k) is int and 0 <= k < POSITION_LIMIT for k in link)
