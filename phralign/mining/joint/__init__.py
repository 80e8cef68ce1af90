"""The joint probability model for comparable documents (Kumano, Tanaka and Tokunaga).

A document pair is made by concepts. Each gives a pair of phrases, or a phrase on one side alone. A bilingual concept
may be used only while a log-likelihood ratio test finds its two phrases correlated.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np

from phralign.engine.counts import Counts
from phralign.engine.driver import Engine
from phralign.engine.em import Iteration, run_em
from phralign.engine.shard import Checkpoint, as_rows
from phralign.engine.storage.store import Piece
from phralign.engine.table import Rows, Table
from phralign.engine.worker import Context, Expectation
from phralign.errors import InputError
from phralign.ingest.documents import DocumentBlock, count_tokens
from phralign.mining.joint.counts import Totals, distributions, each_window
from phralign.mining.joint.index import PhraseIndex, Windows, index_side, windows_of
from phralign.mining.joint.start import InitialRows, initial_sums
from phralign.mining.joint.update import align_window, expectation
from phralign.mining.miner import Mined
from phralign.mining.spans import Spans
from phralign.options import Option
from phralign.words.retraining import Trainer

MAX_CORPUS_TOKENS = 50_000_000
"""Of one side. One worker builds the suffix array, and each holds the occurrences while the first table is counted."""
_TOKENS_PER_PART = 50_000


@dataclass(frozen=True)
class Joint:
    llr: Annotated[float, Option("For joint: the log-likelihood ratio that a pair must pass.", minimum=0)] = 3.841
    min_count: Annotated[int, Option("For joint: how often a phrase must occur to get a partner.", minimum=1)] = 4


@dataclass(frozen=True)
class JointMiner(Joint):
    iterations: int = 5
    max_length: int = 3
    min_score: float = 0.25

    def mine(self, engine: Engine, blocks: Sequence[Piece[DocumentBlock]], trainer: Trainer) -> Mined:
        return Mined(align_jointly(engine, blocks, self, self.iterations, self.max_length, self.min_score))


class _BlockNumber(NamedTuple):
    number: int
    size: int
    place: str
    first: int


def align_jointly(
    engine: Engine, blocks: Sequence[Piece[DocumentBlock]], joint: Joint, iterations: int, max_length: int, least: float
) -> list[Piece[Spans]]:
    """The bilingual concepts of each block's best alignments. The last iteration's search is the one reported."""
    if (tokens := max(count_tokens(engine, blocks))) > MAX_CORPUS_TOKENS:
        cause = f"one side has {tokens:,} tokens, and the joint model takes at most {MAX_CORPUS_TOKENS:,}"
        raise InputError(cause, "Give fewer documents, or use the default aligner")
    sides = list(
        engine.map("suffix array", partial(index_side, blocks, max_length, joint.min_count), (0, 1), unit="sides")
    )
    frequent, phrases = zip(
        *map(engine.store.load, engine.map("count phrases", _sizes, sides, unit="sides")), strict=True
    )
    numbered = [_BlockNumber(k, block.size, block.place, block.first) for k, block in enumerate(blocks)]
    windows = list(engine.map("count alignments", partial(_windows, sides), numbered, unit="documents"))
    sums = engine.count("initial sums", initial_sums, as_rows, windows, unit="documents")
    rows = InitialRows(windows, sums, frequent, phrases, joint.min_count, tokens // _TOKENS_PER_PART + 1)
    table = engine.count("initial table", rows, as_rows, range(rows.parts), [sums], "parts")
    estimator = _JointEstimator(phrases, joint.llr)
    if iterations > 1:
        updates = (Iteration(f"iteration {k}", estimator, windows) for k in range(1, iterations))
        table = run_em(engine, updates, table, "documents")
    return list(
        engine.map(f"iteration {iterations}", partial(_best, estimator, table, least), windows, [table], "documents")
    )


def _sizes(piece: Piece[PhraseIndex], context: Context) -> tuple[int, int]:
    side = context.load(piece)
    return side.frequent, side.phrases


def _windows(sides: Sequence[Piece[PhraseIndex]], block: _BlockNumber, context: Context) -> Windows:
    source, target = context.once("sides", lambda: [context.load(side) for side in sides])
    return windows_of(source, target, block.number)


@dataclass(frozen=True)
class _JointEstimator:
    phrases: tuple[int, int]
    threshold: float

    def prepare(self, table: Table, context: Context) -> tuple[Table, Totals]:
        return table, Totals.of(table, self.phrases)

    def expect(self, block: Windows, parameters: tuple[Table, Totals]) -> Expectation:
        return expectation(block, distributions(*parameters, block, self.threshold))

    def maximize(self, totals: Counts, previous: Rows) -> Rows:
        return as_rows(totals, previous)


def _best(
    estimator: _JointEstimator, table: Checkpoint, least: float, piece: Piece[Windows], context: Context
) -> Spans:
    block, parts = context.load(piece), []
    parameters = context.once("parameters", lambda: estimator.prepare(context.table(table), context))
    known = distributions(*parameters, block, estimator.threshold)
    for k, window in enumerate(each_window(block)):
        found = align_window(window, known)
        shares = np.full((len(window.source.ids) + 1, len(window.target.ids) + 1), -1.0)
        shares[found.rows + 1, found.columns + 1] = known.shares[found.entries]
        bounds = found.concepts + np.repeat([block.source.starts[k], block.target.starts[k]], 2)
        parts.append(Spans(bounds, shares[found.places]).where(found.is_final & (shares[found.places] >= least)))
    return Spans.joined(parts).in_order()
