"""The pages of aligned sentences, terms and projected spans."""

import pytest

from tests.view.reading import pair, press, search, seen, texts

HEADER = "source\ttarget\talternatives\tcount\tsource_count\tconfidence\texample_source\texample_target\n"
TERM = ["town hall", "mairie", "hôtel de ville (2); a; b (1)", 6, 10, 0.75, "The Town Hall shut.", "La mairie a fermé."]


def sentences(*rows):
    """A record of `sentences`, from (source, target, probability). A row without a probability found no partner."""
    record, pairs = {"id": "d", "unit": "sentence", "source": "", "target": ""}, []
    for k, (*sides, score) in enumerate(rows):
        fields = {}
        for name, text in zip(("source", "target"), sides, strict=True):
            fields |= {f"{name}_text": text, f"{name}_chars": [len(record[name]), len(record[name] + text)]}
            record[name] += text + " "
        pairs += [pair([k, k + 1], [k, k + 1], score, **fields)] if score else []
    return [record | {"pairs": pairs}]


def test_sentences_stand_side_by_side_as_written(show, page):
    rows = [("Preface.", "", None), ("It's <b>, 😀 AT&amp;T!", "雨が降る。", 0.99), ("", "終わり。", None)]
    show("out", {"out": sentences(*rows)})
    assert texts(page, ".document") == [text for row in rows for text in row[:2]]
    assert texts(page, ".doubtful .head b") == ["no partner"] * 2
    assert texts(page, "h2") == ["#d:0a", "#d:1", "#d:1b"]
    search(page, "降る")
    assert texts(page, ".match") == ["降", "る"]


def test_wrapped_lines_are_joined_and_paragraphs_are_not(show, page):
    show("out", {"out": sentences(("The mill\nstood.\n\nIt fell.", "Il tomba.", 0.9))})
    search(page, '"mill stood"')
    assert texts(page, ".document p") == ["The mill stood.", "It fell.", "Il tomba."]


def test_doubtful_sentences_are_easy_to_find(show, page):
    show("out", {"out": sentences(*[("Yes.", "Oui.", 0.99)] * 150, ("No.", "Hein ?", 0.3), ("End.", "Fin.", 0.99))})
    press(page, "d")
    assert seen(page, ":focus .document") == ["No.", "Hein ?"]
    page.click("#groups >> text=doubtful")
    assert texts(page, "h2") == ["#d:151"]


@pytest.mark.parametrize(
    "glossary",
    [
        HEADER + "\t".join(map(str, TERM)) + "\n",
        HEADER.replace("\t", ", ").title() + ",".join(map(str, TERM)) + "\n",
        [dict(zip(HEADER.split(), TERM, strict=True)) | {"alternatives": [["hôtel de ville", 2], ["a; b", 1]]}],
    ],
    ids=["tsv", "csv", "jsonl"],
)
def test_terms_with_their_examples(show, page, glossary):
    show("out", {"out": glossary})
    assert texts(page, ".phrase") == ["town hall", "mairie", "hôtel de ville", "a; b"]
    assert texts(page, ".bar") == ["0.600", "0.200", "0.100"]
    assert texts(page, ".example .document") == TERM[-2:]
    assert "".join(texts(page, ".example .paired")) == "Town Hallmairie"


@pytest.mark.parametrize(
    ("unit", "spans"),
    [({}, [[1, 3], [0, 2], [4, 5]]), ({"unit": "characters"}, [[2, 9], [0, 7], [14, 18]])],
    ids=["tokens", "characters"],
)
def test_projected_spans(show, page, unit, spans):
    projections = [pair(*spans[:2], label="PER"), pair(spans[2], None, 0, label="LOC")]
    record = {"source": "😀 Ann Lee saw Rome", "target": "Ann Lee a tout vu", **unit}
    show("out", {"out": [record | {"projections": []}, record | {"projections": projections}]})
    assert texts(page, ".pair") == ["PER Ann Lee ↔ Ann Lee 0.90", "LOC Rome ↔ ∅ 0.00"]
    page.click("#groups >> text=not placed")
    page.hover(".document .word >> text=Ann")
    assert (texts(page, "h2"), "".join(texts(page, ".document .on"))) == (["#2"], "Ann LeeAnn Lee")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ([sentences(("a", "x", 0.9))[0] | {"source": "b"}], "line 1: the pair of 'a'"),
        ([{"unit": "sentence", "pairs": []}], "line 1: this record lacks the text"),
        (HEADER + "a\tx\t\tmany\t1\t1\ta\tx\n", "line 2: this term is unclear ('many' is not a number)"),
        (HEADER + "\tx\t\t1\t1\t1\ta\tx\n", "line 2: this term is unclear (it or a translation is empty)"),
        (HEADER + "a\tx\n", "line 2: this term has no"),
        ([{"source": "a", "target": "x", "projections": [pair([0, 2], None)]}], "line 1: the span [0, 2]"),
        ([{"source": "a", "target": "x", "projections": [7]}], "line 1: this record has no list"),
    ],
)
def test_bad_records_are_refused(view, content, message):
    result = view("out", {"out": content})
    assert (result.code, message in result.err) == (2, True), result.err
