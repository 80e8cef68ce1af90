"""Which arrays a word model is saved as."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phralign.corpus.strings import Strings
from phralign.engine.table import Rows, Table
from phralign.errors import InputError
from phralign.formats.model import LongArray, read_model, write_model
from phralign.io.locations import shown
from phralign.options import Location
from phralign.words.trained import Settings, WordModel
from phralign.words.vocabulary import LEVELS, Vocabulary

_SIDES = ("source", "target")
_EXTRA = "extra."


def write_word_model(
    folder: Path,
    settings: Settings,
    vocabularies: tuple[Vocabulary, Vocabulary],
    table: Callable[[], Iterable[Rows]],
    extras: Mapping[str, NDArray[Any]],
) -> None:
    """`table` gives the rows in ascending ranges. It is called several times, and one range is held at a time."""
    arrays: dict[str, NDArray[Any] | LongArray] = {}
    for side, vocabulary in zip(_SIDES, vocabularies, strict=True):
        arrays |= {f"{side}.forms{level}": forms.data for level, forms in enumerate(vocabulary.forms)}
        arrays |= {f"{side}.frequencies": vocabulary.frequencies, f"{side}.features": vocabulary.features}
        arrays[f"{side}.endings"] = vocabulary.endings.data
    ids, sizes = zip(*((rows.ids, np.diff(rows.starts)) for rows in table()), strict=True)
    starts = np.cumsum(np.concatenate([[0], *sizes]), dtype=np.int64)
    arrays |= {"table.rows": np.concatenate(ids), "table.starts": starts}
    arrays["table.columns"] = LongArray(np.int32, int(starts[-1]), (rows.columns for rows in table()))
    arrays["table.values"] = LongArray(np.float32, int(starts[-1]), (rows.values for rows in table()))
    write_model(folder, asdict(settings), arrays | {_EXTRA + name: array for name, array in extras.items()})


def read_word_model(location: Location) -> WordModel:
    try:
        return _assemble(*read_model(location))
    except KeyError as error:
        raise InputError(f"this model lacks the array {error}", "Train it again", shown(location)) from None


def _assemble(settings: dict[str, Any], arrays: Mapping[str, NDArray[Any]]) -> WordModel:
    source, target = (
        Vocabulary(
            tuple(Strings.of_lines(arrays[f"{side}.forms{level}"]) for level in range(LEVELS)),
            arrays[f"{side}.frequencies"],
            arrays[f"{side}.features"],
            Strings.of_lines(arrays[f"{side}.endings"]),
        )
        for side in _SIDES
    )
    rows = Rows(arrays["table.rows"], arrays["table.starts"], arrays["table.columns"], arrays["table.values"])
    extras = {name.removeprefix(_EXTRA): array for name, array in arrays.items() if name.startswith(_EXTRA)}
    return WordModel(Settings(**settings), source, target, Table((rows,)), extras)
