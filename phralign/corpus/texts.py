"""A run of documents in one language, as integer arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phralign.corpus.block import Sentences
from phralign.io.packed import storable
from phralign.kernels.compiled import Longs

MAX_DOCUMENT_TOKENS = 20_000


@storable
class Texts(NamedTuple):
    """Document d is the sentences `firsts[d]:firsts[d + 1]`, none of which is empty."""

    sentences: Sentences
    firsts: Longs

    @staticmethod
    def of(documents: Sequence[Sequence[Sequence[str]]]) -> "Texts":
        lines = "".join([" ".join(sentence) + "\n" for document in documents for sentence in document])
        return Texts(Sentences.of_lines(lines.encode()), np.cumsum([0, *map(len, documents)]))

    @property
    def size(self) -> int:
        return len(self.firsts) - 1

    @property
    def starts(self) -> Longs:
        """Where each document's tokens begin."""
        return self.sentences.starts[self.firsts]
