"""The joint model's table, and what a block reads of it.

Source phrase e has two rows, one for t and one for o, whose columns are target phrases. Three rows for each side hold
sums by phrase: its monolingual concept, its bilingual concepts that have no entry, and its margin of o.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phralign.engine.counts import UNIT, Counts, fixed_point
from phralign.engine.table import Table
from phralign.kernels.compiled import Bytes, Doubles, Ids, Longs
from phralign.kernels.runs import owners
from phralign.mining.joint.index import ABSENT, Occurrences, Windows
from phralign.mining.retrieval.bags import Matrix, matrix_of, rows_of, where
from phralign.mining.retrieval.glossary import log_likelihood_ratio

ALONE, UNLISTED, MARGIN = 0, 2, 4
"""The source's rows. The target's follow each."""
_FIRST_PHRASE = 6
LEAST_COUNT = 1e-6


def t_rows(phrases: NDArray[np.int32] | Longs) -> Longs:
    """The rows of t. Those of o are one higher."""
    return _FIRST_PHRASE + 2 * phrases.astype(np.int64)


def repeat_factors(a: NDArray[np.int64], b: NDArray[np.int64]) -> Doubles:
    """(a + Σ_{n=1}^{b-1} Σ_{c=1}^{a-n} c) / ab of equations 5 and 6, with a the larger of two phrases' occurrences."""
    more, fewer = np.maximum(a, b), np.minimum(a, b)
    rest = more - fewer
    return np.asarray((more + ((more - 1) * more * (more + 1) - rest * (rest + 1) * (rest + 2)) / 6) / (a * b))


class Phrases(NamedTuple):
    """The distinct phrases of one side of a window."""

    ids: Ids
    cells: Ids
    """(tokens, max_length): one more than the phrase's place in `ids`, or 0."""
    counts: Longs

    @staticmethod
    def of(side: Occurrences) -> "Phrases":
        is_phrase = side.phrases != ABSENT
        ids, places, counts = np.unique(side.phrases[is_phrase], return_inverse=True, return_counts=True)
        cells = np.zeros(is_phrase.shape, np.int32)
        cells[is_phrase] = places + 1
        return Phrases(ids, cells, counts)

    def summed(self, values: NDArray[Any]) -> Doubles:
        """By phrase, from a value for each cell."""
        return np.bincount(self.cells.ravel(), values.ravel(), len(self.ids) + 1)[1:].astype(float)

    def places(self, starts: Longs, ends: Longs) -> Ids:
        """The cells of some ranges of tokens, and 0 for an empty one."""
        places = np.zeros(len(starts), np.int32)
        places[ends > starts] = self.cells[starts[ends > starts], (ends - starts)[ends > starts] - 1]
        return places


class Sums(NamedTuple):
    """One side's three rows, by phrase."""

    alone: Doubles
    unlisted: Doubles
    margin: Doubles


class Distributions(NamedTuple):
    """What a block's search reads of the table."""

    phrases: tuple[Ids, Ids]
    """The block's source phrases and target phrases, which are the rows and columns of t."""
    t: Matrix
    """Expected counts. A probability is one of these over `total`."""
    verdicts: Longs
    """For each entry of t: 1 if its phrases are reliably correlated, -1 if reliably not, else 0."""
    shares: Doubles
    """For each entry of t: the geometric mean of p(target | source) and p(source | target)."""
    sums: tuple[Sums, Sums]
    total: float
    unlisted: float


class Totals(NamedTuple):
    sums: tuple[Sums, Sums]
    concepts: tuple[Doubles, Doubles]
    """The count of all concepts that hold each phrase."""
    total: float

    @staticmethod
    def of(table: Table, sizes: tuple[int, int]) -> "Totals":
        source, target = (
            Sums(*(table.dense(row + side, size).astype(float) for row in (ALONE, UNLISTED, MARGIN)))
            for side, size in enumerate(sizes)
        )
        listed = [np.zeros(size, np.int64) for size in sizes]
        for shard in table.shards:
            rows = np.repeat(shard.ids, np.diff(shard.starts))
            is_t = (rows >= _FIRST_PHRASE) & (rows % 2 == 0)
            amounts = (shard.values[is_t].astype(float) * UNIT).astype(np.int64)  # Integers sum alike for any shards.
            np.add.at(listed[0], (rows[is_t] - _FIRST_PHRASE) // 2, amounts)
            np.add.at(listed[1], shard.columns[is_t], amounts)
        of_source, of_target = (
            sums.alone + sums.unlisted + own / UNIT for sums, own in zip((source, target), listed, strict=True)
        )
        return Totals((source, target), (of_source, of_target), max(of_source.sum() + target.alone.sum(), 1.0))


def distributions(table: Table, totals: Totals, block: Windows, threshold: float) -> Distributions:
    """Pull the entries that a block has both phrases of, and check each by its log-likelihood ratio (section 3.2.2)."""
    sources, targets = (np.unique(side.phrases[side.phrases != ABSENT]) for side in (block.source, block.target))
    t, o = (rows_of(table, t_rows(sources) + k) for k in (0, 1))
    columns = places_among(targets, t.indices, len(totals.concepts[1]))
    t, o = (where(matrix_of(rows.data, columns, rows.indptr, len(targets)), columns >= 0) for rows in (t, o))
    e, f = sources[owners(t.indptr)], targets[t.indices]
    margins, everything = (totals.sums[0].margin[e], totals.sums[1].margin[f]), totals.sums[0].margin.sum()
    is_reliable = log_likelihood_ratio(o.data, *margins, everything) > threshold
    is_above = o.data * everything > margins[0] * margins[1]  # ad - bc > 0
    is_likelier = t.data * totals.total > (totals.concepts[0][e] - t.data) * (totals.concepts[1][f] - t.data)
    verdicts = np.where(is_reliable, np.where(is_above, is_likelier, -1), 0)
    shares = t.data / np.sqrt(totals.concepts[0][e] * totals.concepts[1][f]).clip(LEAST_COUNT)
    unlisted = totals.sums[0].unlisted.sum() + 1e-9
    return Distributions((sources, targets), t, verdicts, shares, totals.sums, totals.total, unlisted)


def places_among(known: NDArray[Any], wanted: NDArray[Any], size: int) -> Ids:
    """The index of each wanted number in `known`, or -1. All are below `size`."""
    places = np.full(size, -1, np.int32)
    places[known] = np.arange(len(known))
    return places.take(wanted)


class Window(NamedTuple):
    source: Phrases
    target: Phrases
    shapes: tuple[Bytes, Bytes]
    prior: Doubles

    @property
    def factors(self) -> Doubles:
        """By the number of occurrences of a source phrase and of a target phrase, each less one."""
        return repeat_factors(*np.ix_(*(np.arange(1, side.counts.max(initial=0) + 1) for side in self[:2])))


def each_window(block: Windows) -> Iterator[Window]:
    for k, prior in enumerate(block.priors):
        source, target = block.source.cut(k, k + 1), block.target.cut(k, k + 1)
        yield Window(Phrases.of(source), Phrases.of(target), (source.shapes, target.shapes), prior)


class SumRows:
    """A block's part of the six rows of sums."""

    def __init__(self, block: Windows) -> None:
        width = max(side.phrases.max(initial=ABSENT) for side in (block.source, block.target)) + 1
        self._rows = np.zeros((_FIRST_PHRASE, width), np.int64)

    def add(self, window: Window, sums: Iterable[Sums]) -> None:
        for side, (phrases, amounts) in enumerate(zip((window.source, window.target), sums, strict=True)):
            self._rows[side::2, phrases.ids] += rounded_up(amounts)

    def total(self) -> Counts:
        return Counts.of_dense(0, self._rows)


def rounded_up(amounts: ArrayLike) -> Longs:
    """No entry is rounded down to nothing, so the rows of t and o keep the same columns."""
    return np.maximum(fixed_point(amounts), 1)


def concept_counts(e: NDArray[Any], f: NDArray[Any], values: Longs) -> Counts:
    """`values` is (2, concepts): the t and the o of source phrases `e` with target phrases `f`."""
    return Counts.of(t_rows(e), f, values[0]).plus(Counts.of(t_rows(e) + 1, f, values[1]))
