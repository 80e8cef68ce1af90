"""Word links with their scores: for a block as arrays, and for one pair as plain Python."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phralign.corpus.block import Block
from phralign.formats.jsonl import format_record
from phralign.formats.links.pharaoh import Links, join_links
from phralign.formats.links.svg import draw_links
from phralign.io.packed import storable
from phralign.kernels.compiled import Doubles, Floats


@dataclass(frozen=True)
class Alignment:
    """The links of one sentence pair. `str()` gives them as `i-j`."""

    source: list[str]
    target: list[str]
    links: list[tuple[int, int]]
    """(source position, target position), from 0."""
    link_scores: list[float]
    """The probability of each link."""
    score: float
    """How much likelier each word is given the other sentence than on its own, as a mean natural logarithm.

    A translation scores above 0, and unrelated sentences below. A pair that cannot be aligned scores minus infinity.
    """

    def __str__(self) -> str:
        return " ".join(f"{i}-{j}" for i, j in self.links)

    def _repr_html_(self) -> str:
        scored = [(i, j, score) for (i, j), score in zip(self.links, self.link_scores, strict=True)]
        return draw_links(self.source, self.target, scored)


@storable
class BlockLinks(NamedTuple):
    links: Links
    link_scores: Floats
    scores: Doubles

    @staticmethod
    def joined(parts: Sequence["BlockLinks"]) -> "BlockLinks":
        if len(parts) == 1:
            return parts[0]
        links, link_scores, scores = zip(*parts, strict=True)
        return BlockLinks(join_links(links), np.concatenate(link_scores), np.concatenate(scores))

    def alignments(self, block: Block) -> Iterator[Alignment]:
        link_scores, starts = self.link_scores.tolist(), self.links.starts.tolist()
        sides = block.source.tolist(), block.target.tolist()
        for k, (links, score) in enumerate(zip(self.links.tolist(), self.scores.tolist(), strict=True)):
            yield Alignment(sides[0][k], sides[1][k], links, link_scores[starts[k] : starts[k + 1]], score)

    def records(self, first: int) -> bytes:
        """JSON Lines, with ids that count on from `first`."""
        link_scores, starts = self.link_scores.astype(float).round(4).tolist(), self.links.starts.tolist()
        return b"".join(
            format_record(
                {
                    "id": str(first + k + 1),
                    "links": links,
                    "link_scores": link_scores[starts[k] : starts[k + 1]],
                    "score": round(score, 4) if math.isfinite(score) else None,
                }
            )
            for k, (links, score) in enumerate(zip(self.links.tolist(), self.scores.tolist(), strict=True))
        )
