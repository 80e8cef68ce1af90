"""Queries with known answers, made from linked sentence pairs as in section 3.1 of the comparable-sentences paper."""

import random
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from phralign.corpus.block import Block
from phralign.formats.bitext.pairs import gather
from phralign.kernels.compiled import Longs
from phralign.phrases.spotting.search import END, MAX_LENGTH, START

ABSENT, PARALLEL = 0.2, 0.06
"""The shares of queries whose target lacks the translation, and whose target translates the whole source."""
SHORTER = 0.8
"""A phrase is this much less likely to be asked for with each further word."""
REPEATS = 2
_TRIES = 100


class Case(NamedTuple):
    source: list[str]
    span: tuple[int, int]
    target: list[str]
    answers: list[tuple[int, int]]


def block_of(pairs: list[tuple[str, str]]) -> Block:
    return Block.of(next(gather(pairs, "the text", 1 << 40)))


def searches_of(cases: list[Case]) -> tuple[Block, Longs]:
    block = block_of([(" ".join(case.source), " ".join(case.target)) for case in cases])
    return block, np.array([(k, *case.span, MAX_LENGTH) for k, case in enumerate(cases)])


def make_cases(block: Block, searches: Longs, spans: Longs, pool: list[list[str]], seed: int) -> Iterator[Case]:
    """Put the block's phrase pairs, in random order, into target sentences from `pool`."""
    chance, (sources, targets) = random.Random(seed), (side.tolist() for side in block)
    holding = defaultdict(list)
    for sentence in pool:
        for word in dict.fromkeys(sentence):
            holding[word].append(sentence)
    used: Counter[tuple[str, ...]] = Counter()
    waits = np.random.default_rng(seed).exponential(SHORTER ** -(searches[:, END] - searches[:, START]))
    for row in np.argsort(waits):
        (k, first, last, _), (start, end) = searches[row].tolist(), spans[row].tolist()
        phrase = targets[k][start:end]
        used[key := (*sources[k][first:last], "", *phrase)] += 1
        if used[key] > REPEATS or not any(map(str.isalnum, "".join(phrase))):
            continue
        likely = min((holding[word] for word in phrase), key=len)
        tried = chance.sample(likely, min(len(likely), _TRIES))
        target = next((other for other in tried if other != targets[k] and places(phrase, other)), None)
        if (kind := chance.random()) < PARALLEL:
            yield Case(sources[k], (first, last), targets[k], [(start, end)])
        elif target:
            target = chance.choice(pool) if kind < PARALLEL + ABSENT else target
            yield Case(sources[k], (first, last), target, places(phrase, target))


def places(phrase: list[str], sentence: list[str]) -> list[tuple[int, int]]:
    size = len(phrase)
    return [(j, j + size) for j, word in enumerate(sentence) if word == phrase[0] and sentence[j : j + size] == phrase]
