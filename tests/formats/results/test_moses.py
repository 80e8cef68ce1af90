import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phralign.errors import InputError
from phralign.formats.results.moses import Entry, escape, parse_entry, read_entries, unescape

TRICKY = st.lists(st.sampled_from([*"&|<>'\"[];# a", "amp", "&amp;", "&#124;", "&lt;", "&bar;"])).map("".join)


@pytest.mark.parametrize(
    ("text", "escaped"),
    [
        ("a&b | <x> 'q' \"r\" [1]", "a&amp;b &#124; &lt;x&gt; &apos;q&apos; &quot;r&quot; &#91;1&#93;"),
        ("&amp; &apos;s &bar; & &eacute;", "&amp; &apos;s &bar; &amp; &amp;eacute;"),
    ],
)
def test_escape(text, escaped):
    assert escape(text) == escaped


@given(TRICKY)
def test_escaping_happens_once(text):
    assert escape(escape(text)) == escape(text)
    assert unescape(escape(text)) == unescape(text)
    assert not set(escape(text)) & set("|<>'\"[]")


@pytest.mark.parametrize(
    ("line", "entry"),
    [
        ("a b ||| x ||| 1 0.5 ||| 1-0 ||| 1e+06 1 2 ||| |||", Entry("a b", "x", (1, 0.5), ((1, 0),), (1e6, 1, 2))),
        (
            "a\u00a0b ||| x ||| 1e-09 |||  ||| 1 ||| dense= 1 ||| {{Tree [X]}}",
            Entry("a\u00a0b", "x", (1e-9,), (), (1,)),
        ),
    ],
)
def test_a_full_line(line, entry):
    assert parse_entry(line, "t", 1) == entry


def test_reads_a_short_table_saved_on_windows(tmp_path):
    path = tmp_path / "table.gz"
    path.write_bytes(gzip.compress("\ufeffa  b ||| é ||| 0.5 2.718\r\n\r\nc ||| z ||| 1 ||| 0-0".encode()))
    assert list(read_entries(path)) == [
        (1, Entry("a b", "é", (0.5, 2.718))),
        (3, Entry("c", "z", (1.0,), ((0, 0),))),
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("a ||| x", "lacks"),
        (" ||| x ||| 1", "lacks"),
        ("a ||| x ||| 0,5", "not a number"),
        ("a ||| x ||| nan", "not a number"),
        ("a ||| x ||| 1 ||| 0-1", "not a link"),
        ("a ||| x ||| 1 ||| (0)", "not a link"),
    ],
)
def test_a_bad_line_is_named(tmp_path, line, cause):
    (tmp_path / "t").write_text(f"a ||| x ||| 1\n{line}\n")
    with pytest.raises(InputError, match=f"t, line 2: .*{cause}"):
        list(read_entries(tmp_path / "t"))


@given(st.lists(st.sampled_from(["|||", "|||", " ", "a", "1", "0-0", "-", "e", "|", "²"])).map(" ".join))
def test_any_line_gives_an_entry_or_a_clear_error(line):
    try:
        entry = parse_entry(f"a ||| {line}", "t", 7)
    except InputError as error:
        assert error.line == 7  # noqa: PT017
    else:
        assert entry.source == "a"
        assert all(j < len(entry.target.split(" ")) for _, j in entry.links)
