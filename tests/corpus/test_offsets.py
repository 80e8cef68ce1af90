import unicodedata
from itertools import chain

from hypothesis import given
from hypothesis import strategies as st

from phralign.corpus.offsets import character_offsets
from phralign.corpus.texts import Texts
from phralign.corpus.tokenize import offsets_of, sentences_of

PIECES = st.sampled_from([*"aab é.,\n\t\u00a0ж😀", "e\u0301", "l'", '<a id="x">', "\u200b"])


@given(st.lists(st.lists(PIECES, max_size=30).map("".join), min_size=1, max_size=4), st.booleans())
def test_the_kernel_finds_what_a_search_of_each_text_does(texts, tokenize):
    documents = [sentences_of(text, tokenize) for text in texts]
    tokens = [[unicodedata.normalize("NFC", token) for token in chain(*document)] for document in documents]
    expected = [list(span) for own, text in zip(tokens, texts, strict=True) for span in offsets_of(own, text)]
    assert character_offsets(Texts.of(documents), texts).tolist() == expected
