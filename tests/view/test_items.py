import json
import re
from pathlib import Path

import pytest

TEXT = "a b ||| x y\nc ||| z\nd ||| w\n"


def data():
    return json.loads(re.search('application/json">(.*?)</script>', Path("page.html").read_text("utf-8"))[1])


def phrases(name="1", **fields):
    return [{"id": name, "pairs": [{"source": [0, 1], "target": [0, 1], **fields}]}]


def test_a_cut_is_said(view):
    assert "first 2 pairs" in view("out --corpus text --limit 2", {"text": TEXT, "out": "0-0\n" * 3}).err
    assert (len(data()["items"]), data()["is_cut"]) == (2, True)
    assert "first" not in view("out --corpus text --limit 3", {}).err


def test_a_piped_selection_finds_its_text_and_gold(view):
    view("- --corpus text --gold gold", {"text": TEXT, "gold": "1-1\n0?0\n0-0\n"}, '{"id": "2", "links": []}\n')
    assert data()["items"] == [{"id": "2", "source": ["c"], "target": ["z"], "links": [], "gold_links": [[0, 0, 0]]}]


def test_raw_text_is_split_as_the_aligner_split_it(view):
    view("out --corpus text --tokenize", {"text": "Yes, now. ||| Oui.\n", "out": "3-1\n"})
    assert data()["items"][0]["source"] == ["Yes", ",", "now", "."]


@pytest.mark.parametrize(("span", "tokens"), [([1, 2], ["l'eau,", "now"]), ([3, 4], ["l'", "eau", ",", "now"])])
def test_phrases_show_how_their_text_was_split(view, span, tokens):
    found = phrases(source=span, source_text="now", source_chars=[7, 10])
    assert view("out --corpus text", {"text": "l'eau, now ||| x\n", "out": found}).code == 0
    assert data()["items"][0]["source"] == tokens


@pytest.mark.parametrize(
    ("out", "wanted"),
    [([{"id": "1", "links": []}], ["1b"]), ([{"id": "2", "links": []}], ["1b"]), ("0-0\n0-0\n", ["0a", "1b"])],
    ids=["own id", "line number", "plain links"],
)
def test_pairs_keep_their_own_ids(view, out, wanted):
    view("out --corpus text.csv", {"text.csv": "id,source,target\n0,a,x\n1,b,y\n", "out": out})
    assert [item["id"] + item["source"][0] for item in data()["items"]] == wanted


@pytest.mark.parametrize(("link", "tokens"), [("1-0", ["<b>", "go"]), ("3-0", ["<", "b", ">", "go"])])
def test_links_of_a_model_that_splits_tags_fit_too(view, link, tokens):
    view("out --corpus text --tokenize", {"text": "<b>go ||| va\n", "out": link})
    assert data()["items"][0]["source"] == tokens


def test_gold_phrases(view):
    view("out --corpus text --gold gold", {"text": TEXT, "out": phrases(), "gold": phrases(target=[1, 2])})
    assert data()["items"][0]["gold_pairs"][0]["target"] == {"span": [1, 2]}


@pytest.mark.parametrize(
    ("arguments", "files", "message"),
    [
        ("missing --corpus text", {}, "missing"),
        ("out --corpus text", {"out": ""}, "empty"),
        ("out", {"out": "0-0\n"}, "--corpus"),
        ("out --corpus text", {"out": "0-0\n1-0\n"}, "out, line 2: pair 2 has 1 and 1 tokens"),
        ("out --corpus text", {"out": "0-0\n" * 4}, "no pair 4"),
        ("- --corpus text", {}, "standard input, line 1"),
        ("out --corpus text", {"out": [{"links": [[0, -1]]}]}, "no list of links"),
        ("out --corpus text", {"out": [{"links": [[0, 0]], "link_scores": [float("nan")]}]}, "link_scores"),
        ("out", {"out": [{"pairs": [{"source": [0, 1], "target": [0, 1], "score": float("nan")}]}]}, "score is nan"),
        ("out --corpus text", {"out": [{"text": "a"}]}, "not a result"),
        ("out --corpus text", {"out": phrases(source=[1, 3])}, "has 2 source tokens"),
        ("out --corpus text", {"out": phrases(source_text="b")}, "where the text has 'a'"),
        ("out --corpus text --gold gold", {"out": "0-0\n", "gold": "0-5\n"}, "gold: pair 1"),
        ("out --corpus text --gold gold", {"out": "0-0\n", "gold": phrases()}, "does not suit"),
        ("out", {"out": "a ||| x ||| 1\nb ||| y\n"}, "out, line 2"),
        ("out --corpus text --find \u200b", {"out": "0-0\n"}, "--find has no text"),
        ("out", {"out": [{"words": []}]}, "not a result"),
        ("out.tmx", {"out.tmx": "<tmx/>"}, "JSON Lines"),
        ("model", {"model/other": ""}, "folder has no"),
        ("run", {"run/log.jsonl": [{"event": "started"}]}, "no iteration"),
    ],
)
def test_bad_input_is_refused_and_the_old_page_stays(view, arguments, files, message):
    result = view(arguments, {"text": TEXT, "page.html": "old", **files}, stdin="nonsense\n")
    assert result.code == 2
    assert message in result.err
    assert Path("page.html").read_text() == "old"
