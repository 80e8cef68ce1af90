import logging
import runpy
import sys
import threading
from types import ModuleType

import numba
import pytest

from phralign.cli.display import Lines, describe, duration
from phralign.progress import Bar, progress, showing


@pytest.fixture(autouse=True)
def info(caplog):
    caplog.set_level(logging.INFO, "phralign")


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0.04, "0.0 s"), (59.9, "59.9 s"), (59.99, "1 min 0 s"), (125, "2 min 5 s"), (7380, "2 h 3 min")],
)
def test_duration(seconds, text):
    assert duration(seconds) == text


@pytest.mark.parametrize(
    ("total", "done", "finished", "text"),
    [
        (50_000, 20_000, False, "20,000 of 50,000 pairs, 2,000/s, 15.0 s left"),
        (None, 20_000, False, "20,000 pairs in 10.0 s, 2,000/s"),
        (5, 5, True, "5 pairs in 10.0 s, 0.50/s"),
        (5, 0, False, "10.0 s"),
    ],
)
def test_describe(monkeypatch, total, done, finished, text):
    monkeypatch.setattr(Bar, "seconds", 10.0)
    assert describe(Bar("Aligning", total, "pairs", done), finished) == text


def test_the_library_is_silent_and_counts_from_many_threads(caplog, capfd):
    with progress("Aligning") as bar:
        threads = [threading.Thread(target=lambda: [bar.advance(2) for _ in range(1000)]) for _ in range(4)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    assert bar.done == 8000
    assert (caplog.messages, *capfd.readouterr()) == ([], "", "")


def test_a_long_step_logs_while_it_moves_and_a_failed_one_is_not_called_finished(caplog, monkeypatch):
    monkeypatch.setattr(Bar, "seconds", 20.0)
    display = Lines()

    def step():
        with display, showing(display), progress("Aligning", 800) as bar:
            bar.advance(400)
            display.refresh()
            display.refresh()
            raise KeyError

    with pytest.raises(KeyError):
        step()
    assert caplog.messages == ["Aligning: 400 of 800 pairs, 20/s, 20.0 s left"]


def test_compiling_is_announced_once_and_loading_from_the_cache_never(caplog, tmp_path, monkeypatch):
    source = tmp_path / "kernels.py"
    source.write_text("def first(x):\n    return x + 1\n\ndef second(x):\n    return x + 2\n")
    monkeypatch.setitem(sys.modules, "kernels", ModuleType("kernels"))
    for notices in (1, 0):
        caplog.clear()
        kernels = runpy.run_path(str(source), run_name="kernels")
        with Lines():
            assert [numba.njit(cache=True)(kernels[name])(1) for name in ("first", "second")] == [2, 3]
        assert sum("First run: compiling" in message for message in caplog.messages) == notices
