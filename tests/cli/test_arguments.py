from pathlib import Path

import pytest

from phralign import __version__
from phralign.options import Reading, Resources

pytestmark = pytest.mark.usefixtures("example")


def test_options_reach_the_task_with_their_types(cli, example):
    line = (
        "copy a.txt --repeat-count=2 b.txt --prefix x --prefix y --no-warn --workers 3 --encoding cp1252 --case upper"
    )
    assert cli(*line.split()).out == "x y ONE\n" * 2 + "x y TWO\n" * 2 + "x y THREE\n" * 2
    assert example.calls == [
        {
            "corpus": ("a.txt", "b.txt"),
            "output": "-",
            "case": "upper",
            "repeat_count": 2,
            "pause": 0.0,
            "prefix": ["x", "y"],
            "fail": False,
            "warn": False,
            "reading": Reading(encoding="cp1252"),
            "resources": Resources(workers=3),
        }
    ]


def test_a_dash_is_standard_input_and_two_dashes_end_the_options(cli):
    assert cli("copy", "-", "-o", "-", stdin="piped\n").out == "piped\n"
    Path("-odd.txt").write_text("odd\n")
    assert cli("copy", "--", "-odd.txt").out == "odd\n"
    assert cli("copy", "a.txt", "--case", "upper", "--", "-odd.txt").out == "ONE\nTWO\nODD\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("cpy a.txt", "cpy is not a command. The nearest valid one is copy."),
        ("--workers 2 copy a.txt", "Put options after the command"),
        ("copy", "CORPUS [CORPUS] is missing"),
        ("copy a.txt a.txt a.txt", "corpus has 3 values. Give one or two."),
        ("run a.txt b.txt", "b.txt is one argument too many"),
        ("copy a.txt --worker 2", "--worker is not an option of phralign copy. The nearest valid one is --workers."),
        ("copy a.txt --repeat_count=2", "The nearest valid one is --repeat-count."),
        ("copy a.txt --case uper", "case is 'uper'. The nearest valid one is upper."),
        ("copy a.txt --case x", "Use one of keep, upper."),
        ("copy a.txt --repeat-count 1.5", "repeat-count is '1.5'. Give a whole number."),
        ("copy a.txt --workers 0", "workers is 0. Give a whole number of at least 1."),
        ("copy a.txt --pause nan", "pause is nan. Give a number."),
        ("copy a.txt -o x -o y", "output has 2 values. Give one."),
        ("copy a.txt --output=", "output is empty"),
        ("copy a.txt -o", "expected one argument"),
    ],
)
def test_a_wrong_command_line_is_refused_before_the_task_starts(cli, example, line, message):
    code, out, err = cli(*line.split())
    assert (code, out, example.calls) == (2, "", [])
    assert message in err
    assert err.count("\n") == 1


def test_help_comes_from_the_signature(cli):
    result = cli("copy", "--help")
    text = " ".join(result.out.split())
    assert result.code == 0
    assert text.startswith("usage: phralign copy CORPUS [CORPUS] [options] Copy lines.")
    assert "--case NAME Letter case. One of keep, upper. Default: keep." in text
    assert "--repeat-count N Copies of 100% of each line. Default: 1." in text
    assert "Where to. Default: standard output." in text
    assert "--work-dir" in text
    assert cli("help", "copy") == result
    assert cli("--version").out == f"phralign {__version__}\n"


def test_only_a_report_is_printed(cli):
    assert cli("count", "a.txt", "b.txt", "a.txt").out == "5 lines: ここ\n"
    assert cli("copy", "a.txt", "-o", "c.txt").out == ""


def test_a_foreign_command_gets_its_arguments_untouched(cli):
    assert cli("echo", "-dov", "--help", "-q") == (0, "['-dov', '--help', '-q']\n", "")


def test_the_log_ends_with_a_summary_and_quiet_keeps_only_warnings(cli):
    Path("gap.txt").write_text("a\n\nb\n")
    warning, step, summary = cli("copy", "gap.txt", "-o", "c.txt").err.splitlines()
    assert warning == "warning: line 2 is empty"
    assert step.startswith("Copying: 3 lines in ")
    assert summary.startswith("Done in ")
    assert summary.endswith("Output: c.txt")
    assert cli("copy", "gap.txt", "--quiet").err == "warning: line 2 is empty\n"


def test_an_error_is_one_message_with_its_exit_code(cli):
    assert cli("copy", "a.txt", "--fail", "-o", "c.txt") == (
        1,
        "",
        "phralign: error: it failed as asked. Do not ask.\n",
    )
    missing = cli("copy", "none.txt")
    assert missing.code == 2
    assert missing.err.startswith("phralign: error: none.txt: ")
