"""`pair` and `mine`, on a real Ray with two shards, against the same command in one process."""

import pytest

from phralign.ingest import corpus as ingest
from tests.mining.test_commands import small_run


@pytest.mark.usefixtures("ray_here")
@pytest.mark.parametrize("name", ["pair", "bootstrap", "joint"])
def test_the_same_bytes(name, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(ingest, "BLOCK_BYTES", 25_000)
    line = small_run(name, tmp_path)
    expected = cli(*line).out
    assert '"score"' in expected
    assert cli(*line, "--ray", "auto", "--shards", 2).out == expected
