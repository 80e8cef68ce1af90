import pytest

GIZA = """# Sentence pair (1) source length 2 target length 3 alignment score : 1
x y z \nNULL ({ 3 }) a ({ 1 }) b ({ 2 }) \n# Sentence pair (2) source length 0 target length 0 alignment score : 1

NULL ({ }) \n"""


@pytest.fixture
def corpus(tmp_path):
    (tmp_path / "corpus").write_text("a b ||| x y z\n\n")
    return tmp_path / "corpus"


@pytest.mark.parametrize(
    ("name", "links", "expected"),
    [
        ("a.talp", "\n1?2 0-0\n", "\n2p3 1-1\n"),
        ("a.wa", "\n1?2 0-0\n", "0002 2 3 P\n0002 1 1 S\n"),
        ("a.links", "\n1?2 0-0\n", "\n1?2 0-0\n"),
    ],
)
def test_links_go_there_and_back(cli, tmp_path, name, links, expected):
    assert cli("convert", "-", "-o", tmp_path / name, stdin=links).code == 0
    assert (tmp_path / name).read_text() == expected
    assert cli("convert", tmp_path / name).out == links


def test_giza_holds_links_and_text(cli, tmp_path, corpus):
    file = tmp_path / "a.A3.final"
    cli("convert", "-", "--corpus", corpus, "-o", file, stdin="0-0 1-1\n\n")
    assert file.read_text() == GIZA
    assert cli("convert", file).out == "0-0 1-1\n\n"
    assert cli("convert", file, "--to", "corpus").out == "a b ||| x y z\n|||\n"


@pytest.mark.parametrize(
    ("links", "words"),
    [
        ("0-0 1-0\n", "several source words"),
        ("0?0\n", "possible links"),
        ("0-3\n", "3 target tokens"),
        ("\n" * 3, "has 2"),
    ],
)
def test_what_giza_cannot_hold_is_refused(cli, tmp_path, corpus, links, words):
    code, _, message = cli("convert", "-", "--to", "giza", "--corpus", corpus, "-o", tmp_path / "out", stdin=links)
    assert (code, words in message, (tmp_path / "out").exists()) == (2, True, False)


def test_nothing_is_lost_in_silence(cli):
    assert "last 2 pairs" in cli("convert", "-", "--to", "naacl", stdin="0-0\n\n\n").err
    assert "--corpus" in cli("convert", "-", "--to", "giza", stdin="0-0\n").err
    assert "as a token" in cli("convert", "-", "--to", "corpus", stdin="a\tx\nb ||| c\ty\n").err


def test_real_files_survive_a_round_trip(cli, shared):
    folder = shared / "reference" / "formats"
    giza = folder / "giza-sv-en.A3.final"
    written = cli("convert", giza, "--to", "giza", "--corpus", giza).out
    assert [line.partition(" score :")[0] for line in written.splitlines()] == [
        line.partition(" score :")[0] for line in giza.read_text("utf-8").splitlines()
    ]
    talp = folder / "rwth-de-en.first20.talp"
    assert cli("convert", talp, "--to", "talp").out.split() == talp.read_text().split()
    text = ["--corpus", folder / "wpt03-trial.e", "--corpus", folder / "wpt03-trial.f"]
    code, links, _ = cli("convert", folder / "wpt03-trial.wa", *text)
    assert (code, links.count("\n"), links[:12]) == (0, 37, "0-0 1?1 2?2 ")


def test_raw_text_is_written_as_the_tokens_that_links_count(cli, tmp_path):
    (tmp_path / "en").write_text("The man's dog.\n")
    (tmp_path / "fr").write_text("L'homme, oui\n")
    tokens = "The man 's dog . ||| L' homme , oui\n"
    assert cli("convert", tmp_path / "en", tmp_path / "fr", "--to", "corpus", "--tokenize").out == tokens
    assert "one file at a time" in cli("convert", tmp_path / "en", tmp_path / "fr").err
    (tmp_path / "a.csv").write_text("en,fr\nThe man's dog.,\"L'homme, oui\"\n")
    assert cli("convert", tmp_path / "a.csv", "--tokenize").out == tokens
    assert cli("convert", "-", "--corpus", tmp_path / "a.csv", "--tokenize", stdin="0-0 4-3\n").out == "0-0 4-3\n"
