"""A word model in a run's work folder, where any worker can open it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.storage.store import Piece
from phralign.engine.table import Rows, Table
from phralign.engine.worker import Context
from phralign.io.packed import storable
from phralign.words.saving import write_word_model
from phralign.words.trained import Settings, WordModel
from phralign.words.vocabulary import Vocabulary

_ENTRIES_PER_PIECE = 1 << 22


@storable
@dataclass(frozen=True)
class StagedModel:
    """Small enough to be part of a step's work. Give the step `tables`, and call `open` in the worker."""

    settings: Settings
    vocabularies: tuple[Piece[Vocabulary], Piece[Vocabulary]]
    checkpoint: Checkpoint
    extras: Piece[Mapping[str, NDArray[Any]]] | None = None

    @property
    def tables(self) -> tuple[Checkpoint]:
        return (self.checkpoint,)

    def open(self, context: Context, table: int = 0) -> WordModel:
        """`table` is this model's place among the step's tables."""

        def assemble() -> WordModel:
            source, target = map(context.load, self.vocabularies)
            extras = context.load(self.extras) if self.extras else {}
            return WordModel(self.settings, source, target, context.tables[table], extras)

        return context.once(self.checkpoint.name, assemble)

    def with_extras(self, engine: Engine, extras: Mapping[str, NDArray[Any]]) -> "StagedModel":
        before = engine.store.load(self.extras) if self.extras else {}
        return replace(self, extras=engine.put("extras", {**before, **extras}))

    def write(self, engine: Engine, folder: Path) -> None:
        """Save the model. Workers merge the shards by ranges of rows, and the driver copies one range at a time."""
        ranges, (source, target) = self._ranges(engine), map(engine.store.load, self.vocabularies)
        extras = engine.store.load(self.extras) if self.extras else {}
        write_word_model(folder, self.settings, (source, target), lambda: map(engine.store.load, ranges), extras)

    def fetch(self, engine: Engine) -> WordModel:
        """The whole model, in this process."""
        rows = Rows.joined([engine.store.load(piece) for piece in self.checkpoint.pieces])
        return self.open(Context(engine.store, (Table((rows,)),)))

    def _ranges(self, engine: Engine) -> list[Piece[Rows]]:
        count = self.checkpoint.entries // _ENTRIES_PER_PIECE + 1
        return list(engine.map("save", _row_range, [(k, count) for k in range(count)], self.tables, unit="parts"))


def stage(engine: Engine, model: WordModel) -> StagedModel:
    """Copy a model that the driver holds into the work folder."""

    def copy() -> StagedModel:
        vocabularies = engine.put("source", model.source), engine.put("target", model.target)
        count = sum(len(shard.values) for shard in model.table.shards) // _ENTRIES_PER_PIECE + 1
        pieces = tuple(engine.put("rows", rows, len(rows.values)) for rows in _split(model.table, range(count), count))
        extras: Mapping[str, NDArray[Any]] = dict(model.extras)
        checkpoint = Checkpoint(engine.unique("table"), pieces)
        return StagedModel(model.settings, vocabularies, checkpoint, engine.put("extras", extras))

    return engine.remember("model", copy)


def _row_range(item: tuple[int, int], context: Context) -> Rows:
    return next(_split(context.tables[0], [item[0]], item[1]))


def _split(table: Table, wanted: Sequence[int], count: int) -> Iterator[Rows]:
    """Some of `count` ranges of rows that have about as many entries each."""
    ids = np.concatenate([shard.ids for shard in table.shards])
    order = np.argsort(ids)
    ends = np.cumsum(np.concatenate([[0], np.concatenate([np.diff(shard.starts) for shard in table.shards])[order]]))
    bounds = np.append(ids[order], np.iinfo(np.int32).max)[
        np.searchsorted(ends, ends[-1] * np.arange(count + 1) // count)
    ]
    for k in wanted:
        yield Rows.joined([shard.between(bounds[k], bounds[k + 1]) for shard in table.shards])
