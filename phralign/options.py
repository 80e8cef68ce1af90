"""How a task declares its options. The command line and job files are both derived from these declarations."""

import functools
import inspect
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, is_dataclass, replace
from numbers import Integral, Real
from os import PathLike
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    Literal,
    Protocol,
    Union,
    cast,
    get_args,
    get_origin,
    get_type_hints,
    runtime_checkable,
)

from phralign.errors import InputError

Location = str | PathLike[str]
"""A local path or an fsspec URL. `-` is standard input or output where a stream will do."""
MODEL_FILES = ("model.msgpack", "*.npy")


@dataclass(frozen=True)
class Option:
    """Describes a task's parameter, as in `top: Annotated[int, Option("Translations to keep.", minimum=1)] = 5`."""

    help: str
    short: str | None = None
    positional: bool = False
    role: Literal["input", "output"] | None = None
    """Set where the value names files, so that a job can resolve them and tell whether they changed."""
    minimum: float | None = None
    stdout: bool = False
    """Set on an output whose default returns the results to Python. Commands and jobs print them instead."""
    required: bool = False
    """Set on an option that only Python callers may leave out."""
    files: tuple[str, ...] = ()
    """Where the value may be a folder of which only some files are read or written: their names or patterns."""


@dataclass(frozen=True)
class Reading:
    """How to read input where the file itself leaves doubt."""

    encoding: Annotated[str | None, Option("Encoding of input that is not Unicode, such as cp1252.")] = None
    columns: Annotated[
        str | None, Option("Source and target in a file with more: names, language codes or numbers, as in en,fr.")
    ] = None


@dataclass(frozen=True)
class Resources:
    """Where and how widely a task runs. Nothing here changes its output."""

    workers: Annotated[int | None, Option("Workers. Default: one per core.", minimum=1)] = None
    ray: Annotated[str | None, Option("Run on Ray: local, auto or a cluster's address.")] = None
    shards: Annotated[int | None, Option("Table shards. Default: one, or one per 8 cores on Ray.", minimum=1)] = None
    work_dir: Annotated[Location | None, Option("Folder or URL for checkpoints. Use it again to resume.")] = None
    patience: Annotated[float, Option("Seconds to wait out an outage before giving up.", minimum=1)] = 600.0
    table_memory: Annotated[
        str | None, Option("Most of the tables that a worker holds, as in 2G. Default on Ray: half its object store.")
    ] = None

    @property
    def table_bytes(self) -> int | None:
        if self.table_memory is None:
            return None
        size = re.fullmatch(r"(\d+\.?\d*) ?([kmgt]?)i?b?", self.table_memory.lower())
        if not size or (count := int(float(size[1]) * 1024 ** " kmgt".index(size[2] or " "))) < 1024:
            raise InputError(f"table-memory is {self.table_memory!r:.40}", "Give a size of at least 1K, as in 500M")
        return count

    def __post_init__(self) -> None:
        if self.table_memory is not None:
            object.__setattr__(self, "table_memory", str(self.table_memory))
            _ = self.table_bytes
        for name in ("workers", "shards", "patience"):
            value = getattr(self, name)
            if value is not None and value < 1:
                raise InputError(f"{name} is {value}", "Give a number of at least 1")


REQUIRED: Any = inspect.Parameter.empty
_KINDS: dict[type, tuple[type, str]] = {
    bool: (bool, "true or false"),
    int: (Integral, "a whole number"),
    float: (Real, "a number"),
    str: (str, "text"),
}


@runtime_checkable
class Report(Protocol):
    """A task's result that commands and jobs print."""

    def report(self) -> str: ...


@dataclass(frozen=True)
class Parameter:
    """One declared option, as a command line or a job file sees it."""

    name: str
    option: Option
    default: Any
    kind: type
    """The type of one value: bool, int, float or str."""
    choices: tuple[Any, ...] = ()
    most: float = 1
    """How many values it takes: 1, 2 (one file or a pair of files) or infinity (a list)."""
    group: str | None = None
    """The task's parameter of which this is a field, such as `resources`."""

    @property
    def key(self) -> str:
        return self.name.replace("_", "-")

    def parse(self, texts: Sequence[str]) -> Any:
        """The value that `texts` spell, checked."""
        if len(texts) > self.most:
            wanted = "one" if self.most == 1 else "one or two"
            raise InputError(f"{self.key} has {len(texts)} values", f"Give {wanted}")
        if "" in texts or (not texts and self.most < math.inf):
            raise InputError(f"{self.key} is empty", "Give it a value, or leave it out")
        values = [self._convert(text) for text in texts]
        for value in values:
            self.check(value)
        if self.most == math.inf:
            return values
        return values[0] if len(values) == 1 else tuple(values)

    def _convert(self, text: str) -> Any:
        """Text that does not convert is left as it is, for `check` to name."""
        if self.kind is bool:
            return {"true": True, "yes": True, "false": False, "no": False}.get(text.lower(), text)
        try:
            return self.kind(text)
        except ValueError:
            return text

    def check(self, value: Any) -> None:
        """Refuse one value of the wrong type, outside the choices or under the minimum."""
        cause = f"{self.key} is {value!r:.80}"
        accepted, wanted = _KINDS[self.kind]
        if self.choices and value not in self.choices:
            raise InputError(cause, suggest(str(value), map(str, self.choices)))
        if not isinstance(value, accepted) or (self.kind is float and math.isnan(cast(float, value))):
            raise InputError(cause, f"Give {wanted}")
        if self.option.minimum is not None and cast(float, value) < self.option.minimum:
            raise InputError(cause, f"Give {wanted} of at least {self.option.minimum:g}")


def suggest(wrong: str, valid: Iterable[str]) -> str:
    """The fix for an unknown name: the nearest valid one if any is near, else all of them."""
    from difflib import get_close_matches

    names = list(valid)
    nearest = get_close_matches(wrong[:100].lower(), names, n=1, cutoff=0.65)
    return f"The nearest valid one is {nearest[0]}" if nearest else f"Use one of {', '.join(names)}"


@functools.cache
def parameters(task: Callable[..., Any]) -> tuple[Parameter, ...]:
    """The options of a task, with the fields of its groups in their place."""
    found: list[Parameter] = []
    hints = get_type_hints(task, include_extras=True)
    for name, declared in inspect.signature(task).parameters.items():
        options = [note for note in getattr(hints[name], "__metadata__", ()) if isinstance(note, Option)]
        if options:
            default = REQUIRED if options[-1].required else declared.default
            found.append(_describe(name, get_args(hints[name])[0], options[-1], default))
        elif is_dataclass(group := declared.default):
            for field in parameters(cast(Any, type(group))):
                found.append(replace(field, default=getattr(group, field.name), group=name))
        elif declared.default is REQUIRED:
            raise TypeError(f"{task.__name__}: {name} needs an Option or a default")
    return tuple(found)


def _members(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from _members(member)
    elif annotation is not NoneType:
        yield annotation


def _describe(name: str, annotation: Any, option: Option, default: Any) -> Parameter:
    members, most = list(_members(annotation)), 1.0
    for member in list(members):
        if get_origin(member) in (list, tuple, Sequence):
            items = list(_members(get_args(member)[0]))
            if option.role is None or PathLike[str] in items:
                pair = get_origin(member) is tuple and Ellipsis not in get_args(member)
                members, most = members + items, max(most, 2 if pair else math.inf)
    if option.role:
        return Parameter(name, option, default, str, most=most)
    choices = tuple(value for member in members if get_origin(member) is Literal for value in get_args(member))
    for kind in (str, float, int, bool):
        if kind in members:
            return Parameter(name, option, default, kind, most=most)
    if choices:
        return Parameter(name, option, default, type(choices[0]), choices, most)
    raise TypeError(f"{name}: an option cannot have the type {annotation}")


def bind(task: Callable[..., Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments with which a command or a job calls a task, from values by option name."""
    arguments: dict[str, Any] = {}
    groups: dict[str, dict[str, Any]] = {}
    for parameter in parameters(task):
        if parameter.name in values:
            holder = groups.setdefault(parameter.group, {}) if parameter.group else arguments
            holder[parameter.name] = values[parameter.name]
        elif parameter.option.stdout:
            arguments[parameter.name] = "-"
    for group, fields in groups.items():
        arguments[group] = replace(inspect.signature(task).parameters[group].default, **fields)
    return arguments
