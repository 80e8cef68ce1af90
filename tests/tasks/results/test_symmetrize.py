import pytest


@pytest.mark.parametrize(
    ("forward", "reverse", "flags", "expected"),
    [
        ("0-0 1-1 1-2\n\n", "0-0 1-1\n\n", ["--method", "grow-diag-final-and"], "0-0 1-1 1-2\n\n"),
        ("1-0 1-1\n", "0-0 1-1\n", [], "0-0 1-1\n"),
        ("1-0 1-1\n", "0-0 1-1\n", ["--like", "moses"], "0-0 1-0 1-1\n"),
        ("0-0\n" * 5000, "1-1\r\n" * 5000, ["--method", "union"], "0-0 1-1\n" * 5000),
    ],
    ids=range(4),
)
def test_directions_are_combined(cli, tmp_path, forward, reverse, flags, expected):
    (tmp_path / "reverse").write_text(reverse)
    assert cli("symmetrize", "-", tmp_path / "reverse", *flags, stdin=forward)[:2] == (0, expected)


@pytest.mark.parametrize(
    ("forward", "reverse", "words"),
    [
        ("\n" * 4096, "\n" * 9000, ["4096 lines", "has 9000"]),
        ("", "", ["empty"]),
        ("0-0\n", "0:0\n", ["line 1", "0:0"]),
    ],
    ids=range(3),
)
def test_bad_input_leaves_no_output(cli, tmp_path, forward, reverse, words):
    (tmp_path / "reverse").write_text(reverse)
    code, _, message = cli("symmetrize", "-", tmp_path / "reverse", "-o", tmp_path / "out", stdin=forward)
    assert code == 2
    assert all(word in message for word in words)
    assert [path.name for path in tmp_path.iterdir()] == ["reverse"]
