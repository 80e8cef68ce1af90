"""The driver. It names the steps, feeds the queue and recovers from losses; counts and tables never pass through it.

A task resumes by running again from the top: it asks for the same steps in the same order, and each step that the work
folder already holds returns at once.
"""

import itertools
import logging
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, TypeVar

from phralign.engine.crew import Crew
from phralign.engine.folder import open_work_folder
from phralign.engine.log import RunLog
from phralign.engine.queue import Batch, place_of
from phralign.engine.runtime import LostError, Runtime, open_runtime
from phralign.engine.shard import Checkpoint, Maximize
from phralign.engine.store import Piece, Store
from phralign.engine.worker import Assignment, Context, Expectation, result_name
from phralign.options import Resources
from phralign.progress import progress

Item = TypeVar("Item")
Value = TypeVar("Value")

_POLL_SECONDS = 0.05
_MAX_BATCH = 64

logger = logging.getLogger("phralign")


class _Step(NamedTuple):
    name: str
    work: Callable[[Any, Context], Any]
    tables: Sequence[Checkpoint]
    counts: bool
    unit: str
    total: int | None


def _size_of(item: object) -> int:
    return int(getattr(item, "size", 1))


class Engine:
    """Runs steps. A step's work is a pure, picklable function of an item and a `Context`.

    An item is any picklable value, usually a `Piece`. Its `size`, `place` and `first`, if it has them, pass to its
    result and go into progress and errors. Read one step's results to their end before beginning the next step.
    """

    def __init__(self, runtime: Runtime, store: Store, resources: Resources) -> None:
        self.store, self.resources, self.shares_disk = store, resources, runtime.shares_disk
        self.log = RunLog(store, runtime.export)
        self._runtime = runtime
        self._crew = Crew(runtime, store, resources)
        self._scope = ""
        self._uses: Counter[str] = Counter()
        self._retries = 0

    def map(
        self,
        name: str,
        work: Callable[[Item, Context], Value],
        items: Iterable[Item],
        tables: Sequence[Checkpoint] = (),
        unit: str = "pairs",
    ) -> Iterator[Piece[Value]]:
        """Save `work` of each item in the work folder, and give the pieces in order, each as soon as it is there."""
        step = self._step(name, work, items, tables, False, unit)
        saved = {f"{step.name}/{name}" for name in self.store.names(step.name)}
        for batch, _ in self._run(step, self._batches(items), saved):
            for index, item in enumerate(batch.items, batch.first):
                yield Piece(result_name(step.name, index), _size_of(item), place_of(item), getattr(item, "first", 0))

    def count(
        self,
        name: str,
        expect: Callable[[Item, Context], Expectation],
        maximize: Maximize,
        items: Sequence[Item],
        tables: Sequence[Checkpoint] = (),
        unit: str = "pairs",
    ) -> Checkpoint:
        """Sum the counts of all items, and let each shard turn its totals into rows of a new table.

        `maximize` is given the rows of the first of `tables` as the previous ones.
        """
        step = self._step(name, expect, items, tables, True, unit)
        marker: Piece[Checkpoint] = Piece(f"{step.name}.done")
        if self.store.read(marker.name) is not None:
            return self.store.load(marker)
        while True:
            try:
                log_likelihood = sum(part for _, part in self._run(step, self._batches(items), set()))
                crew, previous = self._crew, tables[0] if tables else None
                updates = [
                    shard.submit("update", step.name, aggregator, maximize, previous)
                    for shard, aggregator in zip(crew.shards, crew.aggregators, strict=True)
                ]
                pieces, counted = zip(*crew.gather(crew.shards, updates), strict=True)
                checkpoint = Checkpoint(step.name, pieces, True, log_likelihood, sum(counted))
                break
            except LostError:
                self._recover(step)
        self.store.save(marker.name, checkpoint)
        shares = [piece.size for piece in checkpoint.pieces]
        self.log.write("checkpoint", log_likelihood=log_likelihood, table_size=checkpoint.entries, shard_sizes=shares)
        return checkpoint

    def discard(self, checkpoint: Checkpoint) -> None:
        """Remove a table that no unfinished step will read."""
        with suppress(LostError):
            self._crew.call(self._crew.shards, "drop", checkpoint.name)
        self.store.remove(checkpoint.name)

    def remember(self, name: str, make: Callable[[], Value]) -> Value:
        """Make a small storable value, with any steps that it takes, unless the work folder has it already."""
        piece: Piece[Value] = Piece(f"{self.unique(name)}.done")
        if self.store.read(piece.name) is None:
            outer, self._scope = self._scope, piece.name.removesuffix("done")
            try:
                self.store.save(piece.name, make())
            finally:
                self._scope = outer
        return self.store.load(piece)

    def put(self, name: str, value: Value, size: int = 1) -> Piece[Value]:
        """Lay a value of the driver's in the work folder, where workers can load it."""
        return self.store.save(self.unique(name), value, size)

    def close(self) -> None:
        self._crew.stop()

    def unique(self, name: str) -> str:
        """A name in the work folder that nothing else in this run has, and that a resumed run gets again."""
        name = self._scope + name
        self._uses[name] += 1
        return name if self._uses[name] == 1 else f"{name}+{self._uses[name]}"

    def _step(
        self, name: str, work: Any, items: Iterable[Any], tables: Sequence[Checkpoint], counts: bool, unit: str
    ) -> _Step:
        total = sum(map(_size_of, items)) if isinstance(items, Sized) else None
        return _Step(self.unique(name), work, tables, counts, unit, total)

    def _batches(self, items: Iterable[Any]) -> Iterator[Batch]:
        known = len(items) if isinstance(items, Sized) else 0
        size = min(max(known // (32 * self._crew.room(known)), 1), _MAX_BATCH)
        rest = iter(items)
        for first in itertools.count(0, size):
            if not (group := tuple(itertools.islice(rest, size))):
                return
            yield Batch(first, group)

    def _run(self, step: _Step, batches: Iterator[Batch], saved: set[str]) -> Iterator[tuple[Batch, float]]:
        """Give each batch with its log-likelihood, in order, once it is finished."""
        crew, started, done = self._crew, time.monotonic(), 0
        capacity = 4 * crew.room(1) + 8 if step.total is None else 1 << 16  # Streamed items may be large.
        unreported: dict[int, Batch] = {}
        finished: dict[int, float] = {}
        fresh: list[Batch] = []
        assignment, exhausted, retries = None, False, 0
        self.log.write("step", step=step.name, unit=step.unit, done=0, total=step.total)
        crew.note_progress()
        with progress(step.name.rpartition(".")[2], step.total, step.unit) as bar:
            while unreported or not exhausted:
                while not exhausted and len(unreported) < capacity and not (fresh and step.total is None):
                    if (batch := next(batches, None)) is None:
                        exhausted = True
                        break
                    crew.note_progress()  # Time spent waiting for input is no outage.
                    unreported[batch.first] = batch
                    if all(result_name(step.name, batch.first + k) in saved for k in range(len(batch.items))):
                        finished[batch.first] = 0.0
                    else:
                        fresh.append(batch)
                try:
                    if len(finished) < len(unreported):
                        assignment = assignment or self._open(step, capacity)
                        [news] = crew.call([crew.queue], "poll", fresh)
                        if news.failure:
                            raise news.failure
                        fresh = []
                        finished.update(news.finished)
                        self._retries, retries = self._retries + news.retries - retries, news.retries
                        if news.finished:
                            crew.note_progress()
                        crew.check_patience()
                        crew.dispatch(step.name, assignment, news, len(unreported) - len(finished))
                except LostError:
                    if step.counts:
                        raise  # What was summed so far is gone, so the whole step is repeated.
                    self._recover(step)
                    assignment, retries = None, 0
                    fresh = [batch for batch in unreported.values() if batch.first not in finished]
                    continue
                while unreported and (first := next(iter(unreported))) in finished:
                    batch = unreported.pop(first)
                    size = sum(map(_size_of, batch.items))
                    done += size
                    bar.advance(size)
                    yield batch, finished.pop(first)
                    crew.note_progress()  # Nor is time spent waiting for the output to be read.
                rate = round(done / max(time.monotonic() - started, 1e-6), 1)
                self.log.write("progress", done=done, per_second=rate, workers=crew.size, retries=self._retries)
                if unreported and (exhausted or len(unreported) >= capacity):
                    crew.pause(_POLL_SECONDS)
        self.log.write("finished", seconds=round(time.monotonic() - started, 3))

    def _open(self, step: _Step, capacity: int) -> Any:
        crew = self._crew
        aggregators = crew.aggregators if step.counts else ()
        crew.call([crew.queue], "open", step.name, capacity)
        crew.call(aggregators, "open", step.name)
        tables = tuple(tuple(crew.call(crew.shards, "publish", table)) for table in step.tables)
        return self._runtime.share(Assignment(step.name, step.work, self.store, crew.queue, tables, aggregators))

    def _recover(self, step: _Step) -> None:
        self._crew.check_patience()
        logger.warning("lost the queue, an aggregator or a shard in step %s; rebuilding from the checkpoint", step.name)
        self._retries += 1
        self.log.write("recovery", retries=self._retries)
        self._crew.rebuild()


@contextmanager
def open_engine(resources: Resources, identity: Callable[[], Mapping[str, object]]) -> Iterator[Engine]:
    """Start a run. `identity` names all that decides its output: the command, settings and inputs' fingerprints.

    It is asked for only where a work folder must be matched with its run, since fingerprints take time.
    """
    with (
        open_work_folder(resources, identity() if resources.work_dir is not None else {}) as store,
        open_runtime(resources, store) as runtime,
    ):
        engine = Engine(runtime, store, resources)
        try:
            engine.log.write("started", workers=0, retries=0)
            yield engine
            engine.log.write("done")
        except BaseException as error:
            engine.log.write("stopped", reason=str(error) or type(error).__name__)
            raise
        finally:
            engine.close()
