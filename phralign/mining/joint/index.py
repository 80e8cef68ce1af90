"""The phrases of the documents: counted by their hashes in the table's shards, then numbered and found in windows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.corpus.strings import Strings, hash_of
from phralign.corpus.texts import Texts
from phralign.engine.counts import UNIT, Counts
from phralign.engine.table import Rows, Table, find
from phralign.io.packed import storable
from phralign.kernels.compiled import Bytes, Doubles, Ids, Longs, frozen, kernel
from phralign.kernels.runs import owners, ranges
from phralign.mining.joint.prior import expected_counts
from phralign.mining.spans import windows
from phralign.words.spelling import fold

WINDOW_TOKENS = 500
"""The model's cost is quadratic, so a longer pair is cut into windows, each of which counts as a document pair."""
ABSENT = -1
RARE = 0
"""The number of any word that is too rare to get a partner. A longer phrase that is so rare is `ABSENT`."""

_SIDE_BIT = 62
_KEY_BITS = np.uint64((1 << _SIDE_BIT) - 1 - (1 << 31))
"""With the side's bit, they make a key of `Counts`."""
_BUCKET_SHIFT = 45


@storable
class Occurrences(NamedTuple):
    """One side of a run of windows."""

    phrases: Ids
    """(tokens, max_length): the number of the phrase of each length that starts at each token."""
    shapes: Bytes
    """Likewise, its shape, as `prior.py` defines it."""
    starts: Longs
    """Each window's first token."""


@storable
class Windows(NamedTuple):
    source: Occurrences
    target: Occurrences
    priors: Doubles
    """(windows, shapes, shapes): the initial expected count of a concept, by the shapes of its phrases."""


@storable
class PhraseIndex(NamedTuple):
    """Nothing makes one. Work folders of 0.1.0 hold it, and every stored type stays readable."""

    occurrences: Occurrences
    sentences: Longs
    frequent: int
    phrases: int
    firsts: Longs


def _mixed(values: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """SplitMix64's finaliser: every bit of the result depends on every bit of the value."""
    values = (values ^ values >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ values >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return values ^ values >> np.uint64(31)


class HashedText(NamedTuple):
    """One side of a run of windows, before its phrases have numbers."""

    words: NDArray[np.uint64]
    room: Longs
    """How many tokens are left in each token's sentence, itself included. A window's end ends a sentence."""
    starts: Longs

    @staticmethod
    def joined(parts: Sequence["HashedText"]) -> "HashedText":
        words, room, starts = zip(*parts, strict=True)
        sizes = np.concatenate([np.diff(own) for own in starts])
        return HashedText(np.concatenate(words), np.concatenate(room), np.append(0, np.cumsum(sizes)))

    def keys(self, side: int, max_length: int) -> Longs:
        """(tokens, max_length): the hash of each phrase, or `ABSENT` where its sentence ends before it does."""
        keys, hashes = np.empty((len(self.words), max_length), np.int64), np.zeros_like(self.words)
        for k in range(max_length):
            hashes = _mixed(hashes + np.roll(self.words, -k))
            keys[:, k] = np.where(self.room > k, (hashes & _KEY_BITS).view(np.int64) | side << _SIDE_BIT, ABSENT)
        return keys

    @property
    def sizes(self) -> list[tuple[int, int]]:
        """Each window's words and sentences."""
        sentences = np.diff(np.searchsorted(np.flatnonzero(self.room == 1), self.starts))
        return list(zip(np.diff(self.starts).tolist(), sentences.tolist(), strict=True))


def hashed(sides: Sequence[Texts], wanted: NDArray[np.bool_] | bool = True) -> list[HashedText]:
    """Both sides of the wanted document pairs, cut into windows. Words are compared without their case."""
    longer = np.maximum(*(np.diff(texts.starts) for texts in sides))
    keep, result = np.repeat(np.broadcast_to(wanted, longer.shape), -(-longer // WINDOW_TOKENS)), []
    for texts, bounds in zip(sides, windows(sides, WINDOW_TOKENS), strict=True):
        cuts, (tokens, starts) = np.union1d(texts.sentences.starts, bounds), ranges(bounds[:-1][keep], bounds[1:][keep])
        words = _hashes(fold(texts.sentences.words))[texts.sentences.tokens[tokens]]
        result.append(HashedText(words, cuts[owners(cuts)[tokens] + 1] - tokens, starts))
    return result


@kernel
def _hashes(words: Strings) -> NDArray[np.uint64]:
    hashes = np.empty(len(words.starts) - 1, np.uint64)
    for k in range(len(hashes)):
        hashes[k] = hash_of(words.data, words.starts[k], words.starts[k + 1])
    return hashes


def phrase_counts(sides: Sequence[HashedText], max_length: int) -> Counts:
    keys = np.concatenate([text.keys(side, max_length) for side, text in enumerate(sides)])
    keys, counts = np.unique(keys[keys != ABSENT], return_counts=True)
    return Counts(keys, counts * UNIT)


def frequent_phrases(min_count: int, totals: Counts, previous: Rows) -> Rows:
    """The M-step of `phrase_counts`."""
    kept = totals.where(totals.values >= min_count * UNIT)
    return Rows.of(kept.keys, kept.amounts)


class PhraseNumbers:
    """Numbers each side's frequent phrases from 1, in the order of their hashes."""

    def __init__(self, frequent: Table, max_length: int) -> None:
        self._keys, self._max_length = frequent.between(0, 1 << 31).keys, max_length
        self._buckets = np.searchsorted(self._keys >> _BUCKET_SHIFT, np.arange((2 << _SIDE_BIT - _BUCKET_SHIFT) + 1))
        self._firsts = 0, int(np.searchsorted(self._keys, 1 << _SIDE_BIT))
        self.target_phrases = len(self._keys) - self._firsts[1]

    def occurrences(self, text: HashedText, side: int) -> Occurrences:
        phrases = _numbers(self._keys, self._buckets, self._firsts[side], text.keys(side, self._max_length))
        is_inner = np.roll(text.room, 1) > 1
        shapes = np.stack([3 * k + 1 + is_inner + (text.room > k + 1) for k in range(self._max_length)], axis=1)
        return Occurrences(frozen(phrases), frozen(shapes.astype(np.uint8)), frozen(text.starts))

    def windows(self, sides: Sequence[HashedText]) -> Windows:
        priors = np.zeros((len(sides[0].starts) - 1, 3 * self._max_length + 1, 3 * self._max_length + 1))
        for k, sizes in enumerate(zip(sides[0].sizes, sides[1].sizes, strict=True)):
            priors[k] = expected_counts(*sizes, self._max_length)
        return Windows(self.occurrences(sides[0], 0), self.occurrences(sides[1], 1), frozen(priors))


@kernel
def _numbers(known: Longs, buckets: Longs, first: int, keys: Longs) -> Ids:
    phrases = np.empty(keys.shape, np.int32)
    for token in range(len(keys)):
        found = 0
        for k in range(keys.shape[1]):
            key = keys[token, k]
            if found >= 0:  # A phrase is no more frequent than its beginning.
                bucket = key >> _BUCKET_SHIFT
                found = ABSENT if key == ABSENT else find(known, buckets[bucket], buckets[bucket + 1], key)
            phrases[token, k] = found - first + 1 if found >= 0 else ABSENT if k else RARE
    return phrases
