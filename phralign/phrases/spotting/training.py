"""What a model learns for spotting, beyond its word links: the loose table and the memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from phralign.corpus.block import Block
from phralign.engine.driver import Engine
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.kernels.compiled import Ids
from phralign.phrases.spotting.memory import DEPTH, Memory, Offsets, linked_text
from phralign.words.aligner import Scorer
from phralign.words.hmm.loose import loosened
from phralign.words.staged import StagedModel
from phralign.words.trained import WordModel
from phralign.words.training import TrainingText, with_loose_table

MOST_TOKENS = 6_000_000
"""Of a larger corpus, the memory holds an even sample."""
_SAVED = "spot."


def learn(engine: Engine, text: TrainingText, staged: StagedModel) -> StagedModel:
    """A model that went on from a saved one keeps its loose table, and its memory gains the new text."""
    staged = staged if staged.loose else with_loose_table(engine, staged, text)
    parts = list(engine.map("memory", _LinkSample(staged), text.blocks, staged.all_tables))
    [memory] = engine.map("index", _index, [_LinkedSample(parts, sum(part.size for part in parts), staged.extras)])
    arrays = engine.store.load(memory)._asdict()
    return staged.with_extras(engine, {_SAVED + name: array for name, array in arrays.items()})


def without_spotting(model: WordModel) -> WordModel:
    extras = {name: array for name, array in model.extras.items() if not name.startswith(_SAVED)}
    return replace(model, extras=extras, loose=None)


class SpottingModel:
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


_OPENED: WeakKeyDictionary[Scorer, SpottingModel] = WeakKeyDictionary()


def spotting_model(model: WordModel) -> SpottingModel:
    if model.scorer not in _OPENED:
        _OPENED[model.scorer] = SpottingModel(model)
    return _OPENED[model.scorer]


@dataclass(frozen=True)
class _LinkSample:
    model: StagedModel

    def __call__(self, piece: Piece[Block], context: Context) -> list[tuple[Ids, Offsets]]:
        model = self.model.open(context)
        stride = (model.source.tokens + model.target.tokens) // MOST_TOKENS + 1
        sample = model.encode(context.load(piece))._replace(first=piece.first).sampled(stride)
        return [linked_text(pairs, spotting_model(model).scorer.posteriors(pairs)[0]) for pairs in sample.batches()]


class _LinkedSample(NamedTuple):
    parts: Sequence[Piece[list[tuple[Ids, Offsets]]]]
    size: int
    extras: Piece[Mapping[str, NDArray[Any]]] | None


def _index(sample: _LinkedSample, context: Context) -> Memory:
    texts = [text for part in context.store.load_all(sample.parts) for text in part]
    extras = context.load(sample.extras) if sample.extras else {}
    if _SAVED + "words" in extras:
        room = MOST_TOKENS - sum(int(np.count_nonzero(words)) for words, _ in texts)
        texts.insert(0, _thinned(extras[_SAVED + "words"][:-DEPTH], extras[_SAVED + "partners"][:-DEPTH], room))
    return Memory.of(texts)


def _thinned(words: Ids, partners: Offsets, room: int) -> tuple[Ids, Offsets]:
    """An even sample of an earlier memory's pairs, with about `room` tokens at most."""
    share, pairs = max(room, 0) / max(int(np.count_nonzero(words)), 1), np.cumsum(words == 0)
    keep = np.floor(pairs * share) > np.floor((pairs - 1) * share)
    return words[keep], partners[keep]
