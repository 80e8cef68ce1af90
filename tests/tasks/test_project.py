import json
import random
import re
from itertools import combinations
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

import phralign
from phralign.phrases.projection import steps
from tests.toy_language import toy_pairs

ONE = phralign.Resources(workers=1)
SAMPLE = Path(__file__).parents[2] / "jobs/sample/town.en-fr.txt"
SOURCE, TARGET = "The city council has approved the budget", "Le conseil municipal a approuvé le budget"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    phralign.train(SAMPLE, folder := tmp_path_factory.mktemp("model"), spotting=False)
    return folder


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_spans_are_learnt_from_the_pairs_alone_by_any_workers(monkeypatch):
    monkeypatch.setattr(steps, "_CHUNK", 8000)
    starts = random.Random(0).choices(range(6), k=300)
    records = [
        {"source": source, "target": target.split(), "source_spans": [[start, start + 2, "X"]], "n": 1}
        for (source, target), start in zip(toy_pairs(300), starts, strict=True)
    ]
    found = phralign.project(records, resources=ONE)
    assert sum(record["target_spans"] == record["source_spans"] for record in found) > 285
    assert all(record.items() >= given.items() for record, given in zip(found, records, strict=True))
    assert phralign.project(iter(records), resources=phralign.Resources(3, shards=3, table_memory="20K")) == found


def test_character_spans_count_the_text_as_written(cli, model):
    record = {
        "source": f"{SOURCE}.",
        "target": f"«\n{TARGET}.»".replace("é", "e\u0301"),
        "source_spans": [[34, 40, "X"]],
    }
    found = json.loads(cli("project", "-", "-m", model, "--unit", "characters", stdin=json.dumps(record)).out)
    [[start, end, _]], [projection] = found["target_spans"], found["projections"]
    assert found["target"][start:end] == projection["target_text"] == "budget"
    assert 0.5 < projection["score"] <= 1


@pytest.mark.parametrize(
    ("source", "target", "wanted"),
    [
        (
            "The <b>city <i>council</i></b> meets.",
            "Le conseil municipal se réunit.",
            "Le <b><i>conseil</i> municipal</b> se réunit.",
        ),
        ("{1>The mayor<1} meets<br/>", "Le maire se réunit", "{1>Le maire<1} se réunit<br/>"),
        ("<p>The mayor.</p>", "Le  maire !", "<p>Le  maire !</p>"),
        ("The <b>mayor</b> {0}", "Le maire {0}", "Le <b>maire</b> {0}"),
        ("The <b>mayor</b>", "<b>Le maire</b>", "<b>Le maire</b>"),
        ("The <b>mayor</b>", "<b>Le <b>maire", "Le <b>maire</b>"),
        ("The <b>mayor</b>", "Le <i>maire</i>", "Le <i>maire</i>"),
        ("The <b>mayor</b>", "", ""),
        ("<b></b>", "Le maire", "Le maire<b></b>"),
    ],
)
def test_tags(model, source, target, wanted):
    assert phralign.project([(source, target)], model=model, resources=ONE)[0]["tagged_target"] == wanted


WORDS = st.sampled_from(["the ", "mayor", "city council ", ".", " ", "zz"])
TREES = st.recursive(WORDS | st.just([]), lambda inner: st.lists(inner, max_size=4), max_leaves=10)
TARGETS = st.lists(st.sampled_from(["le", "maire,", "conseil", "municipal", "."]), min_size=1, max_size=5).map(" ".join)


def marked_up(tree, numbers):
    if isinstance(tree, str):
        return tree
    number = next(numbers)
    return f"<t{number}>{''.join(marked_up(part, numbers) for part in tree)}</t{number}>" if tree else f"<t{number}/>"


@settings(max_examples=10)
@given(st.lists(st.tuples(st.lists(TREES, max_size=3), TARGETS), min_size=15, max_size=15))
def test_every_tag_comes_once_in_its_parent(model, cases):
    def parents(text):
        return sorted((tag.tag, tag.getparent().tag) for tag in etree.fromstring(f"<r>{text}</r>").iterdescendants())

    pairs = [("".join(marked_up(t, n) for n in [iter(range(999))] for t in trees), text) for trees, text in cases]
    for (source, target), record in zip(pairs, phralign.project(pairs, model=model, resources=ONE), strict=True):
        assert parents(record["tagged_target"]) == parents(source)
        assert re.sub("<.*?>", "", record["tagged_target"]) == target


@settings(max_examples=15)
@given(st.lists(st.sets(st.integers(0, 7), min_size=2, max_size=2).map(sorted), max_size=6), TARGETS)
def test_spans_that_keep_apart_stay_apart(model, spans, target):
    record = {"source": SOURCE, "target": target, "source_spans": [[*span, "X"] for span in spans]}
    [found] = phralign.project([record], model=model, min_score=0, resources=ONE)
    for first, second in combinations([each for each in found["projections"] if each["target"]], 2):
        apart = [
            first[side][1] <= second[side][0] or second[side][1] <= first[side][0] for side in ("source", "target")
        ]
        assert apart[1] or not apart[0]


def test_conll(cli, model):
    tags = ["O", "I-ORG", "I-ORG", "O", "O", "O", "S-MISC"]
    rows = "".join(
        f"{k}\t{word}\tx\t{tag}\n" for k, (word, tag) in enumerate(zip(SOURCE.split(), tags, strict=True), 1)
    )
    Path("a.conll").write_text(f"-DOCSTART- O\n\n# text = The city\n{rows}\n\n#1 O\n")
    Path("b.txt").write_text(f"{TARGET}\n#1\n")
    wanted = "Le O\nconseil B-ORG\nmunicipal I-ORG\na O\napprouvé O\nle O\nbudget B-MISC\n\n#1 O\n\n".replace(" ", "\t")
    assert cli("project", "a.conll", "b.txt", "-m", model, "-o", "b.conll").code == 0
    assert Path("b.conll").read_text() == cli("project", "a.conll", "b.conll", "-m", model).out == wanted
    Path("b.txt").write_text(f"{TARGET}\n")
    assert "b.txt ends after 1 sentences" in cli("project", "a.conll", "b.txt", "-m", model).err


@pytest.mark.parametrize(
    ("frame", "opening", "closing", "alone"),
    [
        ('<trans-unit id="u">{}</trans-unit>', '<g id="1" q:a="&lt;">', "</g>", '<x id="2"/>'),
        (
            '<trans-unit id="u">{}</trans-unit>',
            '<bpt id="1">&lt;b&gt;</bpt>',
            '<ept id="1">}</ept>',
            '<ph id="2">a</ph>',
        ),
        ('<unit id="u"><segment>{}</segment></unit>', '<pc id="1">', "</pc>", '<ph id="2"/>'),
        ('<unit id="u"><segment>{}</segment></unit>', '<sc id="1"/>', '<ec startRef="1"/>', '<ph id="2"/>'),
    ],
)
def test_xliff_changes_only_in_its_targets(cli, model, frame, opening, closing, alone):
    def document(target):
        source = f"<source>The {opening}city council{closing} meets &amp;{alone}</source>"
        units = frame.format(f"{source}\n<target state='x'>{target}</target>").replace("'", '"'), frame.format(source)
        root = '<xliff xmlns="urn:x" xmlns:q="urn:q"><!-- a --><file >'
        return f'<?xml version="1.0" encoding="UTF-8"?>\n{root}{"".join(units)}</file></xliff>\n'

    Path("a.xlf").write_text(document("Le conseil municipal se réunit &amp;"))
    result = cli("project", "a.xlf", "-m", model, "--scores", "s.jsonl")
    assert result.out == document(f"Le {opening}conseil municipal{closing} se réunit &amp;{alone}")
    assert json.loads(Path("s.jsonl").read_text().splitlines()[0])["id"] == "u"


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"source_spans": [[1, 9, "X"]]}, "ends after the source's 7 tokens"),
        ({"source_spans": [[2, 1, "X"]]}, "is not a span"),
        ({"spans": []}, "no list of"),
        ({"source_spans": [], "target": 3}, "neither text"),
        ({"source_spans": [], "unit": "bytes"}, "bytes"),
    ],
)
def test_a_bad_record_is_named(cli, model, fields, cause):
    Path("a.jsonl").write_text("\n" + json.dumps({"source": SOURCE, "target": TARGET, **fields}))
    result = cli("project", "a.jsonl", "-m", model, "-o", "b.jsonl")
    assert (result.code, "line 2" in result.err, cause in result.err, Path("b.jsonl").exists()) == (
        2,
        True,
        True,
        False,
    )
