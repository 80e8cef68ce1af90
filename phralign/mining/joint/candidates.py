"""Which pairs of phrases get an entry in the table. All the others count as unreliable for ever.

A pair's *association* is the log-likelihood ratio of the windows that hold both phrases, one or neither. Each side's
phrases are dealt into classes, and a task counts one source class against one target class. It has whole counts, so it
can prune at once, and the table of all co-occurrences never exists.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from phralign.engine.counts import Counts, RunningSum, fixed_point
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint, as_rows
from phralign.engine.shuffle import Part, Shuffle, discard
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context, Expectation
from phralign.kernels.compiled import Ids
from phralign.kernels.runs import owners
from phralign.mining.joint.counts import ASSOCIATION, entry_counts
from phralign.mining.joint.index import RARE, Windows
from phralign.mining.joint.phrases import Phrases
from phralign.mining.retrieval.bags import Matrix, is_among_best, matrix_of, rows_of, strongest, where
from phralign.mining.retrieval.glossary import log_likelihood_ratio

_TOKENS_PER_CLASS = 1_000_000
_PARTNERS = 24
_PRODUCTS_AT_ONCE = 2_000_000
_RUN_RECORDS = 1 << 20


class SampleBlock(NamedTuple):
    piece: Piece[Windows]
    first: int
    """How many windows come before it."""
    size: int
    place: str


@dataclass(frozen=True)
class Pruning:
    fewest_windows: int
    """That a pair must share."""
    over_chance: float
    """It must also share more than this many times the windows that chance would give it."""
    least_association: float
    least_share: float
    """Of the strongest association that either of its phrases has."""


def find_candidates(
    engine: Engine, blocks: Sequence[SampleBlock], windows: int, tokens: int, pruning: Pruning
) -> Checkpoint:
    """The table's rows of associations. `windows` and `tokens` are those of all the blocks."""
    classes = tokens // _TOKENS_PER_CLASS + 1
    shuffle = Shuffle(_deal, 2 * classes, _RUN_RECORDS)
    parts = shuffle.run(engine, "deal phrases", partial(_records, classes), blocks, "documents")
    tiles = list(product(*([part for part in parts if part.low // classes == side] for side in (0, 1))))
    work = partial(_associations, classes, windows, pruning)
    associations = engine.count("associations", work, as_rows, tiles, unit="parts")
    discard(engine, parts)
    work_again = partial(_pruned, associations, classes, pruning)
    candidates = engine.count("candidates", work_again, as_rows, range(classes), [associations], "parts")
    engine.discard(associations)
    return candidates


def _records(classes: int, block: SampleBlock, context: Context) -> Iterator[Ids]:
    """A row of part, window and phrase for each frequent phrase of each window. A part is a class of one side."""
    windows = context.load(block.piece)
    for side, phrases in enumerate(map(Phrases.of, (windows.source, windows.target))):
        columns = side * classes + phrases.ids % classes, block.first + owners(phrases.starts), phrases.ids
        yield np.stack(columns, axis=1).astype(np.int32)[phrases.ids != RARE]


def _deal(runs: list[Ids], lows: range, context: Context) -> Iterator[Ids]:
    records = np.concatenate(runs)
    return (records[records[:, 0] // lows.step == low // lows.step] for low in lows)


def _incidence(part: Part, classes: int, windows: int, context: Context) -> Matrix:
    """(windows, phrases of the class): 1 where the window holds the phrase."""
    _, rows, phrases = np.concatenate(list(part.runs(context))).T
    shape = windows, phrases.max() // classes + 1
    return sparse.csr_array((np.ones(len(rows), np.int32), (rows, phrases // classes)), shape)


def _associations(classes: int, windows: int, pruning: Pruning, tile: Sequence[Part], context: Context) -> Expectation:
    """Row `classes + e` has source phrase e's strongest partners in the target class. The row that is numbered as the
    source class has each target phrase's strongest association with that class."""
    sources, targets = (_incidence(part, classes, windows, context) for part in tile)
    source_counts, target_counts = (np.bincount(side.indices).astype(float) for side in (sources, targets))
    sources, best, total = sparse.csr_array(sources.T), np.zeros(len(target_counts)), RunningSum()

    def numbers(side: int, places: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(places * classes + tile[side].low % classes)

    products = np.cumsum(sources @ np.diff(targets.indptr).astype(np.int64)) // _PRODUCTS_AT_ONCE
    for rows in np.split(np.arange(len(products)), np.flatnonzero(np.diff(products)) + 1):
        both = sources[rows] @ targets
        both = where(both, both.data >= pruning.fewest_windows)
        ours, theirs = source_counts[rows][owners(both.indptr)], target_counts[both.indices]
        chance, ratios = ours * theirs / windows, np.zeros(both.nnz)
        # The ratio is costly, and never above twice Pearson's statistic.
        pearson = (both.data - chance) ** 2 / (chance * (1 - ours / windows) * (1 - theirs / windows) + 1e-9)
        kept = np.flatnonzero((both.data > pruning.over_chance * chance) & (2 * pearson > pruning.least_association))
        ratios[kept] = log_likelihood_ratio(both.data[kept].astype(float), ours[kept], theirs[kept], windows)
        found = where(matrix_of(ratios, both.indices, both.indptr), ratios > pruning.least_association)
        np.maximum.at(best, found.indices, found.data)
        found.sort_indices()
        found = strongest(found, _PARTNERS)
        e, f = numbers(0, rows[owners(found.indptr)]), numbers(1, found.indices)
        total.add(Counts.of(classes + e, f, fixed_point(found.data)))
    associated = np.flatnonzero(best)
    total.add(Counts.of(tile[0].low, numbers(1, associated), fixed_point(best[associated])))
    return Expectation(total.total())


def _pruned(associations: Checkpoint, classes: int, pruning: Pruning, part: int, context: Context) -> Expectation:
    table = context.table(associations)
    maxima = table.between(0, classes)
    of_target = np.zeros(maxima.columns.max(initial=0) + 1)
    np.maximum.at(of_target, maxima.columns, maxima.values)
    listed = np.sort(np.concatenate([rows for rows, _ in table.row_sizes()]))
    wanted = listed[(listed >= classes) & (listed % classes == part)]
    found = rows_of(table.restricted(wanted), wanted)
    rows, of_source = owners(found.indptr), np.zeros(len(wanted))
    np.maximum.at(of_source, rows, found.data)
    keep = is_among_best(found.indptr, found.data, _PARTNERS)
    keep &= found.data >= pruning.least_share * np.maximum(of_source[rows], of_target[found.indices])
    return Expectation(entry_counts(wanted[rows[keep]] - classes, found.indices[keep], ASSOCIATION, found.data[keep]))
