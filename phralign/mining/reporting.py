"""Spans that a miner found, as results and as sentence pairs."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from phralign.corpus.offsets import character_offsets
from phralign.engine.worker import Context
from phralign.formats.bitext.writing import PairWriter
from phralign.formats.results import PhrasePair, Result, format_result
from phralign.formats.results.sentences import sentence_lines
from phralign.kernels.runs import owners
from phralign.mining.miner import DocumentSpans


def results(item: DocumentSpans, context: Context) -> list[Result]:
    """A result for each document pair. The spans are in the order of their source tokens."""
    block, spans = context.load(item.documents), context.load(item.spans)
    documents, starts = context.load(block.originals), [side.starts for side in block.sides]
    firsts = np.searchsorted(spans.bounds[:, 0], starts[0])
    columns: list[Iterable[Any]] = []
    for k, (side, phrases) in enumerate(zip(block.sides, spans.block(block.sides), strict=True)):
        offsets = character_offsets(side, [document.texts[k] for document in documents])
        first, end = spans.bounds[:, 2 * k], spans.bounds[:, 2 * k + 1]
        before = starts[k][owners(firsts)]
        columns.append(zip((first - before).tolist(), (end - before).tolist(), strict=True))
        columns.append(map(" ".join, phrases.tolist()))
        columns.append(zip(offsets[first, 0].tolist(), offsets[end - 1, 1].tolist(), strict=True))
    rows = zip(*columns, spans.scores.clip(0, 1).round(6).tolist(), strict=True)
    pairs = [
        PhrasePair(source, target, ours, theirs, score, None, None, None, None, None, source_chars, target_chars)
        for source, ours, source_chars, target, theirs, target_chars, score in rows
    ]
    return [Result(str(d.id), pairs[a:b]) for d, (a, b) in zip(documents, pairwise(firsts.tolist()), strict=True)]


def result_lines(item: DocumentSpans, context: Context) -> bytes:
    return b"".join(map(format_result, results(item, context)))


def written_sentences(writer: PairWriter, item: DocumentSpans, context: Context) -> bytes:
    """The spans as sentence pairs, with the documents' own text in place of their tokens."""
    found = []
    for result, document in zip(
        results(item, context), context.load(context.load(item.documents).originals), strict=True
    ):
        pairs = []
        for pair in result.pairs:
            assert pair.source_chars and pair.target_chars  # noqa: PT018
            source, target = document.texts[0][slice(*pair.source_chars)], document.texts[1][slice(*pair.target_chars)]
            pairs.append(pair._replace(source_text=source, target_text=target))
        found.append(Result(result.id, pairs))
    return sentence_lines(writer, found)
