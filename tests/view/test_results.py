"""The pages of tables, and of what spot, mine and pair write."""

import random

import pytest

import phralign
from tests.view.reading import LINKS, pair, press, search, seen, texts

QUERIES = [{"id": name, "source": "the mayor left", "target": "le maire est parti", "span": [1, 2]} for name in "ab"]


def entry(source, target, probability, count):
    counts = f"9 {count} {count * probability:g}"
    return f"{source} ||| {target} ||| 0.5 0.25 {probability} 0.125 ||| 0-0 ||| {counts} ||| |||\n"


TABLE = "".join(
    [
        *(entry(f", a{k}", "x", 1, 900) for k in range(9)),
        entry("cat", "chat", 1, 3),
        entry("house", "demeure", 0.25, 40),
        entry("house", "maison", 0.75, 40),
        entry("house rules", "règlement", 1, 50),
        entry("plant", "l&apos; usine", 1, 2),
    ]
)


def spotted(name, *answers):
    words = QUERIES[0]["target"].split()
    pairs = [pair([1, 2], [a, b], p, source_text="mayor", target_text=" ".join(words[a:b])) for a, b, p in answers]
    return {"id": name, "pairs": pairs}


def test_a_table_shows_its_most_useful_entries_grouped_and_named(show, page):
    show("out --limit 3", {"out": TABLE})
    assert texts(page, "th.phrase") == ["house rules", "house", "cat"]
    assert "p(target | source)" in texts(page, "th")
    search(page, "house")
    assert texts(page, "article:first-child .phrase") == ["house", "maison", "demeure"]
    first = page.locator("tbody tr").first.locator("td").all_text_contents()
    assert first == ["maison", "0.750", "0.500", "0.125", "0.250", "30"]


@pytest.mark.parametrize("seed", range(3))
def test_the_choice_from_a_table_is_that_of_a_full_sort(tmp_path, seed):
    from phralign.view.find import SoughtPhrases
    from phralign.view.table import table_items

    chance = random.Random(seed)
    counts = {f"s{k}": count for k, count in enumerate(chance.sample(range(1, 999), 60))}
    lines = [entry(source, f"t{k}", k / 10, count) for source, count in counts.items() for k in range(1, 8)]
    if seed:
        chance.shuffle(lines)
    (tmp_path / "table").write_text("".join(lines))
    items, _ = table_items(tmp_path / "table", None, SoughtPhrases([]), 4)
    assert [item["source"][0] for item in items] == sorted(counts, key=counts.get, reverse=True)[:4]
    assert all(item["target"] == ["t7", "t6", "t5", "t4", "t3"] for item in items)


def test_find_in_a_table(show, page):
    show("out --limit 2 --find l'usine --find cat", {"out": TABLE})
    assert texts(page, ".phrase") == ["cat", "chat", "plant", "l' usine"]


def test_mined_punctuation_comes_last(show, page):
    sides = [" ".join([".", "(", *(f"{stem}{k}" for k in range(12))]) + "\nend" for stem in ("word", "mot")]
    pairs = [pair([k, k + 1], [k, k + 1], 1 - k / 100) for k in range(14)]
    files = {"in.jsonl": [{"source": sides[0], "target": sides[1]}], "out": [{"pairs": pairs}]}
    show("out --corpus in.jsonl", files)
    page.click("text=2 more")
    assert texts(page, ".pair bdi:first-child") == [*(f"word{k}" for k in range(12)), ".", "("]


@pytest.mark.parametrize("arguments", ["out --corpus in.jsonl", "out"])
def test_spotted_answers_come_best_first(show, page, arguments):
    show(arguments, {"in.jsonl": QUERIES, "out": [spotted("a", (1, 2, 0.7), (1, 3, 0.2), (0, 2, 0.1))]})
    assert texts(page, ".pair small") == [" 0.70", " 0.20", " 0.10"]
    press(page, "j ArrowRight")
    assert texts(page, ".pair.on small") == [" 0.70"]


def test_a_spotted_phrase_opens_in_view(show, page):
    files = {"text": f"{'word ' * 60}mayor ||| {'mot ' * 90}maire\n", "out": [{"pairs": [pair([60, 61], [90, 91])]}]}
    show(LINKS, files)
    assert {"mayor", "maire"} <= set(seen(page, ".sentence .word"))


@pytest.mark.parametrize("arguments", ["out --corpus in.jsonl", "out"])
def test_the_gold_of_spot(show, page, arguments):
    results = [spotted("a", (1, 2, 0.7)), spotted("b", (0, 2, 0.7))]
    show(f"{arguments} --gold gold", {"in.jsonl": QUERIES, "out": results, "gold": "Maire\nmaire\n"})
    assert [texts(page, f".pair.{kind} i + bdi") for kind in ("right", "wrong", "missed")] == [
        ["maire"],
        ["le maire"],
        ["maire"],
    ]
    assert f"F1 {phralign.score('gold', 'out', kind='spot')['f1']:.1f}" in page.inner_text("#figures")


def test_the_gold_of_mine(show, page):
    documents = [{"id": str(k), "source": f"cat{k} dog{k}\n.", "target": f"chat{k} roi{k}\n."} for k in range(8)]
    results = [{"id": "0", "pairs": [pair([k, k + 1], [k, k + 1]) for k in range(3)]}]
    files = {"in.jsonl": documents, "out": results, "gold": [{"id": "0", "words": [["cat0", "chat0"]]}]}
    show("out --corpus in.jsonl --gold gold", files)
    kinds = [texts(page, f".pair.{kind} i + bdi") for kind in ("right", "wrong", "unjudged")]
    assert kinds == [["chat0"], ["roi0"], ["."]]
    assert "precision 50.0" in page.inner_text("#figures")


PAIRED = [{"id": k, "source_id": k, "target_id": f"fr-{k}", "source": "One.", "target": "Un."} for k in "ab"]


def test_paired_documents_show_both_ids(show, page):
    show("out", {"out": PAIRED})
    assert "a ↔ fr-a" in texts(page, ".head")[0]
    search(page, "#fr-b")
    assert texts(page, "h2") == ["#b"]


def test_the_gold_of_pair(show, page):
    show("out --gold gold", {"out": PAIRED, "gold": "a\tfr-a\nb\tfr-c\n"})
    assert (texts(page, ".card.right h2"), texts(page, ".card.wrong h2")) == (["#a"], ["#b"])
    assert "gold: fr-c" in page.inner_text(".card.wrong")
