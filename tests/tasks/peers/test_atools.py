import pytest


@pytest.mark.parametrize("method", ["intersect", "union", "grow-diag", "grow-diag-final", "grow-diag-final-and"])
def test_the_same_bytes_as_atools(cli, shared, method):
    folder = shared / "reference/moses"
    result = cli("atools", "-i", folder / "forward.links", "-j", folder / "reverse.links", "-c", method)
    assert result.out == (folder / f"atools.{method}.links").read_text()


@pytest.mark.parametrize(
    ("arguments", "given", "wanted"),
    [
        ("-c convert", "a ||| x ||| 1-0 0-2 1-0\n\n", "0-2 1-0\n\n"),
        ("-c invert", "0-2 1-0\n", "0-1 2-0\n"),
        ("-c display", "0-2 1-0\n", " 012\n0..*0\n1*..1\n 012\n\n0-2 1-0\n"),
        ("-c grow-diag-final-and -j -", "0-0 2-2\n0-0 2-3\n\n\n0-0 2-3\n0-0 2-2\n", "0-0 2-2\n\n0-0 2-3\n"),
        ("-c fmeasure -j -", "0-0 1-1\n0-0 1-2 2-2 3-3\n", "P: 0.5\nR: 0.25\nF: 0.333333\n"),
    ],
)
def test_commands(cli, arguments, given, wanted):
    assert cli("atools", "-i", "-", *arguments.split(), stdin=given).out == wanted


@pytest.mark.parametrize(
    ("arguments", "given", "message"),
    [
        ("-c union", "0-0\n", "takes two files"),
        ("-c invert -j -", "0-0\n", "takes one file"),
        ("-c onion -j -", "0-0\n", "nearest valid one is union"),
        ("-c union -j -", "0-0\n", "no partner"),
        ("-c union -j one", "0-0\n0-0\n", "has 2 lines, but one has 1"),
        ("-c convert", "0-0\n0-0 ||| -3.5\n", "line 2"),
        ("-c display", "900000-900000\n", "too large"),
        ("-c fmeasure -j one", "\n", "no link"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_file(cli, tmp_path, monkeypatch, arguments, given, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "one").write_text("0-0\n")
    result = cli("atools", "-i", "-", "-o", "out", *arguments.split(), stdin=given)
    assert result.code == 2
    assert message in result.err
    assert not (tmp_path / "out").exists()
