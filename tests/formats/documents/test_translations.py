"""HTML, Word and the pairing of files by name."""

import html
import io
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phralign.errors import InputError
from phralign.formats.documents import docx
from phralign.formats.documents.collection import members, read_documents, read_whole
from phralign.formats.documents.translations import partners_by_name

W = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'


def run(text):
    return f'<w:r><w:t xml:space="preserve">{html.escape(text)}</w:t></w:r>'


def word_file(body, notes=""):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("word/document.xml", f"<w:document {W}><w:body>{body}</w:body></w:document>")
        archive.writestr("word/footnotes.xml", f"<w:footnotes {W}>{notes}</w:footnotes>")
    return stream.getvalue()


@pytest.mark.parametrize(
    ("page", "text"),
    [
        ("<title>T</title><style>p{}</style><script>a<b</script><p>Un<i>fair</i><!-- x -->.", "T\n\nUnfair."),
        ("<table><tr><td>a<td>b</table>c<div hidden>d<p>e</div>f", "a\n\nb\n\ncf"),
        ("<pre>a\nb</pre><p>c\nd&nbsp;&lt;e&gt;", "a\nb\n\nc d\u00a0<e>"),
        ("<p><ruby>漢<rt>かん</rt></ruby>字の\n  本", "漢字の本"),
        ("<div>" * 3000 + "deep" + "</div>" * 3000 + "after", "deep\n\nafter"),
        ("<html><body>in</body></html><p>out", "in\n\nout"),
        ('<meta charset="iso-8859-1"><p>“été”'.encode("cp1252"), "“été”"),
        ('<meta charset="iso-8859-1"><p>été', "été"),
        ('<?xml version="1.0" encoding="utf-16"?><p>été</p>'.encode("utf-16"), "été"),
        ("<!-- nothing -->", ""),
    ],
    ids=range(10),
)
def test_the_text_of_a_page(save, page, text):
    assert read_whole(save("page.html", page), None) == text


def test_the_text_of_a_word_file(save):
    changes = f"<w:del><w:r><w:delText>old</w:delText></w:r></w:del><w:ins>{run('new')}</w:ins>"
    first = f'<w:p>{run("A <b> ")}{changes}{run(".")}<w:r><w:footnoteReference w:id="2"/><w:br/></w:r>{run("B")}</w:p>'
    table = f"<w:tbl><w:tr><w:tc><w:p>{run('C')}</w:p></w:tc><w:tc><w:p>{run('D')}</w:p></w:tc></w:tr></w:tbl>"
    file = save("a.docx", word_file(first + table, f'<w:footnote w:id="2"><w:p>{run("Note.")}</w:p></w:footnote>'))
    [document] = read_documents(members(file)[0], None, pairs=False)
    assert (document.id, document.texts) == ("a.docx", ("A <b> new.\nB\n\nC\n\nD\n\nNote.",))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.docx", b"plain", "not a readable .docx"),
        ("a.docx", word_file(" " * 2000), "MB of XML"),
        ("a.html", b"<p>\n\xe9t\xe9", "line 2"),
        ("a.html", b"%PDF-1.4", "PDF"),
    ],
    ids=range(4),
)
def test_what_cannot_be_read_is_named(save, monkeypatch, name, content, message):
    monkeypatch.setattr(docx, "XML_LIMIT", 1000)
    with pytest.raises(InputError, match=message):
        read_whole(save(name, content), None)


@given(st.lists(st.text("a<&>\"'é磨 ;#", min_size=1).map(lambda t: " ".join(t.split())).filter(bool), max_size=4))
def test_paragraphs_come_back_as_written(save, paragraphs):
    page = "".join(f"<p>{html.escape(text)}</p>" for text in paragraphs)
    word = word_file("".join(f"<w:p>{run(text)}</w:p>" for text in paragraphs))
    assert read_whole(save("p.htm", page), None) == read_whole(save("p.docx", word), None) == "\n\n".join(paragraphs)


@given(st.sampled_from([".html", ".docx"]), st.integers(0, 400), st.integers(0, 9), st.binary(max_size=6))
def test_a_damaged_file_gives_text_or_a_clear_error(save, ending, at, lost, added):
    page = b'<meta charset="utf-8"><pre>a</pre><svg><a href="#x">b</a></svg><p hidden>&amp;<br></p>' * 5
    whole = page if ending == ".html" else word_file(f"<w:p>{run('text')}</w:p>")
    file = save(f"damaged{ending}", whole[:at] + added + whole[at + lost :])
    for entry in read_documents(members(file)[0], None, pairs=False):
        assert entry.file == str(file)
        assert isinstance(entry, InputError) or "\0" not in entry.texts[0]


@pytest.mark.parametrize(
    ("source", "target", "partners"),
    [
        ("a.txt a.html", "a.html a.txt", {0: 1, 1: 0}),
        ("x/A.docx y/a.txt.gz", "y/a.html x/a.txt", {0: 1, 1: 0}),
        ("one.en.txt two.en.txt", "two.pt-BR.txt one.pt-BR.txt", {0: 1, 1: 0}),
        ("one.en two.en", "two.fr one.fr", {0: 1, 1: 0}),
        ("en_one.txt en_two.txt", "de_two.txt de_six.txt de_ten.txt", {1: 0}),
        ("part-one.txt part-two.txt", "part-two_fr.txt part-six_fr.txt", {1: 0}),
        ("a.txt a.html", "a.docx", {}),
    ],
)
def test_files_pair_up_by_name(source, target, partners):
    assert partners_by_name(source.split(), target.split()) == partners
