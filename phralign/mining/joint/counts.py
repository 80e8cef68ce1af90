"""The joint model's table, and what a block reads of it.

Source phrase e has three rows, whose columns are its candidates among the target phrases: the strength of their
association, their t and their o. Three rows for each side hold `Sums` by phrase.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.engine.counts import UNIT, Counts, fixed_point
from phralign.engine.table import Table
from phralign.kernels.compiled import Doubles, Longs
from phralign.kernels.runs import owners
from phralign.mining.joint.phrases import Phrases
from phralign.mining.retrieval.bags import Matrix, matrix_of, rows_of
from phralign.mining.retrieval.glossary import log_likelihood_ratio

ASSOCIATION, T, OCCURRENCE = range(3)
_SUM_ROWS = 6
_EVEN_EVIDENCE = 18.0
"""The evidence at which a pair's score is a half."""


def rows_for(phrases: NDArray[Any], kind: int) -> Longs:
    return _SUM_ROWS + 3 * phrases.astype(np.int64) + kind


class Sums(NamedTuple):
    """Expected counts for each phrase of one side. They cover all its partners, not only the candidates."""

    alone: Doubles
    """Of its monolingual concept."""
    paired: Doubles
    """Of its bilingual concepts."""
    margin: Doubles
    """Of its co-occurrences."""


class Totals(NamedTuple):
    sums: Sequence[Sums]
    """Of the source and of the target, by the phrases' numbers."""
    concepts: float
    """What a count is divided by to give t."""
    cooccurrences: float

    @staticmethod
    def of(table: Table) -> "Totals":
        widths = [table.row(3 * side)[0].max(initial=0) + 1 for side in (0, 1)]
        source, target = (
            Sums(*(table.dense(3 * side + k, width).astype(float).clip(1 / UNIT) for k in range(3)))
            for side, width in enumerate(widths)
        )
        return Totals(
            (source, target), source.alone.sum() + source.paired.sum() + target.alone.sum(), source.margin.sum()
        )


def entries_of(table: Table, source: Phrases, kind: int) -> Matrix:
    """One kind of row, by the number of its phrase. Those of phrases that `source` lacks are left empty."""
    sizes = np.bincount(source.ids, minlength=1)
    wanted = rows_for(present := np.flatnonzero(sizes), kind)
    rows = rows_of(table.restricted(wanted), wanted)
    sizes[present] = np.diff(rows.indptr)
    return matrix_of(rows.data, rows.indices, np.append(0, np.cumsum(sizes)))


class Distributions(NamedTuple):
    """The entries of a block's source phrases."""

    t: Matrix
    """Expected counts."""
    verdicts: Longs
    """For each entry of t: 1 if its phrases are reliably correlated, -1 if reliably in the negative, else 0."""
    scores: Doubles
    """For each entry of t: x / (x + 18). The evidence x is its association times √(p(e | f) p(f | e))."""

    @staticmethod
    def of(table: Table, totals: Totals, source: Phrases, threshold: float) -> "Distributions":
        """Check each entry by its log-likelihood ratio (section 3.2.2)."""
        association, t, o = (entries_of(table, source, kind) for kind in (ASSOCIATION, T, OCCURRENCE))
        sides = list(zip(totals.sums, (owners(t.indptr), t.indices), strict=True))
        row, column = (sums.margin[phrases] for sums, phrases in sides)
        of_source, of_target = (sums.alone[phrases] + sums.paired[phrases] for sums, phrases in sides)
        is_reliable = log_likelihood_ratio(o.data, row, column, totals.cooccurrences) > threshold
        is_above = o.data * totals.cooccurrences > row * column  # ad - bc > 0
        is_likelier = t.data * totals.concepts > (of_source - t.data) * (of_target - t.data)
        evidence = association.data * t.data / np.sqrt(of_source * of_target)
        verdicts = np.where(is_reliable, np.where(is_above, is_likelier, -1), 0)
        return Distributions(t, verdicts, evidence / (evidence + _EVEN_EVIDENCE))


def sum_counts(sides: Sequence[Phrases], sums: Sequence[Sums]) -> Counts:
    """`sums` are by window and phrase, as `sides` list them."""
    rows = np.zeros((_SUM_ROWS, max(side.ids.max(initial=0) for side in sides) + 1), np.int64)
    for row, amounts in enumerate([*sums[0], *sums[1]]):
        np.add.at(rows[row], sides[row // 3].ids, _rounded_up(amounts))
    return Counts.of_dense(0, rows)


def entry_counts(sources: NDArray[Any], targets: NDArray[Any], kind: int, amounts: Doubles) -> Counts:
    return Counts.of(rows_for(sources, kind), targets, _rounded_up(amounts))


def _rounded_up(amounts: Doubles) -> Longs:
    """No entry is rounded down to nothing, so a phrase's three rows keep the same columns."""
    return np.maximum(fixed_point(amounts), 1)
