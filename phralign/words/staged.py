"""A word model in a run's work folder, where any worker can open it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.storage.store import Piece
from phralign.engine.table import Rows, Table
from phralign.engine.worker import Context
from phralign.formats.model import TablePart
from phralign.ingest.records import on_workers
from phralign.io.locations import is_url
from phralign.io.packed import storable
from phralign.options import Location
from phralign.words.saving import PartedTable, read_part, separate_tables, stored_rows, write_part, write_word_model
from phralign.words.trained import Settings, WordModel
from phralign.words.vocabulary import Vocabulary

_ENTRIES_PER_PIECE = 1 << 22
_MOST_JOINED = 8


@storable
@dataclass(frozen=True)
class StagedModel:
    """Small enough to be part of a step's work. Give the step `tables`, and call `open` in the worker."""

    settings: Settings
    vocabularies: tuple[Piece[Vocabulary], Piece[Vocabulary]]
    checkpoint: Checkpoint
    extras: Piece[Mapping[str, NDArray[Any]]] | None = None
    loose: Checkpoint | None = None

    @property
    def tables(self) -> tuple[Checkpoint]:
        return (self.checkpoint,)

    @property
    def all_tables(self) -> tuple[Checkpoint, ...]:
        """For a step that reads the loose table too."""
        return (self.checkpoint, self.loose) if self.loose else self.tables

    def open(self, context: Context) -> WordModel:
        def assemble() -> WordModel:
            source, target = map(context.load, self.vocabularies)
            extras = context.load(self.extras) if self.extras else {}
            table, loose = separate_tables(context.table(self.checkpoint))  # Release 0.1.0 staged both as one.
            if self.loose and context.has(self.loose):
                loose = context.table(self.loose)
            return WordModel(self.settings, source, target, table, extras, loose)

        return context.once(self.checkpoint.name, assemble)

    def with_extras(self, engine: Engine, extras: Mapping[str, NDArray[Any]]) -> "StagedModel":
        before = engine.store.load(self.extras) if self.extras else {}
        return replace(self, extras=engine.put("extras", {**before, **extras}))

    def write(self, engine: Engine, folder: Path, location: Location) -> None:
        """Save the model in `folder`, whose files will move to `location`. Workers merge the shards by ranges of rows.

        The driver joins the ranges of a small model. Those of a large one stay parts, which the workers write.
        """
        own = _ranges(engine, self.checkpoint, "save")
        loose = _ranges(engine, self.loose, "save loose") if self.loose else []
        source, target = map(engine.store.load, self.vocabularies)
        extras, load = engine.store.load(self.extras) if self.extras else {}, engine.store.load_all
        if len(own) + len(loose) <= _MOST_JOINED:
            write_word_model(
                folder, self.settings, (source, target), lambda: stored_rows(load(own), load(loose)), extras
            )
            return
        place = os.fspath(location).rstrip("/") if is_url(location) else str(folder)
        items = [("table", piece) for piece in own] + [("loose", piece) for piece in loose]
        parts = on_workers(engine, "write model", partial(_write_part, place), items, place, is_kept=False)
        write_word_model(folder, self.settings, (source, target), [TablePart(*part) for part in parts], extras)

    def fetch(self, engine: Engine) -> WordModel:
        """The whole model, in this process."""
        rows = {table.name: Rows.joined(list(engine.store.load_all(table.pieces))) for table in self.all_tables}
        return self.open(Context(engine.store, {name: Table((whole,)) for name, whole in rows.items()}))


def stage(engine: Engine, model: WordModel) -> StagedModel:
    """Copy a model that the driver holds into the work folder."""

    def put(table: Table) -> Checkpoint:
        if isinstance(table, PartedTable):
            name = engine.unique("table")
            items = [(f"{name}/{k}", part) for k, part in enumerate(table.parts)]
            return Checkpoint(
                name, tuple(on_workers(engine, "read model", partial(_read_part, table.folder), items, table.folder))
            )
        count = sum(len(shard.values) for shard in table.shards) // _ENTRIES_PER_PIECE + 1
        ranges = (table.between(*bounds) for bounds in pairwise(table.bounds(count)))
        pieces = tuple(engine.put("rows", rows, len(rows.values)) for rows in ranges)
        return Checkpoint(engine.unique("table"), pieces)

    def copy() -> StagedModel:
        vocabularies = engine.put("source", model.source), engine.put("target", model.target)
        extras: Mapping[str, NDArray[Any]] = dict(model.extras)
        table, loose = put(model.table), put(model.loose) if model.loose else None
        return StagedModel(model.settings, vocabularies, table, engine.put("extras", extras), loose)

    return engine.remember("model", copy)


def _write_part(folder: str, item: tuple[str, Piece[Rows]], context: Context) -> tuple[Any, ...]:
    return tuple(write_part(folder, item[0], context.load(item[1])))


def _read_part(folder: str, item: tuple[str, TablePart], context: Context) -> Piece[Rows]:
    return context.store.save(item[0], read_part(folder, item[1]), item[1].entries)


def _ranges(engine: Engine, table: Checkpoint, name: str) -> list[Piece[Rows]]:
    count = range_count(table)
    return list(engine.map(name, partial(_row_range, table, count), range(count), [table], "parts"))


def range_count(table: Checkpoint) -> int:
    return table.entries // _ENTRIES_PER_PIECE + 1


def row_range(table: Table, count: int, part: int, context: Context) -> Rows:
    """One of `count` ranges of a table's rows."""
    return table.between(*context.once("bounds", lambda: table.bounds(count))[part : part + 2])


def _row_range(table: Checkpoint, count: int, part: int, context: Context) -> Rows:
    return row_range(context.table(table), count, part, context)
