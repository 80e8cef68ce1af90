"""Searching one part of the target collection through an inverted index, and comparing the documents found."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.formats.documents.collection import UNDATED
from phralign.kernels.compiled import Doubles, Floats, Ids, Longs, inline, kernel
from phralign.kernels.lanes import lowest_bit
from phralign.mining.retrieval.vectors import SEGMENTS, SENTENCE_BITS, Vectors

_LAST_NUMBER = (1 << 31) - 1
_STRETCH = 64
_PIVOT = 100.0
"""Is added to a document's squared length, or else the shortest documents would be everyone's neighbours."""
_UNRELATED = 0.15
"""The share of their squared lengths that two unrelated sentences may have in common."""


class _Postings(NamedTuple):
    """Term t occurs in `documents[starts[t]:starts[t + 1]]`, which ascend."""

    starts: Longs
    documents: Ids
    weights: Floats


class BestTargets:
    """For each query, the `most` targets so far that have the largest products with it, over their lengths.

    A tie goes to the lower number, so the result is the same however the targets are cut into parts.
    """

    def __init__(self, queries: Vectors, most: int, days: int) -> None:
        self._queries, self._days = queries, days
        self._keys = np.zeros((queries.size, most), np.int64)
        """Descending. The product's bits come above the complement of the target's number, and 0 is no target."""

    def search(self, targets: Vectors) -> None:
        """`targets` are in the order of their dates. Only two dates can be too far apart."""
        ours, theirs = self._queries.days, targets.days
        undated = np.searchsorted(theirs, UNDATED, "right")
        low = np.where(ours == UNDATED, 0, np.searchsorted(theirs, ours - self._days)).clip(undated)
        high = np.where(ours == UNDATED, len(theirs), np.searchsorted(theirs, ours + self._days, "right"))
        terms = _positions(self._queries.terms, targets.terms)
        postings = _invert(targets, np.isin(targets.terms, self._queries.terms))
        for window in (np.zeros_like(low), np.full_like(low, undated)), (low, high):
            _add_lists(self._queries, terms, postings, targets.numbers, *window, self._keys)

    @property
    def pairs(self) -> tuple[Longs, Longs]:
        """Each query's position, and the target's number."""
        rows, places = np.nonzero(self._keys)
        return rows, _LAST_NUMBER - (self._keys[rows, places] & _LAST_NUMBER)


class Comparison(NamedTuple):
    similarities: Doubles
    partners: NDArray[np.int8]
    """(pairs, SEGMENTS): for each of the query's sentences the target's, if each is the other's best, and else -1."""


def compare(queries: Vectors, targets: Vectors, rows: Longs, columns: Longs) -> Comparison:
    """Compare each `queries[rows[k]]` with `targets[columns[k]]`. It is fastest where equal rows lie together.

    The similarity is a cosine in which parallel sentences count again: (q.t + p) / sqrt((q.q + pivot) (t.t + pivot)).
    Two sentences' merit is their product less what unrelated ones would have, and p sums each sentence's best merit,
    on the side where that gives less. Terms that two documents merely scatter add nothing to p.
    """
    terms = _positions(queries.terms, targets.terms)
    return Comparison(*_compare(queries, terms, targets, np.array(rows, np.int64), np.array(columns, np.int64)))


def _positions(terms: Ids, among: Ids) -> Longs:
    """A term that is not there gets the position after the last."""
    return np.where(np.isin(terms, among), np.searchsorted(among, terms), len(among))


@kernel
def _invert(targets: Vectors, is_wanted: NDArray[np.bool_]) -> _Postings:
    starts = np.zeros(len(targets.terms) + 3, np.int64)
    for column in targets.columns:
        starts[column + 2] += is_wanted[column]
    starts = np.cumsum(starts)
    documents, weights = np.empty(starts[-1], np.int32), np.empty(starts[-1], np.float32)
    for document in range(len(targets.numbers)):
        entries, length = range(targets.starts[document], targets.starts[document + 1]), _PIVOT
        for entry in entries:
            length += targets.weights[entry] ** 2
        scale = length**-0.5
        for entry in entries:
            column = targets.columns[entry]
            if is_wanted[column]:
                documents[starts[column + 1]], weights[starts[column + 1]] = document, scale * targets.weights[entry]
                starts[column + 1] += 1
    return _Postings(starts, documents, weights)


@inline
def _first_from(documents: Ids, low: int, high: int, document: int) -> int:
    """Where the ascending `documents[low:high]` reach `document`."""
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if documents[middle] < document else (low, middle)
    return low


@kernel
def _add_lists(
    queries: Vectors, terms: Longs, postings: _Postings, numbers: Longs, lows: Longs, highs: Longs, keys: Longs
) -> None:
    """Query q adds up its terms' lists for the documents `lows[q]:highs[q]`, and sorts the best into `keys[q]`."""
    totals = np.zeros(len(numbers) + _STRETCH, np.float32)
    bits = totals.view(np.int32)  # Floats that are not negative have the order of their bits.
    for query in range(len(keys)):
        low, high = lows[query], highs[query]
        if low >= high:
            continue
        for entry in range(queries.starts[query], queries.starts[query + 1]):
            term, weight = terms[queries.columns[entry]], queries.weights[entry]
            first, end = postings.starts[term], postings.starts[term + 1]
            if high - low < len(numbers):
                first = _first_from(postings.documents, first, end, low)
                end = _first_from(postings.documents, first, end, high)
            for k in range(np.uint64(first), np.uint64(end)):
                totals[np.uint32(postings.documents[k])] += weight * postings.weights[k]
        for start in range(low, high, _STRETCH):
            least, count = np.int32(max(keys[query, -1] >> 32, 1)), np.int32(0)
            for k in range(_STRETCH):  # Most stretches hold nothing good enough, which vector code sees at once.
                count += np.int32(bits[np.uint64(start + k)] >= least)
            for document in range(start, start + _STRETCH * (count > 0)):
                if bits[document] >= least:
                    _insert(keys, query, np.int64(bits[document]) << 32 | _LAST_NUMBER - numbers[document])
        for k in range(np.uint64(low), np.uint64(high)):
            totals[k] = 0


@inline
def _insert(keys: Longs, row: int, key: int) -> None:
    place = keys.shape[1] - 1
    if key > keys[row, place]:
        while place and keys[row, place - 1] < key:
            keys[row, place] = keys[row, place - 1]
            place -= 1
        keys[row, place] = key


@inline
def _spread(sums: Floats, at: int, mask: Any, amount: float) -> None:
    """Add `amount` at `at + k` for each bit k of `mask`."""
    while mask:
        sums[at + lowest_bit(mask)] += amount
        mask &= mask - 1


@inline
def _parallel_part(shared: Floats, squares: Floats, best: Floats, choices: Longs) -> float:
    """`squares`, `best` and `choices` have the query's sentences and then the target's. The last two are filled in."""
    ours = theirs = 0.0
    for k in range(2 * SEGMENTS):
        best[k], choices[k] = 0, -1
    for i in range(SEGMENTS):
        for j in range(SEGMENTS, 2 * SEGMENTS if squares[i] else 0):
            merit = shared[i * SEGMENTS + j - SEGMENTS] - np.float32(_UNRELATED / 2) * (squares[i] + squares[j])
            if merit > best[i]:
                best[i], choices[i] = merit, j
            if merit > best[j]:
                best[j], choices[j] = merit, i
    for k in range(SEGMENTS):
        ours, theirs = ours + best[k], theirs + best[SEGMENTS + k]
    return min(ours, theirs)


@kernel
def _compare(
    queries: Vectors, terms: Longs, targets: Vectors, rows: Longs, columns: Longs
) -> tuple[Doubles, NDArray[np.int8]]:
    found, partners = np.zeros(len(rows)), np.full((len(rows), SEGMENTS), -1, np.int8)
    weights, masks = np.zeros(len(targets.terms) + 1, np.float32), np.zeros(len(targets.terms) + 1, np.uint16)
    shared, squares = np.zeros(SEGMENTS**2, np.float32), np.zeros(2 * SEGMENTS, np.float32)
    best, choices, ours = np.zeros(2 * SEGMENTS, np.float32), np.zeros(2 * SEGMENTS, np.int64), 0.0
    for pair in range(len(rows)):
        entries = range(queries.starts[rows[pair]], queries.starts[rows[pair] + 1])
        if pair == 0 or rows[pair] != rows[pair - 1]:
            squares[:], ours = 0, 0.0
            for entry in entries:
                term, weight = terms[queries.columns[entry]], queries.weights[entry]
                weights[term], masks[term] = weight, queries.masks[entry] & SENTENCE_BITS
                _spread(squares, 0, np.int64(masks[term]), weight * weight)
                ours += weight * weight
            ours += min(_PIVOT, 3 * ours)  # Before there is a glossary, a query may be one name, which must count.
        shared[:], squares[SEGMENTS:], product, theirs = 0, 0, 0.0, _PIVOT
        for entry in range(np.uint64(targets.starts[columns[pair]]), np.uint64(targets.starts[columns[pair] + 1])):
            term, weight = np.uint32(targets.columns[entry]), targets.weights[entry]
            mask, sentences = np.int64(targets.masks[entry] & SENTENCE_BITS), np.int64(masks[term])
            _spread(squares, SEGMENTS, mask, weight * weight)
            product, theirs = product + weight * weights[term], theirs + weight * weight
            while sentences:
                _spread(shared, lowest_bit(sentences) * SEGMENTS, mask, weight * weights[term])
                sentences &= sentences - 1
        found[pair] = (product + _parallel_part(shared, squares, best, choices)) / np.sqrt(ours * theirs + 1e-30)
        for i in range(SEGMENTS):
            if choices[i] >= 0 and choices[choices[i]] == i:
                partners[pair, i] = choices[i] - SEGMENTS
        if pair + 1 == len(rows) or rows[pair + 1] != rows[pair]:
            for entry in entries:
                weights[terms[queries.columns[entry]]], masks[terms[queries.columns[entry]]] = 0, 0
    return found, partners
