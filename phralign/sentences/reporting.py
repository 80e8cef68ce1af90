"""Beads as results: the text as it was written, what found no partner, and the documents that do not seem to match."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phralign.engine.worker import Context
from phralign.formats.bitext.delimited import format_rows
from phralign.formats.bitext.writing import PairWriter
from phralign.formats.documents.collection import Document
from phralign.formats.jsonl import format_record
from phralign.formats.results import PhrasePair, Result, Span, format_result
from phralign.formats.results.sentences import sentence_lines
from phralign.io.packed import storable
from phralign.kernels.runs import ranges
from phralign.sentences.rounds import Aligned, Beads
from phralign.sentences.splitting import SplitTexts

UNMATCHED_FIELDS = ("document", "side", "sentence", "start", "end", "text")
_DOUBTFUL, _UNRELATED = 0.5, 0.35
"""Of `_Found.share`. Below the first there is a warning, and below the second only sure pairs are kept."""
_SURE = 0.99


@storable
class Summary(NamedTuple):
    pairs: int
    unmatched: tuple[int, int]
    unrelated: Sequence[str]
    """The ids of documents."""


class _Found(NamedTuple):
    document: Document
    sides: tuple[SplitTexts, SplitTexts]
    """Of its whole block."""
    place: int
    beads: Beads

    def result(self) -> Result:
        spans: list[list[tuple[Span, str, Span]]] = []
        for k, (side, text) in enumerate(zip(self.sides, self.document.texts, strict=True)):
            firsts, lasts = (self.beads.bounds[:, 2 * k : 2 * k + 2] + side.firsts[self.place] - [0, 1]).T
            columns = side.numbers[firsts], side.numbers[lasts] + 1, side.chars[firsts, 0], side.chars[lasts, 1]
            spans.append([((a, b), text[c:d], (c, d)) for a, b, c, d in np.stack(columns, 1).tolist()])
        pairs = [
            PhrasePair(s[0], t[0], s[1], t[1], round(min(score, 1.0), 4), source_chars=s[2], target_chars=t[2])
            for s, t, score in zip(spans[0], spans[1], self.beads.probabilities.tolist(), strict=True)
        ]
        return Result(str(self.document.id), pairs)

    def unmatched(self, k: int) -> list[int]:
        """The sentences of side k that are in no bead, as places in the block."""
        own = self.sides[k].document(self.place)
        paired = ranges(*self.beads.bounds[:, 2 * k : 2 * k + 2].T)[0] + own.start
        return list(map(int, np.setdiff1d(np.arange(own.start, own.stop), paired, True)))

    @property
    def share(self) -> float:
        """How many of the beads that the shorter document has room for are expected to be right."""
        sizes = [int(side.firsts[self.place + 1] - side.firsts[self.place]) for side in self.sides]
        return float(self.beads.probabilities.sum()) / min(sizes) if min(sizes) else 1.0

    def above(self, least: float) -> "_Found":
        kept = self.beads.probabilities.astype(float).round(4) >= max(least, _SURE * (self.share < _UNRELATED))
        return self._replace(beads=Beads(self.beads.bounds[kept], self.beads.probabilities[kept]))


@dataclass(frozen=True)
class Reporter:
    """Its methods are the work of steps. A bead that is less likely than `least` counts as not found."""

    least: float

    def results(self, item: Aligned, context: Context) -> list[Result]:
        return [found.result() for found in self._found(item, context)]

    def records(self, item: Aligned, context: Context) -> bytes:
        """Results with both whole texts, which the offsets count in: that of HTML or Word is found nowhere else."""
        lines = []
        for found in self._found(item, context):
            record, (source, target) = json.loads(format_result(found.result())), found.document.texts
            lines.append(
                format_record({"id": record["id"], "unit": "sentence", **record, "source": source, "target": target})
            )
        return b"".join(lines)

    def pairs(self, writer: PairWriter, item: Aligned, context: Context) -> bytes:
        return sentence_lines(writer, self.results(item, context))

    def unmatched(self, format: str, item: Aligned, context: Context) -> bytes:
        """A row or a record with `UNMATCHED_FIELDS` for each sentence that found no partner."""
        rows = []
        for found in self._found(item, context):
            for k, (name, side) in enumerate(zip(("source", "target"), found.sides, strict=True)):
                for sentence in found.unmatched(k):
                    (start, end), number = side.chars[sentence].tolist(), int(side.numbers[sentence])
                    rows.append([found.document.id, name, number, start, end, found.document.texts[k][start:end]])
        if format == "jsonl":
            return b"".join(format_record(dict(zip(UNMATCHED_FIELDS, row, strict=True))) for row in rows)
        return "".join(format_rows(([*row[:-1], " ".join(str(row[-1]).split())] for row in rows), format)).encode()

    def summary(self, item: Aligned, context: Context) -> Summary:
        documents = list(self._found(item, context))
        source, target = (sum(len(found.unmatched(k)) for found in documents) for k in (0, 1))
        unrelated = [str(found.document.id) for found in _all_found(item, context) if found.share < _DOUBTFUL]
        return Summary(sum(len(found.beads.bounds) for found in documents), (source, target), unrelated)

    def _found(self, item: Aligned, context: Context) -> Iterator[_Found]:
        return (found.above(self.least) for found in _all_found(item, context))


def _all_found(item: Aligned, context: Context) -> Iterator[_Found]:
    assert item.beads
    block, found = context.load(item.block), context.load(item.beads).documents
    for d, (document, beads) in enumerate(zip(context.load(block.originals), found, strict=True)):
        yield _Found(document, block.sides, d, beads)
