"""Values as checksummed msgpack: the format of every file in a work folder.

It holds plain data, numpy arrays, and the classes marked `storable`. Unlike pickle, reading it cannot run code.
Lists come back as tuples, and arrays come back read-only.
"""

import dataclasses
import importlib
import re
from contextlib import suppress
from typing import Any, TypeVar

import msgpack
import numpy as np
from isal.isal_zlib import crc32

from phralign.moved import STORED_TYPES

Class = TypeVar("Class", bound=type)

_CLASSES: dict[str, type] = {}
_TAGS = {path: tag for tag, path in STORED_TYPES.items()}
_TAG = "\0type"
_OUR_MODULE = re.compile(r"phralign(\.[a-z][a-z0-9_]*)+")


class DamagedError(ValueError):
    """The bytes are not those that `pack` gave."""


class UnknownClassError(LookupError):
    """The bytes are whole, but name a class that is not storable in this process."""


def storable(cls: Class) -> Class:
    """Let a named tuple or dataclass be packed. Its tag and its fields become part of the work folder's format."""
    _CLASSES[_tag_of(cls)] = cls
    return cls


def _tag_of(cls: type) -> str:
    path = f"{cls.__module__}:{cls.__qualname__}"
    return _TAGS.get(path, path)


def _class_named(name: str) -> type:
    """A fresh worker may not have imported the class yet. A file can make it import this package's modules only."""
    module = STORED_TYPES.get(name, name).partition(":")[0]
    if name not in _CLASSES and _OUR_MODULE.fullmatch(module):
        with suppress(ImportError):
            importlib.import_module(module)
    if name not in _CLASSES:
        raise UnknownClassError(name)
    return _CLASSES[name]


def pack(value: object) -> bytes:
    body: bytes = msgpack.packb(value, default=_encode, strict_types=True)
    return body + crc32(body).to_bytes(4, "big")


def unpack(data: bytes) -> Any:
    body = memoryview(data)[:-4]
    if not body or crc32(body).to_bytes(4, "big") != data[-4:]:
        raise DamagedError("its checksum is wrong")
    try:
        return msgpack.unpackb(body, object_hook=_decode, use_list=False, strict_map_key=False)
    except (ValueError, TypeError, KeyError) as error:
        raise DamagedError("its content is not understood") from error


def _encode(value: Any) -> object:
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        data = np.ascontiguousarray(value).reshape(-1).view(np.uint8).data
        return {_TAG: "array", "dtype": value.dtype.str, "shape": value.shape, "data": data}
    if isinstance(value, np.generic):
        return value.item()
    if type(value) is tuple:
        return list(value)
    if _CLASSES.get(_tag_of(type(value))) is type(value):
        names = _field_names(value)
        return {_TAG: _tag_of(type(value)), **{name: getattr(value, name) for name in names}}
    raise TypeError(f"{type(value).__name__} is not storable")


def _field_names(value: Any) -> list[str]:
    return list(value._fields) if hasattr(value, "_fields") else [field.name for field in dataclasses.fields(value)]


def _decode(fields: dict[Any, Any]) -> object:
    name = fields.pop(_TAG, None)
    if name == "array":
        return np.frombuffer(fields["data"], fields["dtype"]).reshape(fields["shape"])
    return fields if name is None else _class_named(str(name))(**fields)
