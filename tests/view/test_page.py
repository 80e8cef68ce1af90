"""The page in headless Chromium."""

import pytest

import phralign
from tests.view.reading import LINKS, centres, pair, texts


def test_links_are_shaded_and_light_up(show, page):
    record = {"id": "1", "links": [[0, 1], [1, 0]], "link_scores": [1.0, 0.5], "score": 2.0}
    show(LINKS, {"text": "red car ||| voiture rouge\n", "out": [record]})
    for shape in "path", ".matrix rect":
        strong, weak = (float(link.get_attribute("opacity")) for link in page.locator(f"#items {shape}.link").all())
        assert strong == 1 > 2 * weak
    page.hover(".sentence >> text=car")
    assert texts(page, ".sentence .on") == texts(page, ".matrix text.on") == ["car", "voiture"]
    assert "0.50" in page.inner_text(".detail")
    assert not page.evaluate("[...document.querySelectorAll('.scroll')].some((p) => p.scrollHeight > p.clientHeight)")


def test_text_stays_text(show, page):
    words = [
        "</script><script>alert(1)</script>",
        "<!--<script>",
        "<img/src=x/onerror=alert(1)>",
        "$data",
        "&lt;\u2028",
    ]
    name = "<b>$title&amp;"
    show(f"{name} --corpus text", {"text": f"{' '.join(words)} ||| x\n", name: "0-0 2-0\n"})
    assert texts(page, ".sentence .word") == [*words, "x"]
    assert page.title() == f"{name} · phralign"
    page.hover(".sentence >> text=x >> nth=-1")
    assert words[2] in page.text_content(".detail")
    assert page.locator("img").count() == 0


def test_gold_against_found(show, page):
    files = {"text": "a ||| x\na b c ||| x y z\n", "out": "0-0\n0-0 1-2 2-1\n", "gold": "0-0\n0-0 1-1 2?1 2?2\n"}
    show(f"{LINKS} --gold gold", files)
    kinds = {kind: page.locator(f".matrix .{kind}").count() for kind in ("right", "wrong", "missed", "possible")}
    assert kinds == {"right": 3, "wrong": 1, "missed": 1, "possible": 1}
    assert f"AER {phralign.score('gold', 'out')['aer']:.1f}" in page.inner_text("#overview")
    page.select_option("#order", "Most errors first")
    assert texts(page, "h2") == ["#2", "#1"]


def test_right_to_left_text(show, page):
    show(LINKS, {"text": "I love New York a lot ||| אני אוהב את New York מאוד\n", "out": "0-0\n"})
    source, target = (centres(page, f".pane.{side} .word") for side in ("source", "target"))
    assert source == sorted(source)
    assert sorted(range(6), key=target.__getitem__) == [5, 3, 4, 2, 1, 0]
    line = page.locator("path.link").bounding_box()
    assert [line["x"], line["x"] + line["width"]] == pytest.approx([source[0], target[0]], abs=6)
    assert page.locator('.matrix text[direction="rtl"][text-anchor="end"]').count() == 6


def test_search_paging_and_keys_at_ten_thousand_pairs(show, page):
    text = "".join(f"word{k} {'Été' if k % 1000 == 0 else 'b'} ||| x y\n" for k in range(10_000))
    show(LINKS, {"text": text, "out": "0-0 1-1\n" * 10_000})
    assert (page.locator("article").count(), page.inner_text("#pages")) == (20, "of 500")
    for key in ["n", "n", "p", "j", "k", "ArrowRight", "ArrowRight"]:
        page.keyboard.press(key)
    assert (texts(page, ":focus h2"), texts(page, ".sentence .on")) == (["#20"], ["b", "y"])
    page.keyboard.type("/ete word9\n")
    assert texts(page, "h2") == ["#9001"]
    assert texts(page, ".sentence .match") == ["word9000", "Été"]
    page.keyboard.press("m")
    assert (page.locator(".matrix").count(), texts(page, ":focus h2")) == (0, ["#9001"])
    page.fill("#search", "#77")
    page.keyboard.press("Escape")
    page.wait_for_selector("h2 >> text=77")
    assert page.input_value("#search") == "#77"
    assert texts(page, "h2") == ["#77"]
    page.fill("#search", "nowhere")
    page.keyboard.press("Enter")
    assert page.inner_text("#summary") == "0 of 10,000 pairs"


def test_a_phrase_lights_up_in_both_documents(show, page):
    document = {"id": "d", "source": "It rains. The mayor left.", "target": "Il pleut.\n" * 200 + "Le maire part."}
    found = pair([3, 5], [600, 602], source_text="The mayor", source_chars=[10, 19])
    show("out --corpus documents.jsonl", {"documents.jsonl": [document], "out": [{"id": "d", "pairs": [found]}]})
    assert texts(page, ".document:first-child p") == ["It rains.", "The mayor left."]
    page.hover(".document >> text=mayor")
    assert ["".join(texts(page, f".document:nth-child({side}) .on")) for side in (1, 2)] == ["The mayor", "Le maire"]
    assert page.locator(".document").last.evaluate("pane => pane.scrollTop") > 1000


def test_of_overlapping_phrases_the_best_is_drawn(show, page):
    pairs = [pair([0, 2], [0, 2], 0.2), pair([0, 3], [1, 2], 0.8, source_tokens=[0, 2])]
    show(LINKS, {"text": "a b c ||| x y\n", "out": [{"id": "1", "pairs": pairs}]})
    assert page.locator(".lines .band:visible").count() == 1
    page.hover(".sentence >> text=y")
    assert texts(page, ".sentence .on") == ["a", "c", "y"]
    page.hover(".pair >> text=0.20")
    assert page.locator(".lines .band:visible").count() == 2


def test_dependency_arcs(show, page):
    tree = "1\tcats\t_\tNOUN\t_\t_\t2\tnsubj\t_\t_\n2\tsleep\t_\tVERB\t_\t_\t0\troot\t_\t_\n\n"
    show("out --corpus a.conllu --corpus a.conllu", {"a.conllu": tree, "out": "0-0\n"})
    assert texts(page, ".relation") == ["nsubj", "nsubj"]


def test_a_likelihood_curve_rises(show, page, tmp_path):
    corpus = [("a b", "x y"), ("a c", "x z"), ("b", "y")]
    phralign.train(corpus, aligner="model1", resources=phralign.Resources(work_dir=tmp_path / "run"))
    show("run", {})
    heights = [float(point.get_attribute("cy")) for point in page.locator("#curve circle").all()]
    assert len(set(heights)) == 5
    assert heights == sorted(heights, reverse=True)


@pytest.mark.parametrize(
    ("arguments", "files", "wanted"),
    [
        ("out", {"out": [{"id": "q", "pairs": [pair([9, 99], [0, 1], source_text="a", target_text="x")]}]}, "a ↔ x"),
        ("out", {"out": [{"id": "7", "source": "One.", "target": "Un.", "score": 0.5}]}, "score 0.50"),
        ("table", {"table/phrase-table.gz": "a &amp; ||| x ||| 0.5 0.25 ||| 0-0\n"}, "a &amp;"),
        (LINKS, {"text": "a ||| \n\n", "out": "\n\n"}, "0 links"),
    ],
    ids=["phrases alone", "paired documents", "phrase table", "empty sides"],
)
def test_other_results(show, page, arguments, files, wanted):
    show(arguments, files)
    assert wanted in page.text_content("article")


def test_an_alignment_draws_itself_in_a_notebook(page):
    alignment = phralign.Alignment(["<b>", "house"], ["بيت", "كبير"], [(1, 0)], [0.9], 1.0)
    page.goto("about:blank")
    page.set_content(alignment._repr_html_())
    assert texts(page, "text") == ["<b>", "house", "بيت", "كبير"]
    first, second, third, fourth = centres(page, "text")
    assert first < second
    assert third > fourth
    assert texts(page, "path") == ["1-0: 0.90"]
