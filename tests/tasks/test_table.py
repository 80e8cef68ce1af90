import gzip

import numpy as np
import pytest

from phralign import Resources, RunError, build_table
from phralign.ingest import corpus as ingest
from phralign.tables.moses import build

SAMPLE = "a b ||| x y\na ||| z\na c ||| x\n", "0-0 1-1\n0-0\n0-0\n"


def lines(path):
    data = path.read_bytes()
    return (gzip.decompress(data) if path.suffix == ".gz" else data).decode().split("\n")[:-1]


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def table(cli, tmp_path):
    def run(corpus, links, *options):
        (tmp_path / "corpus").write_text(corpus, encoding="utf-8")
        (tmp_path / "links").write_text(links)
        return cli("table", tmp_path / "corpus", "--links", tmp_path / "links", "-o", tmp_path / "out", *options)

    return run


def phrases(tmp_path):
    return [" ||| ".join(line.split(" ||| ")[:2]) for line in lines(tmp_path / "out/phrase-table.gz")]


def test_a_case_worked_on_paper(table, tmp_path):
    assert table(*SAMPLE).code == 0
    assert lines(tmp_path / "out/phrase-table.gz") == [
        "a b ||| x y ||| 1 1 1 0.666667 ||| 0-0 1-1 ||| 1 1 1 ||| |||",
        "a c ||| x ||| 0.333333 1 1 0.666667 ||| 0-0 ||| 3 1 1 ||| |||",
        "a ||| x ||| 0.666667 1 0.666667 0.666667 ||| 0-0 ||| 3 3 2 ||| |||",
        "a ||| z ||| 1 1 0.333333 0.333333 ||| 0-0 ||| 1 3 1 ||| |||",
        "b ||| y ||| 1 1 1 1 ||| 0-0 ||| 1 1 1 ||| |||",
    ]
    reordering = "a ||| x ||| 0.714286 0.142857 0.142857 0.428571 0.142857 0.428571"
    assert lines(tmp_path / "out/reordering-table.gz")[2] == reordering
    assert lines(tmp_path / "out/lex.f2e") == ["x a 0.6666667", "z a 0.3333333", "y b 1.0000000", "NULL c 1.0000000"]


def test_parity_with_moses(shared, tmp_path, monkeypatch):
    monkeypatch.setattr(ingest, "BLOCK_BYTES", 50_000)
    monkeypatch.setattr(build, "PART_SIZE", 200_000)
    moses = shared / "reference/moses"
    assert build_table(moses / "corpus.txt", tmp_path, links=moses / "atools.grow-diag-final-and.links") == 71_368
    for name in "phrase-table.gz", "reordering-table.gz":
        ours, theirs = ([line.split(" ||| ") for line in lines(folder / name)] for folder in (tmp_path, moses))
        assert [line[:2] + line[3:] for line in ours] == [line[:2] + line[3:] for line in theirs]
        scores = (np.array([line[2].split() for line in table], float) for table in (ours, theirs))
        np.testing.assert_allclose(*scores, rtol=2e-5)
    for name in "lex.f2e", "lex.e2f":
        assert sorted(lines(tmp_path / name)) == sorted(lines(moses / name))


def test_text_and_links_agree_where_a_word_is_unlinked(table, tmp_path):
    """nltk 2480."""
    table("a ||| x y\n", "0-1\n")
    fields = [line.split(" ||| ") for line in lines(tmp_path / "out/phrase-table.gz")]
    assert [(line[0], line[1], line[3]) for line in fields] == [("a", "x y", "0-1"), ("a", "y", "0-0")]


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ("0-0 1-1\n0-0\n0-1\n", "links, line 3: the link 0-1 lies outside its pair, which has 2 source and 1 target"),
        ("0-0\n1-0\n\n", "links, line 2: the link 1-0 lies outside"),
        ("0-0\n0-0\n", "links, line 3: there are 2 lines of links, but 3 pairs"),
        ("0-0\n0-0\n\n\n0-0\n", "links, line 4: there are 5 lines of links, but 3 pairs"),
        ("0-0\n0:0\n0-0\n", "links, line 2: '0:0' is not a link"),
    ],
)
def test_bad_links_are_refused_and_earlier_tables_stay(table, tmp_path, monkeypatch, links, message):
    monkeypatch.setattr(ingest, "BLOCK_BYTES", 15)
    table(*SAMPLE)
    before, result = files(tmp_path / "out"), table(SAMPLE[0], links)
    assert result.code == 2
    assert message in result.err
    assert files(tmp_path / "out") == before


def test_a_token_that_would_corrupt_the_table_is_refused(table, tmp_path):
    result = table("a ||| x\nb ||| y\nc ||| z|||z\n", "0-0\n0-0\n0-0\n")
    assert result.code == 2
    assert "corpus, line 3" in result.err
    assert not (tmp_path / "out").exists()


def test_tokens_that_moses_would_misread_are_warned_of(table):
    assert "2 of the words, such as [X] a|b" in table("a|b [ ||| [X]\n", "0-0\n").err
    assert "--escape" not in table("a|b [ ||| [X]\n", "0-0\n", "--escape").err


def test_escaping_happens_once_and_before_sorting(table, tmp_path):
    corpus = "' ||| [\n&apos; ||| &#91;\n< ||| &\n0 ||| x\n"
    assert table(corpus, "0-0\n" * 4, "--escape").code == 0
    assert phrases(tmp_path) == ["&apos; ||| &#91;", "&lt; ||| &amp;", "0 ||| x"]
    assert lines(tmp_path / "out/phrase-table.gz")[0].endswith("||| 2 2 2 ||| |||")
    assert "&amp; &lt; 1.0000000" in lines(tmp_path / "out/lex.f2e")


def test_escaping_lets_the_separator_be_a_token(tmp_path):
    (tmp_path / "links").write_text("0-0\n")
    build_table([(["|||"], ["x"])], tmp_path / "out", links=tmp_path / "links", escape=True)
    assert phrases(tmp_path) == ["&#124;&#124;&#124; ||| x"]


def test_tokenize(table, tmp_path):
    table("Yes! ||| Oui!\n", "0-0 1-1\n", "--tokenize", "--max-length", 1)
    assert phrases(tmp_path) == ["! ||| !", "Yes ||| Oui"]


def test_pairs_that_cannot_be_aligned_count_nowhere(table, tmp_path):
    result = table(f"a ||| x\n ||| y\n{'b ' * 1100}||| z\nc ||| w\n", "0-0\n\n1099-0\n0-0\n")
    assert "line 2" in result.err
    assert "line 3" in result.err
    assert phrases(tmp_path) == ["a ||| x", "c ||| w"]
    assert lines(tmp_path / "out/lex.f2e") == ["x a 1.0000000", "w c 1.0000000"]


@pytest.mark.parametrize(("corpus", "links"), [("a ||| x\n", "\n"), (" ||| x\n", "\n"), ("a ||| x\n", "0-0\n")])
def test_an_empty_table_is_still_a_gzip_file(table, tmp_path, corpus, links):
    assert "no phrase pair" in table(corpus, links, "--min-count", 2).err
    assert (tmp_path / "out/phrase-table.gz").read_bytes().startswith(b"\x1f\x8b")
    assert phrases(tmp_path) == []


@pytest.mark.parametrize("failing", ["entries_of", "members_of"])
def test_a_broken_run_resumes_to_the_same_bytes(table, tmp_path, monkeypatch, failing):
    monkeypatch.setattr(build, "PART_SIZE", 10)
    table(*SAMPLE)
    options = {"links": tmp_path / "links", "resources": Resources(work_dir=tmp_path / "work", workers=1)}
    with monkeypatch.context() as patch:
        patch.setattr(build, failing, lambda *_: 1 / 0)
        with pytest.raises(RunError, match="division by zero"):
            build_table(tmp_path / "corpus", tmp_path / "again", **options)
    assert not (tmp_path / "again").exists()
    monkeypatch.setattr(build, "consistent_pairs", lambda *_: pytest.fail("a finished step was repeated"))
    for _ in range(2):
        build_table(tmp_path / "corpus", tmp_path / "again", **options)
        assert files(tmp_path / "again") == files(tmp_path / "out")


def test_a_work_folder_refuses_other_settings_and_links(table, tmp_path):
    work = "--work-dir", tmp_path / "work"
    assert table(*SAMPLE, *work).code == 0
    assert "another top" in table(*SAMPLE, *work, "--top", 1).err
    assert "another links" in table(SAMPLE[0], "\n\n\n", *work).err
