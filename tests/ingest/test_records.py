"""Many files and byte ranges give what one file gives, and parts hold what one output holds."""

import gzip
import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phralign.engine.storage.store import Piece
from phralign.ingest import corpus
from phralign.ingest.records import excerpts_for
from phralign.io import ranges
from phralign.io.text import read_lines
from phralign.mining import bootstrap
from phralign.tables.moses import build

SAMPLE = Path(__file__).parents[2] / "jobs/sample"
TOWN = (SAMPLE / "town.en-fr.txt").read_text(encoding="utf-8").splitlines(True)


@pytest.fixture(autouse=True)
def _small(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(corpus, "BLOCK_BYTES", 3000)
    monkeypatch.setattr(build, "PART_SIZE", 30_000)
    Path("town.txt").write_text("".join(TOWN), encoding="utf-8")
    sides = (
        [[line.strip().split(" ||| ")[side] for line in TOWN[k : k + 5]] for side in (0, 1)] for k in range(0, 300, 5)
    )
    records = (json.dumps({"source": "\n".join(s[:4]), "target": "\n".join(t[1:])}) + "\n" for s, t in sides)
    Path("pairs.jsonl").write_text("".join(records))


def joined(pattern):
    return b"".join(gzip.decompress(file.read_bytes()) for file in sorted(Path().glob(pattern)))


def steps(work):
    return {json.loads(line).get("title") for line in Path(work, "log.jsonl").read_text().splitlines()}


@given(st.lists(st.text("aé \r", max_size=30), min_size=1), st.sampled_from(["", "\n"]), st.integers(1, 40))
def test_ranges_hold_every_line_once_with_its_number(save, lines, ending, size):
    file, found, line = (
        str(save("ranged.txt", "x\n" + "\n".join(line.strip("\r") + "." for line in lines) + ending)),
        [],
        1,
    )
    for start in range(0, Path(file).stat().st_size, size):
        first, end, count = ranges.ByteRange(file, start, min(start + size, Path(file).stat().st_size)).whole_lines()
        found += read_lines(ranges.ByteRange(file, first, end, line))
        line += count
    assert found == list(read_lines(file))


@given(st.lists(st.integers(1, 5)), st.lists(st.integers(1, 5)))
def test_each_block_gets_the_records_with_its_numbers(block_sizes, run_sizes):
    blocks, runs = (
        [Piece("", n, first=sum(sizes[:k])) for k, n in enumerate(sizes)] for sizes in (block_sizes, run_sizes)
    )
    for block, excerpts in zip(blocks, excerpts_for(blocks, runs), strict=True):
        numbers = [run.first + k for run, first, end in excerpts for k in range(first, end)]
        assert numbers == list(range(block.first, min(block.first + block.size, sum(run_sizes))))


@pytest.mark.parametrize(("command", "file"), [("align", "town.txt"), ("mine", "pairs.jsonl")])
def test_a_large_file_is_read_in_ranges_to_the_same_result(command, file, cli, monkeypatch):
    whole = cli(command, file).out
    monkeypatch.setattr(ranges, "RANGE_BYTES", 4000)
    assert cli(command, file, "--work-dir", "work").out == whole != ""
    assert {"find lines", "read files"} <= steps("work")
    with open(file, "a") as stream:
        stream.write("broken\n")
    assert f"{file}, line {len(Path(file).read_bytes().splitlines())}:" in cli(command, file).err


def test_a_table_from_links_in_parts_is_written_in_parts(cli, monkeypatch):
    monkeypatch.setattr("phralign.engine.output.BLOCKS_PER_FILE", 3)
    assert cli("align", "town.txt", "-o", "links/part-*.gz").code == cli("table", "town.txt", "-o", "whole").code == 0
    assert (
        cli("table", "town.txt", "--links", "links/part-*.gz", "-o", "parts/part-*.gz", "--work-dir", "work").code == 0
    )
    assert "read links" in steps("work")
    assert len(Path("parts/_SUCCESS").read_text().split()) > 1
    assert joined("parts/part-*.gz") == joined("whole/phrase-table.gz")
    assert joined("parts/reordering-table/part-*.gz") == joined("whole/reordering-table.gz")
    assert joined("parts/lex.e2f/part-*.gz") == Path("whole/lex.e2f").read_bytes()


def test_mining_learns_from_a_sample_streams_the_rest_and_feeds_a_table(cli, monkeypatch):
    whole = [json.loads(line) for line in cli("mine", "pairs.jsonl", "--save-model", "model").out.splitlines()]
    monkeypatch.setattr(bootstrap, "SAMPLE_TOKENS", 3000)
    assert cli("mine", "pairs.jsonl", "-m", "model", "-o", "found/part-*.gz", "--work-dir", "work").code == 0
    assert "phrases of the rest" in steps("work")
    streamed = [json.loads(line) for line in joined("found/part-*.gz").splitlines()]
    assert [record["id"] for record in streamed] == [record["id"] for record in whole]
    ours, theirs = (
        {(r["id"], *p["source"], *p["target"]) for r in found for p in r["pairs"]} for found in (streamed, whole)
    )
    assert len(ours & theirs) > 0.6 * len(theirs)
    one = cli(
        "mine",
        "pairs.jsonl",
        "-m",
        "model",
        "-o",
        "found.jsonl",
        "--workers",
        1,
        "--shards",
        3,
        "--table-memory",
        "20K",
    )
    assert one.code == 0
    assert Path("found.jsonl").read_bytes() == joined("found/part-*.gz")
    for phrases, output in ("found.jsonl", "whole"), ("found/part-*.gz", "parts/part-*.gz"):
        assert cli("table", "pairs.jsonl", "--phrases", phrases, "-m", "model", "-o", output).code == 0
    assert joined("parts/part-*.gz") == joined("whole/phrase-table.gz") != b""


@pytest.mark.parametrize(
    "line", [("spot", SAMPLE / "town.queries.jsonl"), ("phrases", "town.txt", "--aligner", "viterbi")]
)
def test_phrase_pairs_may_be_written_in_parts(line, cli):
    assert cli("train", "town.txt", "-o", "model").code == cli(*line, "-m", "model", "-o", "parts/*.jsonl.gz").code == 0
    assert joined("parts/*.gz").decode() == cli(*line, "-m", "model").out != ""
