import gzip
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import phralign
from phralign.corpus.pieces import joined_pieces, mapped_links, overlaps

SAMPLE = Path(__file__).parents[2] / "jobs/sample/town.en-fr.txt"
SCHEMES = {
    "sentencepiece": lambda parts: ["▁" + parts[0], *parts[1:]],
    "lone mark": lambda parts: ["▁", *parts],
    "bytes": lambda parts: ["▁", *(f"<0x{byte:02X}>" for byte in "".join(parts).encode())],
    "bpe": lambda parts: [*(part + "@@" for part in parts[:-1]), parts[-1]],
    "word end": lambda parts: [*parts[:-1], parts[-1] + "</w>"],
    "wordpiece": lambda parts: [parts[0], *("##" + part for part in parts[1:])],
}
WORDS = st.lists(st.lists(st.text("aB.語", min_size=1, max_size=2), min_size=1, max_size=3), min_size=1, max_size=5)


@given(WORDS, st.sampled_from(list(SCHEMES)), st.data())
def test_links_go_to_pieces_and_back_unchanged(parts, scheme, data):
    words, cut = list(map("".join, parts)), list(map(SCHEMES[scheme], parts))
    pieces, numbers = [piece for word in cut for piece in word], iter(range(999))
    there, back = overlaps(words, pieces), overlaps(pieces, words)
    assert there == [[next(numbers) for _ in word] for word in cut]
    links = sorted(data.draw(st.sets(st.tuples(*[st.integers(0, len(words) - 1)] * 2))))
    assert mapped_links(mapped_links(links, there, there), back, back) == links
    assert joined_pieces(pieces).split() == words


def test_small_differences_are_bridged():
    assert overlaps(["Ｆin", "l&apos;", "été"], ["▁fin", "▁l", "'", "e\u0301té"]) == [[0], [1, 2], [3]]
    assert overlaps(["the", "☃", "stands", "outside"], ["▁the", "▁", "<unk>", "▁stands", "▁outside"])[1] == [1, 2]


def test_convert(cli, save):
    links, words = save("a.links", "0-1 1?0\n\n"), save("w.txt", "unkind cat ||| chat méchant\nx |||\n")
    line = "convert", links, "--corpus", words, "--onto"
    assert cli(*line, save("p.txt", "un@@ kind cat ||| ▁chat ▁mé chant\nx |||\n")).out == "0-1 0-2 1-1 1-2 2?0\n\n"
    assert "the target of pair 1" in cli(*line, save("p.txt", "unkind cat ||| other\nx |||\n")).err
    assert "fewer pairs" in cli(*line, save("p.txt", "unkind cat ||| chat méchant\n")).err


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    phralign.train(SAMPLE, folder := tmp_path_factory.mktemp("model"), spotting=False)
    return folder


def test_marians_shortlist_has_the_corpus_s_pieces_in_their_case(cli, model, save):
    def cut(side):
        return " ".join(f"▁{word[:4]} {word[4:]}" for word in side.split())

    text = "".join(" ||| ".join(map(cut, line.split("|||"))) + "\n" for line in SAMPLE.read_text().splitlines())
    line = "lexicon", model, "--format", "marian", "--corpus", save("p.txt", text)
    rows = {(s, t): float(p) for t, s, p in map(str.split, cli(*line).out.splitlines())}
    assert {piece for row in rows for piece in row} <= set(text.split())
    assert rows["▁mayo", "▁mair"] == rows["▁mayo", "e"] == 0.5
    assert rows["▁We", "▁Nous"] > 0.9
    assert cli(*line[:-2]).code == 2


def test_bicleaners_files(cli, model, tmp_path):
    assert cli("lexicon", model, "--format", "bicleaner", "--corpus", SAMPLE, "-o", tmp_path / "d").code == 0
    files = {path.name: gzip.decompress(path.read_bytes()).decode().splitlines() for path in (tmp_path / "d").iterdir()}
    assert "maire mayor 1.0000000" in files["dict-source-target.gz"]
    assert "mayor maire 1.0000000" in files["dict-target-source.gz"]
    assert f"{SAMPLE.read_text().lower().split().count('mayor')} mayor" in files["wordfreqs-source.gz"]
    assert all(line == line.lower() for lines in files.values() for line in lines)
