"""Phrase pairs that do not overlap, from the link probabilities of matched sentences.

A pair's probability is the share of its words that are expected to have their partner inside it, times the probability
that its sentences match. Frequent words count for little, since they often have no partner at all.
"""

import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phralign.compiled import Doubles, Floats, Longs, kernel
from phralign.corpus.texts import Texts
from phralign.mining.spans import Spans, best_disjoint
from phralign.words.pairs import Tokens
from phralign.words.trained import WordModel
from phralign.words.vocabulary import WORD, Vocabulary

E = lambda n, d: float(os.environ.get(n, d))
_PHRASES_PER_TOKEN = 8


class _Limits(NamedTuple):
    length: int
    probability: float
    edge: float
    """A phrase's first and last words need this much of a link inside the pair."""
    price: float
    """What each word costs. A pair's merit is its expected number of matched words less their price."""
    leak: float


def phrase_pairs(sides: Sequence[Texts], matched: Spans, model: WordModel, max_length: int, least: float) -> Spans:
    found = []
    limits = _Limits(max_length, float(least), E("EDGE", 0.3), E("PRICE", 0.5), E("LEAK", 0.5))
    for pairs in model.encode(matched.block(sides)).batches() if matched.size else ():
        cells, batch = model.scorer.posteriors(pairs)[0], matched.where(np.arange(pairs.size) + pairs.first)
        links = (cells.forward + cells.reverse) / 2
        links = (1 - E("MX", 0)) * links + E("MX", 0) * np.maximum(cells.forward, cells.reverse)
        weights = _weights(pairs.source, model.source), _weights(pairs.target, model.target)
        room = _PHRASES_PER_TOKEN * len(pairs.source.types)
        while True:
            bounds, values = np.empty((room, 4), np.int64), np.empty((room, 2))
            if (size := _phrases(links, batch.bounds, batch.scores, *weights, limits, bounds, values)) <= room:
                break
            room = size
        found.append((bounds[:size], values[:size]))
    if not found:
        return Spans.joined([])
    bounds, values = map(np.concatenate, zip(*found, strict=True))
    return Spans(bounds, values[:, 0]).where(best_disjoint(bounds, values[:, 1])).in_order()


def _weights(tokens: Tokens, vocabulary: Vocabulary) -> Doubles:
    """1 for a word that is rarer than one in a thousand, falling to a tenth for the commonest."""
    frequencies = vocabulary.frequencies[tokens.forms(WORD)]
    shares = vocabulary.background[tokens.forms(WORD)] * frequencies / (frequencies + 20)
    return np.asarray((E("COMMON", 0.001) / shares.clip(1e-9)).clip(E("WMIN", 0.1), 1))


@kernel
def _phrases(
    links: Floats,
    sentences: Longs,
    chances: Doubles,
    source_weights: Doubles,
    target_weights: Doubles,
    limits: _Limits,
    bounds: Longs,
    values: Doubles,
) -> int:
    """Fill `bounds`, and `values` with probabilities and merits. Returns their number, even if there is no room."""
    size = cell = source = target = 0
    for k in range(len(chances)):
        n, m = sentences[k, 1] - sentences[k, 0], sentences[k, 3] - sentences[k, 2]
        rows, columns = np.zeros((n, m + 1)), np.zeros((n + 1, m))  # Sums of the links so far, along each.
        for i in range(n):
            for j in range(m):
                rows[i, j + 1] = rows[i, j] + links[cell + i * m + j]
                columns[i + 1, j] = columns[i, j] + links[cell + i * m + j]
        for a in range(n):
            for b in range(a + 1, min(a + limits.length, n) + 1):
                for c in range(m):
                    if columns[b, c] - columns[a, c] < limits.edge:
                        continue
                    for d in range(c + 1, min(c + limits.length, m) + 1):
                        first, last = rows[a, d] - rows[a, c], rows[b - 1, d] - rows[b - 1, c]
                        if min(first, last, columns[b, d - 1] - columns[a, d - 1]) < limits.edge:
                            continue
                        inside = total = lost = 0.0
                        for i in range(a, b):
                            share = min(rows[i, d] - rows[i, c], 1.0)
                            inside += source_weights[source + i] * share
                            total += source_weights[source + i]
                            lost += source_weights[source + i] * (rows[i, m] - rows[i, d] + rows[i, c])
                        for j in range(c, d):
                            share = min(columns[b, j] - columns[a, j], 1.0)
                            inside += target_weights[target + j] * share
                            total += target_weights[target + j]
                            lost += target_weights[target + j] * (columns[n, j] - columns[b, j] + columns[a, j])
                        probability = chances[k] * inside / (total + limits.leak * lost)
                        if probability < limits.probability:
                            continue
                        if size < len(bounds):
                            bounds[size, 0], bounds[size, 1] = sentences[k, 0] + a, sentences[k, 0] + b
                            bounds[size, 2], bounds[size, 3] = sentences[k, 2] + c, sentences[k, 2] + d
                            values[size, 0], values[size, 1] = (
                                probability,
                                inside - limits.price * total - limits.leak * lost,
                            )
                        size += 1
        cell, source, target = cell + n * m, source + n, target + m
    return size
