import pytest

from phralign.errors import InputError
from phralign.formats.bitext.corpus import read_pairs


def read(*files, size=1 << 20):
    runs = read_pairs(files, size=size)
    return [tuple(" ".join(side.split()) for side in pair[:2]) for run in runs for pair in run.pairs()]


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("7\ta\n9\t\n10\tb c\n", "7\tx\n9\n10\ty\n"),
        ("     1\ta\n     2\t\n     3\tb c\n", "x\n\ny\n"),
        ("0\ta\n1\t\n2\tb c\n", "1\tx\n2\t\n3\ty\n"),
        ("GEN 1:1\ta\n\nGEN 1:3\tb c\n", "GEN 1:1\tx\nGEN 1:2\t\nGEN 1:3\ty\n"),
    ],
)
@pytest.mark.parametrize("size", [1, 1000])
def test_line_numbers_are_not_words(save, source, target, size):
    assert read(save("en", source), save("fr", target), size=size) == [("a", "x"), ("", ""), ("b c", "y")]


def test_numbers_of_the_text_stay_and_a_shift_is_refused(save):
    assert read(save("en", "1990\ta\nb\n"), save("fr", "1990\tx\ny\n")) == [("1990 a", "1990 x"), ("b", "y")]
    assert read(save("en", "1\n2\n"), save("fr", "1\n2\n")) == [("1", "1"), ("2", "2")]
    with pytest.raises(InputError, match="line 2: this line is numbered 2, but the other file's is numbered 3"):
        read(save("en", "1\ta\n2\tb\n"), save("fr", "1\tx\n3\tz\n"))


@pytest.mark.parametrize("size", [1, 20, 1000])
def test_verses_that_only_one_side_merges_are_left_out(save, caplog, size):
    source, target = ["a b c", "<range>", "<range>", "d e", "<range>", "f <range>"], [*"xyz", "u v", "<range>", "w"]
    expected = [("", "x"), ("", "y"), ("", "z"), ("d e", "u v"), ("", ""), ("f <range>", "w")]
    assert read(save("en", "\n".join(source)), save("fr", "\n".join(target)), size=size) == expected
    assert read(save("both", "\n".join(map(" ||| ".join, zip(source, target, strict=True)))), size=size) == expected
    assert ["Left out 1 " in message and "line 1" in message for message in caplog.messages] == [True, True]
