"""The entropy aligner's phrase matrix: how likely each word's translation is to be each word of the other sentence."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from phralign.formats.results import Span
from phralign.formats.trees.tree import Tree
from phralign.ingest.passages import Passage
from phralign.io.text import is_punctuation
from phralign.kernels.compiled import Doubles
from phralign.words.aligner import Lexicon
from phralign.words.pairs import Pairs
from phralign.words.vocabulary import WORD

_SHARPNESS = 0.75
_DICTIONARY_WEIGHT = 0.3
_SPILL, _SPILL_IF_FREE = 0.03, 0.1
_BEST_GUESS = 0.05
"""The weight of where a word without a link would go if it had to go somewhere."""
_ENTRY_WORDS = 5
_ENTRY_LETTERS = 24
_FIRST_WIDE = "\u2e80"
_STEM_LETTERS = 4
"""Inside a word, an entry counts from this length on, or from 1 in Chinese and Japanese script."""


class Dictionary:
    """Finds the entries anywhere in a sentence: across words, inside a word, or as a lemma."""

    def __init__(self, entries: Sequence[tuple[str, str]]) -> None:
        self._translations: dict[str, set[str]] = {}
        for source, target in entries:
            self._translations.setdefault(_key(source), set()).add(_key(target))
        self._targets = Counter(target for targets in self._translations.values() for target in targets)

    def matches(self, source: Tree, target: Tree) -> tuple[Doubles, Doubles]:
        """The paper's delta for each cell, and each target word's number of translations."""
        found, known = np.zeros((len(source.words), len(target.words))), np.zeros(len(target.words))
        if not self._translations:
            return found, known
        places: dict[str, list[tuple[Span, float]]] = {}
        for key, span, share in _pieces(target):
            if key in self._targets:
                places.setdefault(key, []).append((span, share))
                known[slice(*span)] = np.maximum(known[slice(*span)], self._targets[key])
        for key, (start, end), share in _pieces(source):
            if translations := self._translations.get(key):
                for translation in translations.intersection(places):
                    for (first, last), other in places[translation]:
                        cells = found[start:end, first:last]
                        np.maximum(cells, share * other, out=cells)
        return found, known


class WordLinkCounts:
    """N(e, j): how often both directions of the word model linked two words, in expectation and to the nearest link.

    As in the paper, which translates into English, e is the target's word. There are `words` of those.
    """

    def __init__(self, lexicon: Lexicon, words: int) -> None:
        self._keys = np.append(lexicon.source.astype(np.int64) << 32 | lexicon.target, np.iinfo(np.int64).max)
        self._counts = np.append(np.rint(lexicon.counts), np.float32(0))
        self._totals = np.bincount(lexicon.target, self._counts[:-1], words + 1)

    def matrices(self, passages: Sequence[Passage], pairs: Pairs, dictionary: Dictionary) -> Iterator[Doubles]:
        """Equation 2: (N(e, j) + delta(e, j)) / (N(e) + the sum of delta(e, t) over t)."""
        sources, targets = (np.split(side.forms(WORD), side.starts[1:-1]) for side in (pairs.source, pairs.target))
        for passage, source, target in zip(passages, sources, targets, strict=True):
            if not source.size:
                yield np.zeros((0, 0))
                continue
            keys = source.astype(np.int64)[:, None] << 32 | target
            places = np.searchsorted(self._keys, keys)
            counts = np.where(self._keys[places] == keys, self._counts[places], 0)
            matches, known = dictionary.matches(passage.source, passage.target)
            yield (counts + matches) / np.maximum(self._totals[target] + known, 1)


def matrices_in_context(
    passages: Sequence[Passage], posteriors: Iterable[tuple[Doubles, Doubles]], dictionary: Dictionary
) -> Iterator[Doubles]:
    """The intersection of both directions in each sentence itself, which tells repeated words apart.

    Word models miss most links of endings and particles, so each link also spills onto its neighbours, the more if
    they have no link of their own. Nothing spills across punctuation.
    """
    for passage, (forward, reverse) in zip(passages, posteriors, strict=True):
        links = (forward * reverse) ** _SHARPNESS
        if not links.size:
            yield links
            continue
        matches = dictionary.matches(passage.source, passage.target)[0]
        matches /= np.maximum(np.maximum(matches.sum(0), matches.sum(1)[:, None]), 1)
        links += _DICTIONARY_WEIGHT * matches * (1 - links)
        cells = links.copy()
        for tree, own, rows, out in (
            (passage.source, reverse, links, cells),
            (passage.target, forward.T, links.T, cells.T),
        ):
            is_word = np.array([[not is_punctuation(word)] for word in tree.words])
            free = np.maximum(1 - rows.sum(1, keepdims=True), 0)
            spill, adjoin = _SPILL + _SPILL_IF_FREE * free, is_word[1:] & is_word[:-1]
            out[1:] += adjoin * spill[1:] * rows[:-1]
            out[:-1] += adjoin * spill[:-1] * rows[1:]
            out += _BEST_GUESS * free * (own / (own.sum(1, keepdims=True) + 1e-20)) ** 3
        yield cells


def _key(text: str) -> str:
    return text.casefold().replace(" ", "")


def _pieces(tree: Tree) -> Iterator[tuple[str, Span, float]]:
    """All that an entry may match, each with its words and the share of their letters that it has."""
    words = [_key(word) for word in tree.words]
    for end, word in enumerate(words, 1):
        before, lemma = "", _key(tree.lemmas[end - 1])
        for start in range(end - 1, max(end - 1 - _ENTRY_WORDS, -1), -1):
            yield before + word, (start, end), 1.0
            if lemma != word:
                yield before + lemma, (start, end), 1.0
            before = words[start - 1] + before
        is_wide, letters = word >= _FIRST_WIDE, min(len(word), _ENTRY_LETTERS)
        for first in range(letters if is_wide else 1):
            for last in range(first + (1 if is_wide else _STEM_LETTERS), letters + 1):
                if last - first < len(word):
                    yield word[first:last], (end - 1, end), (last - first) / len(word)
