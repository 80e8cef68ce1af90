"""No output replaces an input, and each holds what its name says."""

import csv
import errno
import io
import json
import os
import shutil
import sys
from pathlib import Path

import fsspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

import phralign
from phralign.corpus.tokenize import sentences_of
from phralign.engine.storage.store import write_error
from phralign.formats.bitext.corpus import read_tokens
from phralign.formats.bitext.dictionary import read_dictionary
from phralign.formats.bitext.writing import PAIR_FORMATS, SentencePair, write_pairs
from phralign.options import Reading

PAIRS = [("=1+1", "@sum(a1)"), ("+", "-"), ("'=x", "'tis"), ('"', "<&>,;")]
TEXT = "".join(f"{source} ||| {target}\n" for source, target in PAIRS)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    phralign.train(PAIRS * 9, folder, aligner="diagonal")
    return folder


@pytest.fixture(autouse=True)
def files(model, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(model, tmp_path / "M").parent)
    for name in "c1.txt", "eng/deep/a.jsonl", "fra/a.txt", "T/lex.e2f":
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(TEXT)
    os.symlink("c1.txt", "soft")
    os.link("c1.txt", "hard")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "line",
    [
        "align c1.t* -m M -o c1.txt",
        "align c1.txt -m M -o c*.txt",
        "align so?t -m M -o hard",
        "align - -m M -o c1.txt",
        "align /dev/fd/{fd} -m M -o c1.txt",
        "align file://{cwd}/c1.txt -m M -o soft",
        "align c1.txt -m M -o file://{cwd}/c1.txt",
        "align c1.txt -m M -o M/model.msgpack",
        "pair eng fra -o eng/deep/a.jsonl",
        "mine c1.txt -m M --save-model M/",
        "table T/lex.e2f -m M -o T",
    ],
)
def test_an_input_is_never_replaced(cli, line, monkeypatch):
    before = contents()
    with open("c1.txt") as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        code, _, message = cli(*line.format(fd=stdin.fileno(), cwd=os.getcwd()).split())
    assert (code, "would replace this input" in message, contents()) == (2, True, before)


def test_nor_on_remote_storage_or_through_standard_output(cli, monkeypatch):
    fsspec.filesystem("memory").pipe("/replaced/c.txt", TEXT.encode())
    assert "would replace" in cli("align", "memory://replaced/*.txt", "-o", "memory://replaced/c.txt").err
    with open("c1.txt", "a") as stdout:
        monkeypatch.setattr(sys, "stdout", stdout)
        assert "(standard output) would replace" in cli("convert", "c*.txt", "--to", "corpus").err
        monkeypatch.undo()


def test_an_earlier_output_is_replaced_but_not_read(cli):
    assert [cli("convert", "c*.txt", "--to", "corpus", "-o", "c2.txt").code for _ in range(2)] == [0, 2]
    assert [cli("lexicon", "M", "-o", "M/words.tsv").code for _ in range(2)] == [0, 0]


@pytest.mark.parametrize(
    "line",
    [
        "align c1.txt -o x.csv",
        "align c1.txt --format jsonl -o x.csv.gz",
        "convert c1.txt --to corpus -o x.xlsx",
        "convert c1.txt --to talp -o x.tmx",
        "lexicon M -o x.tmx",
        "mine c1.txt --sentences x.parquet",
        "mine c1.txt -o x.tsv",
        "pair eng fra -o x.csv",
        "phrases c1.txt --aligner entropy -o x.tmx",
        "spot c1.txt -m M -o x.html",
        "symmetrize c1.txt c1.txt -o x.wa",
        "view c1.txt -o x.pdf",
    ],
)
def test_a_suffix_that_cannot_be_kept_is_refused(cli, line):
    code, _, message = cli(*line.split())
    assert (code, "End its name in" in message, list(Path().glob("x.*"))) == (2, True, [])


def test_align_writes_json_by_the_suffix(cli):
    cli("align", "c1.txt", "-m", "M", "-o", "x.jsonl")
    assert Path("x.jsonl").read_text() == cli("align", "c1.txt", "-m", "M", "--format", "jsonl").out != ""


@pytest.mark.parametrize("ending", ["tmx", "csv", "tsv.gz", "jsonl"])
def test_a_corpus_reads_back(cli, ending):
    assert cli("convert", "c1.txt", "-o", f"x.{ending}").code == 0
    assert cli("convert", f"x.{ending}", "--to", "corpus").out == TEXT


@pytest.mark.parametrize(("ending", "separator"), [("csv", ","), ("tsv", "\t"), ("jsonl", None)])
def test_formulas_stay_text_and_read_back(cli, ending, separator):
    cli("lexicon", "M", "-o", f"x.{ending}")
    assert sorted(read_dictionary(f"x.{ending}")) == sorted(PAIRS)
    if separator:
        rows = list(csv.reader(Path(f"x.{ending}").read_text().splitlines(), delimiter=separator))
        assert ["'=1+1", "'@sum(a1)"] in [row[:2] for row in rows]
        assert not [cell for row in rows for cell in row if cell[0] in "=+-@" and cell[1:]]


SIDES = st.lists(st.text("a'\"=-,;<&é|", min_size=1, max_size=2), max_size=3)


@pytest.mark.parametrize("format", PAIR_FORMATS)
@settings(max_examples=40, derandomize=True, deadline=None)
@given(pairs=st.lists(st.tuples(SIDES, SIDES), min_size=1, max_size=3))
def test_any_pairs_read_back(format, pairs):
    with open(f"x.{format}", "wb") as stream:
        assert write_pairs(stream, (SentencePair(" ".join(s), " ".join(t)) for s, t in pairs), format, "") == len(pairs)
    assert [tuple(pair) for pair in read_tokens(f"x.{format}", Reading())] == pairs


def test_tmx_holds_ids_properties_and_languages_and_refuses_what_xml_cannot():
    stream = io.BytesIO()
    write_pairs(stream, [SentencePair("a\rb", "<", '"7', {"score": 0.5})], "tmx", "", "en,fr_CA")
    header, [unit] = etree.fromstring(stream.getvalue())
    assert (header.get("srclang"), unit.get("tuid"), list(unit.itertext())) == ("en", '"7', ["0.5", "a\rb", "<"])
    assert [part.values() for part in unit] == [["x-score"], ["en"], ["fr-CA"]]
    with pytest.raises(phralign.InputError, match=r"pair 1 has the character U\+0001"):
        write_pairs(stream, [SentencePair("\x01", "")], "tmx", "")


def test_a_carriage_return_in_json_is_a_blank():
    Path("x.jsonl").write_text(json.dumps({"source": "a\rb", "target": "c\r"}))
    assert [tuple(pair) for pair in read_tokens("x.jsonl", Reading())] == [(["a", "b"], ["c"])]
    assert sentences_of("a\rb\r\nc", tokenize=False) == [["a", "b"], ["c"]]


def test_a_file_size_limit_is_named():
    error = write_error(OSError(errno.EFBIG, "File too large"), "work")
    assert (error.exit_code, "ulimit -f" in error.fix) == (1, True)
