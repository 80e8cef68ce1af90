"""Texts as bags of terms: sparse matrices with a row for each text, whose columns are hashes of terms.

Hashing needs no vocabulary, and gives a number or a name the same column in both languages.
"""

import re
import unicodedata
import zlib
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from anyascii import anyascii
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from phralign.corpus.block import Sentences
from phralign.corpus.strings import Strings
from phralign.engine.counts import Counts, fixed_point
from phralign.engine.table import Rows, Table
from phralign.io.packed import storable
from phralign.io.text import is_punctuation
from phralign.kernels.compiled import Doubles, Floats, Ids, Longs, inline, kernel
from phralign.kernels.runs import owners, ranges

Matrix = Any
"""A scipy CSR array, which has no type annotations."""

WIDTH = 1 << 30
_STEM_LETTERS = 5
_SOUNDS = 4
_FEWEST_SOUNDS = 3
_ALIKE = str.maketrans("fwqcxzd", "pvkksst")
_SILENT = re.compile("[^a-z]|[aeiouyh]")
_DOUBLED = re.compile(r"(.)\1+")
_GROUPING = re.compile(r"(?<=\d)[,.](?=\d{3}(?!\d))")
_NUMBER = re.compile(r"\d+")
_UNSEEN = re.compile("[\u0300-\u036f\u200c\u200d\u00ad]")


@storable
class Bags(NamedTuple):
    """A matrix as the work folder holds it, and as kernels read it."""

    data: Floats
    indices: Ids
    indptr: Longs

    @staticmethod
    def of(matrix: Matrix) -> "Bags":
        return Bags(matrix.data.astype(np.float32), matrix.indices.astype(np.int32), matrix.indptr.astype(np.int64))

    @property
    def matrix(self) -> Matrix:
        return matrix_of(self.data.astype(float), self.indices.copy(), self.indptr.copy())


def matrix_of(values: ArrayLike, columns: ArrayLike, starts: NDArray[Any], width: int = WIDTH) -> Matrix:
    return sparse.csr_array((values, columns, starts), shape=(len(starts) - 1, width))


@lru_cache(1 << 17)
def terms_of(word: str) -> tuple[int, ...]:
    """A word's numbers, or else its stem and its first consonants in Latin letters, by which names cross scripts.

    The hash of such a sound is odd, and any other is even.
    """
    if is_punctuation(word):
        return ()
    if numbers := _NUMBER.findall(_GROUPING.sub("", word)):
        return tuple(_hash("".join(str(int(digit)) for digit in number).lstrip("0")) for number in numbers)
    bare = unicodedata.normalize("NFC", _UNSEEN.sub("", unicodedata.normalize("NFD", word.casefold())))
    sounds = _DOUBLED.sub(r"\1", _SILENT.sub("", anyascii(bare).lower()).translate(_ALIKE))
    stem = _hash(bare[:_STEM_LETTERS])
    return (stem, _hash(sounds[:_SOUNDS]) + 1) if len(sounds) >= _FEWEST_SOUNDS else (stem,)


def _hash(term: str) -> int:
    return zlib.crc32(term.encode()) % WIDTH & ~1


def terms_by_word(words: Strings) -> Matrix:
    terms = [terms_of(word) for word in words.tolist()]
    columns = np.array([term for found in terms for term in found], np.int64)
    return matrix_of(np.ones(len(columns)), columns, np.cumsum([0, *map(len, terms)]))


def bags_of(sentences: Sentences, starts: Longs, ends: Longs) -> Matrix:
    """How often each term occurs in each range of tokens."""
    positions, bounds = ranges(starts, ends)
    words = matrix_of(np.ones(len(positions)), sentences.tokens[positions], bounds, sentences.words.size)
    return product(words, terms_by_word(sentences.words))


def compact(matrix: Matrix) -> tuple[Matrix, NDArray[Any]]:
    """The same matrix without its empty columns, and the columns that are left."""
    used, columns = np.unique(matrix.indices, return_inverse=True)
    return matrix_of(matrix.data, columns, matrix.indptr, len(used)), used


def product(left: Matrix, right: Matrix) -> Matrix:
    """`left @ right`, without the arrays as wide as `right` that scipy would make."""
    narrow, used = compact(right)
    result = left @ narrow
    result.sort_indices()
    return matrix_of(result.data, used[result.indices], result.indptr)


def rows_of(table: Table, wanted: NDArray[Any], width: int = WIDTH) -> Matrix:
    """Some rows of a sharded table. One that the table lacks is empty."""
    found = []
    for shard in table.restricted(wanted).shards:
        low, high = (shard.starts[np.searchsorted(shard.ids, wanted, side)] for side in ("left", "right"))
        found.append((shard, low, high))
    starts = np.concatenate([[0], np.cumsum(sum(high - low for _, low, high in found))])
    values, columns = np.empty(starts[-1]), np.empty(starts[-1], np.int32)
    for shard, low, high in found:
        _copy_rows(shard, low, high, starts, values, columns)
    return matrix_of(values, columns, starts, width)


@kernel
def _copy_rows(shard: Rows, low: Longs, high: Longs, starts: Longs, values: Doubles, columns: Ids) -> None:
    for row in range(len(low)):
        first, place = np.uint64(low[row]), np.uint64(starts[row])
        for k in range(np.uint64(high[row] - low[row])):
            values[place + k], columns[place + k] = shard.values[first + k], shard.columns[first + k]


def counts_of(matrix: Matrix, rows: NDArray[Any]) -> Counts:
    """The matrix as entries of a table, in which its rows have the numbers `rows`."""
    return Counts.of(rows[owners(matrix.indptr)], matrix.indices, fixed_point(matrix.data))


def with_values(matrix: Matrix, values: ArrayLike) -> Matrix:
    return matrix_of(values, matrix.indices, matrix.indptr, matrix.shape[1])


def where(matrix: Matrix, keep: NDArray[np.bool_]) -> Matrix:
    kept = np.flatnonzero(keep)
    return matrix_of(matrix.data[kept], matrix.indices[kept], np.searchsorted(kept, matrix.indptr), matrix.shape[1])


def row_sums(matrix: Matrix) -> Doubles:
    return np.bincount(owners(matrix.indptr), matrix.data, matrix.shape[0]).astype(float)


def unit_rows(matrix: Matrix) -> Matrix:
    lengths = np.sqrt(row_sums(with_values(matrix, matrix.data**2))).clip(1e-12)
    return with_values(matrix, matrix.data / lengths[owners(matrix.indptr)])


def strongest(matrix: Matrix, most: int) -> Matrix:
    """The `most` largest entries of each row."""
    return where(matrix, is_among_best(matrix.indptr, matrix.data, most))


def is_among_best(starts: NDArray[Any], values: NDArray[Any], most: int) -> NDArray[np.bool_]:
    """Marks the `most` largest values of each row. Of equal ones, the first win."""
    keep = np.zeros(len(values), bool)
    _mark_best(starts.astype(np.int64), np.require(values, np.float64, ["C", "W"]), np.empty(most, np.int64), keep)
    return keep


@inline
def _is_worse(values: Doubles, entry: int, other: int) -> bool:
    return bool(values[entry] < values[other] or (values[entry] == values[other] and entry > other))


@inline
def _sink(values: Doubles, heap: Longs, place: int, entry: int) -> None:
    """Put `entry` at `place`, or as far below as keeps the worst on top."""
    while 2 * place + 1 < len(heap):
        child = 2 * place + 1
        child += child + 1 < len(heap) and _is_worse(values, heap[child + 1], heap[child])
        if _is_worse(values, entry, heap[child]):
            break
        heap[place], place = heap[child], child
    heap[place] = entry


@kernel
def _mark_best(starts: Longs, values: Doubles, heap: Longs, keep: NDArray[np.bool_]) -> None:
    for row in range(len(starts) - 1):
        first, end = starts[row], starts[row + 1]
        if end - first <= len(heap):
            for entry in range(first, end):
                keep[entry] = True
            continue
        for place in range(len(heap) - 1, -1, -1):
            _sink(values, heap, place, first + place)
        for entry in range(first + len(heap), end):
            if values[entry] > values[heap[0]]:
                _sink(values, heap, 0, entry)
        for entry in heap:
            keep[entry] = True


def stacked(parts: Sequence[Matrix]) -> Matrix:
    return sparse.vstack(parts, format="csr")
