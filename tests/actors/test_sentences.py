"""`sentences`, on a real Ray with two shards, against the same command in one process."""

import pytest

from phralign.ingest import corpus as ingest
from tests.tasks.test_sentences import small_run


@pytest.mark.usefixtures("ray_here")
def test_the_same_bytes(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(ingest, "BLOCK_BYTES", 8000)
    line = small_run(tmp_path)
    expected = cli(*line).out
    assert '"score"' in expected
    assert cli(*line, "--ray", "auto", "--shards", 2).out == expected
