import pickle
from pathlib import Path

import pytest

import phralign
from benchmarks.chaos import SAMPLE
from phralign.words import saving, staged

QUERIES = SAMPLE.with_name("town.queries.jsonl")


@pytest.mark.parametrize("is_url", [False, True])
def test_workers_write_and_read_a_large_model_in_parts(is_url, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    phralign.train(SAMPLE, "whole")
    monkeypatch.setattr(staged, "_ENTRIES_PER_PIECE", 1000)
    location = f"file://{tmp_path}/parts" if is_url else "parts"
    with monkeypatch.context() as patch:
        patch.setattr(saving.PartedTable, "shards", None)  # The driver must not read the table.
        model = phralign.train(SAMPLE, location, resources=phralign.Resources(shards=3))
        for line in ("align", SAMPLE, "--format", "jsonl"), ("spot", QUERIES):
            assert cli(*line, "-m", location, "--work-dir", line[0]).out == cli(*line, "-m", "whole").out != ""
    expected = phralign.load("whole").align("the mayor", "le maire")
    assert pickle.loads(pickle.dumps(model)).align("the mayor", "le maire") == expected
    phralign.load(location).save("joined")
    assert Path("joined/model.msgpack").read_bytes() == Path("whole/model.msgpack").read_bytes()
    parts = sorted(Path("parts").glob("table-*.values.npy"))
    assert len(parts) > 5
    parts[1].write_bytes(parts[1].read_bytes()[:-1] + b"\xff")
    assert f"{parts[1].name}: this file of the model is missing or damaged" in cli("align", SAMPLE, "-m", location).err
