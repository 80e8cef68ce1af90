"""The initial t and o distributions (section 3.2.1), under which all alignments of a document pair are equally likely.

A source phrase's whole row is summed over its occurrences at once and pruned to the partners that are likeliest to
become reliable, so the full table never exists. The rest of the row is kept as one sum.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phralign.compiled import Bytes, Doubles, Ids, Longs, kernel
from phralign.engine.counts import Counts, fixed_point
from phralign.engine.store import Piece
from phralign.engine.worker import Context, Expectation
from phralign.mining.bags import is_among_best, owners
from phralign.mining.glossary import log_likelihood_ratio
from phralign.mining.joint_counts import (
    MARGIN,
    UNLISTED,
    Entries,
    Sums,
    Window,
    each_window,
    repeat_factors,
    sum_rows,
    t_rows,
    total_of,
)
from phralign.mining.joint_index import WINDOW_TOKENS, Occurrences, Windows
from phralign.mining.joint_prior import NOTHING

_PARTNERS = 24
_OVER_CHANCE = 1.25
"""Two phrases get an entry only if they share this many times the windows that chance would give them. Equation 5 alone
finds any two words correlated that every document repeats."""
_FEWEST_WINDOWS = 3
_ROOM = 1 << 20


def initial_sums(piece: Piece[Windows], context: Context) -> Expectation:
    return Expectation(total_of(entry for window in each_window(context.load(piece)) for entry in _sums(window)))


def _sums(window: Window) -> Iterator[Entries]:
    source, target = (
        np.stack([phrases.summed(shapes == shape) for shape in range(len(window.prior))], axis=1)
        for phrases, shapes in zip((window.source, window.target), window.shapes, strict=True)
    )
    t = source @ window.prior @ target.T
    alone = source @ window.prior[:, NOTHING], target @ window.prior[NOTHING]
    o = t * (1 + window.factors[window.source.counts - 1][:, window.target.counts - 1])
    for side, phrases in enumerate((window.source, window.target)):
        yield from sum_rows(phrases, side, Sums(alone[side], t.sum(1 - side), o.sum(1 - side)))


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
    spreads: Ids
    """How many windows hold each target phrase."""


@dataclass(frozen=True)
class InitialRows:
    """A step's work. Part k makes every `parts`-th row, and the table that it reads holds `initial_sums`."""

    blocks: Sequence[Piece[Windows]]
    frequent: tuple[int, int]
    phrases: tuple[int, int]
    min_count: int
    parts: int

    def __call__(self, part: int, context: Context) -> Expectation:
        corpus, table = context.once("corpus", lambda: self._open(context)), context.tables[0]
        margins = [table.dense(MARGIN + side, size).astype(float) for side, size in enumerate(self.phrases)]
        total = Counts.empty()
        for shard in table.shards if part == 0 else ():
            total = total.plus(Counts(shard.keys, fixed_point(shard.values)))
        wanted, room = np.arange(part, self.frequent[0], self.parts), _ROOM + self.frequent[1]
        while len(wanted):
            starts, columns, sums = np.zeros(len(wanted) + 1, np.int64), np.empty(room, np.int32), np.empty((room, 2))
            done = _rows(corpus, wanted, self.frequent[1], min(self.min_count, _FEWEST_WINDOWS), starts, columns, sums)
            starts = starts[: done + 1]
            e, f, (t, o), wanted = wanted[owners(starts)], columns[: starts[-1]], sums[: starts[-1]].T, wanted[done:]
            is_above = o * margins[0].sum() > margins[0][e] * margins[1][f]
            ratios = log_likelihood_ratio(o, margins[0][e], margins[1][f], margins[0].sum()) * is_above
            e, f, t, o = (values[is_among_best(starts, ratios, _PARTNERS) & is_above] for values in (e, f, t, o))
            total = total.plus(total_of([(t_rows(e), f, t), (t_rows(e) + 1, f, o)]))
            for side, phrases in enumerate((e, f)):
                total = total.plus(Counts.of(UNLISTED + side, phrases, -fixed_point(t)))
        return Expectation(total)

    def _open(self, context: Context) -> _Corpus:
        sources, targets, priors = zip(*map(context.load, self.blocks), strict=True)
        repeats = np.arange(WINDOW_TOKENS + 2).clip(1)
        listings = _listing(sources, self.frequent[0], True), _listing(targets, self.frequent[1], False)
        spreads = np.bincount(listings[1].others[listings[1].repeats > 0], minlength=self.frequent[1]).astype(np.int32)
        return _Corpus(*listings, np.concatenate(priors), 1 + repeat_factors(*np.ix_(repeats, repeats)), spreads)


@kernel
def _rows(corpus: _Corpus, wanted: Longs, width: int, fewest: int, starts: Longs, columns: Ids, sums: Doubles) -> int:
    """Sum t and o (equations 3 and 5) for as many of the wanted rows as there is room for. Returns their number."""
    source, target, priors, factors, spreads = corpus
    row, touched, by_shape = np.zeros((width, 3)), np.empty(width, np.int32), np.zeros(priors.shape[2])
    for k in range(len(wanted)):
        size, count, chance, first = starts[k], 0, 0.0, source.starts[wanted[k]]
        if size + width > len(columns):
            return k
        while first < source.starts[wanted[k] + 1]:
            window, repeats = source.others[first], source.repeats[first]
            for shape in range(len(by_shape)):
                by_shape[shape] = 0
                for occurrence in range(first, first + repeats):
                    by_shape[shape] += priors[window, source.shapes[occurrence], shape]
            for occurrence in range(target.starts[window], target.starts[window + 1]):
                f, amount = target.others[occurrence], by_shape[target.shapes[occurrence]]
                if row[f, 2] == 0:
                    touched[count] = f
                    count += 1
                row[f, 0] += amount
                row[f, 1] += amount * factors[repeats, abs(target.repeats[occurrence])]
                row[f, 2] += target.repeats[occurrence] > 0
            first += repeats
            chance += _OVER_CHANCE / len(priors)
        for index in range(count):
            f = touched[index]
            if row[f, 2] >= max(fewest, chance * spreads[f]):
                columns[size], sums[size, 0], sums[size, 1] = f, row[f, 0], row[f, 1]
                size += 1
            row[f, 0] = row[f, 1] = row[f, 2] = 0
        starts[k + 1] = size
    return len(wanted)
