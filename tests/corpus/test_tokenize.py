import doctest
import sys
import threading
import unicodedata
from itertools import chain

import pytest
import regex
from hypothesis import given, settings
from hypothesis import strategies as st

from phralign.corpus import segmenters, tokenize
from phralign.corpus.tokenize import (
    FIRST_RULES,
    is_tag,
    offsets_of,
    sentence_spans,
    sentences_of,
    token_offsets,
    tokenize_lines,
    tokens_of,
)
from phralign.errors import InputError

TOKENS = {
    "It's 4,500.5 (well-known), isn't it?": "It 's 4,500.5 ( well-known ) , isn't it ?",
    "L’hôpital\u00a0: aujourd'hui": "L’ hôpital : aujourd'hui",
    "l' eau and John 's": "l' eau and John 's",
    "ශ්\u200dරී ලංකා, हिन्दी।": "ශ්\u200dරී ලංකා , हिन्दी ।",
    "می\u200cخواهم؟": "می\u200cخواهم ؟",
    "한국어를 배워요.": "한국어를 배워요 .",
    "私は2007年に東京へ行く。": "私 は 2007 年 に 東京 へ 行く 。",
    "子供が本を読む": "子供 が 本 を 読む",
    "我们喜欢北京。": "我们 喜欢 北京 。",
    "The old temple of the city is called 我们喜欢 there": "The old temple of the city is called 我们喜欢 there",
}


@pytest.mark.parametrize("form", ["NFC", "NFD"])
@pytest.mark.parametrize("text", TOKENS)
def test_tokens(text, form):
    assert " ".join(tokens_of(unicodedata.normalize(form, text))) == unicodedata.normalize(form, TOKENS[text])


@pytest.mark.parametrize(
    "sentences",
    [
        ["Mr. J. R. Smith paid 3.5 euros, e.g. at the U.S. Embassy. ", '"Why?" he asked. ', "It sank.", "Nobody died"],
        ['He said "Stop." ', "She left!\r\n\n", "then more"],
        ["He moved to the UK. ", "Then he left."],
        ["Acme Corp. Chairman Smith met Jan. 5 in the U.S. on Monday."],
        ['"We won. ', 'They lost," he said. ', "(It rained. ", "It was cold.) ", "Café 😀 owners left. ", "So did we."],
        ["А. С. Пушкин родился в Москве. ", "Он поэт."],
        ["එස්.ඒ. පෙරේරා ආවා. ", "මම ගියා."],
        ["यह घर है। ", "वह बड़ा है।"],
        ["雨が降る。", "「本を読む。」", "外に出ない。"],
    ],
)
def test_sentences(sentences):
    assert sentences_of("".join(sentences), True) == list(map(tokens_of, sentences))
    assert ["".join(sentences)[start:end] for start, end in sentence_spans("".join(sentences))] == [
        sentence.strip() for sentence in sentences
    ]


def test_the_example_runs():
    assert doctest.testmod(tokenize) == (0, 3)


@given(st.text("aB 1.!?\"'()\t\r\n\u2028\x85\u0301é😀…", max_size=120))
def test_sentences_lose_nothing_and_cut_no_word(text):
    sentences = [text[start:end] for start, end in sentence_spans(text)]
    assert all(sentence and sentence == sentence.strip() and "\n" not in sentence for sentence in sentences)
    assert "".join("".join(sentences).split()) == "".join(text.split())
    assert list(chain(*map(tokens_of, sentences))) == tokens_of(text)


@given(st.text("ab L'sé\u0301\u200d.,1!\t\r\n\u2028\x85日本がア\u3099ー。", max_size=40), st.booleans())
def test_tokens_are_the_text_without_its_blanks(text, is_raw):
    tokens = list(chain(*sentences_of(text, is_raw)))
    assert offsets_of([unicodedata.normalize("NFC", token) for token in tokens], text) == offsets_of(tokens, text)
    assert [text[start:end] for start, end in offsets_of(tokens, text)] == tokens
    assert "".join("".join(tokens).split()) == "".join(text.split())
    assert tokenize_lines(text.encode()).count(b"\n") == text.count("\n")


@pytest.mark.parametrize(("text", "module", "extra"), [("本を読む", "fugashi", "ja"), ("我们喜欢", "rjieba", "zh")])
def test_a_missing_segmenter_names_its_extra(monkeypatch, text, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr(segmenters, "_loaded", threading.local())
    with pytest.raises(InputError, match=rf"\[{extra}\]"):
        tokens_of(text)


@pytest.mark.parametrize(
    "tag",
    [
        *["<b>", "</b>", "<br/>", "<br />", '<a href="x?a=1>2" download>', "<g id='1'>", "<xliff:g>", "<1>", "</12>"],
        *["{1>", "<1}", "{0}", "{}", "{name}", "{0:N2}", "{{ user.name }}", "${path}", "%{count}"],
        *["%s", "%d", "%1$s", "%.2f", "%02d", "%(name)s", "%@", "%lld"],
    ],
)
def test_a_tag_is_one_token_and_keeps_its_place(tag):
    line = f"Re\u0301ponse{tag}, 中"
    tokens = tokens_of(line)
    assert tokens == ["Re\u0301ponse", tag.replace(" ", "\u00a0"), ",", "中"]
    assert list(map(is_tag, tokens)) == [False, True, False, False]
    assert [line[start:end] for start, end in token_offsets(line)] == ["Re\u0301ponse", tag, ",", "中"]
    assert offsets_of([unicodedata.normalize("NFC", token) for token in tokens], line) == token_offsets(line)
    assert len(tokens_of(tag, FIRST_RULES)) > 1


@pytest.mark.parametrize("text", ["a < b and c > d", "if a <b and c> d", "10%ige", "50 %des", "%50 indirim", "{a b}"])
def test_prose_holds_no_tag(text):
    assert tokens_of(text) == tokens_of(text, FIRST_RULES)


@pytest.mark.parametrize("words", ["ฉัน ชอบ กิน ข้าว", "ຂ້ອຍ ມັກ ແມວ", "ខ្ញុំ ទៅ ផ្សារ ។", "ကျောင်း သွား မယ် ။", "ราคา 50 บาท"])
def test_southeast_asian_scripts_get_words(words):
    assert tokens_of(words.replace(" ", "")) == words.split()
    assert len(tokens_of(words.replace(" ", ""), FIRST_RULES)) < len(words.split())


@given(
    st.lists(st.sampled_from([*"ld's’ \t-.,1$é\u0301\u00a0я", "qu", "  "])).map("".join),
    st.sampled_from([True, FIRST_RULES]),
)
@settings(max_examples=500)
def test_remembered_tokens_are_those_of_the_whole_line(line, rules):
    assert tokens_of(line, rules) == tokenize._tokens_in_context(line, rules)


def test_the_quick_tests_let_through_every_character_that_the_patterns_treat_apart():
    every, patterns = "".join(map(chr, range(0x110000))), tokenize._patterns()
    assert all(map(tokenize._NEEDS_CONTEXT.match, patterns.unspaced.findall(every) + patterns.southeast.findall(every)))
    assert all(tokenize._MAY_END_SENTENCE.match(f"{mark}a") for mark in regex.findall(r"\p{Sentence_Terminal}", every))
