"""What the filter's classifier sees of a pair: how well the sides explain each other, their lengths, and their ends."""

import unicodedata
from typing import NamedTuple

import numpy as np
import regex
from numpy.typing import NDArray

from phralign.corpus.strings import Strings
from phralign.kernels.compiled import Doubles, Floats, Longs
from phralign.kernels.runs import owners
from phralign.words.pairs import Pairs, Tokens, cells_above
from phralign.words.trained import WordModel
from phralign.words.vocabulary import WORD, Vocabulary

FEATURES = 31
PAIR_SCORE = 0
"""The column that holds the score which `align` gives the pair."""
_LEAST_POSTERIOR = np.float32(0.02)
_TERMINAL = regex.compile(r"\p{Sentence_Terminal}[\p{Pe}\p{Quotation_Mark}]*$")
_KEPT_SHARE = 0.25, 0.65
"""A made-up partial side keeps between these shares of its tokens."""
_HEADLESS = 0.2
"""The share of those that lose their beginning, not their end."""


class WordTraits(NamedTuple):
    """Of each of a block's distinct words."""

    characters: Doubles
    depth: Doubles
    """The brackets that it opens, less those that it closes."""
    is_word: Doubles
    is_terminal: Doubles
    is_closing: Doubles

    @staticmethod
    def of(words: Strings) -> "WordTraits":
        return WordTraits(*np.array([_traits(word) for word in words.tolist()], float).reshape(-1, 5).T)


def _traits(word: str) -> tuple[int, int, bool, bool, bool]:
    if word.isalnum():
        return len(word), 0, True, False, False
    kinds = [unicodedata.category(character) for character in word]
    is_closing = kinds[-1] in ("Pe", "Pf") or word[-1] in "\"'"
    depth = kinds.count("Ps") - kinds.count("Pe")
    return len(word), depth, any(map(str.isalnum, word)), bool(_TERMINAL.search(word)), is_closing


def picked(pairs: Pairs, numbers: Longs) -> Pairs:
    """These of the pairs, whose tokens keep their types."""
    return Pairs.of(_sentences(pairs.source, numbers), _sentences(pairs.target, numbers))


def _sentences(side: Tokens, numbers: Longs) -> Tokens:
    return side.excerpts(side.starts[numbers], side.starts[numbers + 1])


def corrupted(pairs: Pairs, chance: np.random.Generator) -> list[Pairs]:
    """Three faulty copies of the pairs: with another's target, with part of the target, and with part of the source."""

    def cut(side: Tokens) -> Tokens:
        kept = np.maximum(side.lengths * chance.uniform(*_KEPT_SHARE, pairs.size), 1).astype(np.int64)
        firsts = np.where(chance.random(pairs.size) < _HEADLESS, side.starts[1:] - kept, side.starts[:-1])
        return side.excerpts(firsts, firsts + kept)

    # Half get their neighbour's target, which shares their topic, as where two files have slipped by a line.
    steps = np.where(chance.random(pairs.size) < 0.5, 1, chance.integers(1, max(pairs.size, 2), pairs.size))
    others = _sentences(pairs.target, (np.arange(pairs.size) + steps) % pairs.size)
    source, target = pairs.source, pairs.target
    return [Pairs.of(source, others), Pairs.of(source, cut(target)), Pairs.of(cut(source), target)]


def describe(model: WordModel, pairs: Pairs, traits: tuple[WordTraits, WordTraits]) -> Floats:
    """(pairs, FEATURES). Every pair must have tokens on both sides."""
    return np.concatenate([_describe(model, batch, traits) for batch in pairs.batches()])


def _describe(model: WordModel, pairs: Pairs, traits: tuple[WordTraits, WordTraits]) -> Floats:
    (forward, reverse, _), ratios = model.scorer.posteriors(pairs)
    cells = cells_above(forward, reverse, pairs.cells, _LEAST_POSTERIOR).astype(np.int64)
    k, *positions = pairs.locate(cells)
    agreed = np.sqrt(forward[cells] * reverse[cells])
    columns, sizes = [], []
    for side, at, known, words in zip(pairs[:2], positions, (model.source, model.target), traits, strict=True):
        covered = np.minimum(np.bincount(side.starts[k] + at, agreed, len(side.types)), 1)
        own, size = _describe_side(side, covered, known, words)
        columns += own
        sizes.append(np.log(size))
    n, m = pairs.source.lengths, pairs.target.lengths
    shared = [ratios / (n + m), np.arcsinh(ratios / 10), np.log(n * m), *(sizes[0] - sizes[1])]
    return np.column_stack([*shared, *columns]).astype(np.float32)


def _describe_side(
    side: Tokens, covered: Doubles, known: Vocabulary, traits: WordTraits
) -> tuple[list[Doubles], Doubles]:
    """A side's features, and its sizes in tokens and in characters, with and without what stands in brackets."""
    sentences, lengths, last = owners(side.starts), side.lengths, side.starts[1:] - 1

    def total(values: NDArray[np.generic]) -> Doubles:
        return np.bincount(sentences, values, len(lengths)).astype(float)

    characters, opened, is_word, is_terminal, is_closing = (trait[side.types] for trait in traits)
    depth = np.cumsum(opened)
    depth -= (depth - opened)[side.starts[:-1]][sentences]
    is_outside = (depth <= 0) * is_word  # A translator's gloss in brackets has no counterpart.
    frequency, rarity = known.frequencies[side.forms(WORD)], -np.log(known.background[side.forms(WORD)])
    information = rarity * frequency / (frequency + 3)  # A word that the model hardly knows proves nothing.
    place = (np.arange(len(covered)) - side.starts[sentences] + 0.5) / lengths[sentences]
    features = [
        total(covered) / lengths,
        total(covered * place) / lengths,
        (total(covered * information) + 1) / (total(information) + 3),
        (total(covered * information * is_outside) + 1) / (total(information * is_outside) + 3),
        np.log1p(total((1 - covered) * information * is_outside)),
        total(1 / (1 + frequency)) / lengths,
        np.clip(depth[last], -1, 1),
        is_word[last],
        is_terminal[last],
        is_closing[last],
        rarity[last],
        covered[last],
    ]
    return features, np.stack([lengths, total(characters), total(is_outside) + 1, total(characters * is_outside) + 1])
