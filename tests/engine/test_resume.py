"""Real commands that are broken off, and the work folder's messages."""

import errno
import os
import shutil
import signal
import subprocess
import sys

import pytest

from benchmarks.chaos import SAMPLE, contents
from benchmarks.hosts import until
from phralign import Resources, __version__
from phralign.engine.driver import open_engine
from phralign.engine.storage import folder
from phralign.engine.storage.log import read_log
from phralign.engine.storage.store import Store
from phralign.ingest import corpus as ingest


@pytest.fixture(autouse=True)
def corpus(tmp_path, monkeypatch):
    monkeypatch.setattr(ingest, "BLOCK_BYTES", 3000)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.txt").write_bytes(b"".join(SAMPLE.read_bytes().splitlines(True)[:100]))
    return tmp_path / "a.txt"


def snapshot(path):
    return {file: file.read_bytes() for file in path.rglob("*") if file.is_file() and file.name != "lock"}


@pytest.mark.parametrize("command", ["align", "train", "table"])
def test_a_run_resumes_from_every_point_with_other_workers_and_shards(command, cli, tmp_path, monkeypatch):
    """Each attempt gets one result or checkpoint further, then finds the disk full."""
    assert cli(command, "a.txt", "-o", "whole").code == 0
    write, fresh = Store.write, []

    def write_one_more(store, name, data):
        if not os.path.exists(store.path(name)) and not any(part in name for part in ("/shard-", "records", "blocks/")):
            fresh.append(name)
            if name != fresh[0]:
                raise folder.write_error(OSError(errno.ENOSPC, "full"), store.root)
        write(store, name, data)

    monkeypatch.setattr(Store, "write", write_one_more)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    for attempt in range(200):
        fresh.clear()
        counts = ["--workers", attempt % 2 + 1, "--shards", attempt % 3 + 1]
        outcome = cli(command, "a.txt", "-o", "resumed", "--work-dir", "work", *counts)
        if outcome.code == 0:
            break
        assert "disk is full" in outcome.err
        assert not (tmp_path / "resumed").exists()
    assert attempt > 15
    assert contents(tmp_path / "resumed") == contents(tmp_path / "whole")
    tables = {file.parent.name for file in (tmp_path / "work").glob("*iteration*/shard-*")}
    assert len(tables) == 1 + (command == "train")


def test_a_finished_run_repeats_no_work(cli, tmp_path):
    first = cli("align", "a.txt", "--work-dir", "work")
    before = len(read_log(Store("work", 0)))
    again = cli("align", "a.txt", "--work-dir", "work")
    assert (again.out, "resuming" in again.err) == (first.out, True)
    assert {record.get("batches", 0) for record in read_log(Store("work", 0))[before:]} == {0}


def test_another_corpus_or_setting_or_a_newer_format_is_refused_and_nothing_changes(cli, corpus, tmp_path, monkeypatch):
    line = ["align", "a.txt", "-o", "links", "--work-dir", "work"]
    assert cli(*line).code == 0
    corpus_before, before = corpus.read_bytes(), snapshot(tmp_path)
    outcomes = {"another aligner": cli(*line, "--aligner", "model1")}
    corpus.write_bytes(corpus_before.replace(b"a", b"b", 1))
    outcomes["another corpus"] = cli(*line)
    corpus.write_bytes(corpus_before)
    outcomes["holds other files"] = cli(*line[:-1], ".")
    outcomes["cannot use the work folder"] = cli(*line[:-1], "a.txt")
    outcomes["this URL cannot be used"] = cli(*line[:-1], "nonsense://x")
    monkeypatch.setattr(folder, "FORMAT_VERSION", folder.FORMAT_VERSION - 1)
    outcomes["Upgrade phralign"] = cli(*line)
    assert {text: (o.code, text in o.err) for text, o in outcomes.items()} == dict.fromkeys(outcomes, (2, True))
    assert snapshot(tmp_path) == before


def test_a_later_release_resumes_with_a_warning(cli, monkeypatch):
    first = cli("align", "a.txt", "--work-dir", "work")
    monkeypatch.setattr(folder, "__version__", "99")
    again = cli("align", "a.txt", "--work-dir", "work")
    assert (again.code, again.out) == (0, first.out)
    assert f"began on phralign {__version__} and resumes on 99" in again.err


@pytest.mark.parametrize("pattern", ["run.msgpack", "training.done", "*iteration*/shard-*", "corpus.blocks/*"])
def test_a_damaged_checkpoint_is_named(pattern, cli, tmp_path):
    links = cli("align", "a.txt", "-o", "links", "--work-dir", "work") and contents(tmp_path / "links")
    shutil.rmtree("work/align")
    file = next((tmp_path / "work").glob(pattern))
    file.write_bytes(file.read_bytes()[:-1])
    outcome = cli("align", "a.txt", "-o", "links", "--work-dir", "work")
    assert outcome.code == 2
    assert f"{file}: this checkpoint file is damaged" in outcome.err
    assert contents(tmp_path / "links") == links


def test_a_second_run_on_the_folder_is_refused(cli):
    with open_engine(Resources(work_dir="work"), dict):
        outcome = cli("align", "a.txt", "--work-dir", "work")
    assert (outcome.code, "another run is using this work folder" in outcome.err) == (2, True)


def test_a_full_disk_keeps_the_old_file_and_leaves_no_part(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    store = Store(str(tmp_path / "work"), 1, durable=True)
    store.write("x", b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(folder.PhralignError, match="disk is full"):
        store.write("x", b"new")
    assert snapshot(tmp_path / "work") == {tmp_path / "work" / "x": b"old"}


def test_a_resume_on_another_cpu_type_warns(cli, monkeypatch):
    cli("align", "a.txt", "--work-dir", "work")
    monkeypatch.setattr(folder, "cpu_type", lambda: "z80")
    assert "resumes on z80" in cli("align", "a.txt", "--work-dir", "work").err


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_a_signal_stops_the_command_and_it_resumes(number, code, cli, tmp_path):
    line = ["align", "a.txt", "-o", "links", "--work-dir", "work"]
    # The second iteration never ends by itself, so the signal finds the workers at work.
    script = f"""
import signal, time
from phralign import cli
from phralign.engine import em
from phralign.ingest import corpus as ingest
ingest.BLOCK_BYTES, work = {ingest.BLOCK_BYTES}, em._EStep.__call__
def endless(self, piece, context):
    while context.tables:
        context.load(piece), time.sleep(0.01)
    return work(self, piece, context)
em._EStep.__call__ = endless
signal.signal(signal.SIGINT, signal.default_int_handler)
cli.main()"""
    with subprocess.Popen([sys.executable, "-c", script, *line], stderr=subprocess.PIPE, text=True) as process:
        try:
            until(lambda: process.poll() or any(record.get("iteration") == 2 for record in read_log(Store("work", 0))))
            process.send_signal(number)
            assert "Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == code
    assert not (tmp_path / "links").exists()
    assert ("stopped" in cli("status", "work").out) == (number != signal.SIGKILL)
    assert cli(*line).code == 0
    assert (tmp_path / "links").read_text() == cli("align", "a.txt").out
