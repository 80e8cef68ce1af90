"""The aligner protocol and the EM loop."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from phralign.engine.counts import Counts
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.storage.store import Piece
from phralign.engine.table import Rows, Table
from phralign.engine.worker import Context, Expectation

Data = TypeVar("Data", contravariant=True)
Parameters = TypeVar("Parameters")


class Estimator(Protocol[Data, Parameters]):
    """One iteration of an aligner's training. It is pure and picklable, and knows nothing of files, threads or Ray."""

    def prepare(self, table: Table, context: Context) -> Parameters:
        """Derive what `expect` reads from the last iteration's table. Each worker does this once an iteration."""

    def expect(self, block: Data, parameters: Parameters) -> Expectation:
        """The E-step: a block gives additive counts."""

    def maximize(self, totals: Counts, previous: Rows) -> Rows:
        """The M-step, pruning included: a shard's totals give its rows. It must treat each row on its own."""


class Iteration(NamedTuple):
    name: str
    estimator: Estimator[Any, Any]
    blocks: Sequence[Piece[Any]]
    prior: Checkpoint | None = None
    """Counts that join those of the blocks."""


@dataclass(frozen=True)
class _EStep(Generic[Data]):
    estimator: Estimator[Data, Any]
    table: Checkpoint | None

    def __call__(self, piece: Piece[Any], context: Context) -> Expectation:
        table = context.table(self.table) if self.table else Table((Rows.empty(),))
        parameters = context.once("parameters", lambda: self.estimator.prepare(table, context))
        return self.estimator.expect(context.load(piece), parameters)


def run_em(
    engine: Engine, iterations: Iterable[Iteration], start: Checkpoint | None = None, unit: str = "pairs"
) -> Checkpoint:
    """Run the iterations in turn, from `start` or an empty table. Of their checkpoints, only the newest is kept."""
    table, planned = start, list(iterations)
    for number, (name, estimator, blocks, prior) in enumerate(planned, 1):
        engine.log.note(iteration=number, iterations=len(planned))
        previous, work = table, _EStep(estimator, table)
        table = engine.count(name, work, estimator.maximize, blocks, [previous] if previous else [], unit, prior)
        if previous and previous is not start:
            engine.discard(previous)
    if table is None:
        raise ValueError("EM needs at least one iteration")
    return table
