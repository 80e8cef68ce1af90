"""Small steps with known results. They are a module of their own so that Ray's workers can import them."""

import logging
import os
import signal
from collections import Counter
from dataclasses import dataclass

import numpy as np

from phralign.engine.counts import Counts
from phralign.engine.table import Rows
from phralign.engine.worker import Expectation

ITEMS = range(24)


@dataclass(frozen=True)
class Tally:
    """Item n adds n + 1 to the cell (n % 5, n % 3), and one more where the last table had that cell."""

    def prepare(self, table, context):
        return table

    def expect(self, number, table):
        seen = int(table.lookup([number % 5], [number % 3])[0] > 0) if table else 0
        return Expectation(Counts.of([number % 5], [number % 3], np.array([number + 1 + seen])), -1 / (number + 1))

    def maximize(self, totals, previous):
        return Rows.of(totals.keys, totals.values)

    def __call__(self, number, context):
        return self.expect(number, next(iter(context.tables), None))


def tallied(again):
    cells = Counter()
    for number in ITEMS:
        cells[number % 5, number % 3] += number + 1 + again
    return cells


def cells_of(engine, checkpoint):
    rows = Rows.joined([engine.store.load(piece) for piece in checkpoint.pieces])
    return {(key >> 32, key & 0xFFFFFFFF): value for key, value in zip(rows.keys.tolist(), rows.values, strict=True)}


def square(number, context):
    return number * number


def home(item, context):
    return os.environ["HOME"]


@dataclass(frozen=True)
class Sabotage:
    """Does `work`, but on first meeting item 12 signals the given processes, or its own if none is given."""

    work: object
    name: str
    pids: tuple[int, ...] = ()
    number: int = signal.SIGKILL

    def __call__(self, item, context):
        if item == 12 and context.store.read(self.name) is None:
            context.store.write(self.name, b"")
            for pid in self.pids or [os.getpid()]:
                os.kill(pid, self.number)
        return self.work(item, context)


def die(item, context):
    os.kill(os.getpid(), signal.SIGKILL)


def hang(item, context):
    import threading

    threading.Event().wait()


def complain(item, context):
    logging.getLogger("phralign").warning("item %s is odd", item)
