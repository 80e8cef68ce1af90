"""Floors on slices of real data, a few points under what each command scores. `align`'s are with its own tests."""

import lzma
from itertools import islice

import phralign


def head(file, count, folder):
    """Writes the file's first lines, unpacked, into the folder."""
    copy = folder / file.name.removesuffix(".xz")
    with (lzma.open if file.suffix == ".xz" else open)(file, "rb") as lines:
        copy.write_bytes(b"".join(islice(lines, count)))
    return copy


def test_spot_finds_translations_in_unrelated_sentences(shared, tmp_path):
    model = phralign.train(head(shared / "data/words/hansards-en-fr/corpus.txt.xz", 10_000, tmp_path))
    queries, answers = (
        head(shared / "data/spot/en-fr" / name, 2000, tmp_path) for name in ("queries.jsonl", "answers.txt")
    )
    phralign.spot(queries, tmp_path / "out", model=model)
    scores = phralign.score(answers, tmp_path / "out", kind="spot")
    assert scores["f1"] > 91
    assert scores["exact"] > 81


def test_pair_matches_raw_news_from_a_small_seed(shared, tmp_path):
    news = shared / "data/documents/news-si-en"
    model = phralign.train(news / "seed.txt.xz", tokenize=True)
    phralign.pair_documents(news / "source.jsonl.xz", news / "target.jsonl.xz", tmp_path / "out", model=model)
    assert phralign.score(news / "gold.tsv", tmp_path / "out", kind="pair")["f1"] > 91


def test_mine_finds_phrases_without_a_seed(shared, tmp_path):
    kyoto = shared / "data/documents/kyoto-ja-en"
    documents = head(kyoto / "documents.jsonl", 600, tmp_path)
    phralign.mine(documents, tmp_path / "out")
    scores = phralign.score(kyoto / "gold.jsonl", tmp_path / "out", kind="mine", corpus=documents)
    assert scores["precision"] > 85
    assert scores["coverage"] > 29
