import math
import subprocess
import sys
from pathlib import Path

import pytest

TOWN = Path(__file__).parents[3] / "jobs/sample/town.en-fr.txt"


def agreement(found, wanted):
    lines = [(set(a.split()), set(b.split())) for a, b in zip(found.splitlines(), wanted.splitlines(), strict=True)]
    return sum(len(a & b) for a, b in lines) / sum(len(a | b) for a, b in lines)


def figures(log, label):
    return [line.split()[-1] for line in log.splitlines() if label in line]


def test_links_agree_with_fast_align(cli, shared):
    folder = shared / "reference/moses"
    found = cli("fast-align", "-i", folder / "corpus.txt", "-d", "-v")
    assert agreement(found.out, (folder / "fixed-tension.links").read_text()) >= 0.99


def test_the_log_agrees_with_fast_align(cli, shared):
    folder = shared / "reference/moses"
    found, wanted = cli("fast-align", "-i", folder / "corpus.txt", "-dvo").err, (folder / "fast_align.log").read_text()
    for label, count in ("expected target length", 1), ("final tension", 1), ("log_e likelihood", 5):
        ours, theirs = ([float(figure) for figure in figures(log, label)[-count:]] for log in (found, wanted))
        assert len(ours) == count
        assert ours == pytest.approx(theirs, rel=1e-4)


@pytest.mark.parametrize("direction", [[], ["-r"]])
def test_forcing_repeats_training(cli, tmp_path, direction):
    trained = cli("fast-align", "-i", TOWN, "-dovs", "-t", "-1000", "-p", tmp_path / "table", *direction)
    [tension], [ratio] = figures(trained.err, "final tension"), figures(trained.err, "expected target length")
    forced = cli("fast-align", "-i", TOWN, "-T", tension, "-m", ratio, "-f", tmp_path / "table", *direction)
    lines = zip(TOWN.read_text().splitlines(), trained.out.splitlines(), forced.out.splitlines(), strict=True)
    for pair, first, second in lines:
        (links, score), (echo, again) = first.split(" ||| "), second.rsplit(" ||| ", 1)
        assert echo == f"{pair} ||| {links}"
        assert float(again) == pytest.approx(float(score), abs=0.01)
        generated = [int(link.split("-")[not direction]) for link in links.split()]
        assert generated == sorted(set(generated))


def test_case_is_kept_and_the_table_is_pruned(cli, tmp_path):
    text = "Maße ||| X\nmasse ||| x\n" * 30 + "Maße masse ||| X x\n"
    assert cli("fast-align", "-i", "-", "-N", "-p", tmp_path / "table", stdin=text).out.endswith("0-0\n0-0 1-1\n")
    rows = [line.split("\t") for line in (tmp_path / "table").read_text().splitlines()]
    assert [row[:2] for row in rows] == [["Maße", "X"], ["masse", "x"]]
    forced = cli("fast-align", "-i", "-", "-f", tmp_path / "table", stdin="Maße masse ||| x X\n")
    assert forced.out.startswith("Maße masse ||| x X ||| 1-0 0-1 ||| ")


def test_a_forced_score_by_hand(cli, tmp_path):
    (tmp_path / "table").write_text(f"a\tx\t{math.log(0.5)}\n<eps>\tx\t{math.log(0.25)}\n")
    result = cli("fast-align", "-i", "-", "-d", "-m", 2, "-f", tmp_path / "table", stdin="a ||| x new\n ||| x\n")
    score = math.log(2.05**2 * math.exp(-2.05) / 2 * (0.92 * 0.5 + 0.08 * 0.25) * 1e-9)
    assert result.out == f"a ||| x new ||| 0-0 0-1 ||| {score:g}\n||| x ||| ||| -inf\n"
    assert "line 2" in result.err


def test_one_pass_decodes_by_the_prior_alone(cli):
    assert cli("fast-align", "-i", "-", "-d", "-I", 1, stdin="a b ||| x y\n ||| z\n").out == "0-0 1-1\n\n"


def test_a_script_gets_each_answer_before_it_sends_more(tmp_path):
    (tmp_path / "table").write_text("a\tx\t0\n")
    talks = {
        ("fast-align", "-i", "-", "-d", "-f", tmp_path / "table"): (b"a ||| x\n", b"a ||| x ||| 0-0 ||| -1.0"),
        ("atools", "-i", "-", "-j", "-", "-c", "union"): (b"1-1\n0-0\n", b"0-0 1-1\n"),
    }
    for arguments, (question, answer) in talks.items():
        command = [sys.executable, "-m", "phralign", *arguments]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
            for _ in range(2):
                process.stdin.write(question)
                assert process.stdout.readline().startswith(answer)
        assert process.returncode == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "-i is missing"),
        (["-i", TOWN, "-z"], "-z not recognized"),
        (["-i", TOWN, "-I", "many"], "whole number"),
        (["-i", TOWN, "-q", "1"], "below 1"),
        (["-i", TOWN, "-v", "-a", "0"], "alpha"),
        (["-i", TOWN, "extra"], "extra follows no flag"),
        (["-i", TOWN, "-f", TOWN], "line 1"),
    ],
)
def test_bad_flags_are_refused(cli, arguments, message):
    result = cli("fast-align", *arguments)
    assert (result.code, result.out) == (2, "")
    assert message in result.err


def test_help_lists_the_flags(cli):
    assert "-d, --favor_diagonal" in cli("fast-align", "--help").out
