from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phralign.engine import queue as queue_module
from phralign.engine.aggregator import Aggregator
from phralign.engine.counts import Counts
from phralign.engine.queue import MAX_ATTEMPTS, Batch, Outcome, Queue
from phralign.engine.runtime import LostError
from phralign.errors import InputError

DONE = Outcome()


def queue_of(count, lease=10):
    queue = Queue(lease)
    queue.open("s", count)
    queue.poll([Batch(k, None, f"lines {k}") for k in range(count)])
    return queue


def one(value):
    return Counts.of([0], [0], np.array([value]))


def test_the_queue_is_bounded():
    with pytest.raises(OverflowError):
        queue_of(2).poll([Batch(2, None)])


def test_a_stalled_batch_is_offered_again_with_a_longer_lease_and_finishes_once(monkeypatch):
    now = 0
    monkeypatch.setattr(queue_module, "time", SimpleNamespace(monotonic=lambda: now))
    queue = queue_of(1)
    assert queue.take("s", 1).first == 0
    assert queue.take("s", 2) is None
    now = 11
    assert queue.poll([])[1:4] == (1, 1, {1})
    assert queue.take("s", 2).first == 0
    now = 30
    assert queue.poll([]).overdue == {1}
    queue.take("s", 2, Outcome((2.0,)))
    queue.take("s", 1, Outcome((1.0,)))
    assert queue.poll([]).finished == {0: Outcome((2.0,))}


def test_a_batch_that_keeps_failing_stops_the_step_with_its_place():
    queue = queue_of(2)
    for worker, reason in enumerate([None] * 9 + ["boom"] * MAX_ATTEMPTS):
        assert queue.poll([]).failure is None
        assert queue.take("s", worker).first == 0
        queue.fail("s", worker, reason)
    assert str(queue.poll([]).failure).startswith("lines 0: step s failed 5 times on this block: boom")
    assert queue.take("s", 0) is None


def test_a_known_error_is_not_tried_again():
    queue, error = queue_of(1), InputError("bad", "Mend it")
    queue.take("s", 0)
    queue.fail("s", 0, error)
    assert queue.poll([]).failure is error


def test_word_of_an_earlier_step_is_ignored():
    queue = queue_of(1)
    queue.take("s", 0)
    assert queue.take("old", 0, DONE) is None
    queue.fail("old", 0, InputError("bad", "Mend it"))
    assert queue.poll([]) == ({}, 0, 0, set(), None)


@given(st.lists(st.tuples(st.integers(0, 2), st.sampled_from(["work", "forget", "die", "die after adding", "poll"]))))
def test_every_batch_counts_exactly_once_whatever_befalls_the_workers(events):
    queue, aggregator, held, finished = queue_of(6, lease=-1), Aggregator(), {}, []
    aggregator.open("s")
    for worker, event in [*events, (0, "poll"), *[(worker, "die") for worker in range(3)], *[(0, "work")] * 7]:
        if event == "poll":
            finished += queue.poll([]).finished
            continue
        batch = held.pop(worker, None)
        if batch and event in ("work", "die after adding"):
            aggregator.add("s", batch.first, one(10**batch.first))
        if event.startswith("die"):
            queue.fail("s", worker, None)
        else:
            held[worker] = queue.take("s", worker, DONE if batch and event == "work" else None)
    assert sorted([*finished, *queue.poll([]).finished]) == list(range(6))
    assert aggregator.drain("s").values.tolist() == [111111]


def test_an_aggregator_keeps_steps_apart_and_never_passes_off_nothing_as_totals():
    aggregator = Aggregator()
    aggregator.open("new")
    aggregator.add("old", 0, one(5))
    aggregator.add("new", 0, one(7))
    assert aggregator.drain("new").values.tolist() == [7]
    with pytest.raises(LostError):
        aggregator.drain("new")
