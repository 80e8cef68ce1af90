"""A block: a run of sentence pairs as integer arrays, with its own small vocabulary so that it stands alone."""

import unicodedata
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.corpus.strings import Strings, intern
from phralign.corpus.tokenize import tokenize_lines
from phralign.formats.bitext.pairs import PairText
from phralign.io.packed import storable
from phralign.kernels.compiled import Ids, Longs, frozen

MAX_TOKENS = 1024
"""The longest sentence that is aligned. Time grows with the cube of the length."""


@storable
class Sentences(NamedTuple):
    """Sentence k is `tokens[starts[k]:starts[k + 1]]`, and a token is a position in `words`. Read-only."""

    tokens: Ids
    starts: Longs
    words: Strings
    """Distinct, in NFC, with their case."""

    @staticmethod
    def of_lines(text: bytes, tokenize: bool = False) -> "Sentences":
        """From UTF-8 lines that each end in a line feed."""
        tokens, starts, words = intern(tokenize_lines(text, tokenize) if tokenize else text)
        spelt = words.text
        if not unicodedata.is_normalized("NFC", spelt):
            merged, _, words = intern(unicodedata.normalize("NFC", spelt).encode())
            tokens = frozen(merged[tokens])
        return Sentences(tokens, starts, words)

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    @property
    def lengths(self) -> Longs:
        return self.starts[1:] - self.starts[:-1]

    def tolist(self) -> list[list[str]]:
        words, starts = self.words.tolist(), self.starts.tolist()
        tokens = list(map(words.__getitem__, self.tokens.tolist()))
        return [tokens[starts[k] : starts[k + 1]] for k in range(self.size)]


@storable
class Block(NamedTuple):
    source: Sentences
    target: Sentences

    @staticmethod
    def of(text: PairText, tokenize: bool = False) -> "Block":
        return Block(Sentences.of_lines(text.source, tokenize), Sentences.of_lines(text.target, tokenize))

    @property
    def size(self) -> int:
        return self.source.size

    @property
    def is_empty(self) -> NDArray[np.bool_]:
        """Which pairs have no token on one side or both."""
        return np.minimum(self.source.lengths, self.target.lengths) < 1

    @property
    def is_too_long(self) -> NDArray[np.bool_]:
        return np.maximum(self.source.lengths, self.target.lengths) > MAX_TOKENS
