import datetime
import gzip

import pytest

from phralign.errors import InputError
from phralign.formats.documents.collection import Document, members, read_documents

STORY = """<DOC id="AFP_ENG_20070301.0001" type="story" >
<HEADLINE>
Bread &AMP; butter
</HEADLINE>
<DATELINE>
LYON, March 1
</DATELINE>
<TEXT>
<P>
If a < b & c, R&D
pays &#233;&not;&nosuch;.
</P>
<P>
河水上
涨
</P>
</TEXT>
</DOC>
"""
TEXT = "Bread & butter\nIf a < b & c, R&D pays é¬&nosuch;.\n河水上涨"
MARCH_FIRST = datetime.date(2007, 3, 1).toordinal()


def read(location, pairs=False):
    return [entry for member in members(location) for entry in read_documents(member, None, pairs)]


@pytest.mark.parametrize(
    "content", [STORY, STORY.replace("\n", "\r\n").encode("utf-16"), gzip.compress(STORY.encode(), mtime=0)], ids=len
)
def test_a_gigaword_story(save, content):
    file = save("afp_eng_200703", content)
    assert read(file) == [Document("AFP_ENG_20070301.0001", (TEXT,), MARCH_FIRST, str(file), 1)]


def test_reading_goes_on_after_each_fault_of_sgml(save):
    parts = [STORY.replace("</DOC>\n", ""), STORY, "stray\nlines\n", STORY.replace("story", "advis"), "<DOC>\n</DOC>\n"]
    entries = read(save("news", "".join(parts) + '<DOC id="x">\nhalf'))
    kinds = [(type(entry), entry.line) if entry else None for entry in entries]
    assert kinds == [(InputError, 1), (Document, 18), (InputError, 36), None, (InputError, 56), (InputError, 58)]


def test_reading_goes_on_after_each_fault_of_json(save):
    lines = ['{"id": 7, "text": "a", "date": "2007-03-01T10:00"}', "", '{"text": ', '{"text": 1}', '{"text": "b"}']
    lines += ['{"text": "c", "date": "1/3/2007"}', '{"id": [], "text": ""}', r'{"text": "\u0000"}']
    entries = read(save("news.jsonl", "\n".join(lines)))
    assert [entry[:3] for entry in entries if isinstance(entry, Document)] == [
        ("7", ("a",), MARCH_FIRST),
        (None, ("b",), 0),
    ]
    assert [entry.line for entry in entries if isinstance(entry, InputError)] == [3, 4, 6, 7, 8]


def test_a_truncated_archive_gives_what_it_has_and_then_its_file_and_line(save):
    packed = gzip.compress("".join(f'{{"id": {k}, "text": "{k**7}"}}\n' for k in range(20_000)).encode())
    *documents, fault = read(save("cut.jsonl.gz", packed[: len(packed) // 2]))
    assert len(documents) > 5000
    assert (fault.file[-12:], fault.line) == ("cut.jsonl.gz", len(documents) + 1)


def test_text_files_are_named_by_their_paths(tmp_path):
    (tmp_path / "b").mkdir()
    for name, content in ("a.txt", b"\none\n\ntwo\n"), ("b/c.txt.gz", gzip.compress(b"three")), (".DS_Store", b"\0"):
        (tmp_path / name).write_bytes(content)
    for location in tmp_path, tmp_path / "**" / "*.txt*":
        assert [entry[:2] for entry in read(location)] == [("a.txt", ("\none\n\ntwo",)), ("b/c.txt", ("three",))]
    assert "not a collection" in str(*read(tmp_path / "a.txt"))
