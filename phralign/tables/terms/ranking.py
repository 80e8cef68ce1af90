"""From all the readings of some terms to each term's translations, and its rank in the glossary."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.io.packed import storable
from phralign.kernels.compiled import Doubles, Longs
from phralign.tables.terms.occurrences import (
    COLUMNS,
    MEASURES,
    NEIGHBOURS,
    PAIR,
    SCALE,
    SPANS,
    SPELLING,
    TERM,
    TOUCHING,
    TRANSLATION,
    fields,
)
from phralign.tables.terms.words import CONTENT, WINDOW, Side

_INITIAL = 0.2
"""A spelling counts this little at the start of a sentence, where a capital says nothing."""
_COMMONNESS = COLUMNS
"""The column that `with_commonness` adds."""


@storable
class Renderings(NamedTuple):
    """A row for each translation of each term. Terms come best first, and a term's best translation first."""

    terms: Longs
    scores: Doubles
    """The term's."""
    occurrences: Longs
    """Of the term."""
    counts: Longs
    """Of this translation. Each occurrence counts for one translation at most."""
    pairs: Longs
    spans: Longs
    """With `pairs`, an example in the commonest spelling."""

    def where(self, keep: NDArray[Any]) -> "Renderings":
        return Renderings._make(column[keep] for column in self)

    @property
    def ranks(self) -> tuple[Longs, Longs]:
        """Of each row's term, and of the row within its term, from 0."""
        is_first = np.diff(self.terms, prepend=-1) != 0
        terms = np.cumsum(is_first) - 1
        return terms, np.arange(len(terms)) - np.flatnonzero(is_first)[terms]

    def best(self, terms: int, others: "Renderings | None" = None) -> "Renderings":
        """The rows of the best terms, of these and some other terms' rows."""
        rows = Renderings._make(map(np.concatenate, zip(self, others, strict=True))) if others else self
        rows = rows.where(np.lexsort((rows.terms, -rows.scores)))
        return rows.where(rows.ranks[0] < terms)


def _groups(*columns: NDArray[Any]) -> Longs:
    """Numbers the distinct rows, in their sorted order."""
    groups = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        values, codes = np.unique(column, return_inverse=True)
        groups = np.unique(groups * len(values) + codes, return_inverse=True)[1] if groups.any() else codes
    return groups


def _least(groups: Longs, *costs: NDArray[Any]) -> Longs:
    """The row of each group that has the least costs, of which the first matters most."""
    rows = np.arange(len(groups))
    for cost in (*costs, rows):
        least = np.full(groups.max(initial=-1) + 1, np.inf)
        np.minimum.at(least, groups[rows], cost[rows].astype(float))
        rows = rows[cost[rows] == least[groups[rows]]]
    return rows[np.argsort(groups[rows])]


def with_commonness(records: Longs, target: Side, frequencies: Longs) -> Longs:
    """Adds to each reading the mean log frequency of its content words. `frequencies` has one for each target token."""
    is_content = target.kinds == CONTENT
    logs = (SCALE * np.log1p(frequencies)).astype(np.int64) * is_content
    left, right = (target.starts[records[:, PAIR]] + edge for edge in fields(records[:, SPANS])[2:])
    totals, words = (sums[right] - sums[left] for sums in (np.append(0, np.cumsum(x)) for x in (logs, is_content)))
    return np.column_stack([records, totals // np.maximum(words, 1)])


def _merits(records: Longs, translations: Longs) -> Doubles:
    """For each reading, a logarithmic score of its translation among the term's others."""
    weights, neighbours = fields(records[:, MEASURES])[0] / SCALE, records[:, NEIGHBOURS]
    is_bare = (neighbours >> 31 | neighbours) & TOUCHING == 0
    windows = np.bincount(translations[_least(_groups(translations, records[:, PAIR] // WINDOW))])
    seen = np.bincount(translations)
    merits = (
        1.4 * np.log(np.bincount(translations, weights) + 1e-9)
        + np.log(np.bincount(translations, weights * is_bare) + 0.3)  # The term is no part of a longer one there.
        + np.log(windows)  # Many documents say so, and not one many times.
        - 0.3 * np.bincount(translations, records[:, _COMMONNESS]) / seen / SCALE  # Common words are there by chance.
        - 9 * (seen < 2)  # What two occurrences share goes before what only one has.
    )
    return np.asarray(merits[translations])


def renderings_of(records: Longs, pairs: int) -> Renderings:
    """`records` holds all the readings of its terms, in the corpus's order, and the corpus has so many `pairs`.

    They come from `with_commonness`. Each occurrence counts for the reading whose translation has the most merit.
    """
    places = np.column_stack([records[:, PAIR], records[:, SPANS] >> 32])
    occurrences = np.cumsum(np.diff(places, axis=0, prepend=-1).any(1)) - 1
    translations = _groups(records[:, TERM], records[:, TRANSLATION])
    merits = _merits(records, translations)
    chosen = _least(occurrences, -merits, translations)
    records, merits, translations = records[chosen], merits[chosen], _groups(translations[chosen])
    terms, counts = _groups(records[:, TERM]), np.bincount(translations)
    (start, _, left, right), faults = fields(records[:, SPANS]), fields(records[:, MEASURES])[3]
    spellings = _groups(translations, records[:, SPELLING])
    votes = np.bincount(spellings, np.where((start == 0) | (left == 0), _INITIAL, 1.0))[spellings]
    examples = _least(translations, -votes, faults)
    examples = examples[(left < right)[examples]]
    examples = examples[np.lexsort((-merits[examples], counts[translations[examples]] < 2, terms[examples]))]
    is_first = np.diff(terms[examples], prepend=-1) != 0
    leaders, own = examples[is_first], terms[examples]
    scores = _termhood(records, terms, leaders, counts[translations[leaders]], pairs)[np.cumsum(is_first) - 1]
    columns = records[examples, TERM], scores, np.bincount(terms)[own], counts[translations[examples]]
    return Renderings(*columns, records[examples, PAIR], records[examples, SPANS])


def _termhood(records: Longs, terms: Longs, leaders: Longs, counts: Longs, pairs: int) -> Doubles:
    """A logarithmic score for each term. `leaders` are records of their best translations, seen `counts` times."""
    own, best = terms[leaders], records[leaders]
    seen = np.bincount(terms)[own]

    def sizes(values: Longs) -> Longs:
        """For each record, how many of its term's have its value."""
        groups = _groups(terms, values)
        return np.bincount(groups)[groups]

    repeats = np.bincount(terms, sizes(records[:, PAIR] // WINDOW) - 1)[own]
    bursts = np.log((repeats + 2) / (seen * (seen - 1) * min(WINDOW / pairs, 1) + 2))
    bound, bare = np.zeros(len(terms)), np.ones(len(own))
    for neighbours in (records[:, NEIGHBOURS] >> 31, records[:, NEIGHBOURS] & (1 << 31) - 1):
        np.maximum.at(bound, terms, (sizes(neighbours) - 1.0) * (neighbours > 0))
        bare *= np.bincount(terms, (neighbours & TOUCHING) == 0)[own] / seen
    start, end, _, _ = fields(best[:, SPANS])
    translations = np.zeros(len(terms), np.int64)
    translations[own] = best[:, TRANSLATION]
    is_best = records[:, TRANSLATION] == translations[terms]
    measures = fields(records[:, MEASURES])[1:3]
    content, translated = (np.bincount(terms, field * is_best)[own] / counts / SCALE for field in measures)
    return np.asarray(
        0.75 * np.log(counts)
        + 1.5 * np.log(counts / (seen + 1))  # One translation prevails.
        + 1.5 * np.log(translated + 0.05)  # It renders every word, and is no mere copy of a name.
        + 0.6 * content
        - 0.4 * best[:, _COMMONNESS] / SCALE  # Its words are not everyday ones.
        + 0.25 * np.minimum(bursts, 2)  # The term belongs to a topic, unlike "Mr. Speaker" or "I think".
        + np.log(1 - bound[own] / seen)  # It is not nearly always a part of one longer phrase.
        + 0.3 * np.log(bare + 0.05)  # It stands between function words, as a whole noun phrase does.
        + np.where(end - start > 1, 2.2 - 0.3 * (end - start), 0)  # Most terms have two or three words.
    )
