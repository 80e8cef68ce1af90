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


def xliff(units, spaces=""):
    return f'<xliff {spaces}><file source-language="en" target-language="fr"><body>{units}</body></file></xliff>'


def unit(source, target, of_unit="", of_target=""):
    return f'<trans-unit id="u" {of_unit}><source>{source}</source><target {of_target}>{target}</target></trans-unit>'


@pytest.mark.parametrize(
    ("segment", "text"),
    [
        ("th<ph>&amp;eacute;</ph> No<ph>&amp;#xEB;</ph>l", "thé Noël"),
        ("a<ph>&amp;nbsp;</ph>b<ph>&amp;shy;</ph>c<ph>&amp;product;</ph>d", "a bc d"),
        ('R<ph>&lt;mq:ch val="&amp;amp;" /&gt;</ph>D<x equiv-text="é"/>s<x equiv-text="{{n}}"/>b', "R&Dés b"),
        (r"a<ut>\line </ut>b<ut>{\b </ut>c<ut>}</ut>d<ut>\'e9</ut><ut>\u339?</ut><ut>\-</ut>e", "a bcdéœe"),
        (r"l<ph>\rquote </ph>eau<ut>&lt;img/&gt;</ut>b<ut>&lt;cf bold='on'&gt;</ut>c", "l’eau bc"),
        ("a<ept>&lt;/li&gt;</ept><bpt>&lt;li&gt;</bpt>b<ph>&lt;i&gt;</ph>c<it>&lt;br&gt;</it>d", "a bc d"),
        (r'<ph>&amp;</ph>a<ph>\n</ph><bpt>*</bpt>b<ept>*</ept><x equiv-text=""/>c<bx ctype="lb"/>d', "a bc d"),
        ('a<cp hex="000B"/>b<cp hex="e9"/><cp hex="no"/>c', "a bé c"),
        ("a&#11;b\x0cc&#x1F;d\x1ee&#x0;f&#xD83D;&#xDE00;&#38;&#xFFFF;g", "a b cd-e f😀& g"),
        ('<mrk mtype="x-sdl-deleted">old <g>one</g></mrk><mrk mtype="x-sdl-added">new</mrk>', "new"),
        ('c<mrk mtype="x-mq-tc" q:tctype="del">a</mrk><mrk mtype="x-mq-tc" q:tctype="ins">u</mrk>t', "cut"),
        ('<mrk mtype="x-model">{1&gt;a&lt;1} {0}</mrk>', "{1>a<1} {0}"),
    ],
)
def test_inline_codes_give_what_a_reader_sees(pairs_in, segment, text):
    assert pairs_in("a.xlf", xliff(unit("s", segment), 'xmlns:q="MQXliff"')) == [("s", text)]


def test_codes_that_a_unit_keeps_apart(pairs_in):
    second = '<xliff srcLang="en" trgLang="fr"><unit><originalData><data id="d">&amp;eacute;</data></originalData>'
    second += '<segment><source>tea</source><target>th<ph dataRef="d"/></target></segment></unit></xliff>'
    assert pairs_in("a.xlf", second) == [("tea", "thé")]
    phrase = xliff(unit("{b&gt;W&lt;b}ord{3}two{j}", "m{^&gt;2&lt;^} {12&gt;x&lt;12}"), "")
    assert pairs_in("a.mxliff", phrase) == [("Word two", "m2 x")]


@pytest.mark.parametrize(
    ("text", "of_unit", "of_target", "is_kept"),
    [
        ("Save", "", 'state="new"', False),
        ("Save", 'q:status="NotStarted"', "", False),
        ("Save the file", "", "", False),
        ("New York", "", "", True),
        ("Rock and roll", "", 'state="final"', True),
        ("Rock and roll", 'approved="yes"', 'state="needs-translation"', True),
        ("Save", 'translate="no"', 'state="final"', False),
    ],
)
def test_a_copy_is_a_translation_only_if_it_may_be_meant(pairs_in, caplog, text, of_unit, of_target, is_kept):
    units = unit(text, text, of_unit, of_target) + unit("a", "x", "", 'state="needs-translation"')
    assert pairs_in("a.xlf", xliff(units, 'xmlns:q="MQXliff"')) == [(text, text * is_kept), ("a", "x")]
    assert ("left out" in caplog.text and "(1)" in caplog.text) != is_kept


def test_translate_is_inherited_and_trados_confirms_by_segment(pairs_in):
    group = '<group translate="no">' + unit("a", "x") + unit("b", "y", 'translate="yes"') + "</group>"
    marks = '<mrk mtype="seg" mid="1">OK</mrk><mrk mtype="seg" mid="2">Stop</mrk>'
    trados = f"<trans-unit><seg-source>{marks}</seg-source><target>{marks}</target><s:seg-defs>"
    trados += (
        '<s:seg id="1" conf="Translated" origin="source"/><s:seg id="2" origin="source"/></s:seg-defs></trans-unit>'
    )
    assert pairs_in("a.xlf", xliff(group + trados, 'xmlns:s="sdl"')) == [
        ("a", ""),
        ("b", "y"),
        ("OK", "OK"),
        ("Stop", ""),
    ]


@pytest.mark.parametrize("header", ["*all*", "en"])
def test_a_tmx_units_own_source_language_counts(pairs_in, header):
    text = tmx([("en", "a"), ("fr", "x")], [("en", "b"), ("fr", "y")], source=header)
    assert pairs_in("a.tmx", text.replace("<tu>", '<tu srclang="fr">', 1)) == [("x", "a"), ("y", "b")]


def test_only_the_chosen_languages_must_come_once(pairs_in):
    text = tmx([("en", "a"), ("es", "p"), ("es", "q"), ("fr", "x")])
    assert pairs_in("a.tmx", text, columns="en,fr") == [("a", "x")]
    with pytest.raises(InputError, match="two texts in es"):
        pairs_in("a.tmx", text, columns="en,es")


def test_a_reference_may_lie_across_two_reads(pairs_in):
    text = tmx(*[[("en", "a" + "&#xB;" * 500 + "b"), ("fr", "x")]] * 60)
    assert pairs_in("a.tmx", text) == [("a b", "x")] * 60


TBX_2 = """<martif type="TBX" xml:lang="en"><martifHeader/><text><body><termEntry id="c1"><descrip>no</descrip>
<langSet xml:lang="fr"><ntig><termGrp><term>vélo</term></termGrp></ntig><tig><term>bicyclette</term></tig>
<tig><term>bécane</term><termNote type="administrativeStatus">deprecatedTerm-admn-sts</termNote></tig></langSet>
<langSet xml:lang="en"><tig><term><hi>bike</hi></term><termNote type="usageNote">not obsolete</termNote></tig></langSet>
</termEntry><termEntry><langSet xml:lang="en"><tig><term>bell</term></tig></langSet></termEntry>
</body></text></martif>"""
TBX_3 = (
    TBX_2.replace("martif", "tbx")
    .replace("termEntry", "conceptEntry")
    .replace("langSet", "langSec")
    .replace("<tig>", "<termSec>")
    .replace("</tig>", "</termSec>")
    .replace('type="TBX"', 'xmlns="urn:iso:std:iso:30042:ed-2"')
)


@pytest.mark.parametrize(("name", "text"), [("a.tbx", TBX_2), ("a.tbx", TBX_3), ("a.xml", TBX_2)], ids=range(3))
def test_tbx_pairs_each_term_with_each_of_the_other_side(pairs_in, caplog, name, text):
    pairs = [("bike", "vélo"), ("bike", "bicyclette"), ("bell", "")]
    assert pairs_in(name, text) == pairs
    assert "deprecated terms (1)" in caplog.text
    assert pairs_in(name, text, columns="fr,en") == [pair[::-1] for pair in pairs]
