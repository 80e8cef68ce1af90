"""Models and half-finished work folders that 0.1.0 wrote. `make_fixtures.py` made the archive."""

import gzip
import json
import re
import shlex
import shutil
import tarfile
from pathlib import Path

import pytest
from llvmlite import binding

from phralign.engine.storage.store import Store

ARCHIVE = Path(__file__).with_name("stored.tar.xz")
with tarfile.open(ARCHIVE) as archive:
    CASES = json.load(archive.extractfile("cases.json"))
IS_SAME_CPU = CASES["cpu"] == [binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()]
NEW_STEPS = {"check results", "encode", "save loose", "send texts", "sort words", "sum pairs", "sum tokens"}
NEW_STEPS |= {"write lines-x-source-x-target"}
"""Short steps that 0.1.0 lacks, or stored in another form."""
IMPROVED = ["mine-joint-middle", "mine-joint-last", "pair-middle", "pair-last"]
"""Runs whose results are better than 0.1.0's. They keep the text that was read, and learn again."""
DECIMAL = re.compile(r"-?\d+(?:\.\d+)?e[-+]?\d+|-?\d+\.\d+")


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(autouse=True)
def _inside(unpacked, monkeypatch):
    monkeypatch.chdir(unpacked)
    for leftover in ("work", "out", "model"):
        shutil.rmtree(leftover, ignore_errors=True)


def texts_in(folder):
    files = filter(Path.is_file, Path(folder).rglob("*"))
    unzip = {".gz": gzip.decompress}
    return {str(file.relative_to(folder)): unzip.get(file.suffix, bytes)(file.read_bytes()).decode() for file in files}


def is_nearly(found, expected):
    """Another CPU type rounds otherwise, which moves last digits and may turn a tie: 9 lines in 10 must agree."""
    sides = [
        {DECIMAL.sub("#", line): [float(number) for number in DECIMAL.findall(line)] for line in text.splitlines()}
        for text in (found, expected)
    ]
    agreeing = sum(sides[0].get(line) == pytest.approx(numbers, 0.01, 0.001) for line, numbers in sides[1].items())
    return agreeing >= 0.9 * max(map(len, sides))


def run_and_compare(cli, case):
    for line in case["lines"]:
        outcome = cli(*shlex.split(line))
        assert outcome.code == 0, outcome.err
    found = texts_in("out")
    expected = texts_in(case["expected"])
    if "sentences.txt" in found:  # `mine --sentences` writes the text itself, where 0.1.0 wrote its tokens.
        assert found["sentences.txt"] != expected["sentences.txt"]
        for texts in found, expected:
            texts["sentences.txt"] = texts["sentences.txt"].replace(" ", "")
    assert all(expected.values())
    assert expected
    for name, text in expected.items():
        if IS_SAME_CPU:
            assert found[name].split("\n") == text.split("\n"), name
        else:
            assert is_nearly(found[name], text), name


def finished_steps():
    records = map(json.loads, Path("work/log.jsonl").read_text().splitlines())
    return [record for record in records if record["event"] == "finished"]


@pytest.mark.parametrize("name", CASES["models"])
def test_a_model_opens_and_gives_the_same_outputs(cli, name):
    before = {file: file.read_bytes() for file in Path("models", name).iterdir()}
    run_and_compare(cli, CASES["models"][name])
    assert {file: file.read_bytes() for file in Path("models", name).iterdir()} == before


@pytest.mark.parametrize("name", [name for name in CASES["runs"] if name not in IMPROVED])
def test_a_work_folder_resumes_without_repeating_a_step(cli, name):
    case = CASES["runs"][name]
    shutil.copytree(case["folder"], "work")
    before = finished_steps()
    run_and_compare(cli, case)
    worked = [record["step"] for record in finished_steps()[len(before) :] if record["batches"]]
    assert not {record["step"] for record in before} & set(worked)
    assert bool(worked) == bool(case["left"])
    titles = [record["title"] for record in finished_steps()[len(before) :] if record["batches"]]
    assert len([title for title in titles if title not in NEW_STEPS]) <= len(case["left"])


@pytest.mark.parametrize("name", IMPROVED)
def test_the_work_folder_of_an_improved_command_resumes_to_what_a_fresh_run_gives(cli, name):
    case, outputs = CASES["runs"][name], []
    for is_resumed in False, True:
        if is_resumed:
            shutil.rmtree("work")
            shutil.copytree(case["folder"], "work")
            Store("work", 1).save("write/0000000", b"as if 0.1.0 had begun to write\n")
        before = finished_steps() if is_resumed else []
        assert [cli(*shlex.split(line)).code for line in case["lines"]] == [0] * len(case["lines"])
        outputs.append(texts_in("out"))
    assert outputs[0] == outputs[1] != texts_in(case["expected"])
    worked = {record["step"] for record in finished_steps()[len(before) :] if record["batches"]}
    assert {"documents.read", "documents.split"} <= {record["step"] for record in before} - worked


def test_the_comparison_for_other_cpu_types_allows_only_rounding():
    assert is_nearly("a 0.50001\nb 1e-07\n", "a 0.5\nb 1.1e-07\n")
    assert not any(is_nearly(text, "a 0.5\nb 0.2\n") for text in ("a 0.6\nb 0.2\n", "a 0.5\nc 0.2\n", "a 0.5\n", ""))
