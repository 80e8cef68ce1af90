import csv
import io
from collections import Counter

import pyarrow.parquet
import pytest

import phralign
from phralign.formats.bitext.dictionary import read_dictionary
from phralign.options import Reading

PAIRS = [("Bank", "banque")] * 30 + [("bank", "rive")] * 10 + [('"', "«")] * 50 + [("shore", "rive")] * 10


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    phralign.train(PAIRS, folder, aligner="diagonal")
    return folder


def rows(text):
    return list(csv.DictReader(io.StringIO(text), delimiter="\t"))


def test_the_best_translations_of_the_commonest_words_come_first(cli, model):
    found = rows(cli("lexicon", model).out)
    pairs = [('"', "«"), ("bank", "banque"), ("bank", "rive"), ("shore", "rive")]
    assert [(row["source"], row["target"]) for row in found] == pairs
    assert [float(value) for value in list(found[2].values())[2:]] == pytest.approx([0.25, 0.5, 10, 40, 20], rel=0.1)


def test_limits(cli, model):
    assert set(Counter(row["source"] for row in rows(cli("lexicon", model, "--top", 1).out)).values()) == {1}
    assert len(rows(cli("lexicon", model, "--min-probability", 0.5).out)) == 3
    assert len(rows(cli("lexicon", model, "--min-count", 20).out)) == 2
    nothing = cli("lexicon", model, "--min-count", 1000)
    assert (nothing.code, rows(nothing.out)) == (0, [])
    assert "Lower --min-probability" in nothing.err


def test_both_formats_hold_the_same_and_read_back_as_dictionaries(model, tmp_path):
    for name in "d.tsv", "d.parquet":
        phralign.write_lexicon(model, tmp_path / name)
    table = pyarrow.parquet.read_table(tmp_path / "d.parquet").to_pylist()
    for exact, shown in zip(table, rows((tmp_path / "d.tsv").read_text()), strict=True):
        assert exact == pytest.approx({name: type(exact[name])(value) for name, value in shown.items()}, abs=0.005)
    for name in "d.tsv", "d.parquet":
        assert read_dictionary(tmp_path / name, Reading()) == [(row["source"], row["target"]) for row in table]
