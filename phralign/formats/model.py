"""A model folder: a msgpack manifest, and `.npy` arrays that are memory-mapped."""

import io
import os
import zlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import msgpack
import numpy as np
from numpy.typing import NDArray

from phralign import __version__
from phralign.errors import InputError
from phralign.io.locations import accessing, is_url, shown, storage
from phralign.options import Location

FORMAT_VERSION = 2
"""Format 1 has no tables in parts and lacks the setting `token_rules`. It opens as it is."""
MANIFEST = "model.msgpack"
_RETRAIN = "Restore the model from a copy, or train it again"


class LongArray(NamedTuple):
    """A one-dimensional array that is written part by part, so that it need not fit in memory."""

    dtype: type[np.generic]
    length: int
    parts: Iterable[NDArray[Any]]


class TablePart(NamedTuple):
    """A range of a large table's rows, in files of its own, so that a worker can write it and read it."""

    table: str
    entries: int
    checksums: Mapping[str, int]
    """By the names of its arrays."""


def write_model(
    folder: Path,
    settings: Mapping[str, Any],
    arrays: Mapping[str, NDArray[Any] | LongArray],
    parts: Sequence[TablePart] = (),
) -> None:
    checksums = {}
    for name, array in arrays.items():
        with (folder / f"{name}.npy").open("wb") as file:
            checksums[name] = write_array(file, array)
    body = {"format": FORMAT_VERSION, "library": __version__, "settings": settings, "checksums": checksums}
    body |= {"parts": parts} if parts else {}
    (folder / MANIFEST).write_bytes(msgpack.packb({**body, "checksum": zlib.crc32(msgpack.packb(body))}))


def write_array(file: BinaryIO, array: NDArray[Any] | LongArray) -> int:
    """Gives its checksum."""
    shape, parts = ((array.length,), array.parts) if isinstance(array, LongArray) else (array.shape, [array])
    np.lib.format.write_array_header_1_0(
        file, {"descr": np.dtype(array.dtype).str, "fortran_order": False, "shape": shape}
    )
    checksum = _header_checksum(np.dtype(array.dtype), shape)
    for part in parts:
        data = np.ascontiguousarray(part, array.dtype).reshape(-1).view(np.uint8).data
        file.write(data)
        checksum = zlib.crc32(data, checksum)
    return checksum


def read_model(location: Location) -> tuple[dict[str, Any], dict[str, NDArray[Any]], list[TablePart]]:
    """The settings, the read-only arrays, each checked against the manifest, and the parts that are yet to be read."""
    if not isinstance(location, str | os.PathLike):
        raise InputError(f"{location!r:.60} is not a model", "Give a folder that `phralign train` wrote")
    root = os.fspath(location).rstrip("/")
    manifest = _read_manifest(root)
    return (
        manifest["settings"],
        read_arrays(root, manifest["checksums"]),
        [*map(TablePart._make, manifest.get("parts", ()))],
    )


def read_arrays(root: str, checksums: Mapping[str, int]) -> dict[str, NDArray[Any]]:
    arrays = {}
    for name, checksum in checksums.items():
        file = f"{root}/{os.path.basename(name)}.npy"
        try:
            with accessing(file):
                array = np.load(io.BytesIO(_read(file))) if is_url(file) else np.asarray(np.load(file, mmap_mode="r"))
            is_intact = checksum == zlib.crc32(
                array.reshape(-1).view(np.uint8).data, _header_checksum(array.dtype, array.shape)
            )
        except (InputError, ValueError, EOFError, SyntaxError, TypeError):
            is_intact = False
        if not is_intact:
            raise InputError("this file of the model is missing or damaged", _RETRAIN, shown(file))
        array.flags.writeable = False
        arrays[name] = array
    return arrays


def _header_checksum(dtype: np.dtype[Any], shape: tuple[int, ...]) -> int:
    return zlib.crc32(f"{dtype.str} {shape}".encode())


def _read(file: str) -> bytes:
    if not is_url(file):
        return Path(file).read_bytes()
    system, path = storage(file)
    return bytes(system.cat_file(path))


def _read_manifest(root: str) -> dict[str, Any]:
    file = f"{root}/{MANIFEST}"
    with accessing(file):
        try:
            data = _read(file)
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(
                "there is no model here", "Give a folder that `phralign train` wrote", shown(root)
            ) from None
    try:
        manifest: dict[str, Any] = msgpack.unpackb(data)
        if manifest["format"] > FORMAT_VERSION:
            cause = f"this model has format {manifest['format']}, from phralign {manifest['library']}"
            raise InputError(cause, "Upgrade phralign", shown(root))
        if manifest.pop("checksum") == zlib.crc32(msgpack.packb(manifest)):
            return manifest
    except (ValueError, KeyError, TypeError):
        pass
    raise InputError("the model's manifest is damaged", _RETRAIN, shown(file))
