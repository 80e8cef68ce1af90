"""An inverted index of the target documents, in the shards. Its lists are capped, so a query's cost is bounded."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phralign.compiled import Longs
from phralign.engine.counts import Counts, fixed_point, run_starts
from phralign.engine.table import Rows, Table
from phralign.formats.documents import UNDATED
from phralign.mining.bags import (
    WIDTH,
    Matrix,
    compact,
    is_among_best,
    matrix_of,
    owners,
    rows_of,
    strongest,
    where,
)

_INDEXED_TERMS = 96
_QUERY_TERMS = 48
_POSTINGS = 96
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

    def search(self, queries: Matrix, days: Longs, index: Table, dates: Table) -> Matrix:
        """For each query, the documents that share most with its strongest terms. Row 0 of `dates` has their days."""
        best, found = strongest(queries, _QUERY_TERMS), None
        for period, has_it in self._periods_near(days):
            asked = where(best, has_it[owners(best.indptr)])
            narrow, rows = compact(
                matrix_of(asked.data, _rows(asked.indices, period[owners(asked.indptr)]), asked.indptr)
            )
            hits = narrow @ rows_of(index, rows, self.documents)
            found = hits if found is None else found + hits
        assert found is not None
        if (days != UNDATED).any():
            theirs, ours = dates.dense(0, self.documents)[found.indices], days[owners(found.indptr)]
            found = where(found, (theirs == UNDATED) | (ours == UNDATED) | (abs(theirs - ours) <= self.days))
            found.sort_indices()
        found = strongest(found, _CANDIDATES)
        found.sort_indices()
        return found

    def _periods_near(self, days: Longs) -> Iterator[tuple[Longs, NDArray[np.bool_]]]:
        dated, early, late = days != UNDATED, self._period(days - self.days), self._period(days + self.days)
        yield np.full(len(days), _NO_DATE), np.full(len(days), self.undated_targets)
        yield np.where(dated, early, _ANY_DATE), np.ones(len(days), bool)
        yield late, dated & (late != early)

    def _period(self, days: Longs) -> Longs:
        return days // (2 * self.days + 1)


def _rows(terms: NDArray[np.int32], periods: Longs) -> Longs:
    return (terms + periods * 0x2545F491) % WIDTH
