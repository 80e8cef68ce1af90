"""Phrase pairs, from the link probabilities of matched sentences.

A pair's probability is the share of its words that are expected to have their partner inside it, times the probability
that its sentences match. Frequent words count for little, since they often have no partner at all.
"""

from collections.abc import Sequence

import numpy as np

from phralign.corpus.texts import Texts
from phralign.kernels.compiled import Doubles, Floats, Longs, kernel
from phralign.mining.spans import Spans
from phralign.words.pairs import Tokens
from phralign.words.trained import WordModel
from phralign.words.vocabulary import WORD, Vocabulary

EDGE = 0.3
"""A phrase's first and last words need this much of a link inside the pair."""
PRICE = 0.5
"""What each word costs. A pair's merit is its expected number of matched words less their price."""
_LEAK = 0.5
"""What a link that leaves the pair costs besides."""
_COMMON, _LEAST_WEIGHT = 0.0005, 0.1
_PHRASES_PER_TOKEN = 8


def phrase_pairs(
    sides: Sequence[Texts], matched: Spans, models: Sequence[WordModel], max_length: int, least: float
) -> tuple[Spans, Doubles]:
    """Every likely pair, and its merit.

    Of two models, the first has learnt from these sentences, so it finds rare words' links but is too sure of them.
    The second has not. Their mean is much more precise than either.
    """
    found, merits = [], [np.empty(0)]
    block = matched.block(sides)
    for batches in zip(*(model.encode(block).batches() for model in models), strict=True) if matched.size else ():
        pairs, links = batches[0], np.zeros(batches[0].cells, np.float32)
        for model, encoded in zip(models, batches, strict=True):
            cells = model.scorer.posteriors(encoded)[0]
            links += (cells.forward + cells.reverse)[: pairs.cells] / (2 * len(models))
        weights = _weights(pairs.source, models[0].source), _weights(pairs.target, models[0].target)
        sentences = matched.where(np.arange(pairs.size) + pairs.first)
        spans, merit = phrase_candidates(links, sentences, weights, max_length, least)
        found.append(spans)
        merits.append(merit)
    return Spans.joined(found), np.concatenate(merits)


def phrase_candidates(
    links: Floats, sentences: Spans, weights: Sequence[Doubles], max_length: int, least: float
) -> tuple[Spans, Doubles]:
    """`links` has each sentence pair's cells in turn, and `weights` each side's tokens."""
    room = _PHRASES_PER_TOKEN * len(weights[0])
    while True:
        bounds, values = np.empty((room, 4), np.int64), np.empty((room, 2))
        size = _phrases(links, *sentences, weights[0], weights[1], max_length, float(least), bounds, values)
        if size <= room:
            return Spans(bounds[:size], values[:size, 0]), values[:size, 1]
        room = size


def _weights(tokens: Tokens, vocabulary: Vocabulary) -> Doubles:
    """1 for all but common words. In a small corpus a few occurrences do not make a word common."""
    frequencies = vocabulary.frequencies[tokens.forms(WORD)]
    shares = vocabulary.background[tokens.forms(WORD)] * frequencies / (frequencies + 20)
    return np.asarray((_COMMON / shares.clip(1e-9)).clip(_LEAST_WEIGHT, 1))


@kernel
def _phrases(
    links: Floats,
    sentences: Longs,
    chances: Doubles,
    source_weights: Doubles,
    target_weights: Doubles,
    max_length: int,
    least: float,
    bounds: Longs,
    values: Doubles,
) -> int:
    """Fill `bounds`, and `values` with probabilities and merits. Returns their number, even if there is no room.

    Over the weighted words of source span [a, b) and target span [c, d), `total` is their sum, `inside` the link mass
    that stays in the pair and `lost` the mass that leaves it. A pair's probability is

        chance * inside / (total + _LEAK * lost).
    """
    size = cell = source = target = 0
    for k in range(len(chances)):
        n, m = sentences[k, 1] - sentences[k, 0], sentences[k, 3] - sentences[k, 2]
        rows, columns = np.zeros((n, m + 1)), np.zeros((n + 1, m))  # Sums of the links so far, along each.
        for i in range(n):
            for j in range(m):
                rows[i, j + 1] = rows[i, j] + links[cell + i * m + j]
                columns[i + 1, j] = columns[i, j] + links[cell + i * m + j]
        for a in range(n):
            for b in range(a + 1, min(a + max_length, n) + 1):
                for c in range(m):
                    if columns[b, c] - columns[a, c] < EDGE:
                        continue
                    for d in range(c + 1, min(c + max_length, m) + 1):
                        first, last = rows[a, d] - rows[a, c], rows[b - 1, d] - rows[b - 1, c]
                        if min(first, last, columns[b, d - 1] - columns[a, d - 1]) < EDGE:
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
                        probability = chances[k] * inside / (total + _LEAK * lost)
                        if probability < least:
                            continue
                        if size < len(bounds):
                            bounds[size, 0], bounds[size, 1] = sentences[k, 0] + a, sentences[k, 0] + b
                            bounds[size, 2], bounds[size, 3] = sentences[k, 2] + c, sentences[k, 2] + d
                            values[size, 0], values[size, 1] = probability, inside - PRICE * total - _LEAK * lost
                        size += 1
        cell, source, target = cell + n * m, source + n, target + m
    return size
