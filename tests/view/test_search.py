"""The page as a concordance, and `--find`."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.view.reading import LINKS, aligned, numbered, pair, press, search, seen, settle, texts

HOUSES = aligned(
    ("a house ||| une demeure", "0-0 1-1"),
    ("the old house ||| la vieille maison", "0-0 1-1 2-2"),
    ("House rules ||| Maison : règles", "0-0 1-2"),
    ("in house ||| interne", ""),
    ("a household ||| un ménage", "0-0 1-1"),
    ("the railway ||| le chemin de fer", "0-0 1-1 1-3"),
)
TYPED = [
    ("l'usine", "l' usine"),
    ("l'usine", "le usine"),
    ("l'usine", "l&apos; usine"),
    ("aujourd'hui", "aujourd ' hui"),
    ("aujourd’hui", "aujourd' hui"),
    ("qu'il", "qu’ il"),
    ('"Mr. Speaker"', "Mr . Speaker"),
    ("“Mr. Speaker”", "Mr. Speaker"),
    ("coeur", "cœur"),
    ("STRASSE", "Straße"),
    ("don't", "do n't"),
    ("well-known", "well @-@ known"),
    ("曹洞宗", "曹洞 宗"),
    ("1368年", "１３６８ 年"),
    ("ภาษาไทย", "ภาษา ไทย"),
    ("AT&T", "AT &amp; T"),
]


def test_a_match_lights_its_translation(show, page):
    show(LINKS, HOUSES)
    search(page, '"old house"')
    assert texts(page, ".sentence .match") == ["old", "house"]
    assert texts(page, ".sentence .translation") == ["vieille", "maison"]
    search(page, "demeure")
    assert texts(page, ".sentence .translation") == ["house"]


def test_the_arrow_starts_at_the_match(show, page):
    show(LINKS, HOUSES)
    search(page, "vieille")
    press(page, "ArrowRight")
    assert texts(page, ".sentence .on") == ["old", "vieille"]


def test_translations_are_counted_and_filter(show, page):
    show(LINKS, HOUSES)
    search(page, "house")
    assert texts(page, "#translations button") == ["maison 2", "demeure 1", "(not linked) 1"]
    page.click("#translations >> text=maison")
    assert texts(page, "h2") == ["#2", "#3"]
    page.click("#translations >> text=maison")
    assert len(texts(page, "h2")) == 5
    search(page, "railway")
    assert texts(page, "#translations button") == ["chemin de fer 1"]


def test_phrase_pairs_give_translations_too(show, page):
    pairs = [pair([0, 3], [0, 3], 0.99), pair([1, 3], [1, 3], 0.5)]
    show(LINKS, {"text": "the old house ||| la vieille maison\n", "out": [{"id": "1", "pairs": pairs}]})
    search(page, "old house")
    assert texts(page, "#translations button") == ["vieille maison 1"]
    assert texts(page, ".sentence .translation") == ["vieille", "maison"]


def test_text_is_found_as_people_type_it(show, page):
    show(LINKS, aligned(*((f"b {tokens} b ||| y", "") for _, tokens in TYPED)))
    for number, (typed, tokens) in enumerate(TYPED, 1):
        search(page, typed)
        assert texts(page, f'[aria-label="pair {number}" i] .sentence .match') == tokens.split(" "), typed
        assert len(texts(page, "h2")) <= 3


def test_a_quoted_phrase_marks_itself_alone(show, page):
    show(LINKS, aligned(("x ||| il a été à la société a", ""), ("x ||| la été", ""), ("x ||| a étés", "")))
    search(page, '"a ete"')
    assert (texts(page, "h2"), texts(page, ".sentence .match")) == (["#1"], ["a", "été"])


def test_pairs_that_hold_the_words_together_come_first(show, page):
    show(LINKS, aligned(("house of old ||| x", ""), ("old old house ||| x", "")))
    search(page, "old house")
    assert (texts(page, "h2"), texts(page, ".sentence .match")) == (["#2", "#1"], ["old", "house", "house", "old"])


def test_all_the_results_of_a_page_are_drawn(show, page):
    show(LINKS, aligned(*[(f"{numbered('word', 30)} ||| x", "0-0")] * 25))
    search(page, "word0")
    page.wait_for_selector("h2 >> text=20")
    assert texts(page, ".sentence .translation") == ["x"] * 20


def test_whole_words(show, page):
    show(LINKS, HOUSES)
    search(page, '"house"')
    assert texts(page, "h2") == ["#1", "#2", "#3", "#4"]
    search(page, "house")
    assert "#5" in texts(page, "h2")
    page.check("#whole")
    assert texts(page, "h2") == ["#1", "#2", "#3", "#4"]


def test_a_phrase_does_not_run_across_sentences(show, page):
    show("out", {"out": [{"source": "a b\nc", "target": "x"}, {"source": "a\nb c", "target": "x"}]})
    search(page, '"b c"')
    assert texts(page, "h2") == ["#2"]


def test_a_far_match_and_its_translation_come_into_view(show, page):
    show(LINKS, aligned((f"{numbered('word', 60)} ||| {numbered('mot', 60)}", "55-30 2-58")))
    search(page, "word55")
    assert seen(page, ".sentence .match, .sentence .translation") == ["word55", "mot30"]


def test_the_other_end_of_a_link_comes_into_view(show, page):
    show(LINKS, aligned((f"{numbered('word', 60)} ||| {numbered('mot', 60)}", "2-58")))
    page.hover(".sentence >> text=word2 >> nth=0")
    settle(page)
    assert seen(page, ".sentence .on") == ["word2", "mot58"]
    line, end = (page.locator(selector).last.bounding_box() for selector in ("path.link", ".sentence .on"))
    assert line["x"] + line["width"] == pytest.approx(end["x"] + end["width"] / 2, abs=8)


def test_a_match_far_down_a_document_comes_into_view(show, page):
    show("out", {"out": [{"source": "It rains.\n" * 200 + "The mayor left.", "target": "Il pleut."}]})
    search(page, "mayor")
    assert seen(page, ".match") == ["mayor"]


@pytest.mark.parametrize(
    ("arguments", "files"),
    [
        (f"{LINKS} --tokenize", aligned(("AT&amp;T won ||| x", "0-0"))),
        ("out", {"out": "AT&amp;T won ||| x ||| 1 1 1 1\n"}),
    ],
    ids=["raw text", "table"],
)
def test_an_entity_shows_and_is_found_as_it_stands(show, page, arguments, files):
    show(arguments, files)
    search(page, "AT&amp;T")
    assert "AT&amp;T won" in "".join(texts(page, "article"))
    assert "".join(texts(page, "span.match")) == "AT&amp;T"


def test_find_makes_the_page_from_anywhere_in_a_result(show, page):
    files = aligned(*[("b ||| y", "0-0")] * 30, ("the plant ||| l' usine", "0-0 1-1"), ("plants ||| usines", "0-0"))
    show([*LINKS.split(), "--find", "L’usine", "--limit", "5"], files)
    assert (texts(page, "h2"), texts(page, "#translations button")) == (["#31"], ["the plant 1"])


def test_several_phrases_to_find_are_each_a_filter(show, page):
    show(f"{LINKS} --find railway --find maison", HOUSES)
    assert texts(page, "h2") == ["#2", "#3", "#6"]
    page.click("#wanted >> text=railway")
    assert texts(page, "h2") == ["#6"]


def test_find_and_the_page_agree(show, page):
    from phralign.view.find import SoughtPhrases

    show(LINKS, HOUSES)
    pieces = st.sampled_from([*"alÉe' ’-.&(*\\宗1œİΣ", " ", "n't", "&amp;", "@-@", "oe"])
    phrases = st.lists(pieces, min_size=1, max_size=3).map("".join).filter(str.strip)
    finds = (
        "([phrase, texts]) => texts.map((text) => holds({source: text, target: []}, patternOf(folded(phrase), true)))"
    )

    @given(phrases, st.lists(st.lists(pieces, max_size=6).map("".join), max_size=8))
    def check(phrase, others):
        sentences = [text.split() for text in [phrase, *others, *(f"{other}{phrase}{other}" for other in others)]]
        found = [SoughtPhrases([phrase]).are_in(" ".join(tokens)) for tokens in sentences]
        assert found[0]
        assert page.evaluate(finds, [phrase, sentences]) == found, json.dumps(sentences)

    check()
