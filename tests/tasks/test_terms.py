import csv
import random
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phralign
from phralign.corpus.block import Sentences
from phralign.formats.bitext.corpus import read_tokens
from phralign.formats.results.glossary import Term, write_glossary
from phralign.ingest import corpus as ingest
from phralign.tables.terms import extraction
from phralign.tables.terms.occurrences import candidates
from phralign.tables.terms.ranking import Renderings
from phralign.tables.terms.words import Side, letters_of
from tests.toy_language import toy_pairs

ONE = phralign.Resources(workers=1)
PLANTED = [
    *[("Wheat Board", "Commission céréalière")] * 14,
    *[("WHEAT BOARD", "COMMISSION CÉRÉALIÈRE")] * 2,
    *[("wheat-board", "Commission céréalière")] * 2,
    *[("Wheat Board", "Office agricole")] * 6,
]


def with_term(pair, term, place):
    sides = [side[:-2].split() for side in pair]
    return tuple(" ".join([*words[:place], own, *words[place:]]) + "." for words, own in zip(sides, term, strict=True))


PAIRS = toy_pairs(600)
PAIRS[100:124] = [with_term(PAIRS[k], term, random.Random(k).randint(1, 7)) for k, term in enumerate(PLANTED, 100)]


@pytest.fixture(scope="module")
def model():
    return phralign.train(PAIRS, tokenize=True, resources=ONE)


def test_a_term_comes_first_with_its_variants_merged_and_the_workers_change_nothing(model, monkeypatch):
    monkeypatch.setattr(ingest, "BLOCK_BYTES", 20_000)
    terms = phralign.extract_terms(PAIRS, model=model, resources=ONE)
    assert terms[0][:6] == ("Wheat Board", "Commission céréalière", [("Office agricole", 6)], 18, 24, 0.72)
    assert (terms[0].example_source, terms[0].example_target) in PAIRS[100:114]
    assert not [term for term in terms if term.source.split()[0] in ("ba", "de", "fi")]
    monkeypatch.setattr(extraction, "RECORDS_PER_PART", 3000)
    resources = phralign.Resources(workers=3, shards=3, table_memory="20K")
    assert phralign.extract_terms(PAIRS, model=model, top=50, resources=resources) == terms[:50]


@pytest.mark.parametrize(("singulars", "wanted"), [(4, ("gable board", 4)), (3, ("gable boards", 12))])
def test_a_base_form_leads_unless_it_is_rare(singulars, wanted):
    zeros = np.zeros(2, np.int64)
    rows = Renderings(zeros, zeros, zeros + 20, np.array([12, singulars]), zeros, zeros)
    texts = [("hafu ita", target, "", target) for target in ("gable boards", "gable board")]
    [term] = extraction.terms_of(rows, texts, each_apart=False)
    assert (term.target, term.count, term.example_target) == (*wanted, wanted[0])


def test_a_translation_of_many_documents_beats_a_commoner_one_of_a_single_document(model):
    pairs = toy_pairs(600)
    for k in [*range(80, 88), *range(130, 600, 80)]:
        term = "Wheat Board", "Commission céréalière" if k < 100 else "Office agricole"
        pairs[k] = with_term(pairs[k], term, random.Random(k).randint(1, 7))
    [term] = [term for term in phralign.extract_terms(pairs, model=model) if term.source == "Wheat Board"]
    assert term[1:4] == ("Office agricole", [("Commission céréalière", 8)], 6)
    assert [term.count for term in phralign.extract_terms(pairs, model=model, find=["wheat board"])] == [8, 6]


def test_one_phrase(model, caplog):
    found = phralign.extract_terms(PAIRS, model=model, find=["wheat board", "no such"])
    assert [(term.target, term.count) for term in found] == [("Commission céréalière", 18), ("Office agricole", 6)]
    assert "no translated occurrence of 'no such'" in caplog.text
    (text, share), other = model.translations("Wheat  Board")
    assert (text, share, other.word, other.count) == ("commission céréalière", 16 / 22, "office agricole", 6)
    assert ("wheat board" in other.example[0], "office agricole" in other.example[1]) == (True, True)
    assert model.translations("office agricole", reverse=True)[0].word == "wheat board"
    assert model.translations("board wheat") == model.translations("no such") == []


def test_a_model_without_text_says_why_it_knows_no_phrase(caplog):
    assert phralign.train(PAIRS[:50], spotting=False).translations("ba de") == []
    assert "keeps no text" in caplog.text


def test_the_command_trains_and_resumes(cli, save, tmp_path):
    corpus = save("c.txt", "".join(f"{s} ||| {t}\n" for s, t in [*PAIRS, ("Wheat Board " * 600, "x"), ("ba", "")]))
    line = "terms", corpus, "--tokenize", "--min-words", 2, "--work-dir", tmp_path
    result = cli(*line)
    assert next(csv.DictReader(result.out.splitlines(), delimiter="\t"))["alternatives"] == "Office agricole (6)"
    assert cli(*line).out == result.out
    assert cli(*line, "--max-words", 1).code == 2


@pytest.mark.parametrize("format", ["tsv", "csv", "jsonl", "xlsx", "tbx"])
def test_a_glossary_reads_back_as_text(tmp_path, format):
    terms = [Term("=a <b>", 'x & "y"', [], 2, 3, 0.5, "so\n=a <b>", "x")]
    for name in "ab":
        with Path(tmp_path, f"{name}.{format}").open("wb") as stream:
            write_glossary(stream, terms, format, "corpus", "en,fr")
    assert list(read_tokens(tmp_path / f"a.{format}")) == [(["=a", "<b>"], ["x", "&", '"y"'])]
    assert (tmp_path / f"a.{format}").read_bytes() == (tmp_path / f"b.{format}").read_bytes()


@given(st.lists(st.sampled_from(["ab", "AB", "a", "b", "a-b", "of", "-", ",", "7"]), max_size=9), st.integers(1, 3))
def test_candidates_match_their_definition(tokens, least):
    sentences = Sentences.of_lines(f"{' '.join(tokens)}\n".encode())
    content = np.array([-1 if word == "of" else 1 for word in sentences.words.tolist()], np.float32)
    found = candidates(Side.of(sentences, np.zeros(len(tokens), np.int32), content), least, 3).tolist()
    wanted = [
        [i, j]
        for i in range(len(tokens))
        for j in range(i + 1, len(tokens) + 1)
        if not {tokens[i], tokens[j - 1]} & {"of", "-", "7"}
        and "," not in tokens[i:j]
        and least <= j - i - tokens[i:j].count("-") <= 3
    ]
    assert [row[2:] for row in found] == wanted
    spelt = {(key, letters_of("".join(tokens[i:j]))) for key, _, i, j in found}
    assert len(spelt) == len({key for key, _ in spelt}) == len({letters for _, letters in spelt})
