"""An inverted index of the target documents, in the shards. Its lists are capped, so a query's cost is bounded."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phralign.engine.counts import Counts, fixed_point, run_starts
from phralign.engine.table import Rows, Table
from phralign.formats.documents.collection import UNDATED
from phralign.kernels.compiled import Floats, Ids, Longs, kernel
from phralign.kernels.runs import owners
from phralign.mining.retrieval.bags import (
    WIDTH,
    Bags,
    Matrix,
    compact,
    is_among_best,
    matrix_of,
    rows_of,
    strongest,
    where,
)

_INDEXED_TERMS = 96
_QUERY_TERMS = 48
_POSTINGS = 2048
"""The most documents in a list. A document with no rare term is found only if its commoner terms' lists hold it."""
_CANDIDATES = 16
_NO_DATE, _ANY_DATE = -1, -2


def keep_best(most: int, totals: Counts, previous: Rows) -> Rows:
    """An M-step that keeps the largest entries of each row."""
    starts = np.append(run_starts(totals.rows), len(totals.keys))
    kept = totals.where(is_among_best(starts, totals.values, most))
    return Rows.of(kept.keys, kept.amounts)


@dataclass(frozen=True)
class DocumentIndex:
    """A row is a term in a period of time, and its columns are documents. Only two dates can be too far apart."""

    days: int
    documents: int
    undated_sources: bool
    undated_targets: bool

    def postings(self, vectors: Matrix, days: Longs, first: int) -> Counts:
        best = strongest(vectors, _INDEXED_TERMS)
        documents, dated = owners(best.indptr), days != UNDATED
        periods = [(np.where(dated, self._period(days), _NO_DATE), np.ones(len(days), bool))]
        periods.append((np.full(len(days), _ANY_DATE), dated & self.undated_sources))
        total = Counts.empty()
        for period, has_it in periods:
            keep = has_it[documents]
            rows = _rows(best.indices[keep], period[documents[keep]])
            total = total.plus(Counts.of(rows, documents[keep] + first, fixed_point(best.data[keep])))
        return total

    @staticmethod
    def prune(totals: Counts, previous: Rows) -> Rows:
        return keep_best(_POSTINGS, totals, previous)

    def search(self, queries: Matrix, days: Longs, index: Table, their_days: Floats) -> Matrix:
        """For each query, the documents that share most with its strongest terms."""
        best = strongest(queries, _QUERY_TERMS)
        periods, has_them = self._periods_near(days[owners(best.indptr)])
        each = periods.shape[1]
        asked = matrix_of(np.repeat(best.data, each), _rows(best.indices[:, None], periods).ravel(), each * best.indptr)
        narrow, rows = compact(where(asked, has_them.ravel()))
        found = best_products(narrow, rows_of(index, rows, self.documents), (days, their_days), self.days, _CANDIDATES)
        found.sort_indices()
        return found

    def _periods_near(self, days: Longs) -> tuple[Longs, NDArray[np.bool_]]:
        """Both are (queries, 3): the periods that a partner may be filed under, and which of them to look in."""
        dated, early, late = days != UNDATED, self._period(days - self.days), self._period(days + self.days)
        periods = np.full(len(days), _NO_DATE), np.where(dated, early, _ANY_DATE), late
        wanted = np.full(len(days), self.undated_targets), np.ones(len(days), bool), dated & (late != early)
        return np.stack(periods, 1), np.stack(wanted, 1)

    def _period(self, days: Longs) -> Longs:
        return days // (2 * self.days + 1)


def _rows(terms: NDArray[np.int32], periods: Longs) -> Longs:
    return (terms + periods * 0x2545F491) % WIDTH


def best_products(queries: Matrix, lists: Matrix, days: tuple[Longs, Floats], apart: int, most: int) -> Matrix:
    """The `most` largest entries in each row of `queries @ lists`, among those whose days are at most `apart`."""
    shape = queries.shape[0], most
    sums, documents = np.zeros(shape, np.float32), np.zeros(shape, np.int32)
    totals = np.zeros(lists.shape[1], np.float32)
    _add_lists(Bags.of(queries), Bags.of(lists), *days, apart, totals, sums, documents)
    found = matrix_of(sums.ravel(), documents.ravel(), most * np.arange(len(sums) + 1), lists.shape[1])
    return where(found, found.data > 0)


@kernel
def _add_lists(
    queries: Bags, lists: Bags, ours: Longs, theirs: Floats, apart: int, totals: Floats, sums: Floats, documents: Ids
) -> None:
    """A first pass over a query's lists adds up `totals`. A second clears them, and sorts the best into its row."""
    for query in range(len(sums)):
        terms = range(queries.indptr[query], queries.indptr[query + 1])
        for term in terms:
            row, weight = queries.indices[term], queries.data[term]
            for entry in range(np.uint64(lists.indptr[row]), np.uint64(lists.indptr[row + 1])):
                totals[np.uint32(lists.indices[entry])] += weight * lists.data[entry]
        least = np.float32(0)
        for term in terms:
            row = queries.indices[term]
            for entry in range(np.uint64(lists.indptr[row]), np.uint64(lists.indptr[row + 1])):
                document = np.uint32(lists.indices[entry])
                total, totals[document] = totals[document], 0
                if total <= least:
                    continue
                day = theirs[document]
                if ours[query] == UNDATED or day == UNDATED or abs(ours[query] - day) <= apart:
                    place = sums.shape[1] - 1
                    while place and sums[query, place - 1] < total:
                        sums[query, place] = sums[query, place - 1]
                        documents[query, place] = documents[query, place - 1]
                        place -= 1
                    sums[query, place], documents[query, place] = total, document
                    least = sums[query, -1]
