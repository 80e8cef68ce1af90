import gzip

import pytest

from phralign.errors import InputError
from phralign.formats.xml import read_elements


def texts(file, encoding=None):
    return [(element.sourceline, element.text) for element in read_elements(file, {"s"}, encoding)]


@pytest.mark.parametrize(
    ("declared", "actual", "flag"),
    [
        ("UTF-8", "utf-8-sig", None),
        ("UTF-8", "utf-16", None),
        ("UTF-16", "utf-16-be", None),
        ("UTF-16", "utf-8", None),
        ("windows-1252", "cp1252", None),
        ("ISO-8859-1", "cp1252", None),
        ("ISO-8859-1", "utf-8", None),
        ("ISO-8859-1", "utf-8", "koi8-r"),
        ("GB18030", "gb18030", None),
        ("UTF-8", "cp1252", "cp1252"),
        ("KOI8-R", "cp1252", "cp1252"),
    ],
)
def test_the_bytes_outrank_a_stale_declaration(save, declared, actual, flag):
    text = f'<?xml version="1.0" encoding="{declared}"?>\r\n<r xmlns="urn:x">\r\n<s>l’été</s></r>'
    assert texts(save("a.xml", text.encode(actual)), flag) == [(3, "l’été")]


def test_elements_come_whole_and_do_not_pile_up(save):
    file = save("a.xml", '<r id="top">' + "<g><other/><s><s/><t/></s> </g>" * 20_000 + "</r>")
    count = 0
    for count, element in enumerate(read_elements(file, {"s"}), 1):  # noqa: B007
        root = element.getparent().getparent()
        assert (len(element), root.get("id")) == (2, "top")
    assert count == 20_000
    assert len(root) < 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<!DOCTYPE r [<!ENTITY e "text">]><r><s>&e;</s></r>', "declares entities"),
        ('<!DOCTYPE r [<!ENTITY e SYSTEM "other.txt">]><r><s>&e;</s></r>', "declares entities"),
        ('<!DOCTYPE r SYSTEM "other.dtd">\n<r><s>&e;</s></r>', "line 2: .*'e' not defined"),
        ("<r>\n<s>&nbsp;</s></r>", "line 2: .*nbsp"),
        ("<r>\n<s>a & b</s></r>", "line 2: .*not well-formed"),
        ("<r><s>a</s>\n<s>", "not well-formed"),
        ("", "not well-formed"),
        ("<r>" * 100_000, "nested|depth"),
        ("<r>" * 101, "nested more than 100"),
        (b"<r>\n\n<s>caf\xe9</s></r>", "line 3: .*--encoding"),
        (gzip.compress(b"<r><s>") + gzip.compress(b"x" * (1 << 20)) * 1024, "limit of 8 MB"),
    ],
    ids=range(11),
)
def test_what_cannot_be_read_safely_is_refused(save, content, message):
    save("other.txt", "text")
    save("other.dtd", '<!ENTITY e "text">')
    with pytest.raises(InputError, match=message):
        texts(save("a.xml", content))
