"""Spans that a miner found, as results and as sentence pairs."""

from itertools import chain

import numpy as np

from phralign.corpus.tokenize import offsets_of
from phralign.engine.worker import Context
from phralign.formats.results import PhrasePair, Result, format_result
from phralign.mining.miner import DocumentSpans


def results(item: DocumentSpans, context: Context) -> list[Result]:
    """A result for each document pair. The spans are in the order of their source tokens."""
    block, spans = context.load(item.documents), context.load(item.spans)
    starts = [side.starts for side in block.sides]
    firsts = np.searchsorted(spans.bounds[:, 0], starts[0]).tolist()
    texts = [[" ".join(tokens) for tokens in side.tolist()] for side in spans.block(block.sides)]
    scores, found = spans.scores.clip(0, 1).round(6).tolist(), []
    sentences = [(side.sentences.tolist(), side.firsts) for side in block.sides]
    for d, document in enumerate(context.load(block.originals)):
        bounds, pairs = spans.bounds[firsts[d] : firsts[d + 1]] - np.repeat([starts[0][d], starts[1][d]], 2), []
        if len(bounds):
            tokens = (chain(*side[first[d] : first[d + 1]]) for side, first in sentences)
            source, target = map(offsets_of, tokens, document.texts)
        for k, (a, b, c, e) in enumerate(bounds.tolist(), firsts[d]):
            pair = PhrasePair((a, b), (c, e), texts[0][k], texts[1][k], scores[k])
            chars = (source[a][0], source[b - 1][1]), (target[c][0], target[e - 1][1])
            pairs.append(pair._replace(source_chars=chars[0], target_chars=chars[1]))
        found.append(Result(str(document.id), pairs))
    return found


def result_lines(item: DocumentSpans, context: Context) -> bytes:
    return b"".join(map(format_result, results(item, context)))


def sentence_lines(item: DocumentSpans, context: Context) -> bytes:
    """A tokenised corpus. Bars in the text are written as Moses escapes them, where they would read as a separator."""
    sides = (side.tolist() for side in context.load(item.spans).block(context.load(item.documents).sides))
    pairs = ([" ".join(tokens).replace("|||", "&#124;" * 3) for tokens in pair] for pair in zip(*sides, strict=True))
    return "".join(f"{source} ||| {target}\n" for source, target in pairs).encode()
