import textwrap

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phralign.sentences.splitting import PARAGRAPH, SplitTexts, unwrapped
from phralign.sentences.terms import terms_of

PROSE = "The mill stood by the river. It ground the wheat of six villages for almost two hundred years. " * 3


@pytest.mark.parametrize(
    ("one", "other"),
    [("Москва ١٩٨٤", "Moscow 1984".replace("c", "k")), ("Élan，élan", "elan , e\u0301lan"), ("磨坊", "磨 坊")],
)
def test_spellings_that_give_the_same_terms(one, other):
    terms, starts = terms_of([one, other])
    assert len(set(terms)) == 2
    assert terms[: starts[1]].tolist() == terms[starts[1] :].tolist()


@given(st.lists(st.text("aB .?。\n\r\t\u00a0\u200b\u0301“)磨", max_size=60), min_size=1, max_size=3), st.booleans())
def test_every_visible_character_is_in_one_sentence(documents, presplit):
    split = SplitTexts.of(documents, presplit)
    assert (split.tokens.lengths > 0).all()
    assert (split.lengths > 0).all()
    for d, text in enumerate(documents):
        spans = split.chars[split.document(d)].tolist()
        kept = "".join(text[start:end] for start, end in spans)
        assert "".join(kept.replace("\u200b", "").split()) == "".join(text.replace("\u200b", "").split())
        numbers = [text.count("\n", 0, start) for start, _ in spans] if presplit else list(range(len(spans)))
        assert split.numbers[split.document(d)].tolist() == numbers


@pytest.mark.parametrize(
    ("text", "presplit", "breaks"),
    [
        ("One. Two.\nThree.", False, [1]),
        ("One.\nTwo.\n\nThree.\n \nFour.", False, [1, 2]),
        ("One.\nTwo.\n\nThree.\n", True, [1]),
    ],
)
def test_paragraph_breaks(text, presplit, breaks):
    assert (SplitTexts.of([text], presplit).classes[:, 2] == PARAGRAPH).nonzero()[0].tolist() == breaks


def test_only_wrapped_lines_are_joined():
    assert unwrapped(f"Title\n{textwrap.fill(PROSE, 60)}\n\nEnd") == f"Title\n{PROSE.strip()}\n\nEnd"
    for text in (PROSE.replace(". ", ".\n"), "flour\nsugar\neggs\nmilk", ""):
        assert unwrapped(text) == text
