"""Writing directions, keys, history, small screens and the legend."""

import pytest

from tests.view.reading import LINKS, aligned, centres, numbered, press, search, seen, settle, texts

LONG = f"{numbered('word', 60)} ||| {numbered('mot', 60)}"
PHONE = {"width": 400, "height": 700}


def test_a_long_arabic_sentence_opens_at_its_beginning(show, page):
    show(LINKS, aligned((f"{numbered('word', 90)} ||| {numbered('كلمة', 90)}", "0-0")))
    assert {"word0", "كلمة0"} <= set(seen(page, ".sentence .word"))
    assert {"word0", "كلمة0"} <= set(seen(page, ".matrix text"))


@pytest.mark.parametrize(
    "arabic",
    ["ثبت Microsoft Visual Studio Code الآن", "Microsoft Visual Studio Code مجاني", "ثبت Git Bash Linux"],
    ids=["names inside", "names first", "names on one side only"],
)
def test_arabic_with_more_latin_words_runs_right_to_left(show, page, arabic):
    show(LINKS, aligned((f"Install Microsoft Visual Studio Code now ||| {arabic}", "0-0")))
    words = centres(page, ".sentence .word")
    assert words[:6] == sorted(words[:6])
    assert words[6] > words[-1]


def test_english_that_quotes_arabic_runs_left_to_right(show, page):
    show(LINKS, aligned(("كتاب is book ||| كلمة كتاب مفردة", "0-1")))
    english = centres(page, ".sentence .word")[:3]
    assert english == sorted(english)


@pytest.mark.parametrize(("forth", "back"), [("l", "h"), ("Shift+ArrowRight", "Shift+ArrowLeft")])
def test_keys_scroll_sideways(show, page, forth, back):
    show(LINKS, aligned((LONG, "0-0")))
    press(page, f"j {forth}")
    assert {"word0", "mot0"}.isdisjoint(seen(page, ".sentence .word"))
    press(page, back)
    assert {"word0", "mot0"} <= set(seen(page, ".sentence .word"))


def test_one_sentence_keeps_pace_with_the_other(show, page):
    show(LINKS, aligned((f"{numbered('word', 60)} ||| {numbered('mot', 90)}", "0-0")))
    page.locator(".pane.source").evaluate("(pane) => pane.scrollBy(1e5, 0)")
    settle(page)
    assert {"word59", "mot89"} <= set(seen(page, ".sentence .word"))


def test_k_lands_at_the_top_of_a_tall_card(show, page):
    show(LINKS, aligned(*[(LONG, "0-0")] * 3))
    press(page, "j j j k")
    assert texts(page, ":focus h2") == ["#2"]
    assert "word0" in seen(page, ":focus .sentence .word")


def test_after_back_the_controls_and_the_page_agree(show, page):
    show(LINKS, aligned(*[("a ||| x", "0-0"), ("b ||| y", "0-0")] * 30))
    search(page, "b")
    page.select_option("#show", "lines")
    page.click("#next")
    page.goto("about:blank")
    page.go_back()
    settle(page)
    assert [page.input_value(name) for name in ("#search", "#show", "#page")] == ["b", "lines", "2"]
    assert (texts(page, "h2")[0], page.locator(".matrix").count()) == ("#42", 0)
    for _ in range(3):
        page.go_back()
    settle(page)
    assert [page.input_value(name) for name in ("#search", "#show", "#page")] == ["", "both", "1"]
    assert texts(page, "h2")[:2] == ["#1", "#2"]


def test_the_top_lines_stay_on_a_phone(show, page):
    page.set_viewport_size(PHONE)
    record = {"links": [[0, 0]], "link_scores": [0.9], "score": 1.5}
    files = {"text": "committee ||| commission\n" * 9, "out": [record] * 9, "gold": "0-0\n" * 9}
    show(f"{LINKS} --gold gold", files)
    press(page, "j j j j j j ArrowRight")
    assert seen(page, ":focus h2, :focus .detail bdi") == ["#6", "committee", "commission"]
    assert seen(page, "#search") == [""]
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_a_tap_lights_a_link(show, page):
    page.set_viewport_size(PHONE)
    show(LINKS, aligned(("red car ||| voiture rouge", "0-1 1-0")))
    page.tap(".sentence >> text=car")
    settle(page)
    assert texts(page, ".sentence .on") == ["car", "voiture"]
    page.tap(".sentence >> text=car")
    assert texts(page, ".sentence .on") == []


def test_right_and_wrong_differ_without_colour(show, page):
    show(f"{LINKS} --gold gold", aligned(("a b ||| x y", "0-0 1-1")) | {"gold": "0-0\n"})
    strokes = [page.get_attribute(f"path.link.{kind}", "d").lower().count("m") for kind in ("right", "wrong")]
    assert strokes == [1, 3]
    assert [page.locator(f"{part} .cross").count() for part in (".matrix", "#legend")] == [1, 1]


def test_the_legend_says_which_pairs_its_figures_cover(show, page):
    show(f"{LINKS} --gold gold", aligned(*[("a ||| x", "0-0")] * 5) | {"gold": "0-0\n" * 3})
    assert "over the 3 pairs here that have gold links, #1 to #3" in page.inner_text("#overview")
