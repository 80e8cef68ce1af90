"""How a task declares its options. The command line and job files are both derived from these declarations."""

from dataclasses import dataclass
from os import PathLike
from typing import Annotated, Literal

from phralign.errors import InputError

Location = str | PathLike[str]
"""A local path or an fsspec URL. `-` is standard input or output where a stream will do."""


@dataclass(frozen=True)
class Option:
    """Describes a task's parameter, as in `top: Annotated[int, Option("Translations to keep.", minimum=1)] = 5`."""

    help: str
    short: str | None = None
    positional: bool = False
    role: Literal["input", "output"] | None = None
    """Set where the value names files, so that a job can resolve them and tell whether they changed."""
    minimum: float | None = None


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

    def __post_init__(self) -> None:
        for name in ("workers", "shards", "patience"):
            value = getattr(self, name)
            if value is not None and value < 1:
                raise InputError(f"{name} is {value}", "Give a number of at least 1")
