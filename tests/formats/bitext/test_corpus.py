import os
import pickle
import re
import tarfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phralign.errors import InputError
from phralign.formats.bitext.corpus import (
    corpus_fingerprint,
    corpus_parts,
    document_pairs_file,
    read_pairs,
    read_tokens,
)
from phralign.formats.bitext.dictionary import read_dictionary
from phralign.formats.bitext.joined import split_chunk
from phralign.io.text import TextChunk
from phralign.options import Reading


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("a b ||| x y\n ||| z\na ||| x\n", [("a b", "x y"), ("", "z"), ("a", "x")]),
        ("a b||| x y\na|||x", [("a b", "x y"), ("a", "x")]),
        ("a  b |||  x y \r\n", [("a b", "x y")]),
        ("a ||| x\n\n \nb |||\n", [("a", "x"), ("", ""), ("", ""), ("b", "")]),
        ("a b\tx\n\ty\nc\t\nd\tz\t\t\n", [("a b", "x"), ("", "y"), ("c", ""), ("d", "z")]),
        ("a\t|||\tx\ty\n", [("a", "x y")]),
        ("a ||| b\tx\nc\ty\n", [("a ||| b", "x"), ("c", "y")]),
        ("a | b |||| c|||d ||| x || y\n", [("a | b |||| c|||d", "x || y")]),
        ("a\xa0b\u3000c ||| x\u2028y\n", [("a\xa0b\u3000c", "x\u2028y")]),
        ("", []),
    ],
)
def test_lines_split_as_meant(pairs_in, text, pairs):
    assert pairs_in("corpus.txt", text) == pairs


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (b"a b x y", "no ||| or tab"),
        (b"a ||| x ||| 0-0", "more than one |||"),
        (b"a|||x|||y", "more than one |||"),
        (b"a\tx\ty", "more than one tab"),
        (b"caf\xe9 ||| x", "--encoding"),
    ],
)
def test_an_unclear_line_is_refused_by_number(pairs_in, line, words):
    with pytest.raises(InputError, match=rf"corpus.txt, line 200001: .*{re.escape(words)}"):
        pairs_in("corpus.txt", b"a ||| x\n" * 200_000 + line + b"\nb ||| y\n")


def slow_split(line, prefer_tabs):
    if "\t" in line and (prefer_tabs or "|||" not in line):
        source, _, target = line.partition("\t")
        sides = [source, *target.rstrip(" \t").split("\t")]
    elif "|||" in line:
        sides = re.split(r"(?<![^ \t])\|\|\|(?![^ \t])", line)
        if len(sides) == 1 and "||||" not in line:
            sides = line.split("|||")
    else:
        sides = [line] if line.strip(" ") else ["", ""]
    return [side.strip(" \t") for side in sides] if len(sides) == 2 else None


@settings(max_examples=500)
@given(st.lists(st.sampled_from(["a", "é" * 11, " ", "\t", "|", "|||", " ||| ", "\x01"]), max_size=8), st.booleans())
def test_the_kernel_agrees_with_a_slow_split(parts, prefer_tabs):
    line = "".join(parts)
    chunk = TextChunk(f"a\tb\n{line}\nc\td\n".encode(), "file", 7)
    if sides := slow_split(line, prefer_tabs):
        assert split_chunk(chunk, prefer_tabs)[:4] == (
            f"a\n{sides[0]}\nc\n".encode(),
            f"b\n{sides[1]}\nd\n".encode(),
            "file",
            7,
        )
    else:
        with pytest.raises(InputError, match="line 8"):
            split_chunk(chunk, prefer_tabs)


@given(st.lists(st.tuples(st.text("abé", max_size=30), st.text("xy", max_size=4))), st.integers(1, 60))
def test_every_form_gives_the_same_numbered_lines(save, pairs, size):
    sources, targets = ("".join(pair[side] + "\n" for pair in pairs) for side in (0, 1))
    joined = save("joined", "".join(f"{source} ||| {target}\n" for source, target in pairs))
    for corpus in (joined, (save("source", sources), save("target", targets)), iter(pairs)):
        runs = list(read_pairs(corpus, size=size))
        assert b"".join(run.source for run in runs).decode() == sources
        assert b"".join(run.target for run in runs).decode() == targets
        assert all(run.lines == run.target.count(b"\n") > 0 for run in runs)
        assert [run.first_line for run in runs] == np.cumsum([1] + [run.lines for run in runs])[:-1].tolist()
        assert all(len(run.source) + len(run.target) < 3 * size + 130 for run in runs)


@pytest.mark.parametrize(("sources", "targets"), [(300, 2), (2, 300), (0, 1), (4, 5)])
def test_unequal_files_are_refused_with_both_counts(save, sources, targets):
    with pytest.raises(InputError, match=f"en has {sources} lines, but .*fr has {targets}"):
        list(read_pairs((save("en", "a\n" * sources), save("fr", "x\n" * targets)), size=16))


def test_two_whole_corpora_are_not_taken_for_two_sides_in_silence(save, caplog):
    list(read_pairs((save("one", "a ||| x\n"), save("two", "b ||| y\n"))))
    assert "both hold |||" in caplog.text
    with pytest.raises(InputError, match="holds both sides"):
        list(read_pairs((save("one.tmx", "<tmx/>"), save("two.tmx", "<tmx/>"))))


def test_sentence_tags_are_not_tokens(save):
    corpus = save("e", "<s snum=01> a b </s>\n"), save("f", "<s> x </s>\n")
    assert list(read_tokens(corpus)) == [(["a", "b"], ["<s>", "x", "</s>"])]


def test_patterns_give_parts_that_can_be_read_alone(tmp_path):
    for name in ("2.en", "1.en", "1.fr", "2.fr", "1.de"):
        (tmp_path / name).write_text(name)
    corpus = (tmp_path / "*.en", tmp_path / "*.fr")
    parts = pickle.loads(pickle.dumps(corpus_parts(corpus)))
    assert [list(read_tokens(part)) for part in parts] == [[(["1.en"], ["1.fr"])], [(["2.en"], ["2.fr"])]]
    assert corpus_fingerprint(corpus) not in (None, corpus_fingerprint(corpus[::-1]))
    assert corpus_fingerprint([("a", "x")]) is corpus_fingerprint(("-", corpus[1])) is None
    with pytest.raises(InputError, match=r"matches 2 files, but .* matches 1"):
        corpus_parts((tmp_path / "*.en", tmp_path / "*.de"))


def test_pairs_in_memory():
    pairs = (("a\nb\r\n", ["x", "y"]), [("c",), ""])
    assert list(read_tokens(pairs)) == [(["a", "b"], ["x", "y"]), (["c"], [])]


@pytest.mark.parametrize(
    "pair",
    ["ab", ("a",), ("a", "b", "c"), ("a", 1), (b"a", "x"), (["a b"], "x"), ([""], "x"), ([1], "x"), ("\ud800", "x")],
)
def test_a_wrong_pair_is_refused_by_number(pair):
    with pytest.raises(InputError, match=r"(line|pair) 2"):
        list(read_pairs([("a", "x"), pair]))


def test_each_pair_on_an_open_pipe_is_given_at_once():
    out, into = os.pipe()
    runs = read_pairs(f"/dev/fd/{out}", interactive=True)
    for line, source in ((b"de\ten\n", b"de\n"), (b"\n", b"\n"), (b"a ||| x\n", b"a\n")):
        os.write(into, line)
        assert next(runs).source == source
    runs.close()
    os.close(into)
    os.close(out)


def test_memories_of_both_directions_give_one_direction(tmp_path):
    unit = '<tu><tuv lang="en"><seg>{}</seg></tuv><tuv lang="fr"><seg>{}</seg></tuv></tu>'
    (tmp_path / "1.tmx").write_text(f'<tmx><header srclang="en"/>{unit.format("a", "x")}</tmx>')
    (tmp_path / "2.tmx").write_text(f'<tmx><header srclang="fr"/>{unit.format("b", "y")}</tmx>')
    pairs = [pair for part in corpus_parts(tmp_path / "*") for pair in read_tokens(part)]
    assert pairs == [(["a"], ["x"]), (["b"], ["y"])]
    assert read_dictionary(tmp_path / "*.tmx") == [("a", "x"), ("b", "y")]
    (tmp_path / "3.tmx").write_text(f"<tmx>{unit.replace('fr', 'de')}</tmx>")
    with pytest.raises(InputError, match=r"3\.tmx, line 1: .*en, fr, de.*--columns"):
        list(read_tokens(tmp_path / "*.tmx"))


@pytest.mark.parametrize("kind", [tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
def test_a_tar_archive_is_named_as_such(save, tmp_path, kind):
    with tarfile.open(tmp_path / "corpus.tgz", "w:gz", format=kind) as archive:
        archive.add(save("corpus.txt", "a ||| x\n"), "corpus.txt")
    with pytest.raises(InputError, match="a tar archive"):
        list(read_tokens(tmp_path / "corpus.tgz"))


@pytest.mark.parametrize(
    ("name", "line", "columns", "holds_documents"),
    [
        ("a.jsonl", '{"source": "a", "target": "b"}', None, True),
        ("a.txt", '{"source": "a", "target": "b"}', None, True),
        ("a.jsonl", '{"source": "a", "target": "b"}', "target,source", False),
        ("a.jsonl", '{"source": ["a"], "target": ["b"]}', None, False),
        ("a.jsonl", '{"source": "news", "en": "a", "fr": "b"}', None, False),
        ("a.txt", "a ||| b", None, False),
        ("a.jsonl", "", None, False),
    ],
)
def test_document_pairs_are_told_by_their_first_record(tmp_path, name, line, columns, holds_documents):
    (file := tmp_path / name).write_text(line)
    assert document_pairs_file(file, Reading(columns=columns)) == (str(file) if holds_documents else None)
