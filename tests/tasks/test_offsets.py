"""Characters of the text as it was written, pairs' own ids, and the tokens that a model keeps."""

import json
import unicodedata
from dataclasses import replace

import pandas
import pytest

import phralign
from phralign.tasks.model import Model, open_model

PAIRS = [("the <b>café</b>.", "le <b>café</b>."), ("the tea.", "le thé."), ("a tea, %s.", "un thé, %s.")] * 3
SOURCE, TARGET = " the  <b>tea</b>.", unicodedata.normalize("NFD", "le\r\n<b>thé</b>.")


@pytest.fixture(scope="module")
def model():
    return phralign.train(PAIRS, tokenize=True)


def test_an_alignment_finds_its_tokens_in_the_text(model):
    [listed] = phralign.align([(SOURCE, TARGET)], model=model)
    for found in (model.align(SOURCE, TARGET), listed, *model.align_many([(SOURCE, TARGET)])):
        assert found.target == ["le", "<b>", "thé", "</b>", "."]
        assert found.source_chars == [(1, 4), (6, 9), (9, 12), (12, 16), (16, 17)]
        assert found.target_chars == [(0, 2), (4, 7), (7, 11), (11, 15), (15, 16)]
        assert (found.source_text, found.target_text) == (SOURCE, TARGET)
        assert found.words[found.links.index((2, 2))] == ("tea", "the\u0301")
    assert model.align(["a,b"], ["x", "y."]).target_chars == [(0, 1), (2, 4)]
    assert phralign.Alignment(["a", "b"], ["x"], [(1, 0)], [1.0], 0.0).words == [("b", "x")]


def test_records_keep_own_ids_and_give_offsets_when_asked(model, cli, save, tmp_path):
    model.save(tmp_path / "model")
    units = '<trans-unit id="u42"><source>the tea.</source><target>le thé.</target></trans-unit><trans-unit/>'
    file = save("a.xlf", f'<xliff><file source-language="en" target-language="fr">{units}</file></xliff>')
    plain, full = (
        list(map(json.loads, cli("align", file, "-m", tmp_path / "model", flag).out.splitlines()))
        for flag in ("--format=jsonl", "--offsets")
    )
    assert [record["id"] for record in plain] == ["u42", "2"]
    assert list(plain[0]) == ["id", "links", "link_scores", "score"]
    added = {"source": "the tea.", "target": "le thé.", "words": [["the", "le"], ["tea", "thé"], [".", "."]]}
    added |= {"source_chars": [[0, 3], [4, 7], [7, 8]], "target_chars": [[0, 2], [3, 6], [6, 7]]}
    assert full[0] == plain[0] | added
    piped = cli("align", "-", "-m", tmp_path / "model", "--offsets", stdin="the tea. ||| le thé.\n")
    assert json.loads(piped.out) == full[0] | {"id": "1"}


def test_spot_takes_characters_as_it_gives_them(model):
    asked = [{"span": [2, 3]}, {"source_chars": [9, 12]}, {"source_chars": [10, 11]}, {"source_chars": [4, 6]}]
    results = phralign.spot([{"source": SOURCE, "target": TARGET, **query} for query in asked], model=model)
    assert results[0].pairs[0].source_chars == (9, 12)
    assert [result.pairs for result in results] == [results[0].pairs] * 3 + [[]]
    with pytest.raises(phralign.InputError, match="outside its sentence of 17 characters"):
        phralign.spot([{"source": SOURCE, "target": TARGET, "source_chars": [9, 18]}], model=model)


def test_a_model_of_the_first_release_keeps_its_tokens(model, tmp_path):
    core = open_model(model)
    Model(replace(core, settings=replace(core.settings, token_rules=1))).save(tmp_path / "old")
    old = phralign.load(tmp_path / "old")
    for found in (old.align(SOURCE, TARGET), *phralign.align([(SOURCE, TARGET)], model=old)):
        assert found.source == ["the", "<", "b", ">", "tea", "<", "/", "b", ">", "."]
        assert [SOURCE[start:end] for start, end in found.source_chars] == found.source
    [result] = phralign.spot([{"source": SOURCE, "target": TARGET, "phrase": "tea"}], model=old)
    assert (result.pairs[0].source, result.pairs[0].source_chars) == ((4, 5), (9, 12))


@pytest.mark.parametrize(
    ("target", "is_raw"),
    [
        *[(text, True) for text in ("我们喜欢猫", "本を読む。", "ฉันชอบกินข้าว", "Oui, bien", "Il pleut.", "बारिश है।")],
        *[
            (text, False)
            for text in ("我们 喜欢 猫 。", "ฉัน ชอบ กิน ข้าว", "M. Li , 1,5 etc. .", "a &amp; b ...", "U.S.")
        ],
    ],
)
def test_raw_text_without_the_flag_gets_one_warning(cli, save, target, is_raw):
    file = save("raw.txt", f"\n\na b ||| {target}\n" * 3)
    assert cli("align", file, "--aligner", "model1").err.count("--tokenize") == is_raw
    assert "--tokenize" not in cli("align", file, "--aligner", "model1", "--tokenize").err


def test_a_frames_own_ids_lead_view_to_its_text(model, tmp_path):
    frame = pandas.DataFrame({"id": ["u7", "u3"], "en": ["the tea.", "a tea"], "fr": ["le thé.", None]})
    phralign.align(frame, tmp_path / "links.jsonl", model=model)
    phralign.write_page(tmp_path / "links.jsonl", output=tmp_path / "page.html", corpus=frame, tokenize=True)
    assert all(f'"{text}"' in (tmp_path / "page.html").read_text("utf-8") for text in ("u7", "u3", "tea"))
