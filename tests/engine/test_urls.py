"""Corpora, work folders, models and outputs on S3."""

import threading

import pytest
from fsspec.implementations.memory import MemoryFileSystem

from benchmarks.chaos import SAMPLE, contents, cut
from phralign import Resources, RunError
from phralign.engine.driver import open_engine
from phralign.engine.storage import folder
from phralign.engine.storage.log import read_log
from phralign.engine.storage.store import Store
from tests.engine.s3 import serving


@pytest.fixture(scope="module")
def s3():
    with serving() as system:
        yield system


def test_every_file_of_a_run_may_be_on_s3(s3, cli, tmp_path):
    local, remote = cut(SAMPLE, 100, tmp_path / "corpus"), "s3://bucket/corpus/*.txt"
    s3.put(str(tmp_path / "corpus"), "bucket/corpus", recursive=True)
    for corpus, root in ((local, tmp_path), (remote, "s3://bucket")):
        assert cli("train", corpus, "-o", f"{root}/model", "--work-dir", f"{root}/work", "--shards", 2).code == 0
        assert cli("align", corpus, "-m", f"{root}/model", "-o", f"{root}/links").code == 0
        assert cli("table", corpus, "--links", f"{root}/links", "-o", f"{root}/table").code == 0
    for name in ("model", "links", "table"):
        s3.get(f"bucket/{name}", str(tmp_path / "fetched" / name), recursive=True)
        assert contents(tmp_path / "fetched" / name) == contents(tmp_path / name)
    assert len({name.rpartition("/")[0] for name in s3.find("bucket/work") if "/shard-" in name}) == 2
    assert read_log(Store("s3://bucket/work", 1))[1]["step"] == "corpus.read files"
    assert "done" in cli("status", "s3://bucket/work").out
    again = cli("train", remote, "-o", tmp_path / "again", "--work-dir", "s3://bucket/work")
    assert ("resuming" in again.err, contents(tmp_path / "again")) == (True, contents(tmp_path / "model"))
    s3.pipe("bucket/corpus/00.txt", b"a ||| b\n")
    assert "another corpus" in cli("train", remote, "-o", tmp_path / "again", "--work-dir", "s3://bucket/work").err


def test_a_live_run_holds_the_folder_and_a_dead_one_does_not(s3, cli, monkeypatch):
    monkeypatch.setattr(folder, "_HEARTBEAT_SECONDS", 0.5)
    s3.pipe("bucket/held/lock", b"of a run that was killed")
    with open_engine(Resources(work_dir="s3://bucket/held"), dict):
        assert "another run is using" in cli("align", SAMPLE, "--work-dir", "s3://bucket/held").err


def test_a_missing_bucket_is_refused(s3, cli):
    outcome = cli("align", SAMPLE, "--work-dir", "s3://missing/work")
    assert (outcome.code, "s3://missing/work: cannot use the work folder" in outcome.err) == (2, True)


def test_many_pieces_are_loaded_in_order(s3):
    store = Store("s3://bucket/many", 1)
    assert list(store.load_all([store.save(str(k), k) for k in range(20)])) == list(range(20))


def test_an_outage_is_waited_out_until_patience_ends_or_the_run_is_stopped(monkeypatch):
    answers = [ConnectionError("down"), ConnectionError("down"), b"up"]

    def cat_file(system, path):
        if isinstance(answer := answers.pop(0) if answers else ConnectionError("down"), Exception):
            raise answer
        return answer

    monkeypatch.setattr(MemoryFileSystem, "cat_file", cat_file)
    store = Store("memory://work", 600)
    assert store.read("x") == b"up"
    with pytest.raises(RunError, match=r"did not answer for 0\.1 s \(down\)"):
        Store("memory://work", 0.1).read("x")
    threading.Timer(0.1, store.close).start()
    with pytest.raises(RunError, match="stopped"):
        store.read("x")
