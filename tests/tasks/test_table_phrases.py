"""Tables from a model's own links, and from the phrase pairs that an aligner found."""

import json
import math
from pathlib import Path

import pytest

import phralign
from phralign.corpus.block import Block, Sentences
from phralign.formats.results.moses import read_entries
from phralign.ingest import corpus as ingest
from phralign.tables.moses import results
from phralign.tasks.model import open_model

SAMPLE = Path(__file__).parents[2] / "jobs/sample/town.en-fr.txt"
CORPUS = "the house is red ||| la maison est rouge\nthe house ||| la maison\na garden ||| un jardin\n"


def found(source, target, **more):
    return {"source": source, "target": target, **more}


RESULTS = [
    {"id": "1", "pairs": [found([0, 2], [0, 2], source_text="the house", score=0.9), found([1, 2], [0, 2])]},
    {"id": 2, "pairs": [found([0, 2], [0, 2], source_tokens=[0, 1]), found([0, 2], [1, 2])]},
    {"id": "3", "pairs": []},
]


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def jsonl(records):
    return "".join(json.dumps(record) + "\n" for record in records)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("table") / "model"
    phralign.train(SAMPLE, output=folder)
    return folder


@pytest.fixture
def table(cli, tmp_path, model):
    def run(records, *options, corpus=CORPUS):
        (tmp_path / "corpus").write_text(corpus, encoding="utf-8")
        (tmp_path / "found").write_text(jsonl(records))
        inputs = tmp_path / "corpus", "--phrases", tmp_path / "found", "-m", model
        return cli("table", *inputs, "-o", tmp_path / "out", *options)

    return run


def entries(tmp_path):
    return {entry[:2]: entry for _, entry in read_entries(tmp_path / "out/phrase-table.gz")}


def test_without_links_the_table_is_that_of_the_aligners_links(cli, tmp_path, model):
    assert cli("align", SAMPLE, "-o", tmp_path / "links").code == 0
    for name, options in ("given", ["--links", tmp_path / "links"]), ("saved", ["-m", model]), ("trained", []):
        assert cli("table", SAMPLE, "-o", tmp_path / name, *options).code == 0
    assert files(tmp_path / "given") == files(tmp_path / "saved") == files(tmp_path / "trained")
    assert ("house", "maison") in {entry[:2] for _, entry in read_entries(tmp_path / "trained/phrase-table.gz")}


def test_each_found_pair_counts_once(table, tmp_path):
    assert table(RESULTS).code == 0
    assert set(files(tmp_path / "out")) == {"phrase-table.gz", "lex.f2e", "lex.e2f"}
    assert [(*pair, entry.counts, entry.scores[::2]) for pair, entry in entries(tmp_path).items()] == [
        ("house", "la maison", (3, 1, 1), (0.333333, 1)),
        ("the house", "la maison", (3, 3, 2), (0.666667, 0.666667)),
        ("the house", "maison", (1, 3, 1), (1, 0.333333)),
    ]


def test_the_model_gives_links_and_lexical_weights(table, tmp_path, model):
    table(RESULTS)
    loaded, lexicon = open_model(model), (tmp_path / "out/lex.f2e").read_text().split("\n")
    for (source, target), entry in entries(tmp_path).items():
        block = Block(*(Sentences.of_lines(f"{side}\n".encode()) for side in (source, target)))
        [links], cells = loaded.align_block(block).links.tolist(), loaded.translations_of(block)
        assert sorted(entry.links) == sorted(links)
        n, m = len(source.split()), len(target.split())
        forward, reverse = (t[: n * m].reshape(n, m).astype(float) for t in (cells.forward, cells.reverse))
        direct = math.prod(forward[[i for i in range(n) if (i, j) in links] or range(n), j].mean() for j in range(m))
        inverse = math.prod(reverse[i, [j for j in range(m) if (i, j) in links] or range(m)].mean() for i in range(n))
        assert entry.scores[1::2] == pytest.approx((inverse, direct), rel=1e-5)
        assert all(f"{target.split()[j]} {source.split()[i]} {forward[i, j]:.7f}" in lexicon for i, j in links)
    assert entries(tmp_path)["the house", "la maison"].links == ((0, 0), (1, 1))


def test_batches_and_workers_do_not_matter(table, tmp_path, monkeypatch):
    table(RESULTS)
    before = files(tmp_path / "out")
    monkeypatch.setattr(ingest, "BLOCK_BYTES", 50)
    monkeypatch.setattr(results, "_BATCH_PAIRS", 1)
    for _ in range(2):
        assert table(RESULTS, "--workers", 3, "--shards", 2, "--work-dir", tmp_path / "work").code == 0
        assert files(tmp_path / "out") == before


def test_offsets_count_through_a_whole_document(table, tmp_path):
    documents = [
        {"id": "a", "source": "we walk .\n" * 400 + "the  house", "target": "oui\r\n\r\nla maison"},
        {"id": "q", "source": "a garden", "target": "", "span": [1, 2]},
    ]
    records = [{"id": "a", "pairs": [found([1200, 1202], [1, 3])]}, {"id": "q", "pairs": []}]
    result = table(records, corpus=jsonl(documents))
    assert (result.code, "warning" in result.err) == (0, False)
    assert list(entries(tmp_path)) == [("the house", "la maison")]
    assert "found, line 1: this record has the id 'q'" in table(records[::-1], corpus=jsonl(documents)).err
    assert "corpus, line 3" in table(records, corpus=jsonl([*documents, {"id": "b", "source": "x"}])).err


def test_pairs_with_a_gap_or_too_long_are_left_out_with_a_count(table, tmp_path):
    gaps = [found([0, 4], [0, 4], source_tokens=[0, 3]), found([0, 1], [0, 3], target_tokens=[0, 2])]
    result = table([{"id": "1", "pairs": [*gaps, found([0, 3], [0, 2])]}, *RESULTS[1:]], "--max-length", 2)
    assert "left out 2 phrase pairs with a gap" in result.err
    assert "left out 1 phrase pair with over 2 tokens" in result.err
    assert len(entries(tmp_path)) == 2


def test_no_found_pair_gives_an_empty_table(table, tmp_path):
    assert "no phrase pair" in table([{"id": k, "pairs": []} for k in (1, 2, 3)]).err
    assert entries(tmp_path) == {}


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"id": "3", "pairs": []}, "line 2: this record has the id '3', but the corpus has '2'"),
        ({"id": "2"}, "line 2: this record has no list of pairs"),
        ({"id": "2", "pairs": [[0, 1]]}, "line 2: [0, 1] is not a phrase pair"),
        ({"id": "2", "pairs": [found([0, 3], [0, 1])]}, "line 2: the source span [0, 3] lies outside"),
        ({"id": "2", "pairs": [found([0, 1], [-1, 1])]}, "line 2: a pair's target is [-1, 1]"),
        ({"id": "2", "pairs": [found([1, 1], [0, 1])]}, "line 2: a pair's source is [1, 1]"),
        ({"id": "2", "pairs": [found([0, 1.5], [0, 1])]}, "line 2: a pair's source is [0, 1.5]"),
        ({"id": "2", "pairs": [found([0, 1], [0, 1], target_text="le")]}, "line 2: \"target_text\" is 'le', but"),
    ],
)
def test_a_bad_record_is_refused_with_its_line(table, tmp_path, second, message):
    result = table([RESULTS[0], second, RESULTS[2]])
    assert result.code == 2
    assert message in result.err
    assert not (tmp_path / "out").exists()


def test_results_of_another_length_are_refused(table):
    assert "line 3: there are 2 records here, but 3 pairs" in table(RESULTS[:2]).err
    assert "line 4: there are 6 records here, but 3 pairs" in table(RESULTS * 2).err


def test_options_that_do_not_go_together_are_refused(cli, tmp_path, model):
    (tmp_path / "documents").write_text(jsonl([{"id": "1", "source": "a", "target": "b"}]))
    for arguments, message in (
        ([SAMPLE, "--links", SAMPLE, "--phrases", SAMPLE], "both"),
        ([SAMPLE, "--links", SAMPLE, "-m", model], "both"),
        ([tmp_path / "documents", "--phrases", SAMPLE], "-m"),
    ):
        result = cli("table", *arguments, "-o", tmp_path / "out")
        assert result.code == 2
        assert message in result.err
