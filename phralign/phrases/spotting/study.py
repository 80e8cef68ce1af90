"""What a model learns for spotting, beyond its word links: the loose table and the memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from phralign.compiled import Ids
from phralign.corpus.block import Block
from phralign.engine.driver import Engine
from phralign.engine.store import Piece
from phralign.engine.worker import Context
from phralign.phrases.spotting.memory import Memory, Offsets, linked_text
from phralign.words.aligner import Scorer
from phralign.words.loose import LooseHmm, loosened
from phralign.words.staged import StagedModel
from phralign.words.trained import WordModel
from phralign.words.training import Lesson, train_further

MOST_BLOCKS = 32
"""The memory holds an even sample of the corpus's blocks, of a megabyte of text each."""
_SAVED = "spot."


def learn(engine: Engine, lesson: Lesson, staged: StagedModel) -> StagedModel:
    staged = train_further(engine, staged, LooseHmm(), lesson.blocks, lesson.dictionary)
    sample = lesson.blocks[:: -(-len(lesson.blocks) // MOST_BLOCKS)]
    parts = list(engine.map("memory", _Link(staged), sample, staged.tables))
    [memory] = engine.map("index", _index, [_Sample(parts, sum(part.size for part in parts))])
    arrays = engine.store.load(memory)._asdict()
    return staged.with_extras(engine, {_SAVED + name: array for name, array in arrays.items()})


class Knowledge:
    """Of a model without them, its own table stands in for the loose one, and the memory is empty."""

    def __init__(self, model: WordModel) -> None:
        self._model = replace(loosened(model))  # A copy, so that the cache's value does not keep its key alive.
        self.scorer = self._model.scorer
        saved = [model.extras[name] for field in Memory._fields if (name := _SAVED + field) in model.extras]
        self.memory = Memory(*saved) if saved else Memory.of([])

    @cached_property
    def linked(self) -> list[NDArray[Any]]:
        """How often each source word and each target word was linked. Summing this reads the whole table."""
        lexicon = self.scorer.lexicon()
        return [np.bincount(words, lexicon.counts) for words in (lexicon.source, lexicon.target)]


_KNOWN: WeakKeyDictionary[Scorer, Knowledge] = WeakKeyDictionary()


def knowledge_of(model: WordModel) -> Knowledge:
    if model.scorer not in _KNOWN:
        _KNOWN[model.scorer] = Knowledge(model)
    return _KNOWN[model.scorer]


@dataclass(frozen=True)
class _Link:
    model: StagedModel

    def __call__(self, piece: Piece[Block], context: Context) -> list[tuple[Ids, Offsets]]:
        model = self.model.open(context)
        scorer, batches = knowledge_of(model).scorer, model.encode(context.load(piece)).batches()
        return [linked_text(pairs, scorer.posteriors(pairs)[0]) for pairs in batches]


class _Sample(NamedTuple):
    parts: Sequence[Piece[list[tuple[Ids, Offsets]]]]
    size: int


def _index(sample: _Sample, context: Context) -> Memory:
    return Memory.of([text for part in sample.parts for text in context.load(part)])
