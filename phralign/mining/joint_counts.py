"""The joint model's table, and the counts that one document pair adds to it.

Source phrase e has two rows, one for t and one for o, whose columns are target phrases. Three rows for each side hold
sums by phrase: its monolingual concept, its bilingual concepts that have no entry, and its margin of o.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.compiled import Bytes, Doubles, Ids, Longs
from phralign.engine.counts import UNIT, Counts, fixed_point
from phralign.engine.table import Table
from phralign.mining.bags import Matrix, owners, ranges, rows_of
from phralign.mining.glossary import log_likelihood_ratio
from phralign.mining.joint_index import ABSENT, Occurrences, Windows
from phralign.mining.joint_prior import NOTHING
from phralign.mining.joint_search import FORBIDDEN, Landscape, search

ALONE, UNLISTED, MARGIN = 0, 2, 4
"""The source's rows. The target's follow each."""
_FIRST_PHRASE = 6
_LEAST_COUNT = 1e-6
_BALANCING_TURNS = 6

Entries = tuple[NDArray[Any], NDArray[Any], Doubles]
"""Rows, columns and amounts."""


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
    """What a block's search reads of the table. The matrices have a row for each of the block's source phrases."""

    phrases: Ids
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


def distributions(table: Table, totals: Totals, source: Occurrences, threshold: float) -> Distributions:
    """Pull a block's rows, and check each entry by its log-likelihood ratio (section 3.2.2)."""
    phrases = np.unique(source.phrases[source.phrases != ABSENT])
    t, o = (rows_of(table, t_rows(phrases) + k) for k in (0, 1))
    e, f = phrases[owners(t.indptr)], t.indices
    margins, everything = (totals.sums[0].margin[e], totals.sums[1].margin[f]), totals.sums[0].margin.sum()
    is_reliable = log_likelihood_ratio(o.data, *margins, everything) > threshold
    is_above = o.data * everything > margins[0] * margins[1]  # ad - bc > 0
    is_likelier = t.data * totals.total > (totals.concepts[0][e] - t.data) * (totals.concepts[1][f] - t.data)
    verdicts = np.where(is_reliable, np.where(is_above, is_likelier, -1), 0)
    shares = t.data / np.sqrt(totals.concepts[0][e] * totals.concepts[1][f]).clip(_LEAST_COUNT)
    return Distributions(phrases, t, verdicts, shares, totals.sums, totals.total, totals.sums[0].unlisted.sum() + 1e-9)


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


def sum_rows(phrases: Phrases, side: int, sums: Sums) -> Iterator[Entries]:
    """A window's part of one side's rows of sums."""
    for row, amounts in zip((ALONE, UNLISTED, MARGIN), sums, strict=True):
        yield np.full(len(amounts), row + side), phrases.ids, amounts


def total_of(entries: Iterable[Entries]) -> Counts:
    """No entry is rounded down to nothing, so the rows of t and o keep the same columns."""
    parts = list(zip(*entries, strict=True))
    if not parts:
        return Counts.empty()
    rows, columns, amounts = map(np.concatenate, parts)
    return Counts.of(rows, columns, fixed_point(amounts).clip(1))


class Aligned(NamedTuple):
    """A window after its search."""

    rows: Longs
    columns: Longs
    entries: Longs
    """These three list the table's entries that the window has both phrases of."""
    concepts: Longs
    places: tuple[Ids, Ids]
    """Each concept's phrases, as in `Phrases.cells`."""
    probabilities: Doubles
    is_final: NDArray[np.bool_]
    log_likelihood: float


def align_window(window: Window, known: Distributions) -> Aligned:
    source, target, own = window.source, window.target, np.searchsorted(known.phrases, window.source.ids)
    entries, bounds = ranges(known.t.indptr[own], known.t.indptr[own + 1])
    columns = np.searchsorted(target.ids, known.t.indices[entries])
    is_here = np.append(target.ids, ABSENT)[columns] == known.t.indices[entries]
    rows, columns, entries = owners(bounds)[is_here], columns[is_here], entries[is_here]
    log_t, is_allowed = np.full((len(source.ids) + 1, len(target.ids) + 1), FORBIDDEN), known.verdicts[entries] > 0
    log_t[rows[is_allowed] + 1, columns[is_allowed] + 1] = np.log(known.t.data[entries[is_allowed]] / known.total)
    log_t[0, 0] = 0
    log_t[1:, 0] = np.log(known.sums[0].alone[source.ids].clip(_LEAST_COUNT) / known.total)
    log_t[0, 1:] = np.log(known.sums[1].alone[target.ids].clip(_LEAST_COUNT) / known.total)
    concepts, probabilities, is_final = search(Landscape(source.cells, target.cells, log_t))
    places = source.places(concepts[:, 0], concepts[:, 1]), target.places(concepts[:, 2], concepts[:, 3])
    return Aligned(rows, columns, entries, concepts, places, probabilities, is_final, log_t[places][is_final].sum())


def updated_counts(window: Window, found: Aligned, known: Distributions) -> Iterator[Entries]:
    """Section 3.2.3. Bilingual concepts keep their counts. What is left of the text is shared, in proportion to t,
    among monolingual concepts and the bilingual ones that are not yet reliable. Equation 6 then gives o."""
    sides, listed = (window.source, window.target), (found.rows, found.columns)
    is_bilingual = (found.places[0] > 0) & (found.places[1] > 0)
    linked = found.probabilities[is_bilingual]
    free = [_free(window, k, found.concepts[is_bilingual], linked) for k in (0, 1)]
    unlisted = [known.sums[k].unlisted[sides[k].ids].clip(0) / np.sqrt(known.unlisted) for k in (0, 1)]
    t = _Unreliable(unlisted, listed, known.t.data[found.entries] * (known.verdicts[found.entries] == 0))
    alone = [known.sums[k].alone[sides[k].ids].clip(_LEAST_COUNT) for k in (0, 1)]
    alone = [free[k] * alone[k] / (alone[k] + t.times(k, free[1 - k])) for k in (0, 1)]
    # Scale the rows and columns of t in turn, until each phrase takes part about as often as it is there.
    scales = [free[0], free[1] / (unlisted[1] + _LEAST_COUNT)]
    for turn in range(_BALANCING_TURNS):
        scales[turn % 2] = (free[turn % 2] - alone[turn % 2]) / (t.times(turn % 2, scales[1 - turn % 2]) + _LEAST_COUNT)
    smoothed = t.values * scales[0][found.rows] * scales[1][found.columns]
    counts, width = smoothed.copy(), len(window.target.ids)
    keys = (found.places[0][is_bilingual] - 1) * width + found.places[1][is_bilingual] - 1
    np.add.at(counts, np.searchsorted(found.rows * width + found.columns, keys), linked)
    factors = window.factors
    apart = factors[sides[0].counts[found.rows] - 1, sides[1].counts[found.columns] - 1]
    rows, columns = t_rows(window.source.ids[found.rows]), window.target.ids[found.columns]
    yield rows, columns, counts
    yield rows + 1, columns, counts + apart * alone[0][found.rows] * alone[1][found.columns]
    for k, (side, other) in enumerate((sides, sides[::-1])):
        rest = (scales[k] * t.times(k, scales[1 - k]) - np.bincount(listed[k], smoothed, len(side.ids))).clip(0)
        partners = (factors, factors.T)[k] @ np.bincount(other.counts - 1, alone[1 - k])
        margin = rest + np.bincount(listed[k], counts, len(side.ids)) + alone[k] * partners[side.counts - 1]
        yield from sum_rows(side, k, Sums(alone[k], rest, margin))


class _Unreliable(NamedTuple):
    """The t of a window's unreliable concepts. Where the table has no entry, it is the product of two `unlisted`."""

    unlisted: Sequence[Doubles]
    listed: tuple[Longs, Longs]
    values: Doubles

    def times(self, side: int, weights: Doubles) -> Doubles:
        """For each phrase of `side`, the sum of t over the other side's phrases, each with its weight."""
        ours, theirs = self.unlisted[side], self.unlisted[1 - side]
        rows, columns = self.listed[side], self.listed[1 - side]
        beyond = (self.values - ours[rows] * theirs[columns]) * weights[columns]
        return np.asarray((ours * (theirs * weights).sum() + np.bincount(rows, beyond, len(ours))).clip(0))


def _free(window: Window, side: int, linked: Longs, probabilities: Doubles) -> Doubles:
    """How often each phrase is expected to be one piece of the text, besides the words that are linked.

    A longer phrase keeps its share even over linked words, or it could never become reliable and replace them.
    """
    phrases, others = (window.source, window.target)[side], (window.target, window.source)[side]
    partners = np.bincount(window.shapes[1 - side][others.cells > 0], minlength=len(window.prior))
    partners[NOTHING] = 1
    chances = (window.prior, window.prior.T)[side] @ partners
    tokens, longest = phrases.cells.shape
    steps = np.zeros(tokens + 1)
    np.add.at(steps, linked[:, 2 * side], probabilities)
    np.add.at(steps, linked[:, 2 * side + 1], -probabilities)
    whole = np.ones((tokens, longest))
    whole[:, 0] = (1 - np.cumsum(steps)[:tokens]).clip(0, 1)
    return phrases.summed(whole * chances[window.shapes[side]])
