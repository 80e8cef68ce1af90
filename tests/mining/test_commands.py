"""`pair` and `mine`, on two invented languages that share no letter and whose true dictionary is known."""

import errno
import json
import os
import random
import shutil
from pathlib import Path

import pytest

import phralign
from phralign.engine.storage import folder
from phralign.engine.storage.store import Store
from phralign.ingest import corpus as ingest
from phralign.options import Resources

JOBS = Path(__file__).parents[2] / "jobs"
_chance = random.Random(0)
WORDS = {
    "".join(_chance.choices("bdgklmnprst", k=5)): "".join(_chance.choices("αβγδζκλμνπρστ", k=5)) for _ in range(400)
}


def sentence(chance):
    return chance.choices(list(WORDS), [1 / (k + 20) for k in range(len(WORDS))], k=chance.randint(5, 9))


def translated(words):
    return [WORDS[word] for word in words]


def document_pair(chance):
    """Two of each side's three sentences are parallel."""
    sentences = [sentence(chance) for _ in range(4)]
    sides = sentences[:3], map(translated, chance.sample(sentences[1:], 3))
    return {name: "\n".join(map(" ".join, side)) for name, side in zip(("source", "target"), sides, strict=True)}


def write(path, records):
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    return path


def small_run(name, where):
    """The command line of `pair`, or of one of `mine`'s aligners, on a few documents."""
    chance = random.Random(6)
    records = [{side: f"{k}\n{text}" for side, text in document_pair(chance).items()} for k in range(100)]
    if name != "pair":
        settings = ["--iterations", 2, "--llr", 0.5, "--min-score", 0] if name == "joint" else ["--iterations", 1]
        return ["mine", write(where / "pairs", records), "--aligner", name, *settings]
    sides = (write(where / side, [{"text": record[side]} for record in records]) for side in ("source", "target"))
    return ["pair", *sides, "--rounds", 1]


@pytest.fixture(scope="module")
def pairs(tmp_path_factory):
    chance = random.Random(1)
    records = [document_pair(chance) for _ in range(400)]
    return write(tmp_path_factory.mktemp("pairs") / "pairs.jsonl", [*records, {"source": "", "target": "α"}])


@pytest.fixture(scope="module")
def seed():
    chance = random.Random(2)
    return phralign.train([(words, translated(words)) for words in (sentence(chance) for _ in range(1500))])


def right_and_found(results):
    pairs = [pair for result in results for pair in result.pairs]
    right = [pair for pair in pairs if translated(pair.source_text.split()) == pair.target_text.split()]
    return len(right) / len(pairs), sum(len(pair.source_text.split()) for pair in right)


@pytest.mark.parametrize(("aligner", "rounds"), [("bootstrap", 2), ("joint", 4)])
def test_mining_needs_no_seed_and_gives_the_same_however_it_is_run(pairs, tmp_path, monkeypatch, aligner, rounds):
    found = phralign.mine(pairs, aligner=aligner, iterations=rounds, resources=Resources(workers=1))
    precision, words = right_and_found(found)
    assert precision > 0.9
    assert words > 0.7 * 400 * 2 * 7
    assert [result.id for result in found] == [str(k) for k in range(1, 402)]
    for result in found:
        for side in "source", "target":
            tokens = [k for pair in result.pairs for k in range(*getattr(pair, side))]
            assert len(tokens) == len(set(tokens))
        assert all(0 < pair.score <= 1 for pair in result.pairs)
    monkeypatch.setattr(ingest, "BLOCK_BYTES", 70_000)
    resources = Resources(workers=2, shards=3, work_dir=tmp_path)
    assert phralign.mine(pairs, aligner=aligner, iterations=rounds, resources=resources) == found
    shutil.rmtree(tmp_path / "results")
    shutil.rmtree(tmp_path / ("phrases" if aligner == "bootstrap" else "link phrases"))
    assert phralign.mine(pairs, aligner=aligner, iterations=rounds, resources=Resources(work_dir=tmp_path)) == found


def test_a_fragment_is_found_and_the_saved_model_knows_old_and_new_words(seed, tmp_path):
    chance = random.Random(3)
    shared, others = list(WORDS)[:10], list(WORDS)[100:160]
    records = [{"source": " ".join(others[:30] + shared), "target": " ".join(translated(shared + others[30:]))}]
    for words in (sentence(chance) for _ in range(9)):
        records.append({"source": " ".join([*words, "novel"]), "target": " ".join([*translated(words), "ψψψ"])})
    outputs = {"sentences": tmp_path / "sentences", "save_model": tmp_path / "model"}
    phralign.mine(write(tmp_path / "pairs", records), model=seed, iterations=1, **outputs)
    assert outputs["sentences"].read_text().split("\n")[0] == f"{' '.join(shared)} ||| {' '.join(translated(shared))}"
    model = phralign.load(tmp_path / "model")
    assert [model.translations(word)[0].word for word in ("novel", others[45])] == ["ψψψ", WORDS[others[45]]]


@pytest.mark.parametrize("aligner", ["bootstrap", "joint"])
def test_a_document_at_the_limit_is_mined_and_one_past_it_is_named(cli, tmp_path, aligner):
    chance = random.Random(4)
    lines = [(sentence(chance)[:4], str(k // 300)) for k in range(4000)]  # Each chapter repeats its number.
    long = {
        "source": "\n".join(" ".join([*words, chapter]) for words, chapter in lines),
        "target": "\n".join(" ".join([*translated(words), chapter]) for words, chapter in lines),
    }
    file = write(tmp_path / "long", [long, {**long, "id": "over", "source": long["source"] + " x"}])
    result = cli("mine", file, "--aligner", aligner, "--iterations", 1, "--min-score", 0.01)
    assert "line 2: 'over' has 20,001 tokens, over the limit of 20,000" in result.err
    assert [bool(json.loads(line)["pairs"]) for line in result.out.splitlines()] == [True, False]


@pytest.mark.parametrize("aligner", ["bootstrap", "joint"])
@pytest.mark.parametrize("texts", [("", ""), ("a", ""), ("a b", "x y"), (". .", "!")])
def test_nothing_to_find_is_no_fault(cli, aligner, texts):
    result = cli("mine", "-", "--aligner", aligner, stdin=json.dumps({"source": texts[0], "target": texts[1]}))
    assert (result.code, json.loads(result.out)) == (0, {"id": "1", "pairs": []})


def test_one_name_for_two_outputs_is_refused(cli, pairs, tmp_path):
    result = cli("mine", pairs, "-o", tmp_path / "out", "--sentences", tmp_path / "out")
    assert (result.code, "two outputs have the same name" in result.err) == (2, True)


@pytest.mark.parametrize(("name", "stride"), [("pair", 5), ("bootstrap", 7), ("joint", 1)])
def test_a_run_that_is_broken_off_again_and_again_gives_the_same(name, stride, cli, tmp_path, monkeypatch):
    """Each attempt gets some steps further, and the next has other workers and shards."""
    line, write_file, fresh = small_run(name, tmp_path), Store.write, []

    def write_some_more(store, file, data):
        fresh.extend([file] * file.endswith(".done"))
        if len(fresh) > stride:
            raise folder.write_error(OSError(errno.ENOSPC, "full"), store.root)
        write_file(store, file, data)

    whole = cli(*line).out
    monkeypatch.setattr(Store, "write", write_some_more)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    for attempt in range(200):
        fresh.clear()
        outcome = cli(*line, "--work-dir", tmp_path / "work", "--workers", attempt % 2 + 1, "--shards", attempt % 3 + 1)
        if "disk is full" not in outcome.err:
            break
    assert attempt > 1
    assert '"score"' in whole
    assert outcome.out == whole


def test_the_gigaword_job_runs_as_shipped(cli, tmp_path):
    shutil.copytree(JOBS, tmp_path / "jobs")
    assert cli("run", tmp_path / "jobs" / "gigaword.yaml").code == 0
    out = tmp_path / "out" / "gigaword"
    pairs, results = (
        list(map(json.loads, (out / name).read_text().splitlines())) for name in ("pairs.jsonl", "phrases.jsonl")
    )
    assert len(pairs) == 8
    for documents, result in zip(pairs, results, strict=True):
        assert result["pairs"]
        for pair, side in ((pair, side) for pair in result["pairs"] for side in ("source", "target")):
            assert documents[side][slice(*pair[f"{side}_chars"])].replace(" ", "") == pair[f"{side}_text"].replace(
                " ", ""
            )
    assert "Fire destroys three houses ||| Un incendie détruit trois maisons" in (out / "sentences.txt").read_text()
    assert (out / "table" / "phrase-table.gz").stat().st_size > 500
