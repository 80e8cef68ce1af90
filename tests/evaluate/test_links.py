import json
import random
import runpy

import pytest
from hypothesis import given
from hypothesis import strategies as st

import phralign
from phralign.errors import InputError
from phralign.evaluate.links import link_statistics
from phralign.formats.links.pharaoh import GoldLinks, links_of

LINE = st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), max_size=8)


@pytest.fixture
def files(tmp_path):
    def write(gold, output):
        (tmp_path / "gold").write_text(gold)
        (tmp_path / "output").write_text(output)
        return tmp_path / "gold", tmp_path / "output"

    return write


@pytest.mark.parametrize(
    ("gold", "output", "labelled_only", "figures"),
    [
        ("0-0 1-1\n", "1-1 0-0 0-0\n5-5\n", False, [0, 100, 100, 100]),
        ("0-0 1-1 2?2\n", "0-0 2-2 3-3\n", False, [40, 66.67, 50, 57.14]),
        ("0-0 1-1 2?2\n", "0-0 2-2 3-3\n", True, [25, 100, 50, 66.67]),
        ("0-0\n", "\n", False, [100, 0, 0, 0]),
        ("0-0 1-1\n", "1-1\n", False, [33.33, 100, 50, 66.67]),
    ],
)
def test_worked_examples(files, gold, output, labelled_only, figures):
    scores = phralign.score(*files(gold, output), labelled_only=labelled_only)
    assert [scores[name] for name in ("aer", "precision", "recall", "f1")] == pytest.approx(figures, abs=0.01)


@given(st.lists(st.tuples(LINE, LINE, LINE), max_size=5), st.booleans())
def test_statistics_agree_with_sets(lines, labelled_only):
    expected = []
    for sure, more, found in lines:
        possible = {*sure, *more}
        rows, columns = {i for i, _ in possible}, {j for _, j in possible}
        kept = {(i, j) for i, j in found if not labelled_only or (i in rows and j in columns)}
        expected.append([len(kept), len(set(sure)), len(kept & set(sure)), len(kept & possible)])
    gold = GoldLinks(links_of(line[0] for line in lines), links_of(line[0] + line[1] for line in lines))
    assert link_statistics(gold, links_of(line[2] for line in lines), labelled_only).tolist() == expected


@pytest.mark.parametrize("name", ["words/hansards-en-fr", "words/kftt-ja-en", "trees/pud-en-ja"])
@pytest.mark.parametrize("flags", [[], ["--labelled-only"]])
def test_agreement_with_the_yardstick(shared, tmp_path, name, flags):
    gold, output, chance = shared / "data" / name / "gold.links", tmp_path / "output", random.Random(1)
    lines = [
        [link for link in line.replace("?", "-").split() if chance.random() < 0.7] + [f"{i}-{i}" for i in range(9)]
        for line in gold.read_text().splitlines()
    ]
    output.write_text("".join(" ".join(line) + "\n" for line in lines * 2))
    expected = runpy.run_path(str(shared / "score.py"))["links"](gold, output, *flags)
    assert phralign.score(gold, output, labelled_only=bool(flags)).figures == pytest.approx(expected)


def test_a_blank_last_line_of_gold_counts_and_is_said(files, caplog):
    assert phralign.score(*files("0-0\n\n", "0-0\n0-0\n"))["precision"] == 50
    assert "last line is blank" in caplog.text


def test_gold_from_one_is_detected_and_said(cli, files):
    code, out, err = cli("eval", *files("1-1 2-2\n", "0-0 1-1\n"), "--format", "json")
    assert (code, json.loads(out)["aer"], "counted from 1" in err) == (0, 0, True)
    assert cli("eval", *files("1-1 2-2\n", "0-0 1-1\n"), "--base", "0").out.splitlines() == [
        "AER 50.00  precision 50.00  recall 50.00  F1 50.00",
        f"kind:links|pairs:1|sure:2|possible:0|labelled-only:no|version:{phralign.__version__}",
    ]


@pytest.mark.parametrize(
    ("gold", "output", "words"),
    [("0-3 1-5\n", "3-0 5-1\n", "swapped"), ("0-3 1-1\n", "0-0\n", "--base 1"), ("0-0\n", "1-1\n", "counts from 0")],
)
def test_a_misnumbered_file_is_noticed(files, caplog, gold, output, words):
    phralign.score(*files(gold * 30, output * 30))
    assert words in caplog.text


@pytest.mark.parametrize(
    ("gold", "output", "message"),
    [
        ("0-0\n0-0\n", "0-0\n", "2 pairs, but .* for 1"),
        ("\n", "0-0\n", "no gold links"),
        ("0-1 2-2\n", "0-0\n", "gold: pair 1 has 2 source tokens.*--base 1"),
        ("0-0\n", "0-2\n", "output: pair 1 has 2 target tokens"),
    ],
)
def test_files_that_do_not_fit_are_refused(files, gold, output, message):
    with pytest.raises(InputError, match=message):
        phralign.score(*files(gold, output), corpus=[("a b", "x y")])
