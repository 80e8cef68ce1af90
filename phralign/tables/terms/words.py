"""What term extraction knows of single words. No list of stop words is needed.

A word carries content if it comes in bursts, as topics do, if it is linked reliably, is long, and is not too frequent.
"""

import re
from typing import NamedTuple

import numpy as np

from phralign.corpus.block import Sentences
from phralign.corpus.strings import Strings, hash_of
from phralign.engine.counts import UNIT, Counts
from phralign.kernels.compiled import Bytes, Floats, Ids, Longs, kernel
from phralign.kernels.runs import owners
from phralign.words.vocabulary import Vocabulary

CONTENT, FUNCTION, NUMBER, HYPHEN, JOINER, COMMA, BARRIER = range(7)
"""Kinds of token. A term begins and ends with content, and holds no bracket or such. Only a target has commas."""
WINDOW = 40
"""Bursts are counted in windows of this many pairs."""
LINKED, REPEATS = range(STATISTICS := 2)
"""Rows of counts by word id. A word's repeats are the ordered pairs of its tokens that share a window."""

_HYPHENS, _JOINERS = "-‐‑", "'’・·."
_NOT_LETTERS = re.compile(f"[{_HYPHENS}'’・· ]")
_TAG_MARKS = frozenset("<>{}%")
_BASE = np.uint64(0x9E3779B97F4A7C15)
_LEAST_CONTENT = -0.25


class Side(NamedTuple):
    """One side of some pairs, token by token."""

    starts: Longs
    partners: Ids
    """The token of the other side that generates each, or -1."""
    kinds: Bytes
    content: Floats
    keys: Longs
    """(tokens, 3): a hash of the letters, the multiplier that appends them to others, and a hash of the spelling."""

    @staticmethod
    def of(sentences: Sentences, partners: Ids, content: Floats) -> "Side":
        """`content` is that of each of the sentences' distinct words."""
        words, tokens = sentences.words, sentences.tokens
        kinds = np.array([_kind(word) for word in words.tolist()], np.uint8)
        kinds[(kinds == CONTENT) & (content < _LEAST_CONTENT)] = FUNCTION
        keys = _keys(Strings.of_lines(letters_of(words.text).encode()), words)
        return Side(np.array(sentences.starts), np.array(partners), kinds[tokens], content[tokens], keys[tokens])


def letters_of(text: str) -> str:
    """What is the same in all spellings of a phrase."""
    return _NOT_LETTERS.sub("", text.casefold())


def _kind(word: str) -> int:
    if word.isalpha():
        return CONTENT
    if len(word) == 1 and word in _HYPHENS + _JOINERS:
        return HYPHEN if word in _HYPHENS else JOINER
    if word == ",":
        return COMMA
    if not any(map(str.isalnum, word)) or _TAG_MARKS.intersection(word) or word.count("(") != word.count(")"):
        return BARRIER
    return CONTENT if any(map(str.isalpha, word)) else NUMBER


@kernel
def _keys(letters: Strings, spelt: Strings) -> Longs:
    """The hash is a polynomial of the bytes, so a phrase has the same one however it is cut into tokens."""
    keys = np.empty((len(spelt.starts) - 1, 3), np.int64)
    for k in range(len(keys)):
        value, power = np.uint64(0), np.uint64(1)
        for at in range(letters.starts[k], letters.starts[k + 1] - 1):
            value, power = (value + np.uint64(letters.data[at])) * _BASE, power * _BASE
        keys[k, 0], keys[k, 1], keys[k, 2] = value, power, hash_of(spelt.data, spelt.starts[k], spelt.starts[k + 1])
    return keys


def word_statistics(starts: Longs, ids: Ids, partners: Ids, other_partners: Ids) -> Counts:
    """One side's additive counts. `ids` is each token's word. A link of one direction alone counts half."""
    is_mutual = (partners >= 0) & (np.append(other_partners, -1)[partners] == np.arange(len(ids)))
    linked = np.bincount(ids, (partners >= 0) * 1 + is_mutual).astype(np.int64) * (UNIT // 2)
    windows = owners(starts) // WINDOW
    in_windows, sizes = Counts.of(windows, ids, np.ones(len(ids), np.int64)), np.bincount(windows)
    repeats = np.bincount(in_windows.columns, in_windows.values * (in_windows.values - 1), 1).astype(np.int64)
    # No word has the id 0, so it holds the repeats of all tokens taken as one word. That is too many to scale by UNIT.
    repeats[0] = (sizes * (sizes - 1)).sum()
    return Counts.of_dense(LINKED, linked[None]).plus(Counts.of_dense(REPEATS, repeats[None]))


def content_of(known: Vocabulary, counts: Longs, linked: Floats, repeats: Floats) -> Floats:
    """By word id: about -1 for an article, 0 for a pronoun or a common verb, and 2 or more for a topic's word."""
    tokens = max(int(counts.sum()), 1)
    shares, repeated = counts / tokens, repeats.astype(float) * UNIT
    bursts = np.log((repeated + 2) / (shares * (counts - 1) / tokens * repeated[0] + 2))
    typical = np.argsort(-counts, kind="stable")[: max(len(counts) // 20, 1)]
    # Where the pairs were shuffled no word comes in bursts, so all get what is usual elsewhere.
    bursts = np.minimum(bursts, 2) + max(0.6 - float(np.median(bursts[typical])), 0)
    usual = float(np.median(linked[typical] / np.maximum(counts[typical], 1)))
    reliability = (linked + 3 * usual) / (counts + 3) - usual
    length = np.minimum(np.diff(known.words.starts, prepend=-1) - 1, 8) - 4  # In bytes, so a Han character counts 3.
    commonness = np.log(np.maximum((counts - 1) / tokens, 1e-5) / max(2e-4, 1 / tokens))
    return np.asarray(0.2 + bursts + 1.5 * reliability + 0.2 * length - 0.3 * commonness, np.float32)
