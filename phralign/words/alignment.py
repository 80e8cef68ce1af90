"""Word links with their scores: for a block as arrays, and for one pair as plain Python."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from typing import NamedTuple

import numpy as np

from phralign.corpus.block import Block
from phralign.corpus.tokenize import token_offsets
from phralign.formats.bitext.pairs import Pair
from phralign.formats.jsonl import Record, format_record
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
    id: str | None = field(default=None, compare=False, repr=False)
    """The pair's own id, if its file or record gives one."""
    source_text: str = field(default="", compare=False, repr=False)
    """The side as it was written. For a list of tokens, those with a blank between each two."""
    target_text: str = field(default="", compare=False, repr=False)
    _tokenize: bool = field(default=False, compare=False, repr=False)

    @cached_property
    def source_chars(self) -> list[tuple[int, int]]:
        """Where each token of `source` begins and ends in `source_text`, as indices of that string."""
        return token_offsets(self.source_text, self._tokenize)

    @cached_property
    def target_chars(self) -> list[tuple[int, int]]:
        """The same for `target` in `target_text`."""
        return token_offsets(self.target_text, self._tokenize)

    @property
    def words(self) -> list[tuple[str, str]]:
        """The two words of each link, as they were written."""
        source, target = self.source_chars, self.target_chars
        return [(self.source_text[slice(*source[i])], self.target_text[slice(*target[j])]) for i, j in self.links]

    def __post_init__(self) -> None:
        if (self.source and not self.source_text) or (self.target and not self.target_text):
            vars(self).update(source_text=" ".join(self.source), target_text=" ".join(self.target), _tokenize=False)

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

    def alignments(self, block: Block, pairs: Sequence[Pair], tokenize: bool) -> Iterator[Alignment]:
        """`pairs` are the block's as they were written, and `tokenize` is how they were split."""
        link_scores, starts = self.link_scores.tolist(), self.links.starts.tolist()
        rows = zip(block.source.tolist(), block.target.tolist(), self.links.tolist(), self.scores.tolist(), strict=True)
        for k, ((source, target, links, score), pair) in enumerate(zip(rows, pairs, strict=True)):
            scores = link_scores[starts[k] : starts[k + 1]]
            yield Alignment(source, target, links, scores, score, pair.id, pair.source, pair.target, tokenize)

    def records(self, first: int, pairs: Sequence[Pair], more: Iterable[Record] | None = None) -> bytes:
        """JSON Lines. Pairs without ids of their own count on from `first`. `more` has further fields for each."""
        link_scores, starts = self.link_scores.astype(float).round(4).tolist(), self.links.starts.tolist()
        rows = zip(self.links.tolist(), self.scores.tolist(), pairs, more or repeat({}), strict=False)
        return b"".join(
            format_record(
                {
                    "id": pair.id or str(first + k + 1),
                    "links": links,
                    "link_scores": link_scores[starts[k] : starts[k + 1]],
                    "score": round(score, 4) if math.isfinite(score) else None,
                    **fields,
                }
            )
            for k, (links, score, pair, fields) in enumerate(rows)
        )


def offset_fields(alignment: Alignment) -> Record:
    """What `align --offsets` adds to a record."""
    texts = {"source": alignment.source_text, "target": alignment.target_text, "words": alignment.words}
    return {**texts, "source_chars": alignment.source_chars, "target_chars": alignment.target_chars}
