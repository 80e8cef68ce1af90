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

MOST_TOKENS = 6_000_000
"""Of a larger corpus, the memory holds an even sample."""
_SAVED = "spot."


def learn(engine: Engine, lesson: Lesson, staged: StagedModel) -> StagedModel:
    staged = train_further(engine, staged, LooseHmm(), lesson.blocks, lesson.dictionary)
    parts = list(engine.map("memory", _Link(staged), lesson.blocks, staged.tables))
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
        stride = (model.source.tokens + model.target.tokens) // MOST_TOKENS + 1
        sample = model.encode(context.load(piece))._replace(first=piece.first).sampled(stride)
        return [linked_text(pairs, knowledge_of(model).scorer.posteriors(pairs)[0]) for pairs in sample.batches()]


class _Sample(NamedTuple):
    parts: Sequence[Piece[list[tuple[Ids, Offsets]]]]
    size: int


def _index(sample: _Sample, context: Context) -> Memory:
    return Memory.of([text for part in context.store.load_all(sample.parts) for text in part])
