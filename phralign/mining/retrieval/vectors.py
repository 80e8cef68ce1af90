"""Documents as weighted terms, each of which remembers the sentences that it occurs in."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.corpus.texts import Texts
from phralign.io.packed import storable
from phralign.kernels.compiled import Doubles, Floats, Ids, Longs, frozen, kernel
from phralign.kernels.runs import owners, ranges
from phralign.mining.retrieval.bags import Matrix, compact, is_among_best, matrix_of, terms_by_word

Masks = NDArray[np.uint16]

SEGMENTS = 15
"""A document of more sentences than this is cut into as many runs of sentences."""
_LEAD = 1 << SEGMENTS
SENTENCE_BITS = _LEAD - 1
_LEAD_TOKENS, _LEAD_WEIGHT = 40, 1.15
"""News says first what it is about, so the terms of these first tokens weigh more."""
MOST_TERMS = 400
_SOUND_WEIGHT = 0.7


@storable
class Vectors(NamedTuple):
    """Document d has the entries `starts[d]:starts[d + 1]` of `columns`, `weights` and `masks`. Read-only."""

    numbers: Longs
    """Each document's place in its collection."""
    days: Longs
    starts: Longs
    columns: Ids
    """Positions in `terms`."""
    weights: Floats
    masks: Masks
    """Bit k is set if the term occurs in the document's sentence k, and the last bit if it occurs in the lead."""
    terms: Ids
    """Distinct hashes, ascending."""

    @staticmethod
    def of(texts: Texts, days: Longs, first: int) -> "Vectors":
        """Every weight is 1. `first` is the first document's number."""
        sentences, starts = texts.sentences, texts.starts
        documents = owners(texts.firsts)
        counts = np.diff(texts.firsts).clip(SEGMENTS)[documents]
        segments = (np.arange(sentences.size) - texts.firsts[documents]) * SEGMENTS // counts
        is_lead = ranges(np.zeros(texts.size, np.int64), np.diff(starts))[0] < _LEAD_TOKENS
        masks = np.repeat(1 << segments, sentences.lengths) + is_lead * _LEAD
        ones, numbers = np.ones(len(masks)), first + np.arange(texts.size)
        words = _typed(numbers, days, starts, sentences.tokens, ones, masks, np.empty(0))
        found = words.times(terms_by_word(sentences.words))
        return found.with_weights(np.ones(len(found.columns)))

    @staticmethod
    def joined(parts: Sequence["Vectors"]) -> "Vectors":
        """All their documents, by date and then by number."""
        numbers, days, _, _, weights, masks, terms = map(np.concatenate, zip(*parts, strict=True))
        terms = np.unique(terms)
        columns = np.concatenate([np.searchsorted(terms, part.terms).astype(np.int32)[part.columns] for part in parts])
        starts = np.cumsum(np.concatenate([[0], *(np.diff(part.starts) for part in parts)]))
        return _typed(numbers, days, starts, columns, weights, masks, terms).picked(np.lexsort((numbers, days)))

    @property
    def size(self) -> int:
        return len(self.numbers)

    @property
    def matrix(self) -> Matrix:
        """A row for each document, whose columns are the terms' hashes."""
        return matrix_of(self.weights.astype(float), self.terms[self.columns], self.starts.copy())

    def positions(self, numbers: Longs) -> Longs:
        """Where the documents with these numbers are, or -1."""
        order = np.argsort(self.numbers)
        places = np.append(order, -1)[np.searchsorted(self.numbers[order], numbers)]
        return np.where(np.append(self.numbers, -1)[places] == numbers, places, -1)

    def picked(self, documents: NDArray[Any]) -> "Vectors":
        """The documents at these positions, with only the terms that they use."""
        entries, starts = ranges(self.starts[documents], self.starts[documents + 1])
        return self._replace(numbers=self.numbers[documents], days=self.days[documents])._entries(entries, starts)

    def where(self, keep: NDArray[np.bool_]) -> "Vectors":
        """The same documents with some of their entries."""
        entries = np.flatnonzero(keep)
        return self._entries(entries, np.searchsorted(entries, self.starts))

    def sentences(self, documents: Longs, masks: Longs) -> Matrix:
        """Row k has the terms of those sentences of `documents[k]` whose bits are set in `masks[k]`."""
        chosen = self.picked(documents)
        return chosen.where(chosen.masks & masks[owners(chosen.starts)] > 0).matrix

    def strongest(self, most: int) -> "Vectors":
        return self.where(is_among_best(self.starts, self.weights, most))

    def with_weights(self, weights: NDArray[Any]) -> "Vectors":
        return _typed(*self._replace(weights=weights))

    def weighed(self, frequencies: Doubles, documents: int) -> "Vectors":
        """`frequencies` says for each of `terms` how many of a collection's `documents` hold it.

        A weight grows with the root of idf, so that a shared term adds its information, ln 1/p, to a product. With idf
        itself a single shared name would outweigh a translated sentence. So would repeats, which do not count.
        """
        by_term = np.sqrt(inverse_frequency(frequencies, documents)) * np.where(self.terms % 2, _SOUND_WEIGHT, 1)
        weights = self.weights * np.where(self.masks >= _LEAD, _LEAD_WEIGHT, 1) * by_term[self.columns]
        return self.with_weights(weights).strongest(MOST_TERMS)

    def times(self, matrix: Matrix) -> "Vectors":
        """Replace each column by its row of `matrix`. What falls on one term is added up, and its masks are joined."""
        narrow, terms = compact(matrix)
        rows = narrow.indptr.astype(np.int64), narrow.indices.astype(np.int32), narrow.data.astype(np.float32)
        most = int(np.diff(rows[0])[self.columns].sum())
        return _typed(self.numbers, self.days, *_multiply(self, *rows, len(terms), most), terms)

    def _entries(self, entries: Longs, starts: Longs) -> "Vectors":
        columns, is_used = self.columns[entries], np.zeros(len(self.terms), bool)
        is_used[columns] = True
        columns = (np.cumsum(is_used, dtype=np.int32) - 1)[columns]
        return _typed(*self[:2], starts, columns, self.weights[entries], self.masks[entries], self.terms[is_used])


def inverse_frequency(frequencies: Doubles, documents: int) -> Doubles:
    return np.log((documents + 1) / (frequencies + 0.5))


def _typed(*arrays: NDArray[Any]) -> Vectors:
    kinds = np.int64, np.int64, np.int64, np.int32, np.float32, np.uint16, np.int32
    typed: list[Any] = [frozen(np.ascontiguousarray(array, kind)) for array, kind in zip(arrays, kinds, strict=True)]
    return Vectors(*typed)


@kernel
def _multiply(
    left: Vectors, row_starts: Longs, row_columns: Ids, row_values: Floats, width: int, most: int
) -> tuple[Longs, Ids, Floats, Masks]:
    """A document's terms come in the order of their first appearance, so that no sum depends on other documents."""
    starts, places, size = np.zeros(len(left.starts), np.int64), np.full(width, -1), 0
    columns, weights, masks = np.empty(most, np.int32), np.zeros(most, np.float32), np.zeros(most, np.uint16)
    for document in range(len(starts) - 1):
        for entry in range(left.starts[document], left.starts[document + 1]):
            for k in range(row_starts[left.columns[entry]], row_starts[left.columns[entry] + 1]):
                column = row_columns[k]
                if places[column] < starts[document]:
                    places[column], columns[size] = size, column
                    size += 1
                weights[places[column]] += left.weights[entry] * row_values[k]
                masks[places[column]] |= left.masks[entry]
        starts[document + 1] = size
    return starts, columns[:size], weights[:size], masks[:size]
