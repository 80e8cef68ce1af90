"""Which arrays a word model is saved as."""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phralign.corpus.strings import Strings
from phralign.engine.table import Rows, Table
from phralign.errors import InputError
from phralign.formats.model import LongArray, TablePart, read_arrays, read_model, write_array, write_model
from phralign.io.locations import is_url, shown
from phralign.io.outputs import open_output
from phralign.kernels.compiled import frozen
from phralign.options import Location
from phralign.words.trained import Settings, WordModel
from phralign.words.vocabulary import LEVELS, Vocabulary

_SIDES = ("source", "target")
_EXTRA = "extra."
_LOOSE_OFFSET = 1 << 30
"""A model that is not in parts stores both its tables as one, with this added to the row numbers of the loose one."""


def write_word_model(
    folder: Path,
    settings: Settings,
    vocabularies: tuple[Vocabulary, Vocabulary],
    tables: Callable[[], Iterable[Rows]] | Sequence[TablePart],
    extras: Mapping[str, NDArray[Any]],
) -> None:
    """`tables` are the parts that have been written, or a function that gives `stored_rows`.

    That is called several times, and one range of rows is held at a time.
    """
    arrays: dict[str, NDArray[Any] | LongArray] = {}
    for side, vocabulary in zip(_SIDES, vocabularies, strict=True):
        arrays |= {f"{side}.forms{level}": forms.data for level, forms in enumerate(vocabulary.forms)}
        arrays |= {f"{side}.frequencies": vocabulary.frequencies, f"{side}.features": vocabulary.features}
        arrays[f"{side}.endings"] = vocabulary.endings.data
    extras = {_EXTRA + name: array for name, array in extras.items()}
    if callable(tables):
        write_model(folder, asdict(settings), {**arrays, **table_arrays(tables), **extras})
    else:
        write_model(folder, asdict(settings), {**arrays, **extras}, tables)


def write_part(folder: str, table: str, rows: Rows) -> TablePart:
    """Its files are named after their content, so they replace none that an earlier model in the folder needs."""
    digest, checksums = hashlib.blake2b(b"".join(array.data for array in rows), digest_size=8).hexdigest(), {}
    for field, array in rows._asdict().items():
        with open_output(f"{folder}/{table}-{digest}.{field}.npy") as file:
            checksums[f"{table}-{digest}.{field}"] = write_array(file, array)
    return TablePart(table, len(rows.values), checksums)


def read_part(folder: str, part: TablePart) -> Rows:
    return Rows(*read_arrays(folder, part.checksums).values())


class PartedTable(Table):
    """A saved table in parts. It is read only when `shards` is asked for, so a run's driver need never hold it."""

    folder: str
    parts: Sequence[TablePart]

    def __new__(cls, folder: str, parts: Sequence[TablePart]) -> "PartedTable":
        table = super().__new__(cls, ())
        table.folder, table.parts = folder, parts
        return table

    @cached_property
    def shards(self) -> tuple[Rows, ...]:
        return (Rows.joined([read_part(self.folder, part) for part in self.parts]),)


def stored_rows(own: Iterable[Rows], loose: Iterable[Rows]) -> Iterator[Rows]:
    """A model's tables as they are stored, from ascending ranges of the rows of each."""
    yield from own
    yield from (rows._replace(ids=rows.ids + _LOOSE_OFFSET) for rows in loose)


def stored_rows_of(model: WordModel) -> list[Rows]:
    return list(
        stored_rows([Rows.joined(model.table.shards)], [Rows.joined(model.loose.shards)] if model.loose else [])
    )


def table_arrays(tables: Callable[[], Iterable[Rows]]) -> dict[str, LongArray]:
    ids, sizes = zip(*((rows.ids, np.diff(rows.starts)) for rows in tables()), strict=True)
    starts = np.cumsum(np.concatenate([[0], *sizes]), dtype=np.int64)
    return {
        "table.rows": LongArray(np.int32, len(starts) - 1, ids),
        "table.starts": LongArray(np.int64, len(starts), [starts]),
        "table.columns": LongArray(np.int32, int(starts[-1]), (rows.columns for rows in tables())),
        "table.values": LongArray(np.float32, int(starts[-1]), (rows.values for rows in tables())),
    }


def separate_tables(stored: Table) -> tuple[Table, Table | None]:
    """The model's own table and its loose one."""
    loose = stored.between(_LOOSE_OFFSET, 1 << 31)
    if not len(loose.ids):
        return stored, None
    return Table((stored.between(0, _LOOSE_OFFSET),)), Table((loose._replace(ids=frozen(loose.ids - _LOOSE_OFFSET)),))


def read_word_model(location: Location) -> WordModel:
    try:
        return _assemble(*read_model(location), os.fspath(location).rstrip("/"))
    except KeyError as error:
        raise InputError(f"this model lacks the array {error}", "Train it again", shown(location)) from None


def _assemble(
    settings: dict[str, Any], arrays: Mapping[str, NDArray[Any]], parts: Sequence[TablePart], folder: str
) -> WordModel:
    source, target = (
        Vocabulary(
            tuple(Strings.of_lines(arrays[f"{side}.forms{level}"]) for level in range(LEVELS)),
            arrays[f"{side}.frequencies"],
            arrays[f"{side}.features"],
            Strings.of_lines(arrays[f"{side}.endings"]),
        )
        for side in _SIDES
    )
    extras = {name.removeprefix(_EXTRA): array for name, array in arrays.items() if name.startswith(_EXTRA)}
    if parts:
        folder = folder if is_url(folder) else os.path.abspath(folder)
        own, second = (
            PartedTable(folder, [part for part in parts if part.table == name]) for name in ("table", "loose")
        )
        return WordModel(Settings(**settings), source, target, own, extras, second if second.parts else None)
    rows = Rows(arrays["table.rows"], arrays["table.starts"], arrays["table.columns"], arrays["table.values"])
    table, loose = separate_tables(Table((rows,)))
    return WordModel(Settings(**settings), source, target, table, extras, loose)
