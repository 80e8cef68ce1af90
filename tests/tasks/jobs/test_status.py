import json
import time

import pytest

import phralign
from benchmarks.chaos import SAMPLE


def log(folder, *records):
    (folder / "log.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records) + '{"time": 1, "eve')


def test_a_finished_run(cli, tmp_path):
    cli("train", SAMPLE, "-o", tmp_path / "model", "--work-dir", tmp_path / "work", "--workers", 1)
    found = phralign.status(tmp_path / "work")
    assert (found.state, found.step, found.workers, found.retries) == ("done", "save loose", 1, 0)
    assert found.iteration == found.iterations > 1
    assert found.log_likelihood < 0 < found.table_size


def test_a_run_under_way(cli, tmp_path):
    figures = {
        "step": "iteration 2",
        "done": 1500,
        "total": 9000,
        "per_second": 1234.4,
        "iteration": 2,
        "iterations": 8,
    }
    figures |= {"log_likelihood": -98765.4, "table_size": 4321, "workers": 3, "retries": 0}
    log(tmp_path, {"time": time.time(), "event": "progress", **figures})
    assert cli("status", tmp_path).out.splitlines() == [
        "state             running",
        "step              iteration 2",
        "progress          1,500 of 9,000 pairs",
        "pairs per second  1,234",
        "iteration         2 of 8",
        "log-likelihood    -98,765",
        "table size        4,321 entries",
        "workers           3",
        "retries           0",
    ]


@pytest.mark.parametrize(
    ("record", "code", "text"),
    [
        ({"time": 0, "event": "step"}, 0, "may have been killed"),
        ({"time": 0, "event": "stopped", "reason": "disk full"}, 0, "stopped: disk full"),
        ({"time": "noon", "event": "step"}, 2, "not a log of phralign"),
        ({"other": 1}, 2, "no run's log.jsonl"),
    ],
)
def test_other_logs(record, code, text, cli, tmp_path):
    log(tmp_path, record)
    outcome = cli("status", tmp_path)
    assert (outcome.code, text in outcome.out + outcome.err) == (code, True)


def test_a_log_whose_reason_is_not_text_is_refused(cli, tmp_path):
    (tmp_path / "log.jsonl").write_text('{"time": 1.5, "event": "stopped", "reason": 1}\n')
    result = cli("status", tmp_path)
    assert (result.code, "not a log of phralign" in result.err) == (2, True)
