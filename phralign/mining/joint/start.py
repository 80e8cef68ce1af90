"""The initial t and o distributions (section 3.2.1), under which all alignments of a document pair are equally likely.

A source phrase's whole row is summed over its occurrences at once and pruned to the partners that are likeliest to
become reliable, so the full table never exists. The rest of the row is kept as one sum.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phralign.engine.counts import Counts, fixed_point
from phralign.engine.shard import Checkpoint
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context, Expectation
from phralign.kernels.compiled import Bytes, Doubles, Ids, Longs, kernel
from phralign.kernels.runs import owners
from phralign.mining.joint.counts import (
    MARGIN,
    UNLISTED,
    SumRows,
    Sums,
    Window,
    concept_counts,
    each_window,
    repeat_factors,
    rounded_up,
)
from phralign.mining.joint.index import WINDOW_TOKENS, Occurrences, Windows
from phralign.mining.joint.prior import NOTHING
from phralign.mining.retrieval.bags import is_among_best
from phralign.mining.retrieval.glossary import log_likelihood_ratio

_PARTNERS = 24
_OVER_CHANCE = 1.25
"""Two phrases get an entry only if they share this many times the windows that chance would give them. Equation 5 alone
finds any two words correlated that every document repeats."""
_FEWEST_WINDOWS = 3
_ROOM = 1 << 20


def initial_sums(piece: Piece[Windows], context: Context) -> Expectation:
    block = context.load(piece)
    sum_rows = SumRows(block)
    for window in each_window(block):
        sum_rows.add(window, _sums(window))
    return Expectation(sum_rows.total())


def _sums(window: Window) -> Iterator[Sums]:
    """The margins of t and o. A phrase's partners are summed by shape, and for o by their number of occurrences too."""
    sides, shapes = (window.source, window.target), len(window.prior)
    by_shape = [
        np.bincount((phrases.cells * shapes + own).ravel(), minlength=(len(phrases.ids) + 1) * shapes)
        .reshape(-1, shapes)[1:]
        .astype(float)
        for phrases, own in zip(sides, window.shapes, strict=True)
    ]
    factors = window.factors
    for side, (prior, apart) in enumerate(((window.prior, factors), (window.prior.T, factors.T))):
        chances, others = by_shape[side] @ prior, by_shape[1 - side]
        by_count = (sides[1 - side].counts == np.arange(apart.shape[1])[:, None] + 1) @ others
        t = chances @ others.sum(0)
        o = t + (chances * (apart @ by_count)[sides[side].counts - 1]).sum(1)
        yield Sums(chances[:, NOTHING], t, o)


class _Listing(NamedTuple):
    """The occurrences of frequent phrases in groups: of one phrase in the source, and of one window in the target."""

    starts: Longs
    others: Ids
    """The window in the source, and the phrase in the target."""
    shapes: Bytes
    repeats: Ids
    """At the first of a phrase's occurrences in a window, how many there are. At the rest, minus that."""


def _listing(sides: Sequence[Occurrences], frequent: int, by_phrase: bool) -> _Listing:
    keys, shapes, windows = [], [], 0
    for side in sides:
        tokens, lengths = np.nonzero((side.phrases >= 0) & (side.phrases < frequent))
        phrase, window = side.phrases[tokens, lengths].astype(np.int64), owners(side.starts)[tokens] + windows
        keys.append(phrase << 32 | window if by_phrase else window << 32 | phrase)
        shapes.append(side.shapes[tokens, lengths])
        windows += len(side.starts) - 1
    order = np.argsort(joined := np.concatenate(keys), kind="stable")
    joined = joined[order]
    firsts = np.flatnonzero(np.diff(joined, prepend=-1))
    counts = np.diff(firsts, append=len(joined))
    repeats = np.repeat(-counts.astype(np.int32), counts)
    repeats[firsts] *= -1
    starts = np.searchsorted(joined, np.arange((frequent if by_phrase else windows) + 1) << 32)
    return _Listing(starts, joined.astype(np.int32), np.concatenate(shapes)[order], repeats)


class _Corpus(NamedTuple):
    source: _Listing
    target: _Listing
    priors: Doubles
    factors: Doubles
    frequencies: Ids
    """How many windows hold each target phrase."""


@dataclass(frozen=True)
class InitialRows:
    """A step's work. Part k makes every `parts`-th row. The table `sums` holds `initial_sums`."""

    blocks: Sequence[Piece[Windows]]
    sums: Checkpoint
    frequent: tuple[int, int]
    phrases: tuple[int, int]
    min_count: int
    parts: int

    def __call__(self, part: int, context: Context) -> Expectation:
        corpus, table = context.once("corpus", lambda: self._open(context)), context.table(self.sums)
        margins = [table.dense(MARGIN + side, size).astype(float) for side, size in enumerate(self.phrases)]
        total = Counts.empty()
        for shard in table.shards if part == 0 else ():
            total = total.plus(shard.counts)
        wanted, room = np.arange(part, self.frequent[0], self.parts), _ROOM + self.frequent[1]
        while len(wanted):
            starts, columns, sums = np.zeros(len(wanted) + 1, np.int64), np.empty(room, np.int32), np.empty((room, 2))
            done = _rows(corpus, wanted, self.frequent[1], min(self.min_count, _FEWEST_WINDOWS), starts, columns, sums)
            starts = starts[: done + 1]
            e, f, (t, o), wanted = wanted[owners(starts)], columns[: starts[-1]], sums[: starts[-1]].T, wanted[done:]
            above = np.flatnonzero(o * margins[0].sum() > margins[0][e] * margins[1][f])
            ratios = log_likelihood_ratio(o[above], margins[0][e[above]], margins[1][f[above]], margins[0].sum())
            kept = above[is_among_best(np.searchsorted(above, starts), ratios, _PARTNERS)]
            e, f, t, o = e[kept], f[kept], t[kept], o[kept]
            total = total.plus(concept_counts(e, f, rounded_up([t, o])))
            listed = fixed_point(t)
            total = total.plus(Counts.of(UNLISTED, e, -listed)).plus(Counts.of(UNLISTED + 1, f, -listed))
        return Expectation(total)

    def _open(self, context: Context) -> _Corpus:
        sources, targets, priors = zip(*map(context.load, self.blocks), strict=True)
        repeats = np.arange(WINDOW_TOKENS + 2).clip(1)
        listings = _listing(sources, self.frequent[0], True), _listing(targets, self.frequent[1], False)
        frequencies = np.bincount(listings[1].others[listings[1].repeats > 0], minlength=self.frequent[1]).astype(
            np.int32
        )
        return _Corpus(*listings, np.concatenate(priors), 1 + repeat_factors(*np.ix_(repeats, repeats)), frequencies)


@kernel
def _rows(corpus: _Corpus, wanted: Longs, width: int, fewest: int, starts: Longs, columns: Ids, sums: Doubles) -> int:
    """Sum t and o (equations 3 and 5) for as many of the wanted rows as there is room for. Returns their number."""
    source, target, priors, factors, frequencies = corpus
    bounds, phrases, shapes, repeats = target
    shared, touched, by_shape = np.zeros(width, np.int32), np.empty(width + 1, np.int32), np.zeros(priors.shape[2])
    for k in range(len(wanted)):
        size, count, windows = starts[k], 0, 0
        if size + width > len(columns):
            return k
        own = range(source.starts[wanted[k]], source.starts[wanted[k] + 1])
        # Few partners share enough windows, so count those first. No branch here depends on a count.
        for first in own:
            if source.repeats[first] > 0:
                windows += 1
                for at in range(np.uint64(bounds[source.others[first]]), np.uint64(bounds[source.others[first] + 1])):
                    f = np.uint32(phrases[at])
                    touched[np.uint64(count)] = f
                    count += shared[f] == 0
                    shared[f] += repeats[at] > 0
        chance = _OVER_CHANCE * windows / len(priors)
        for index in range(count):
            f = np.uint32(touched[index])
            is_kept = shared[f] >= fewest and shared[f] >= chance * frequencies[f]
            shared[f] = 0
            if is_kept:  # From here on, `shared` holds one more than the partner's place in the result.
                columns[size], sums[size, 0], sums[size, 1], shared[f] = f, 0, 0, size + 1
                size += 1
        for first in own:
            window, times = source.others[first], source.repeats[first]
            if times > 0:
                for shape in range(len(by_shape)):
                    by_shape[shape] = 0
                    for occurrence in range(first, first + times):
                        by_shape[shape] += priors[window, source.shapes[occurrence], shape]
                for at in range(np.uint64(bounds[window]), np.uint64(bounds[window + 1])):
                    place, amount = shared[np.uint32(phrases[at])] - 1, by_shape[shapes[at]]
                    if place >= 0:
                        sums[place, 0] += amount
                        sums[place, 1] += amount * factors[times, abs(repeats[at])]
        for index in range(starts[k], size):
            shared[columns[index]] = 0
        starts[k + 1] = size
    return len(wanted)
