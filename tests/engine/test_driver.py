import itertools
import logging
import threading

import pytest

from phralign import Resources, RunError
from phralign.cli.display import Lines
from phralign.engine import step
from phralign.engine.driver import MAX_REPEATS, open_engine
from phralign.engine.em import Iteration, run_em
from phralign.engine.runtime import LostError, ThreadRuntime
from phralign.engine.storage.log import read_log
from phralign.engine.storage.store import Piece
from phralign.progress import Bar, showing
from tests.engine.toys import ITEMS, Tally, cells_of, square, tallied


def engine_with(**resources):
    return open_engine(Resources(**resources), dict)


@pytest.mark.parametrize(("workers", "shards", "batches"), [(1, 1, 32), (2, 3, 2), (5, 7, 1)])
def test_em_gives_the_same_table_and_likelihood_and_keeps_only_the_newest(workers, shards, batches, monkeypatch):
    monkeypatch.setattr(step, "_BATCHES_PER_WORKER", batches)
    with engine_with(workers=workers, shards=shards) as engine:
        blocks = [engine.put("block", number) for number in ITEMS]
        table = run_em(engine, [Iteration(name, Tally(), blocks) for name in "abc"])
        assert cells_of(engine, table) == tallied(again=True)
        assert table.log_likelihood == sum(-1 / (number + 1) for number in ITEMS)
        assert engine.store.names() & set("abc") == {"c"}


def test_batches_grow_with_the_corpus_but_leave_every_worker_several():
    sizes = [step.batch_size(*case) for case in [(0, 2), (21, 2), (230, 2), (5000, 800), (210_000, 800), (10**6, 2)]]
    assert sizes == [1, 1, 3, 1, 32, 64]


def test_only_quick_items_of_a_stream_go_together():
    assert [step.stream_batch_size(seconds) for seconds in (0, 0.01, 0.09, 0.2, 60)] == [4, 4, 2, 1, 1]


def test_a_stream_resumes_whatever_its_batches_were(tmp_path):
    def squares(count, work):
        with engine_with(workers=2, work_dir=tmp_path) as engine:
            return list(engine.store.load_all(engine.map("s", work, iter(range(count)))))

    def only_the_rest(number, context):
        assert number > 41 - step._STREAM_BATCH
        return square(number, context)

    squares(41, square)
    assert squares(90, only_the_rest) == [k * k for k in range(90)]


@pytest.mark.parametrize(("seconds", "lines"), [(0.9, []), (2.0, ["s: 24 pairs in 2.0 s, 12/s"])])
def test_only_a_step_of_a_second_or_more_leaves_a_line(seconds, lines, monkeypatch, caplog):
    monkeypatch.setattr(Bar, "seconds", seconds)
    caplog.set_level(logging.INFO, "phralign")
    with Lines() as display, showing(display), engine_with() as engine:
        list(engine.map("s", square, ITEMS))
    assert caplog.messages == lines


def test_an_endless_stream_is_read_only_a_little_ahead():
    numbers = itertools.count()
    with engine_with(workers=2) as engine:
        results = itertools.islice(engine.map("s", square, numbers), 50)
        assert [engine.store.load(piece) for piece in results] == [k * k for k in range(50)]
    assert next(numbers) < 80


def test_a_block_that_fails_once_counts_once():
    failed = set()

    def flaky(number, context):
        if number % 7 == 0 and number not in failed:
            failed.add(number)
            raise OSError("a hiccup")
        return Tally()(number, context)

    with engine_with(workers=3) as engine:
        assert cells_of(engine, engine.count("s", flaky, Tally().maximize, ITEMS)) == tallied(again=False)
        assert read_log(engine.store)[-1]["retries"] == 4


def test_a_block_that_always_fails_is_named_and_no_thread_is_left():
    before, blocks = set(threading.enumerate()), [Piece("x", size, f"a.txt, lines {size} to 9") for size in (1, 0, 2)]
    message = r"a.txt, lines 0 to 9: step s failed 5 times on this block: ZeroDivisionError"
    with pytest.raises(RunError, match=message), engine_with() as engine:
        list(engine.map("s", lambda piece, context: 1 / piece.size, blocks))
    assert set(threading.enumerate()) <= before
    assert not engine.store.names()


def test_a_shard_that_dies_in_every_m_step_ends_the_run():
    attempts = []

    def fatal(totals, previous):
        attempts.append(totals)
        raise LostError

    with pytest.raises(RunError, match="more --shards"), engine_with() as engine:
        engine.count("s", Tally(), fatal, ITEMS)
    assert len(attempts) == MAX_REPEATS


def test_the_shards_follow_a_growing_cluster(monkeypatch):
    with engine_with() as engine:
        first = engine.count("s", Tally(), Tally().maximize, ITEMS)
        monkeypatch.setattr(ThreadRuntime, "default_shards", lambda runtime: 4)
        second = engine.count("s", Tally(), Tally().maximize, ITEMS, [first])
        assert (len(first.pieces), len(second.pieces)) == (1, 4)
        assert cells_of(engine, second) == tallied(again=True)
