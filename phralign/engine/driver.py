"""The driver. It names the steps, feeds the queue and recovers from losses; counts and tables never pass through it.

A task resumes by running again from the top: it asks for the same steps in the same order, and each step that the work
folder already holds returns at once.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, TypeVar

from phralign.engine.pool import WorkerPool
from phralign.engine.queue import place_of
from phralign.engine.runtime import LostError, Runtime, open_runtime
from phralign.engine.shard import Checkpoint, Maximize
from phralign.engine.step import Step, StepRun, recover, size_of
from phralign.engine.storage.folder import open_work_folder
from phralign.engine.storage.log import RunLog
from phralign.engine.storage.store import Piece, Store
from phralign.engine.worker import Context, Expectation, result_name
from phralign.errors import RunError
from phralign.options import Resources

Item = TypeVar("Item")
Value = TypeVar("Value")

MAX_REPEATS = 10
_ITEMS_PER_SUM = 16


class Engine:
    """Runs steps. A step's work is a pure, picklable function of an item and a `Context`.

    An item is any picklable value, usually a `Piece`. Its `size`, `place` and `first`, if it has them, pass to its
    result and go into progress and errors. Read one step's results to their end before beginning the next step.
    """

    def __init__(self, runtime: Runtime, store: Store, resources: Resources, log: RunLog) -> None:
        self.store, self.resources, self.shares_disk = store, resources, runtime.shares_disk
        self.log = log
        self._runtime = runtime
        self._pool = WorkerPool(runtime, store, resources)
        self._scope = ""
        self._unwanted: set[str] = set()
        self._uses: Counter[str] = Counter()

    def map(
        self,
        name: str,
        work: Callable[[Item, Context], Value],
        items: Iterable[Item],
        tables: Sequence[Checkpoint] = (),
        unit: str = "pairs",
        key: str | None = None,
    ) -> Iterator[Piece[Value]]:
        """Save `work` of each item in the work folder, and give the pieces in order, each as soon as it is there.

        `key` is the step's name in the work folder, for one that a resumed run must not find there.
        """
        step = Step(key or self.unique(name), name, work, items, tables, unit, counts=False)
        saved = {f"{step.name}/{name}" for name in self.store.names(step.name)}
        self._pool.stall_timeout.renew()
        for batch in StepRun(step, self._runtime, self._pool, self.log, saved, self.resources.table_bytes):
            for index, item in enumerate(batch.items, batch.first):
                yield Piece(result_name(step.name, index), size_of(item), place_of(item), getattr(item, "first", 0))

    def count(
        self,
        name: str,
        expect: Callable[[Item, Context], Expectation],
        maximize: Maximize,
        items: Sequence[Item],
        tables: Sequence[Checkpoint] = (),
        unit: str = "pairs",
        prior: Checkpoint | None = None,
    ) -> Checkpoint:
        """Sum the counts of all items, and let each shard turn its totals into rows of a new table.

        `maximize` is given the rows of the first of `tables` as the previous ones. The entries of `prior` are added
        to the totals, in the shards.
        """
        step = Step(self.unique(name), name, expect, items, tables, unit, counts=True)
        marker: Piece[Checkpoint] = Piece(f"{step.name}.done")
        if self.store.read(marker.name) is None:
            self.store.remove(step.name)  # A broken-off run may have left the pieces of another number of shards.
            made = self._count(step, maximize, prior)
            sizes = {"table_size": made.entries, "counted": made.counted, "shard_sizes": [p.size for p in made.pieces]}
            self.log.write("checkpoint", log_likelihood=made.log_likelihood, **sizes)
            self.store.save(marker.name, made)
        checkpoint = self.store.load(marker)
        self.log.note(table_size=checkpoint.entries)
        if checkpoint.log_likelihood:  # A step that only counts has none.
            self.log.note(log_likelihood=checkpoint.log_likelihood)
        return checkpoint

    def sum(self, name: str, work: Callable[[Item, Context], Sequence[int]], items: Sequence[Item]) -> list[int]:
        """Add up the few numbers that `work` gives for each item. Workers sum them in groups first."""
        groups = [items[k : k + _ITEMS_PER_SUM] for k in range(0, len(items), _ITEMS_PER_SUM)]
        sums = self.store.load_all(self.map(name, partial(_sum_group, work), groups, unit="parts"))
        return [sum(column) for column in zip(*sums, strict=True)]

    def discard(self, checkpoint: Checkpoint) -> None:
        """Remove a table that no unfinished step will read."""
        for shard in self._pool.shards:
            shard.submit("drop", checkpoint.name)
        self.store.remove(checkpoint.name)

    def remove(self, pieces: Iterable[Piece[Any]]) -> None:
        """Free the disk of whole steps' results. Inside `remember`, that waits until its value is safely there.

        A resumed run that asks for such a step does it again, so remove only what was made inside a `remember`.
        """
        self._unwanted |= {piece.name.rpartition("/")[0] or piece.name for piece in pieces}
        if not self._scope:
            self._remove_unwanted()

    def has_begun(self, name: str) -> bool:
        """Whether the work folder holds a result of the first step of that name."""
        return bool(self.store.names(self._scope + name))

    def remember(self, name: str, make: Callable[[], Value]) -> Value:
        """Make a small storable value, with any steps that it takes, unless the work folder has it already."""
        piece: Piece[Value] = Piece(f"{self.unique(name)}.done")
        if self.store.read(piece.name) is None:
            outer, unwanted = self._scope, self._unwanted
            self._scope, self._unwanted = piece.name.removesuffix("done"), set()
            try:
                self.store.save(piece.name, make())
                self._remove_unwanted()
            finally:
                self._scope, self._unwanted = outer, unwanted
        return self.store.load(piece)

    def put(self, name: str, value: Value, size: int = 1) -> Piece[Value]:
        """Lay a value of the driver's in the work folder, where workers can load it."""
        return self.store.save(self.unique(name), value, size)

    def close(self) -> None:
        self._pool.stop()

    def unique(self, name: str) -> str:
        """A name in the work folder that nothing else in this run has, and that a resumed run gets again."""
        name = self._scope + name
        self._uses[name] += 1
        return name if self._uses[name] == 1 else f"{name}+{self._uses[name]}"

    def _remove_unwanted(self) -> None:
        while self._unwanted:
            self.store.remove(self._unwanted.pop())

    def _count(self, step: Step, maximize: Maximize, prior: Checkpoint | None) -> Checkpoint:
        pool, previous, repeats = self._pool, step.tables[0] if step.tables else None, 0
        pool.stall_timeout.renew()
        pool.follow_cluster()
        while repeats < MAX_REPEATS:
            run = StepRun(step, self._runtime, pool, self.log, set(), self.resources.table_bytes)
            try:
                log_likelihood = sum((part for batch in run for part in batch.outcome.log_likelihoods), 0.0)
                updates = [
                    shard.submit("update", step.name, aggregator, maximize, previous, prior)
                    for shard, aggregator in zip(pool.shards, pool.aggregators, strict=True)
                ]
                pieces, counted = zip(*pool.gather(updates), strict=True)
                return Checkpoint(step.name, pieces, True, log_likelihood, sum(counted))
            except LostError:
                repeats += run.worked > 0  # An attempt that got nowhere is part of an outage, which patience ends.
                recover(step.name, pool, self.log)
        cause = f"step {step.name} lost the queue, an aggregator or a shard {MAX_REPEATS} times"
        raise RunError(cause, "They may be out of memory: run the same command again with more --shards or machines")


def _sum_group(work: Callable[[Item, Context], Sequence[int]], items: Sequence[Item], context: Context) -> list[int]:
    return [sum(column) for column in zip(*(work(item, context) for item in items), strict=True)]


@contextmanager
def open_engine(resources: Resources, identity: Callable[[], Mapping[str, object]]) -> Iterator[Engine]:
    """Start a run. `identity` names all that decides its output: the command, settings and inputs' fingerprints.

    It is asked for only where a work folder must be matched with its run, since fingerprints take time.
    """
    with open_work_folder(resources, identity() if resources.work_dir is not None else {}) as store:
        log = RunLog(store)
        log.write("started")
        try:
            with open_runtime(resources, store) as runtime, closing(Engine(runtime, store, resources, log)) as engine:
                log.export = runtime.export
                yield engine
                log.write("done")
        except BaseException as error:
            log.export = None
            log.write("stopped", reason=str(error) or type(error).__name__)
            raise
