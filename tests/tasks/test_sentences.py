"""`sentences`, as users run it."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from lxml import etree
from translate.storage.tmx import tmxfile

import phralign
from phralign.engine.driver import Engine
from phralign.engine.runtime import ThreadRuntime
from phralign.ingest import corpus as ingest
from phralign.io import ranges
from phralign.sentences import rounds, sketch
from tests.sentences.example import WORDS, document, record, spans, translated

MUSEUM = Path(__file__).parents[2] / "jobs/sample/museum"
SIDES = MUSEUM / "en", MUSEUM / "fr"
SHARED_SETS = {"textberg-de-fr": 90, "mac-zh-en-dev": 87}


def written(folder, *documents):
    (folder / "pairs.jsonl").write_text("".join(json.dumps(record(d, str(k))) + "\n" for k, d in enumerate(documents)))
    return folder / "pairs.jsonl"


def f1(result, beads):
    found, true = {pair[:2] for pair in result.pairs}, spans(beads)
    return 2 * len(found & true) / (len(found) + len(true))


def small_run(folder):
    return "sentences", written(folder, *(document(seed, 40) for seed in range(5))), "--presplit"


def test_a_preface_and_a_missing_chapter_do_not_derail_it(tmp_path, monkeypatch):
    monkeypatch.setattr(sketch, "NODES", 0)
    monkeypatch.setattr(sketch, "LEAST_WIDTH", 300)
    beads = document(1, 60, [(0, 1)]) + document(2, 200) + document(3, 120, [(1, 0)]) + document(4, 200)
    beads[400:400] = document(5, 3, [(1, 5), (5, 1)])
    [result] = phralign.align_sentences(written(tmp_path, beads), presplit=True)
    assert f1(result, beads) > 0.97
    assert {pair[:2] for pair in result.pairs} >= {(s, t) for s, t in spans(beads) if s[1] - s[0] + t[1] - t[0] == 6}


@pytest.mark.parametrize("company", [0, 1])
def test_unrelated_documents_give_few_pairs_and_a_warning(cli, tmp_path, company):
    unrelated = document(1, 150, [(1, 0)]) + document(2, 150, [(0, 1)])
    outcome = cli("sentences", written(tmp_path, unrelated, *[document(3, 150)] * company), "--presplit")
    assert len(json.loads(outcome.out.splitlines()[0])["pairs"]) < 10
    assert "do not seem to be translations: 1 ('0')" in outcome.err


def test_a_model_or_a_dictionary_helps_a_short_document(tmp_path):
    beads = document(7, 40, [(1, 1), (1, 1), (1, 0)], lengths=(10, 10))
    file, dictionary = written(tmp_path, beads), tmp_path / "dictionary.tsv"
    dictionary.write_text("".join(f"{word}\t{translated(word + '.', None)[:-1]}\n" for word in WORDS))
    model = phralign.train([(s[0][:-1], t[0][:-1]) for s, t in document(8, 400, [(1, 1)])])
    alone, *helped = (
        f1(phralign.align_sentences(file, presplit=True, **given)[0], beads)
        for given in ({}, {"model": model}, {"dictionary": dictionary})
    )
    assert min(helped) > max(alone + 0.1, 0.8)


def test_paragraph_breaks_settle_what_lengths_cannot(tmp_path):
    line, files = "x" * 60 + ".", (tmp_path / "a.txt", tmp_path / "b.txt")
    for doubled in (1, 4):
        files[0].write_text("\n\n".join([line] * 6))
        other = ["y" * 60 + "." if k != doubled else "y" * 45 + ".\n" + "y" * 45 + "." for k in range(6)]
        files[1].write_text("\n\n".join(other))
        [result] = phralign.align_sentences(files, presplit=True)
        assert [pair.target_text for pair in result.pairs] == other


def test_records_have_the_text_as_written_with_its_offsets(cli, tmp_path):
    outcome = cli("sentences", *SIDES, "--unmatched", tmp_path / "left.jsonl")
    history, visit = map(json.loads, outcome.out.splitlines())
    assert (history["id"], history["source"]) == ("history.txt", (SIDES[0] / "history.txt").read_text().rstrip())
    assert visit["pairs"][6]["source_text"] == "Children under 12 & teachers: free"
    assert [len(history["pairs"]), history["pairs"][1]["source"], history["pairs"][1]["target"]] == [12, [1, 3], [2, 3]]
    for pair in history["pairs"]:
        assert all(
            history[side][slice(*pair[f"{side}_chars"])] == pair[f"{side}_text"] for side in ("source", "target")
        )
        assert 0 < pair["score"] <= 1
    left = json.loads((tmp_path / "left.jsonl").read_text())
    assert (left["document"], left["side"], left["sentence"]) == ("history.txt", "target", 1)
    assert left["text"] == history["target"][left["start"] : left["end"]] == history["target"].split("\n")[2]


def test_every_format_holds_the_same_text(cli, tmp_path):
    texts = ["=1+1, <b> & ||| 7.", "Ten\x0c\x02 cats\tsat."], ["=1+1, <b> & ||| 7 !", "Dix chats assis."]
    files = tmp_path / "a.txt", tmp_path / "b.txt"
    for file, lines in zip(files, texts, strict=True):
        file.write_text("\n".join(lines))
    for name in ("o.tmx", "o.tsv", "o.txt"):
        assert cli("sentences", *files, "--presplit", "--languages", "en,fr_CA", "-o", tmp_path / name).code == 0
    units = tmxfile.parsefile(str(tmp_path / "o.tmx")).units
    assert [(unit.source, unit.target) for unit in units] == [
        (texts[0][0], texts[1][0]),
        ("Ten cats\tsat.", texts[1][1]),
    ]
    unit = etree.parse(tmp_path / "o.tmx").find("body/tu")
    assert [child.tag for child in unit] == ["prop"] * 6 + ["tuv"] * 2
    assert unit.xpath("tuv/@xml:lang") == ["en", "fr-CA"]
    first, second = csv.DictReader((tmp_path / "o.tsv").read_text().splitlines(), delimiter="\t")
    assert (first["source"], second["document"], second["source_start"]) == ("'" + texts[0][0], "a.txt", "19")
    assert (tmp_path / "o.txt").read_text().splitlines()[1] == "Ten cats sat. ||| Dix chats assis."
    assert len(phralign.align(tmp_path / "o.txt")) == len(phralign.align(tmp_path / "o.tsv")) == 2


def test_lone_empty_and_damaged_files_of_a_folder_are_named(cli, tmp_path):
    shutil.copytree(MUSEUM, tmp_path, dirs_exist_ok=True)
    files = {"en/news.txt": "Only here.", "en/e.txt": "", "fr/e.txt": "Seul.", "en/x.docx": "no", "fr/x.txt": "non"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    line = "sentences", tmp_path / "en", tmp_path / "fr", "--unmatched", tmp_path / "left.tsv"
    assert cli(*line).code == 2
    assert not (tmp_path / "left.tsv").exists()
    outcome = cli(*line, "--skip-bad", "--min-score", 1)
    assert all(name in outcome.err for name in ("news.txt", "x.docx"))
    assert {pair["score"] for line in outcome.out.splitlines() for pair in json.loads(line)["pairs"]} <= {1}
    left = (tmp_path / "left.tsv").read_text()
    assert all(text in left for text in ("news.txt\tsource\t0\t0\t10\tOnly here.\n", "Seul.", "Construit en 1742"))


def test_mine_writes_its_sentences_the_same_way(cli, tmp_path):
    file, table = written(tmp_path, *(document(seed, 6) for seed in range(100))), tmp_path / "found.tsv"
    assert cli("mine", file, "--tokenize", "--iterations", 1, "--sentences", table).code == 0
    records = [json.loads(line) for line in file.read_text().splitlines()]
    rows = list(csv.DictReader(table.read_text().splitlines(), delimiter="\t"))
    assert sum(row["source"].endswith(".") for row in rows) > 100
    for row in rows:
        text = records[int(row["document"])]["target"][int(row["target_start"]) : int(row["target_end"])]
        assert (row["target"], 0 <= float(row["score"]) <= 1) == (text.replace("\n", " "), True)


def test_folders_can_be_paired_by_content(cli, tmp_path):
    assert cli("pair", *SIDES, "--tokenize", "--min-score", 0, "-o", tmp_path / "pairs.jsonl").code == 0
    assert phralign.align_sentences(tmp_path / "pairs.jsonl") == phralign.align_sentences(SIDES)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([SIDES[0]], "one side only"),
        ([SIDES[0], MUSEUM.parent / "gigaword"], "phralign pair"),
        ([*SIDES, "--languages", "English"], "two different codes"),
        ([*SIDES, "-o", "out.docx"], ".tmx"),
        ([*SIDES, "--min-score", 50], "from 0 to 1"),
    ],
)
def test_a_mistake_is_explained(cli, arguments, message):
    outcome = cli("sentences", *arguments)
    assert (outcome.code, message in outcome.err) == (2, True)


def test_the_same_bytes_for_any_workers_and_after_a_stop(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(ingest, "BLOCK_BYTES", 8000)
    line, whole = (*small_run(tmp_path), "--format", "tsv"), rounds._round
    expected = cli(*line, "--workers", 1).out
    assert expected.count("\n") > 190

    def stopping(engine, items, pass_, *tables):
        if pass_ is rounds.PASSES[2]:
            raise phralign.RunError("stopped", "Run again")
        return whole(engine, items, pass_, *tables)

    with monkeypatch.context() as patch:
        patch.setattr(rounds, "_round", stopping)
        assert cli(*line, "--work-dir", tmp_path / "work", "--workers", 3, "--shards", 2).code == 1
    monkeypatch.setattr(rounds, "given_links", None)  # A step that is done.
    assert cli(*line, "--work-dir", tmp_path / "work", "--shards", 3, "--table-memory", "20K").out == expected


@pytest.mark.parametrize("layout", ["folders", "parts", "one file"])
def test_workers_read_the_files_if_they_can_see_them(cli, tmp_path, monkeypatch, layout):
    monkeypatch.setattr(ingest, "BLOCK_BYTES", 3000)
    monkeypatch.setattr(ranges, "RANGE_BYTES", 3000)
    for k in range(6):
        texts = record(document(k, 20), None)
        for side in ("source", "target"):
            (tmp_path / side).mkdir(exist_ok=True)
            (tmp_path / side / f"{k}.{'docx' if k == 2 else 'txt'}").write_text(texts[side])
        with open(tmp_path / f"part-{k * (layout == 'parts')}.jsonl", "a") as part:
            print("{" if k == 2 else json.dumps(texts), file=part)
    given = (tmp_path / "source", tmp_path / "target") if layout == "folders" else (tmp_path / "part-*.jsonl",)
    steps, run = [], Engine.map
    monkeypatch.setattr(Engine, "map", lambda engine, name, *a, **k: steps.append(name) or run(engine, name, *a, **k))
    outcomes = []
    for shares_disk in (True, False):
        monkeypatch.setattr(ThreadRuntime, "shares_disk", shares_disk)
        steps.clear()
        stopped, outcome = cli("sentences", *given), cli("sentences", *given, "--skip-bad")
        assert ("read files" in steps, stopped.code) == (shares_disk, 2)
        place = {"folders": "2.docx", "parts": "part-2.jsonl, line 1", "one file": "part-0.jsonl, line 3"}[layout]
        assert place in stopped.err
        assert place in outcome.err
        outcomes.append(outcome.out)
    assert outcomes[0] == outcomes[1]
    ids = [f"{k}.txt" if layout == "folders" else str(k + 1) for k in (0, 1, 3, 4, 5)]
    assert [json.loads(line)["id"] for line in outcomes[0].splitlines()] == ids


def test_eval_counts_beads_strictly(tmp_path):
    gold, output = tmp_path / "gold.jsonl", tmp_path / "out.jsonl"
    gold.write_text('{"id": "a", "beads": [[[0], [0]], [[], [1]], [[1, 2], [2]]]}')
    output.write_text(
        '{"id": "a", "pairs": [{"source": [0, 1], "target": [0, 1]}, {"source": [1, 2], "target": [2, 3]}]}'
    )
    assert phralign.score(gold, output, kind="sentences").figures == {"precision": 50, "recall": 50, "f1": 50}
    for text in ('{"id": "b", "beads": []}', '{"id": "a", "beads": [[0, 0]]}', '{"id": "a", "beads": [[[0], [0]]]}'):
        gold.write_text(text)
        with pytest.raises(phralign.InputError, match="line 1"):
            phralign.score(gold, output, kind="sentences")


@pytest.mark.parametrize("name", SHARED_SETS)
def test_quality_on_real_documents(shared, tmp_path, name):
    folder = shared / "data/sentences" / name
    phralign.align_sentences(folder / "documents.jsonl", tmp_path / "out.jsonl", presplit=True)
    assert phralign.score(folder / "gold.jsonl", tmp_path / "out.jsonl", kind="sentences")["f1"] > SHARED_SETS[name]
