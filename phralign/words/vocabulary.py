"""One language's words as a model knows them: case folded, each with the features that its tables are indexed by."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from phralign.corpus.strings import Index, Strings, intern
from phralign.io.packed import storable
from phralign.kernels.compiled import Ids, Longs, frozen
from phralign.words.spelling import endings, fold, folded, prefixes, signatures, unaccented

PREFIX_LETTERS = (4, 2)
LEVELS = 1 + len(PREFIX_LETTERS)
"""A word is seen at several levels: whole, then by ever shorter prefixes. Each is a *form*, with an id of its own."""
WORD, ENDING, JUMP_CLASS, SIGNATURE = 0, LEVELS, LEVELS + 1, LEVELS + 2
"""Columns of a feature matrix. The first `LEVELS` columns are form ids, of which 0 means unknown."""
ENDING_LETTERS, ENDINGS = 2, 256
"""Endings stand in for parts of speech. The commonest are numbered from 1, and all others share 0."""
JUMP_CLASSES = 256
"""Half are for the commonest words, one each. Any other word has the class of its ending, or 0 if that is rare."""
_WORD_CLASSES = JUMP_CLASSES // 2


@storable
class WordCounts(NamedTuple):
    words: Strings
    counts: Longs

    @staticmethod
    def summed(parts: Sequence["WordCounts"]) -> "WordCounts":
        """Words keep the order of their first appearance, so it does not matter how a corpus was cut into parts."""
        ids, _, words = intern(b"".join(part.words.data.data for part in parts))
        counts = np.bincount(ids, np.concatenate([[], *(part.counts for part in parts)]), words.size)
        return WordCounts(words, counts.astype(np.int64))


@storable
@dataclass(frozen=True)
class Vocabulary:
    forms: tuple[Strings, ...]
    """The distinct forms of each level. Ids count from 1 through all the levels, so a word's id is its form's."""
    frequencies: Longs
    """By form id."""
    features: Longs
    """(words + 1, features), by word id."""
    endings: Strings
    """The commonest first."""

    @staticmethod
    def of(counted: WordCounts, like: "Vocabulary | None" = None) -> "Vocabulary":
        """If the words begin with those of `like`, they can keep its endings and jump classes."""
        words, counts = counted
        features = np.zeros((words.size + 1, SIGNATURE + 1), np.int64)
        features[1:, WORD] = np.arange(1, words.size + 1)
        forms, frequencies = [words], [np.zeros(1, np.int64), counts]
        bare = unaccented(words)
        for level, letters in enumerate(PREFIX_LETTERS, 1):
            ids, _, distinct = intern(prefixes(bare, letters).data)
            features[1:, level] = ids + sum(map(len, frequencies))
            forms.append(distinct)
            frequencies.append(np.bincount(ids, counts, distinct.size).astype(np.int64))
        ends = endings(words, ENDING_LETTERS)
        common = like.endings if like else _commonest(ends, counts, ENDINGS - 1)
        features[1:, ENDING] = Index(common).find(ends.data)
        features[:, JUMP_CLASS] = _jump_classes(features[:, ENDING])
        if like:
            features[: len(like.features), JUMP_CLASS] = like.features[:, JUMP_CLASS]
        else:
            commonest = np.argsort(-counts, kind="stable")[:_WORD_CLASSES]
            features[commonest + 1, JUMP_CLASS] = _WORD_CLASSES + np.arange(len(commonest))
        features[1:, SIGNATURE] = signatures(bare)
        return Vocabulary(tuple(forms), np.concatenate(frequencies), features, common)

    @property
    def words(self) -> Strings:
        """The word with id k is `words.at(k - 1)`."""
        return self.forms[WORD]

    @property
    def size(self) -> int:
        """One more than the highest form id."""
        return len(self.frequencies)

    @cached_property
    def tokens(self) -> int:
        """The length of the training text."""
        return int(self.frequencies[: self.words.size + 1].sum())

    @cached_property
    def background(self) -> np.typing.NDArray[np.float64]:
        """Each form's share of the training text. An unknown form counts as seen once."""
        return np.maximum(self.frequencies, 1) / max(self.tokens, 1)

    def ids_of(self, words: str) -> Ids:
        """`words` has a word on each line."""
        return self._indexes[WORD].find(folded(words))

    def features_of(self, words: str) -> Longs:
        """(lines, features). An unknown word still has a signature, and whichever prefixes and ending are known."""
        ids = self.ids_of(words)
        features = self.features.take(ids, axis=0)
        if np.count_nonzero(ids) < len(ids):
            unknown, spelt = np.flatnonzero(ids == 0), words.split("\n")
            new = fold(Strings.of(spelt[k] for k in unknown.tolist()))
            bare = unaccented(new)
            before = self.words.size
            for level, letters in enumerate(PREFIX_LETTERS, 1):
                found = self._indexes[level].find(prefixes(bare, letters).data)
                features[unknown, level] = np.where(found, found + before, 0)
                before += self.forms[level].size
            features[unknown, ENDING] = found = self._indexes[ENDING].find(endings(new, ENDING_LETTERS).data)
            features[unknown, JUMP_CLASS] = _jump_classes(found)
            features[unknown, SIGNATURE] = signatures(bare)
        return frozen(features)

    @cached_property
    def _indexes(self) -> list[Index]:
        return [Index(strings) for strings in (*self.forms, self.endings)]


def _commonest(strings: Strings, counts: Longs, most: int) -> Strings:
    ids, _, distinct = intern(strings.data)
    order = np.argsort(-np.bincount(ids, counts, distinct.size), kind="stable")
    return Strings.of(map(distinct.at, order[:most].tolist()))


def _jump_classes(ending_ids: Ids | Longs) -> Ids | Longs:
    return ending_ids * (ending_ids < _WORD_CLASSES)
