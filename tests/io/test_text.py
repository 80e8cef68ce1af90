import codecs
import gzip
import os
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phralign.errors import InputError
from phralign.io import text
from phralign.io.text import read_lines, read_text

CLEAN = "un café ||| a coffee\n\nl’été ||| the summer\n"


@pytest.fixture(scope="module")
def saved(save):
    return lambda data: save("sample.txt", data)


def content(file, encoding=None):
    return b"".join(chunk.data for chunk in read_text(file, encoding)).decode()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_unicode_needs_no_flag(saved, encoding, mark, end):
    whole = mark + CLEAN.replace("\n", end)
    for variant in (whole, whole.removesuffix(end), whole + "\x1a"):
        assert content(saved(variant.encode(encoding))) == CLEAN


@pytest.mark.parametrize(
    ("sample", "encoding"),
    [
        (CLEAN, "cp1252"),
        ("дом house\n", "cp1251"),
        ("表 table\n", "cp932"),
        ("表 a\n", "iso2022_jp"),
        ("中文 a\n", "gbk"),
    ],
)
def test_a_legacy_encoding_applies_only_to_files_that_are_not_unicode(saved, sample, encoding):
    for actual in (encoding, "utf-8", "utf-16"):
        assert content(saved(sample.encode(actual)), encoding) == sample


def test_utf16_without_blanks_in_unspaced_text(saved):
    assert content(saved("一日本語\n東京\n".encode("utf-16-le"))) == "一日本語\n東京\n"


def test_joined_and_twice_converted_files(saved):
    assert content(saved(codecs.BOM_UTF8 + b"a\r\r\n" + codecs.BOM_UTF8 + b"b\n")) == "a\nb\n"
    assert content(saved(b"")) == content(saved(codecs.BOM_UTF8)) == ""


def test_no_other_character_ends_a_line(saved):
    line = "a\rb\x0bc\x0cd\x1ce\x85f\u2028g\u2029h"
    assert list(read_lines(saved(f"{line}\nnext\n".encode()))) == [(1, line), (2, "next")]


@pytest.mark.parametrize(
    ("data", "line", "words"),
    [
        (b"a\n" * 600_000 + b"caf\xe9 au lait\n", 600_001, "0xE9.*--encoding"),
        (b"a\rb\rcaf\xe9\r", 3, "0xE9"),
        (b"a\nb\xc3", 2, "0xC3"),
        ("é é é é\n".encode() + b"\xff\n", 2, "repair this line"),
        ("a\nb\n".encode("utf-16") + b"\x00\xd8a\x00", 3, "UTF-16"),
        (b"a b c\nd \0 e\n", 2, "zero byte"),
        ("это наш новый дом ||| this is our new house\n".encode("cp1251") * 9, 1, "perhaps"),
        (b"PK\x03\x04\0\0\0\0", 1, "zip"),
    ],
    ids=range(8),
)
def test_faults_name_their_line(saved, data, line, words):
    with pytest.raises(InputError, match=words) as caught:
        content(saved(data))
    assert caught.value.line == line


@pytest.mark.parametrize("name", ["nonsense", "hex", "rot13", "idna", "undefined", "a\0"])
def test_an_unknown_encoding_is_refused(saved, name):
    with pytest.raises(InputError, match="--encoding"):
        content(saved(b"\xe9\n"), name)


def test_a_line_past_the_limit_is_refused_without_reading_it_all(saved):
    endless = gzip.compress(b"short\n") + gzip.compress(b"x" * (1 << 20)) * 1024 + b"damage that is never reached"
    with pytest.raises(InputError, match=r"line 2: .* limit of 16 MB"):
        content(saved(endless))


def test_carriage_returns_end_lines_in_a_file_past_the_limit(saved, monkeypatch):
    monkeypatch.setattr(text, "LINE_LIMIT", 100)
    monkeypatch.setattr(text, "READ_BYTES", 32)
    assert content(saved(b"a b\r" * 100)) == "a b\n" * 100
    with pytest.raises(InputError, match=r"line 101: .*LF"):
        content(saved(b"a b\r" * 100 + b"c\n"))


def test_an_open_pipe_gives_each_line_as_it_comes():
    out, into = os.pipe()
    chunks = read_text(f"/dev/fd/{out}", interactive=True)
    for number, (sent, received) in enumerate([(b"a\nb", b"a\n"), (b"\xc3\xa9\r\n", b"b\xc3\xa9\n")], 1):
        os.write(into, sent)
        assert next(chunks)[::2] == (received, number)
    os.close(into)
    assert not list(chunks)
    os.close(out)


@given(
    st.lists(st.text("ab é日😀\t", max_size=9), min_size=1),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.integers(1, 9),
    st.integers(1, 40),
)
def test_chunks_depend_on_the_content_alone(saved, lines, encoding, end, read_bytes, size):
    expected, held, first = [], b"", 1
    for number, line in enumerate(lines, 1):
        held += line.encode() + b"\n"
        if len(held) >= size or number == len(lines):
            expected.append((held, first))
            held, first = b"", number + 1
    file = saved("".join(line + end for line in lines).encode(encoding))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "READ_BYTES", read_bytes)
        assert [chunk[::2] for chunk in read_text(file, size=size)] == expected


@given(st.binary(), st.sampled_from([None, "cp1252", "shift_jis", "utf-16", "utf-7"]))
def test_any_bytes_give_valid_lines_or_a_clear_error(saved, data, encoding):
    with suppress(InputError):
        assert content(saved(data), encoding)[-1:] in ("", "\n")
