"""Real actors that are killed or frozen in the middle of a step."""

import signal

import psutil
import pytest

from benchmarks.hosts import titled, until
from phralign import Resources, RunError
from phralign.engine.driver import open_engine
from phralign.engine.storage.log import read_log
from phralign.engine.storage.store import Piece
from tests.engine.toys import ITEMS, Sabotage, Tally, cells_of, die, hang, square, tallied


def actors(role):
    return titled(psutil.Process().children(recursive=True), f"ray::{role.title()}")


@pytest.fixture(scope="module")
def engine(ray_here):
    with open_engine(Resources(ray="auto", patience=120), dict) as engine:
        yield engine


def sabotage(engine, work, role, number):
    pids = () if role == "worker" else (until(lambda: len(found := actors(role)) == 1 and found)[0].pid,)
    return Sabotage(work, engine.unique("blow"), pids, number)


def retries(engine):
    return read_log(engine.store)[-1]["retries"]


def rebuilds(engine):
    return sum(record["event"] == "recovery" for record in read_log(engine.store))


@pytest.mark.parametrize(
    ("role", "number"),
    [(role, signal.SIGKILL) for role in ("worker", "shard", "aggregator", "queue")]
    + [(role, signal.SIGSTOP) for role in ("worker", "aggregator")],
)
def test_counts_are_exact_after_a_loss(role, number, engine, capfd):
    first = engine.count("first", Tally(), Tally().maximize, ITEMS)
    before, rebuilt = retries(engine), rebuilds(engine)
    second = engine.count("second", sabotage(engine, Tally(), role, number), Tally().maximize, ITEMS, [first])
    assert cells_of(engine, second) == tallied(again=True)
    assert second.log_likelihood == first.log_likelihood
    assert retries(engine) > before
    assert rebuilds(engine) - rebuilt == (role != "worker")
    assert capfd.readouterr().out == ""
    for process in actors(role):  # Ray cannot end a frozen process by asking it to.
        if number == signal.SIGSTOP and process.status() == psutil.STATUS_STOPPED:
            process.kill()


def test_a_stream_loses_and_repeats_nothing_with_its_queue(engine):
    before, work = retries(engine), sabotage(engine, square, "queue", signal.SIGKILL)
    assert list(engine.store.load_all(engine.map("squares", work, iter(range(60))))) == [k * k for k in range(60)]
    assert retries(engine) > before


def test_a_block_that_kills_every_worker_is_named(engine):
    with pytest.raises(RunError, match=r"txt, lines 1 to 9: step fatal failed 5 times on this block: its worker died"):
        list(engine.map("fatal", die, [Piece("x", 9, "a.txt, lines 1 to 9")]))


def test_an_outage_that_never_ends_is_an_error(engine):
    engine.close()
    with (
        pytest.raises(RunError, match="no progress for 5 s"),
        open_engine(Resources(1, "auto", patience=5), dict) as new,
    ):
        new.count("stuck", hang, Tally().maximize, ITEMS)
