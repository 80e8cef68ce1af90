"""Terms: what the sentence aligner's word model knows of words.

A few chapters are too little text for whole words. So a term is a word's first letters in Latin script, which its
inflections share, and which names, numbers and cognates share across languages. A Chinese character is a term of its
own. Terms are numbered by a hash, so no vocabulary has to be gathered.
"""

import unicodedata
import zlib
from collections.abc import Iterable
from functools import cache
from itertools import chain
from typing import Any

import numpy as np
from anyascii import anyascii

from phralign.corpus.block import MAX_TOKENS
from phralign.corpus.tokenize import tokens_of
from phralign.kernels.compiled import Ids, Longs, frozen
from phralign.words.pairs import Tokens

TERMS = 1 << 20
_LETTERS = 4
_SOUTHEAST = r"\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"


@cache
def _patterns() -> tuple[Any, Any, Any]:
    import regex

    letter = r"[[\p{L}\p{N}\p{M}\u200c\u200d\u00ad]--[\p{Han}\p{Hiragana}\p{Katakana}]]"
    word = rf"{letter}+|\p{{Hiragana}}+|[\p{{Katakana}}ー]+|[^\s\p{{Cf}}]"
    return regex.compile(word, regex.V1), regex.compile(r"\p{Han}"), regex.compile(f"[{_SOUTHEAST}]")


def terms_of(sentences: Iterable[str]) -> tuple[Ids, Longs]:
    """The terms of all the sentences, and where each sentence's start. A very long one gives only its first."""
    word, han, southeast = _patterns()

    @cache
    def numbers(run: str) -> list[int]:
        parts = tokens_of(run) if southeast.match(run) else [run]
        spelt = (part if han.match(part) else anyascii(part).lower()[:_LETTERS] or part for part in parts)
        return [zlib.crc32(term.encode()) % TERMS for term in spelt]

    runs = (word.findall(unicodedata.normalize("NFKC", sentence)) for sentence in sentences)
    terms = [list(chain.from_iterable(map(numbers, words)))[:MAX_TOKENS] for words in runs]
    return frozen(np.fromiter(chain.from_iterable(terms), np.int32)), frozen(np.cumsum([0, *map(len, terms)]))


def has_terms(sentence: str) -> bool:
    """False for white space and invisible characters."""
    return _patterns()[0].search(unicodedata.normalize("NFKC", sentence)) is not None


def as_tokens(terms: Ids, starts: Longs) -> Tokens:
    """Sentences in the form that the word model's kernels take. A term's only feature is its number."""
    return Tokens(frozen(terms), frozen(starts), _numbers())


@cache
def _numbers() -> Longs:
    return frozen(np.arange(TERMS).reshape(-1, 1))
