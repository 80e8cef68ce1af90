"""Another package's aligners, written against the import paths that 0.1.0 documented. These paths must not change."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from phralign.compiled import Doubles, Floats, Ids, Longs, kernel
from phralign.formats.packed import storable

from phralign.engine.counts import Counts, fixed_point
from phralign.engine.em import Estimator
from phralign.engine.table import Rows, Table
from phralign.engine.worker import Context, Expectation
from phralign.words.aligner import Lexicon, Round, Scorer, WordAligner
from phralign.words.diagonal import Diagonal, DiagonalScorer
from phralign.words.pairs import Cells, Pairs
from phralign.words.vocabulary import WORD, Vocabulary


@kernel
def words_of_cells(source: Ids, source_starts: Longs, target: Ids, target_starts: Longs, cells: int):
    rows, columns, cell = np.empty(cells, np.int32), np.empty(cells, np.int32), 0
    for pair in range(len(source_starts) - 1):
        for i in range(source_starts[pair], source_starts[pair + 1]):
            for j in range(target_starts[pair], target_starts[pair + 1]):
                rows[cell], columns[cell], cell = source[i], target[j], cell + 1
    return rows, columns


def words_of(pairs: Pairs):
    source, target = pairs.source, pairs.target
    return words_of_cells(source.forms(WORD), source.starts, target.forms(WORD), target.starts, pairs.cells)


@dataclass(frozen=True)
class Dice(WordAligner):
    """Links the words whose Dice coefficient is at least `threshold`."""

    threshold: float = 0.9

    def schedule(self, pairs: int):
        return [Round("count")]

    def scorer(self, table: Table, source: Vocabulary, target: Vocabulary):
        return DiceScorer(self.threshold, table, source, target)

    def maximize(self, totals: Counts, previous: Rows, round_: Round) -> Rows:
        return Rows.of(totals.keys, totals.amounts)


@dataclass(frozen=True)
class DiceScorer(Scorer):
    threshold: float
    table: Table
    source: Vocabulary
    target: Vocabulary

    def dice(self, rows: Ids, columns: Ids) -> Floats:
        totals = np.maximum(self.source.frequencies[rows] + self.target.frequencies[columns], 1)
        return (2 * self.table.lookup(rows, columns) / totals).astype(np.float32)

    def expect(self, pairs: Pairs, round_: Round) -> Expectation:
        return Expectation(self.prior(pairs), -float(pairs.cells))

    def prior(self, entries: Pairs) -> Counts:
        return Counts.of(*words_of(entries), fixed_point(np.ones(entries.cells)))

    def posteriors(self, pairs: Pairs) -> tuple[Cells, Doubles]:
        return self.viterbi(pairs), np.zeros(pairs.size)

    def viterbi(self, pairs: Pairs) -> Cells:
        linked = (self.translations(pairs).forward >= self.threshold).astype(np.float32)
        return Cells(linked, linked, pairs.cell_starts)

    def translations(self, pairs: Pairs) -> Cells:
        values = np.append(self.dice(*words_of(pairs)), np.zeros(8, np.float32))
        return Cells(values, values, pairs.cell_starts)

    def lexicon(self) -> Lexicon:
        rows = Rows.joined(self.table.shards)
        sources = (rows.keys >> 32).astype(np.int32)
        dice = self.dice(sources, rows.columns)
        return Lexicon(sources, rows.columns, dice, dice, rows.values)


@dataclass(frozen=True)
class Steep(Diagonal):
    """The documented example, with other settings."""

    tension: float = 8.0

    def scorer(self, table: Table, source: Vocabulary, target: Vocabulary):
        return DiagonalScorer(self, table, source, target)


@storable
class Roll(NamedTuple):
    face: int
    times: int


def roll(number: int, context: Context) -> Roll:
    return Roll(number % 2, number)


@dataclass(frozen=True)
class Tally(Estimator):
    """Each iteration adds the rolls to the last iteration's totals."""

    def prepare(self, table: Table, context: Context):
        return table

    def expect(self, block: Roll, parameters: Table) -> Expectation:
        return Expectation(Counts.of([0], [block.face], fixed_point([block.times])), -1.0)

    def maximize(self, totals: Counts, previous: Rows) -> Rows:
        return Rows.of(totals.keys, totals.amounts + (previous.values if len(previous.values) else 0))
