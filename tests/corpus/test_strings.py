import re

from hypothesis import given
from hypothesis import strategies as st

from phralign.corpus.block import Sentences
from phralign.corpus.strings import Index, Strings, intern
from phralign.words.spelling import prefixes, unaccented

LETTERS = "abé語\u00a0\u2028\x0b"
words = st.text(LETTERS, min_size=1, max_size=6)


@given(st.lists(st.text(LETTERS + " \t", max_size=30)))
def test_tokens_are_numbered_as_they_first_appear_and_only_blanks_and_tabs_split(lines):
    tokens, starts, distinct = intern("".join(line + "\n" for line in lines).encode())
    expected = [re.findall("[^ \t]+", line) for line in lines]
    assert distinct.tolist() == list(dict.fromkeys(word for line in expected for word in line))
    assert Sentences(tokens, starts, distinct).tolist() == expected


@given(st.lists(words, unique=True), st.lists(words))
def test_an_index_finds_what_a_list_would(known, wanted):
    found = Index(Strings.of(known)).find(Strings.of(wanted + known).data)
    assert found.tolist() == [known.index(word) + 1 if word in known else 0 for word in wanted + known]


def test_both_spellings_of_an_accent_are_one_word():
    sentences = Sentences.of_lines("café cafe\u0301\n".encode())
    assert (sentences.tokens.tolist(), sentences.words.tolist()) == ([0, 0], ["café"])


def test_a_prefix_has_four_letters_or_two_wide_characters():
    bare = unaccented(Strings.of(["élévation", "京都大学", "до", "\u0301", "한국어"]))
    assert prefixes(bare, 4).tolist() == ["elev", "京都", "до", "\u0301", "한국"]
