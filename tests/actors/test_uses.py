"""`filter`, `terms`, `project` and a shortlist on a real Ray, against the same in one process."""

import pytest

from phralign.ingest import corpus as ingest
from tests.toy_language import toy_pairs

pytestmark = pytest.mark.usefixtures("ray_here")


@pytest.mark.parametrize("command", ["filter", "terms", "project", "lexicon"])
def test_the_same_bytes(command, cli, save, tmp_path, monkeypatch):
    monkeypatch.setattr(ingest, "BLOCK_BYTES", 12_000)
    pairs = [(f"<b> {source.replace(' ', ' </b> ', 1)}", target) for source, target in toy_pairs(250)]
    corpus = save("c.txt", "".join(f"{source} ||| {target}\n" for source, target in pairs))
    assert cli("train", corpus, "-o", tmp_path / "m", "--no-spotting").code == 0
    line = [command, corpus, "-m", tmp_path / "m", *(["--scores", "-", "-o", tmp_path / "o"] * (command == "filter"))]
    if command == "lexicon":
        line = [command, tmp_path / "m", "--format", "marian", "--corpus", corpus]
    here, there = cli(*line), cli(*line, "--ray", "auto", "--shards", 3)
    assert (there.code, there.out) == (0, here.out)
    assert here.out.count("\n") > 20
