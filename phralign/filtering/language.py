"""Whether a side is in the wrong language, judged by the corpus's own word counts, so that no language is named.

A side is in the other side's language if its words are commoner there. A third language shows in two ways: its
sentences lack this side's commonest words, the *anchors*, and its own words occur mostly in sentences that lack them.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.corpus.block import Block, Sentences
from phralign.engine.counts import UNIT, Counts
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint, as_rows
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context, Expectation
from phralign.kernels.compiled import Doubles, Floats, Ids, Longs
from phralign.kernels.runs import owners
from phralign.words.counting import Vocabularies
from phralign.words.vocabulary import Vocabulary

_ANCHORS, _STRAY_RATE = 10, 0.15
"""A third language uses the anchors at about this share of their usual rate, by chance."""
_GENRE = 30
"""A word may be this much commoner in suspect sentences just because they are lists or dates."""
_NATIVE, _UNCLEAR, _SUSPECT = range(_KINDS := 3)
_DOUBT, _MOST_OF_A_WORD, _CONVICTED = 1.0, 3.0, 10.0
"""Log-likelihood ratios: what makes a sentence suspect by its anchors, what one word may add, and what rejects."""


class _CommonWords(NamedTuple):
    """The tokens of one side that have a letter."""

    types: Ids
    ids: Ids
    sentences: Longs
    unanchored: Doubles
    """Each sentence's log-likelihood ratio of a third language to this side's, by its anchors alone."""

    @staticmethod
    def of(side: Sentences, known: Vocabulary) -> "_CommonWords":
        is_word = np.array(list(map(_has_letter, side.words.tolist())), bool)[side.tokens]
        types, sentences = side.tokens[is_word], owners(side.starts)[is_word]
        ids, counts = known.ids_of(side.words.text)[types], known.frequencies[1 : known.words.size + 1]
        commonest = np.argsort(-counts, kind="stable")[: 5 * _ANCHORS].tolist()
        anchors = [k + 1 for k in commonest if _has_letter(known.words.at(k))][:_ANCHORS]
        rate = min(known.frequencies[anchors].sum() / max(known.tokens, 1), 0.9)
        ratios = np.where(np.isin(ids, anchors), np.log(_STRAY_RATE), np.log((1 - rate * _STRAY_RATE) / (1 - rate)))
        return _CommonWords(types, ids, sentences, np.bincount(sentences, ratios, side.size).astype(float))

    @property
    def kinds(self) -> Longs:
        """Of each token's sentence."""
        return np.digitize(self.unanchored, [-_DOUBT, _DOUBT])[self.sentences]

    def summed(self, evidence: Doubles) -> Doubles:
        bounded = evidence.clip(-_MOST_OF_A_WORD, _MOST_OF_A_WORD)
        return np.bincount(self.sentences, bounded, len(self.unanchored)).astype(float)


def _has_letter(word: str) -> bool:
    return any(map(str.isalpha, word))


def count_suspects(engine: Engine, blocks: Sequence[Piece[Block]], vocabularies: Vocabularies) -> Checkpoint:
    """A row for each side and each kind of sentence, with the counts of its words."""
    return engine.count("languages", partial(_count, vocabularies), as_rows, blocks)


def _count(vocabularies: Vocabularies, piece: Piece[Block], context: Context) -> Expectation:
    counts = Counts.empty()
    for k, (side, known) in enumerate(zip(context.load(piece), _opened(vocabularies, context), strict=True)):
        words = _CommonWords.of(side, known)
        counts = counts.plus(Counts.of(_KINDS * k + words.kinds, words.ids, np.full(len(words.ids), UNIT)))
    return Expectation(counts)


def _opened(vocabularies: Vocabularies, context: Context) -> list[Vocabulary]:
    return context.once("vocabularies", lambda: list(map(context.load, vocabularies)))


def is_wrong_language(
    block: Block, vocabularies: Vocabularies, suspects: Checkpoint, context: Context
) -> NDArray[np.bool_]:
    swapped, foreign, known = [], [], _opened(vocabularies, context)
    for k, side in enumerate(block):
        own, other, words = known[k], known[1 - k], _CommonWords.of(side, known[k])
        elsewhere = other.frequencies[other.ids_of(side.words.text)][words.types] * own.tokens / max(other.tokens, 1)
        swapped.append(words.summed(np.log((elsewhere + 1) / (own.frequencies[words.ids] + 1))))
        rows = (context.table(suspects).dense(_KINDS * k + kind, own.words.size + 1) for kind in (_NATIVE, _SUSPECT))
        foreign.append(words.summed(_foreignness(words, *rows)) + words.unanchored)
    # A list of names lacks anchors too, but then on both sides.
    is_foreign = (np.maximum(*foreign) > _CONVICTED) & (np.minimum(*foreign) < 0)
    return np.asarray(is_foreign | (np.maximum(*swapped) > _CONVICTED))


def _foreignness(words: _CommonWords, native: Floats, suspect: Floats) -> Doubles:
    """For each token, how much commoner its word is in suspect sentences, beyond what a genre would explain."""
    prior = (suspect.sum(dtype=float) + 1) / (suspect.sum(dtype=float) + native.sum(dtype=float) + 2)
    # A token does not vouch for itself.
    suspected, seen = (row[words.ids] - (words.kinds == kind) for row, kind in ((suspect, _SUSPECT), (native, _NATIVE)))
    return np.asarray(np.log((suspected / prior + 1) / (seen / (1 - prior) * _GENRE + 1)))
