"""Words that both documents of a pair spell alike, such as names and numbers.

One that is about as frequent in both is nearly always carried over. So it speaks for a bead that has it on both sides,
and strongly against one that has it on one side only, which the word models cannot do.
"""

import re
import unicodedata
import zlib
from collections.abc import Iterable
from itertools import chain

import numpy as np
from anyascii import anyascii

from phralign.kernels.compiled import Doubles, Ids, Longs, frozen, kernel
from phralign.words.pairs import Tokens

_WORD = re.compile(rb"[a-z]+|\d+")
_LETTERS = 7
CARRIED = 0.95
"""How often a word is carried over into the translation, if both documents have it equally often."""


def spellings_of(sentences: Iterable[str]) -> tuple[Ids, Longs]:
    """A hash of each word's first letters in Latin script and of each number, and where each sentence's start."""
    latin = (anyascii(unicodedata.normalize("NFKC", sentence)).lower().encode() for sentence in sentences)
    words = [[zlib.crc32(word[:_LETTERS]) >> 1 for word in _WORD.findall(text)] for text in latin]
    return frozen(np.fromiter(chain.from_iterable(words), np.int32)), frozen(np.cumsum([0, *map(len, words)]))


def spelling_scores(source: Tokens, target: Tokens, beads: Longs) -> Doubles:
    """Each bead's log-likelihood ratio to unrelated text, summed over the distinct words of each of its sides.

    A word is carried over with probability p, which is `CARRIED` times the ratio of its two frequencies. It is on the
    other side by chance with probability q. Its ratio is 1 - p + p / q if it is there, and else 1 - p.
    """
    distinct, words = np.unique(np.concatenate([source.types, target.types]), return_inverse=True)
    counts = np.stack([np.bincount(side, minlength=len(distinct)) for side in np.split(words, [len(source.types)])])
    spans = np.hstack([source.starts[beads[:, :2]], target.starts[beads[:, 2:]] + len(source.types)])
    return _score(words, spans, CARRIED * counts.min(0) / counts.max(0), counts / (counts.sum(1, keepdims=True) + 1))


@kernel
def _score(words: Longs, spans: Longs, carried: Doubles, shares: Doubles) -> Doubles:
    """`spans` are the beads' bounds in `words`, and `shares` is (2, words): each word's share of each document."""
    scores, last_bead = np.zeros(len(spans)), np.full(shares.shape, -1)
    for k in range(len(spans)):
        for side in range(2):
            for at in range(spans[k, 2 * side], spans[k, 2 * side + 1]):
                word = words[at]
                p = carried[word]
                if p == 0 or last_bead[side, word] == k:
                    continue
                last_bead[side, word] = k
                scores[k] += np.log1p(-p)
                for other in range(2 if last_bead[1 - side, word] == k else 0):
                    q = -np.expm1(-shares[other, word] * (spans[k, 2 * other + 1] - spans[k, 2 * other] + 1))
                    scores[k] += np.log1p(p / ((1 - p) * q))
    return scores
