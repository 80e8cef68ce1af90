import pytest

from phralign.errors import InputError


def tmx(*units, source="en"):
    body = "".join(
        "<tu>"
        + "".join(f'<tuv xml:lang="{name}"><note>n</note><seg>{text}</seg></tuv>' for name, text in unit)
        + "</tu>\n"
        for unit in units
    )
    return (
        f'<!DOCTYPE tmx SYSTEM "tmx14.dtd"><tmx version="1.4"><header srclang="{source}"/><body>\n{body}</body></tmx>'
    )


def test_tmx_goes_by_language_not_by_order(pairs_in):
    text = tmx([("fr", "z")], [("FR-fr", "x"), ("en_US", "a")], [("en-GB", "b"), ("fr", "y")], [], [("en", "c")])
    pairs = [("", "z"), ("a", "x"), ("b", "y"), ("", ""), ("c", "")]
    assert pairs_in("a.tmx", text) == pairs_in("a.xml", text, columns="en,fr") == pairs
    assert pairs_in("a.tmx", text, columns="fr,en") == [pair[::-1] for pair in pairs]


def test_tmx_markup_is_not_text(pairs_in):
    source = (
        'a <bpt i="1">&lt;b&gt;</bpt>bo<ept i="1">&lt;/b&gt;</ept>ld<ph>&lt;br/&gt;</ph><hi>c</hi>\n<!-- n -->&amp;'
    )
    assert pairs_in("a.tmx", tmx([("en", source), ("fr", "<![CDATA[<x>]]>")])) == [("a bold c &", "<x>")]


def test_more_than_two_languages_need_a_choice(pairs_in):
    text = tmx([("en", "a"), ("pt-BR", "x")], [("en", "b"), ("pt-BR", "y"), ("pt-PT", "z")], source="*all*")
    assert pairs_in("a.tmx", text, columns="en,pt-PT") == [("a", ""), ("b", "z")]
    for columns, message in ((None, "line 3: .*--columns"), ("en,pt", "line 3: .*--columns"), ("en,de", "en, pt-br")):
        with pytest.raises(InputError, match=message):
            pairs_in("a.tmx", text, columns=columns)


def test_two_variants_of_one_language(pairs_in):
    text = tmx([("en-GB", "colour"), ("en-US", "color")], [("en-GB", "lorry")], source="en-US")
    assert pairs_in("a.tmx", text) == [("color", "colour"), ("", "lorry")]


XLIFF_1 = """<xliff version="1.2" xmlns="urn:oasis:names:tc:xliff:document:1.2">
<file source-language="en" target-language="fr"><header><note>n</note></header><body><group>
<trans-unit id="1"><source>a <g id="1">b</g><x id="2"/></source><target>x</target>
  <alt-trans><source>no</source><target>non</target></alt-trans></trans-unit></group>
<trans-unit id="2"><source>c d</source>
  <seg-source><mrk mtype="seg" mid="1">c</mrk> <mrk mtype="seg" mid="2">d</mrk></seg-source>
  <target><mrk mtype="seg" mid="2">z</mrk> <mrk mtype="seg" mid="1">y</mrk></target></trans-unit>
<trans-unit id="3"><source>e</source></trans-unit>
</body></file></xliff>"""
XLIFF_2 = """<xliff version="2.0" xmlns="urn:oasis:names:tc:xliff:document:2.0" srcLang="en" trgLang="fr"><file id="f">
<unit id="1"><matches><match><source>no</source><target>non</target></match></matches>
  <segment><source>a <pc id="1">b</pc><ph id="2"/></source><target>x</target></segment></unit>
<unit id="2"><segment><source>c</source><target>y</target></segment><ignorable><source> </source></ignorable>
  <segment><source>d</source><target>z</target></segment></unit>
<unit id="3"><segment><source>e</source></segment></unit>
</file></xliff>"""


@pytest.mark.parametrize("text", [XLIFF_1, XLIFF_2, XLIFF_1.replace(' target-language="fr"', "")], ids=range(3))
def test_xliff_gives_a_pair_for_each_segment(pairs_in, text):
    pairs = [("a b", "x"), ("c", "y"), ("d", "z"), ("e", "")]
    assert pairs_in("a.xlf", text) == pairs
    assert pairs_in("a.xlf", text, columns="target,source") == [pair[::-1] for pair in pairs]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<html><p>a</p></html>", "no translation units"),
        (tmx([("en", "a")]), "unclear"),
        (tmx([("en", "a"), ("", "x")]), "line 2: .*no language"),
        (tmx([("en", "a"), ("fr", "x"), ("fr", "y")]), "two texts in fr"),
    ],
    ids=range(4),
)
def test_an_unclear_memory_is_refused(pairs_in, text, message):
    with pytest.raises(InputError, match=message):
        pairs_in("a.tmx", text)
