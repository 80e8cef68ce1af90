import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import phralign
from phralign import Resources, find_phrases
from phralign.formats.trees.treealigner import read_node_links, read_treebank_names
from phralign.ingest import passages
from phralign.phrases.records import Search

JOBS = Path(__file__).parents[2] / "jobs"
CONLLU = JOBS / "sample/garden.en.conllu", JOBS / "sample/garden.de.conllu"
PHRASES = JOBS / "sample/garden.en.mrg", JOBS / "sample/garden.de.xml"
ALIGNERS = {"entropy": CONLLU, "dependency": CONLLU, "constituent-filter": PHRASES, "constituent": PHRASES}


@pytest.fixture(scope="module")
def model():
    return phralign.train(CONLLU, aligner="dependency")


def texts(result):
    return {(pair.source_text, pair.target_text) for pair in result.pairs}


def test_the_job_runs_every_method(tmp_path):
    shutil.copytree(JOBS, tmp_path / "jobs")
    phralign.run_job(tmp_path / "jobs/trees.yaml")
    out = tmp_path / "out/trees"
    entropy, dependency, constituent = (
        {pair["source_text"]: pair for pair in json.loads((out / f"{name}.jsonl").read_text().split("\n")[k])["pairs"]}
        for name, k in (("entropy", 5), ("dependency", 5), ("constituent", 17))
    )
    for english, german in ("dog", "Hund"), ("key", "Schlüssel"):
        assert [german in pair["target_text"] for text, pair in entropy.items() if english in text] == [True]
    assert [dependency["has seen"][key] for key in ("target_tokens", "target_node")] == [[3, 7], "s6_8"]
    assert constituent["found the fence near the pond"]["target_tokens"] == [0, 1, 6, 7, 8, 9]
    links = out / "constituent-filter.xml"
    assert read_treebank_names(links) == [f"../../jobs/sample/{file.name}" for file in PHRASES]
    assert {("s6_501", "s6_500"), ("s6_3", "s6_7")} <= {link[:2] for link in read_node_links(links)}
    assert phralign.score(links, links, kind="nodes")["f05"] == 100
    assert 50 < phralign.score(links, out / "constituent.jsonl", kind="nodes")["recall"] < 100


@pytest.mark.parametrize("aligner", ALIGNERS)
def test_the_same_bytes_for_any_workers_shards_and_resume(aligner, tmp_path, monkeypatch):
    def run(name, **resources):
        find_phrases(ALIGNERS[aligner], tmp_path / name, aligner=aligner, resources=Resources(**resources))
        return (tmp_path / name).read_bytes()

    def failing(self, passage_block, context, search=Search.__call__):
        if passage_block.first:
            raise phralign.InputError("stopped", "Resume")
        return search(self, passage_block, context)

    monkeypatch.setattr(passages, "_BLOCK_PASSAGES", 10)
    with monkeypatch.context() as patch:
        patch.setattr(Search, "__call__", failing)
        with pytest.raises(phralign.InputError, match="stopped"):
            run("resumed", workers=1, shards=2, work_dir=tmp_path / "work")
    assert not (tmp_path / "resumed").exists()
    assert run("one", workers=1) == run("many", workers=3, shards=3) == run("resumed", work_dir=tmp_path / "work")
    assert [json.loads(line)["id"] for line in (tmp_path / "one").read_text().splitlines()] == [
        str(number) for number in range(1, 25)
    ]


def test_a_saved_dependency_model_gives_the_same_pairs_without_training(model, tmp_path, monkeypatch):
    in_one_go = find_phrases(CONLLU, aligner="dependency")
    model.save(tmp_path / "model")
    monkeypatch.delattr("phralign.phrases.syntax.dependency.Dependency.train")
    assert find_phrases(CONLLU, aligner="dependency", model=tmp_path / "model") == in_one_go


def test_align_and_dependency_give_word_links_of_trees(cli):
    words = cli("align", *CONLLU).out.split("\n")[5]
    nodes = cli("phrases", *CONLLU, "--aligner", "dependency", "--format", "links").out.split("\n")[5]
    assert {"2-6", "7-2"} <= set(words.split())
    assert {"0-4", "1-5", "2-6", "4-7", "5-0", "6-1", "7-2"} <= set(nodes.split())


@pytest.mark.parametrize("aligner", ["entropy", "pesa"])
def test_plain_text_keeps_a_record_for_every_line(aligner, model):
    lines = [("the dog", "der Hund"), ("", "Hund"), ("dog " * 1100, "Hund"), ("key", "Schlüssel")]
    first, empty, long, last = find_phrases(lines, aligner=aligner, model=model, max_length=2)
    assert ("the dog", "der Hund") in texts(first)
    assert (empty.pairs, long.pairs, last.id, texts(last)) == ((), (), "4", {lines[3]})


@pytest.mark.parametrize("aligner", ALIGNERS)
def test_odd_trees_keep_their_records(aligner, model, tmp_path, caplog):
    sentences = [["dog"] * 1100, ["."], ["10 000", "dog"]]
    rows = (
        f"{k + 1}\t{w}\t_\tX\t_\t_\t{k}\tdep\t_\t_\n" + "\n" * (k + 1 == len(s))
        for s in sentences
        for k, w in enumerate(s)
    )
    (tmp_path / "a.conllu").write_text("".join(rows))
    long, _, last = find_phrases((tmp_path / "a.conllu",) * 2, aligner=aligner, model=model)
    assert not long.pairs
    assert "a.conllu, line 1" in caplog.text
    assert any(text.startswith("10 000") for text, _ in texts(last))
    if aligner != "dependency":
        (tmp_path / "a.mrg").write_text("(())\n(X dog)\n")
        assert len(find_phrases((tmp_path / "a.mrg",) * 2, aligner=aligner, model=model)) == 2


@pytest.mark.parametrize("aligner", ["constituent", "constituent-filter"])
def test_a_sentence_may_have_two_partners(aligner, model, tmp_path):
    (tmp_path / "en.mrg").write_text("(S (NP (D the) (N dog)) (C ,) (NP (D the) (N key)))")
    (tmp_path / "de.mrg").write_text("(NP (D den) (N Schlüssel))\n(NP (D der) (N Hund))")
    (tmp_path / "ids").write_text("s1\ts2\ns1\ts1\n")
    corpus = tmp_path / "en.mrg", tmp_path / "de.mrg"
    results = find_phrases(corpus, aligner=aligner, model=model, sentences=tmp_path / "ids")
    assert [[(p.source, p.target, p.source_node, p.target_node) for p in result.pairs] for result in results] == [
        [((0, 2), (0, 2), "s1_501", "s2_500")],
        [((3, 5), (0, 2), "s1_502", "s1_500")],
    ]


def test_the_filter_keeps_a_given_tables_entries_that_are_nodes(model, tmp_path):
    entries = ["the old dog , ||| der alte Hund", "old dog ||| alte Hund", "the green key ||| der Vogel"]
    (tmp_path / "table").write_text("".join(f"{entry} ||| 0.25 1 1 1\n" for entry in entries))

    def found(**options):
        results = find_phrases(PHRASES, aligner="constituent-filter", model=model, table=tmp_path / "table", **options)
        return [(pair.source_text, pair.target_text, pair.score) for pair in results[5].pairs]

    assert found() == [("The old dog", "der alte Hund", 0.25)]
    assert found(max_length=3) == []


def test_the_filters_results_relate_as_their_links_do():
    model = phralign.train(PHRASES, aligner="model1")  # Weak enough for the directions to differ.

    def found(combine):
        results = find_phrases(PHRASES, aligner="constituent-filter", model=model, combine=combine)
        return {(pair.source_node, pair.target_node) for result in results for pair in result.pairs}

    forward, reverse = found("forward"), found("reverse")
    assert forward != reverse
    assert (found("union"), found("intersection")) == (forward | reverse, forward & reverse)
    assert found("or") == found("sum")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*CONLLU, "--aligner", "entropi"), "nearest valid one is entropy"),
        ((*CONLLU, "--aligner", "dependency", "--max-length", 3), "max-length is not an option of the aligner"),
        ((*PHRASES, "--aligner", "dependency"), "garden.en.mrg: these are not dependency trees"),
        ((JOBS / "sample/town.en-fr.txt", "--aligner", "constituent"), "the aligner constituent needs trees"),
        ((JOBS / "sample/town.en-fr.txt", "--aligner", "entropy", "--format", "treealigner"), "needs trees"),
        ((CONLLU[0], "--aligner", "entropy"), "no such file for the other side"),
        ((*CONLLU, "--aligner", "entropy", "--beam", 10**9), "Give at most"),
    ],
)
def test_what_cannot_work_is_refused(cli, tmp_path, arguments, message):
    outcome = cli("phrases", *arguments, "-o", tmp_path / "out")
    assert (outcome.code, list(tmp_path.iterdir())) == (2, [])
    assert message in outcome.err


def yardstick(shared, *arguments):
    return json.loads(subprocess.check_output([sys.executable, shared / "score.py", *arguments]))


def test_constituent_meets_its_floor_and_eval_agrees_with_the_yardstick(shared, tmp_path):
    folder, out = shared / "data/trees/smultron-en-sv", tmp_path / "out.xml"
    banks = tuple(folder / f"smultron_{language}_banana.xml" for language in ("en", "sv"))
    gold = folder / "alignments_banana_en_sv.xml"
    find_phrases(banks, out, aligner="constituent", sentences=folder / "sentences.tsv", format="treealigner")
    ours, theirs = phralign.score(gold, out, kind="nodes"), yardstick(shared, "nodes", *banks, gold, out)
    assert {**ours.figures, "gold": ours.settings["gold"]} == pytest.approx(theirs, abs=0.006)
    assert ours["f05"] >= 76
    assert {link.type for link in read_node_links(out)} == {"good", "fuzzy"}


def test_entropy_meets_its_floor_and_eval_agrees_with_the_yardstick(shared, tmp_path):
    folder, out = shared / "data/trees/pud-en-ja", tmp_path / "out.jsonl"
    find_phrases((folder / "en.conllu", folder / "ja.conllu"), out, aligner="entropy", beam=5, segmentations=2)
    ours = phralign.score(folder / "gold.links", out, kind="phrases")
    assert ours.figures == pytest.approx(yardstick(shared, "phrases", folder / "gold.links", out), abs=0.006)
    assert ours["f1"] >= 45
