from concurrent.futures import Future
from types import SimpleNamespace

import pytest

from phralign import Resources
from phralign.engine import heartbeat, pool
from phralign.engine.driver import open_engine
from phralign.engine.runtime import LostError, ThreadRuntime
from phralign.errors import RunError
from tests.engine.toys import square


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(heartbeat, "time", clock)
    return clock


def test_a_part_may_be_slow_to_start_but_not_silent_later(clock):
    pings = []
    watch = heartbeat.Heartbeat(
        SimpleNamespace(submit=lambda _: pings.append(Future()) or pings[-1]), 10, first_silence=60
    )

    def at(now):
        clock.now = now
        return watch.is_computing()

    assert (at(1), at(6), at(50), len(pings)) == (None, None, None, 1)
    pings[0].set_result(0.9)
    assert (at(51), at(52)) == (True, None)
    pings[1].set_result(0.01)
    assert (at(53), at(60), at(69)) == (False, None, None)
    with pytest.raises(LostError):
        at(71)


def test_a_run_waits_for_a_machine_that_is_coming_but_not_for_ever(clock, monkeypatch):
    """No worker ever starts, and each look at the autoscaler takes a minute."""

    def awaits_machine(runtime):
        clock.now += 60
        return is_coming

    monkeypatch.setattr(ThreadRuntime, "admit", lambda *_: Future())
    monkeypatch.setattr(ThreadRuntime, "awaits_machine", awaits_machine)
    monkeypatch.setattr(pool, "StallTimeout", lambda _: heartbeat.StallTimeout(100))
    monkeypatch.setattr(pool.WorkerPool, "pause", lambda *_: None)
    for is_coming in False, True:
        clock.now = 0
        with pytest.raises(RunError, match="no progress"), open_engine(Resources(), dict) as engine:
            list(engine.map("s", square, [1]))
        assert clock.now == 120 + is_coming * heartbeat.MACHINE_SECONDS


def test_waiting_for_input_neither_spends_nor_renews_patience(clock):
    timeout = heartbeat.StallTimeout(10)
    clock.now = 9
    with timeout.paused():
        clock.now = 1000
    timeout.raise_if_stalled()
    clock.now = 1002
    with pytest.raises(RunError, match="no progress for 10 s"):
        timeout.raise_if_stalled()
