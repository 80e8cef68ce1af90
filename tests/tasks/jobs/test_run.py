import os
from pathlib import Path

import fsspec
import pytest

from phralign.options import Resources
from phralign.tasks.jobs.run import run_job

pytestmark = pytest.mark.usefixtures("example")

CHAIN = """\
steps:
  - copy:
      corpus: [a.txt, b.txt]
      output: out/joined.txt
      case: upper
  - copy:
      corpus: out/joined.txt
      output: out/twice.txt
      repeat_count: 2
"""
STEP = "steps:\n  - copy:\n      corpus: a.txt\n      output: c.txt\n"


@pytest.fixture
def ran(example):
    """Runs a job, and gives the names of the files that its steps wrote."""

    def run(text, job="job.yaml", **resources):
        Path(job).write_text(text)
        example.calls.clear()
        run_job(job, resources=Resources(**resources))
        return [Path(call["output"]).name for call in example.calls]

    return run


def test_a_step_runs_again_only_when_its_inputs_settings_or_outputs_change(ran):
    assert ran(CHAIN) == ["joined.txt", "twice.txt"]
    assert Path("out/twice.txt").read_text() == "ONE\nONE\nTWO\nTWO\nTHREE\nTHREE\n"
    assert ran(CHAIN) == []
    assert ran(f"workers: 2\n{CHAIN}", shards=3) == []
    Path("b.txt").write_text("other\n")
    assert ran(CHAIN) == ["joined.txt", "twice.txt"]
    assert ran(CHAIN.replace("count: 2", "count: 3")) == ["twice.txt"]
    assert ran(CHAIN) == ["twice.txt"]
    Path("out/twice.txt").write_text("edited\n")
    assert ran(CHAIN) == ["twice.txt"]
    Path("out/joined.txt").unlink()
    assert ran(CHAIN) == ["joined.txt"]
    Path("out/.twice.txt.done").write_bytes(b"\xff damaged")
    assert ran(CHAIN) == ["twice.txt"]


def test_a_failed_step_stops_the_job_and_is_not_marked(cli, ran):
    Path("job.yaml").write_text(CHAIN + "      fail: true\n  - copy: {corpus: a.txt, output: out/last.txt}\n")
    result = cli("run", "job.yaml")
    assert result.code == 1
    assert "Step 2 of 3, copy\nphralign: error: it failed as asked" in result.err
    assert sorted(os.listdir("out")) == [".joined.txt.done", "joined.txt"]
    assert ran(CHAIN) == ["twice.txt"]


def test_steps_that_print_or_read_a_stream_always_run(cli):
    Path("job.yaml").write_text(
        "steps:\n- copy: {corpus: b.txt}\n- count: {files: a.txt}\n- copy: {corpus: '-', output: c.txt}\n"
    )
    for piped in ("first\n", "second\n"):
        assert cli("run", "job.yaml", stdin=piped).out == "three\n2 lines: ここ\n"
        assert Path("c.txt").read_text() == piped


def test_paths_and_patterns_are_relative_to_the_job_wherever_it_is_run_from(ran, monkeypatch):
    Path("jobs [1]").mkdir()
    text = "steps:\n- copy: {corpus: '../?.txt', output: all.out}\n"
    assert ran(text, "jobs [1]/job.yaml") == ["all.out"]
    monkeypatch.chdir("jobs [1]")
    assert Path("all.out").read_text() == "one\ntwo\nthree\n"
    assert ran(text) == []


def test_a_job_and_its_files_may_be_urls(example, tmp_path):
    memory, root = fsspec.filesystem("memory"), f"/{tmp_path.name}"
    memory.pipe({f"{root}/a.txt": b"far\n", f"{root}/jobs/job.yaml": STEP.replace("a.txt", "../a.txt").encode()})
    for _ in range(2):
        run_job(f"memory://{root}/jobs/job.yaml")
    assert memory.cat(f"{root}/jobs/c.txt") == b"far\n"
    assert len(example.calls) == 1


def test_resources_come_from_the_caller_then_the_step_then_the_job(ran, example):
    ran(
        f"workers: 2\nshards: 2\npatience: 5\n{CHAIN}      workers: 4\n      shards: 4\n  - count: {{files: a.txt}}",
        shards=7,
    )
    assert [call["resources"] for call in example.calls] == [
        Resources(workers=2, shards=7, patience=5),
        Resources(workers=4, shards=7, patience=5),
    ]


def test_a_step_keeps_its_own_work_folder_until_it_changes(ran, example):
    def folders(text):
        for output in Path("out").glob("*.txt"):
            output.unlink()
        ran(f"work-dir: work\n{text}")
        return [Path(call["resources"].work_dir) for call in example.calls]

    first, second = folders(CHAIN)
    assert first != second
    assert first.parent == second.parent == Path("work")
    assert folders(f"workers: 5\n{CHAIN}") == [first, second]
    same, changed = folders(CHAIN.replace("count: 2", "count: 3"))
    assert same == first
    assert changed not in (first, second)


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (
            STEP + "      repeat-cont: 2\n",
            5,
            "repeat-cont is not an option of copy. The nearest valid one is repeat-count",
        ),
        (STEP + "      files: a.txt\n", 5, "files is not an option of copy. It belongs to count"),
        (STEP + "    case: upper\n", 5, "case stands beside copy. Indent it further than copy"),
        (STEP + "    count: {files: a.txt}\n", 5, "Begin a new step with `- `"),
        (STEP + "case: upper\n", 5, "case is not an option of a job. Move it into a step of copy"),
        (STEP + "worker: 2\n", 5, "The nearest valid one is workers"),
        (STEP + "workers: 0\n", 5, "workers is 0"),
        (STEP + "version: 2\n", 5, "version is unknown"),
        (STEP + "      case: uper\n", 5, "The nearest valid one is upper"),
        (STEP + "      fail: maybe\n", 5, "Give true or false"),
        (STEP + "      case:\n", 5, "case is empty"),
        (STEP + "      case: {a: b}\n", 5, "case is not a plain value"),
        (STEP + "  - cuont: {files: a.txt}\n", 5, "The nearest valid one is count"),
        (STEP + "  - run: {job: job.yaml}\n", 5, "run is not a command for a step"),
        (STEP + "  - copy: {output: d.txt}\n", 5, "copy needs corpus"),
        (STEP + "  - copy: a.txt\n", 5, "copy has no named options"),
        (STEP + "  - copy\n", 5, "this is not a step"),
        (STEP + "  - copy: {corpus: [a.txt, a.txt, a.txt]}\n", 5, "corpus has 3 values"),
        (STEP + "  - count: {files: d.txt}\n  - copy: {corpus: a.txt, output: d.txt}\n", 5, "d.txt: there is no such"),
        (STEP + "  - copy: {corpus: b.txt, output: ./c.txt}\n", 5, "c.txt is also written on line 4"),
        (STEP + "  - copy: {corpus: b.txt, output: a.txt}\n", 5, "a.txt is also read on line 3"),
        ("copy: {corpus: a.txt}\n", 1, "Put it under `steps:`"),
        ("steps: []\n", 1, "no list of steps"),
        ("", 1, "this is not a job"),
    ],
)
def test_a_fault_anywhere_is_refused_before_any_step_runs(cli, example, text, line, message):
    Path("job.yaml").write_text(text)
    result = cli("run", "job.yaml")
    assert (result.code, example.calls) == (2, [])
    assert result.err.startswith(f"phralign: error: job.yaml, line {line}: ")
    assert message in result.err
