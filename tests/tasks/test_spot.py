import gzip
import json
import shutil
from pathlib import Path

import pytest

import phralign
from phralign.errors import InputError
from phralign.tasks.model import open_model

JOBS = Path(__file__).parents[2] / "jobs"
TOWN, QUERIES, ANSWERS = (JOBS / f"sample/town.{name}" for name in ("en-fr.txt", "queries.jsonl", "answers.txt"))
GOOD = {"id": "a", "source": "we like the city council", "target": "hier le conseil municipal a voté", "span": [3, 5]}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    phralign.train(TOWN, folder := tmp_path_factory.mktemp("model"), aligner="classifier")
    return folder


@pytest.fixture(scope="module")
def plain():
    return phralign.train(TOWN)


def lines(*records):
    return "".join((record if isinstance(record, str) else json.dumps(record)) + "\n" for record in records)


def test_a_plain_model_finds_a_phrase_by_span_or_by_text(plain):
    by_text = {"source": GOOD["source"], "target": GOOD["target"], "phrase": "City  Council", "note": 1}
    first, second = phralign.spot([GOOD, by_text], model=plain)
    assert (first.id, second.id) == ("a", "2")
    assert first.pairs == second.pairs
    assert [pair[:4] for pair in first.pairs] == [((3, 5), (2, 4), "city council", "conseil municipal")]


@pytest.mark.parametrize("aligner", ["spot", "classifier", "pesa", "pesa-inside", "viterbi"])
def test_empty_and_overlong_targets_keep_their_places(cli, model, aligner):
    true = GOOD | {"source": "we thank the city council", "target": "nous remercions le conseil municipal"}
    stdin = lines(GOOD | {"target": " "}, GOOD | {"id": 7, "target": "x " * 1025}, true)
    run = cli("spot", "-", "-m", model, "--aligner", aligner, stdin=stdin)
    empty, overlong, answered = map(json.loads, run.out.splitlines())
    assert (empty, overlong) == ({"id": "a", "pairs": []}, {"id": "7", "pairs": []})
    assert answered["pairs"][0]["target_text"] == "conseil municipal"
    assert "1 query has over 1024 tokens" in run.err
    assert "line 2" in run.err


def test_top_gives_alternatives_and_min_score_says_no(plain):
    absent = GOOD | {"target": "les habitants attendent une réponse"}
    [best], [several] = (phralign.spot([GOOD], model=plain, top=top) for top in (1, 4))
    scores = [pair.score for pair in several.pairs]
    assert several.pairs[:1] == best.pairs
    assert len({pair.target for pair in several.pairs}) == 4
    assert scores == sorted(scores, reverse=True)
    assert sum(scores) <= 1
    assert [len(result.pairs) for result in phralign.spot([GOOD, absent], model=plain, min_score=0.3)] == [1, 0]


def test_raw_text_gets_character_offsets(plain):
    query = {"source": "Ask the mayor!", "phrase": "mayor", "target": "Hier,\nle «maire» a voté."}
    [[_, [pair]]] = phralign.spot([query], model=plain, tokenize=True)
    assert (pair.target_text, pair.source_chars, pair.target_chars) == ("maire", (8, 13), (10, 15))


@pytest.mark.parametrize("flags", [[], ["--tokenize"]])
def test_a_phrase_that_is_not_whole_tokens_gets_an_empty_record(cli, model, flags):
    part = GOOD | {"span": None, "phrase": "coun"}
    alone = json.loads(cli("spot", "-", "-m", model, *flags, stdin=lines(GOOD)).out)["pairs"]
    code, out, err = cli("spot", "-", "-m", model, *flags, stdin=lines(part, GOOD, part))
    assert alone
    assert (code, [json.loads(line)["pairs"] for line in out.splitlines()]) == (0, [[], alone, []])
    assert "2 queries have a phrase that is not whole tokens" in err
    assert "line 1, 3" in err
    assert ("--tokenize" in err) == (not flags)
    assert [result.pairs for result in phralign.spot([part], model=model)] == [[]]


def test_a_long_phrase_may_have_a_long_translation(plain):
    source, target = zip(*(line.split(" ||| ") for line in TOWN.read_text().splitlines()[:3]), strict=True)
    query = {"source": " ".join(source), "phrase": " ".join(source[:2]), "target": " ".join(target[:2])}
    assert phralign.spot([query], model=plain)[0].pairs[0].target_text == query["target"]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (GOOD | {"span": [3, 6]}, "outside its sentence of 5 tokens"),
        (GOOD | {"span": [-1, 2]}, "outside its sentence"),
        (GOOD | {"span": [2, 2]}, "is empty"),
        (GOOD | {"span": [True, 2.0]}, "two whole numbers"),
        (GOOD | {"span": None}, 'neither "span" nor "phrase"'),
        (GOOD | {"span": None, "phrase": " "}, '"phrase" is empty'),
        (GOOD | {"target": ["x"]}, '"target" is'),
        (GOOD | {"id": {}}, '"id" is'),
        ({"source": "a", "span": [0, 1]}, 'no "target"'),
        ('{"source": "a', "not valid JSON"),
    ],
)
def test_a_bad_query_is_named_with_its_line(cli, model, tmp_path, bad, cause):
    (queries := tmp_path / "q.jsonl").write_text(lines(GOOD, "", bad))
    run = cli("spot", queries, "-m", model, "-o", tmp_path / "out")
    assert (run.code, list(tmp_path.iterdir())) == (2, [queries])
    assert "q.jsonl, line 3" in run.err
    assert cause in run.err


@pytest.mark.parametrize(
    ("queries", "options", "message"),
    [
        ([], {}, "no query"),
        (["text"], {}, "is not a query"),
        ([GOOD | {"target": "\ud800"}], {}, "surrogate"),
        ([GOOD], {"aligner": "classifier"}, "train --aligner classifier"),
        ([GOOD], {"aligner": "peas"}, "pesa"),
        ([GOOD], {"top": 10**9}, "at most"),
    ],
)
def test_what_cannot_be_answered_is_refused(plain, queries, options, message):
    with pytest.raises(InputError, match=message):
        phralign.spot(queries, model=plain, **options)


def test_the_bytes_depend_on_neither_workers_shards_chunks_nor_a_resume(cli, model, tmp_path, monkeypatch):
    command = "spot", QUERIES, "-m", model, "--top", 3
    expected = cli(*command, "--workers", 1).out
    assert expected.count("\n") == 10
    monkeypatch.setattr("phralign.tasks.spot._CHUNK_CHARACTERS", 150)
    for _ in range(2):
        assert cli(*command, "--workers", 3, "--shards", 2, "--work-dir", tmp_path).out == expected


def test_the_classifier_learns_from_the_links_that_it_is_given(tmp_path, model):
    def weights(links):
        (tmp_path / "links").write_text(links)
        return open_model(phralign.train(TOWN, aligner="classifier", links=tmp_path / "links")).extras

    right = weights("".join(f"{alignment}\n" for alignment in phralign.align(TOWN, model=model)))
    assert right["classifier.weights"].tolist() == open_model(model).extras["classifier.weights"].tolist()
    assert weights("0-0 1-2 2-1 3-3\n" * 3)["classifier.weights"].tolist() != right["classifier.weights"].tolist()
    for links, message in (("0-0\n0-0 70-1\n", "line 2: the link 70-1"), ("0-0\n" * 999, "links for 999 pairs")):
        with pytest.raises(InputError, match=message):
            weights(links)


def test_the_plain_classifier_and_pesa_read_one_model1_lexicon():
    both, alone = phralign.train(TOWN, aligner="classifier", plain=True), phralign.train(TOWN, aligner="model1")
    assert both.translations("mayor") == alone.translations("mayor")
    assert phralign.spot([GOOD], model=both, aligner="pesa") == phralign.spot([GOOD], model=alone, aligner="pesa")
    assert phralign.spot([GOOD], model=both, aligner="classifier")[0].pairs
    with pytest.raises(InputError, match="plain is not an option of the aligner hmm"):
        phralign.train(TOWN, plain=True)


def test_a_corpus_without_negative_examples_is_refused():
    with pytest.raises(InputError, match="too few phrase pairs"):
        phralign.train([("a", "x")], aligner="classifier")


def test_the_job_finds_the_answers_and_its_results_make_a_table(cli, tmp_path):
    run = cli("run", shutil.copytree(JOBS, tmp_path / "jobs") / "comparable-sentences.yaml")
    assert (run.code, run.out.count("kind:spot")) == (0, 2), run.err
    out = tmp_path / "out/comparable-sentences"
    assert phralign.score(ANSWERS, out / "spot.jsonl", kind="spot")["exact"] >= 80
    pairs = [(query["source"], query["target"]) for query in map(json.loads, QUERIES.read_text().splitlines())]
    phralign.build_table(pairs, out / "table", phrases=out / "spot.jsonl", model=out / "model")
    assert (
        "credit card ||| carte de crédit |||" in gzip.decompress((out / "table/phrase-table.gz").read_bytes()).decode()
    )
