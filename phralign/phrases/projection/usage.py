"""How the targets use their words and labels, counted over the corpus from the last round's projections.

Links say little of small words at a span's edge. The corpus says more: which words it puts inside spans of a label, and
which neighbours belong together. A pair's own counts are taken off again, so that a guess cannot vouch for itself.
"""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phralign.engine.table import Table
from phralign.kernels.compiled import Doubles, Longs

_COLUMN = (1 << 31) - 1
_WORDS, _FIRST_LABEL, _FIRST_BIGRAM = 0, 1 << 28, 1 << 30
_PRESENT, _INSIDE = range(2)
"""Two rows for each label count the words of the targets whose source has that label, and of its spans there."""


def _hash(text: str) -> int:
    return zlib.crc32(text.encode()) & _COLUMN


class TargetWords(NamedTuple):
    words: Longs
    """Hashes of the words, case folded."""
    shapes: Longs
    """Small numbers that tell capitals, digits and punctuation apart. They stand in for rare words."""

    @staticmethod
    def of(tokens: Sequence[str]) -> "TargetWords":
        shapes = [
            (k > 0 and token[0].isupper()) + 2 * any(map(str.isdigit, token)) + 4 * any(map(str.isalpha, token))
            for k, token in enumerate(tokens)
        ]
        return TargetWords(
            np.array([_hash(token.casefold()) for token in tokens], np.int64), np.array(shapes, np.int64)
        )

    @property
    def bigrams(self) -> Longs:
        return (_FIRST_BIGRAM + self.words[:-1] % _FIRST_BIGRAM) << 32 | self.words[1:]

    def under(self, label: str, kind: int) -> Longs:
        """(2, tokens): the keys of the words and of their shapes in one of a label's rows."""
        return (_FIRST_LABEL + 2 * (_hash(label) % _FIRST_LABEL) + kind) << 32 | np.stack(self)

    def keys(self, spans: Sequence[tuple[int, int, str]], labels: Sequence[str]) -> Longs:
        """One `row << 32 | column` for each count that a pair adds, whose source has these labels."""
        present = [self.under(label, _PRESENT).ravel() for label in set(labels)]
        inside = [self.under(label, _INSIDE)[:, start:end].ravel() for start, end, label in spans]
        return np.concatenate([_WORDS << 32 | self.words, self.bigrams, *present, *inside])


class Usage(NamedTuple):
    """What the other pairs say of one target."""

    target: TargetWords
    table: Table | None
    own: Longs
    """The pair's own keys, sorted."""

    def _counts(self, keys: Longs) -> Doubles:
        if self.table is None:
            return np.zeros(keys.shape)
        own = np.searchsorted(self.own, keys, "right") - np.searchsorted(self.own, keys)
        return np.asarray(self.table.lookup(keys.ravel() >> 32, keys.ravel() & _COLUMN).reshape(keys.shape) - own)

    def cohesion(self) -> Doubles:
        """At each gap, from before the first token to after the last: the Dice coefficient of the words around it."""
        words = self._counts(self.target.words)
        return np.concatenate([[0], 2 * self._counts(self.target.bigrams) / (words[:-1] + words[1:] + 2), [0]])

    def of_label(self, label: str) -> tuple[Doubles, Doubles, Doubles]:
        """For each token, how often its word and its shape lie in such a span, and its word comes with the label."""
        rows = [self.target.under(label, _PRESENT), self.target.under(label, _INSIDE), self.target.words[None]]
        present, shape_present, inside, shape_inside, words = self._counts(np.concatenate(rows))
        return (inside + 0.3) / (present + 1), (shape_inside + 0.3) / (shape_present + 1), (present + 0.3) / (words + 1)
