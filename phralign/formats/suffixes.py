"""Which format an output's name asks for."""

from collections.abc import Sequence
from typing import TypeVar

from phralign.errors import InputError
from phralign.formats.jsonl import JSON_SUFFIXES
from phralign.io.locations import shown, suffix
from phralign.options import Location

Name = TypeVar("Name", bound=str)

SUFFIXES = {
    "jsonl": JSON_SUFFIXES,
    "csv": (".csv",),
    "tsv": (".tsv",),
    "parquet": (".parquet", ".pq"),
    "tmx": (".tmx", ".xml"),
    "treealigner": (".xml",),
    "html": (".html", ".htm"),
    "talp": (".talp",),
    "naacl": (".wa",),
    "giza": (".a3",),
    "xlsx": (".xlsx",),
    "tbx": (".tbx",),
    "xliff": (".xlf", ".xliff", ".sdlxliff", ".mqxliff", ".mxliff"),
    "conll": (".conll", ".bio", ".iob", ".iob2"),
}
NEVER_WRITTEN = (
    *(".po", ".conllu", ".yaml", ".yml"),
    *(".xls", ".ods", ".docx", ".pdf", ".svg", ".png", ".npy", ".msgpack", ".arrow"),
    *(".zip", ".tar", ".tgz", ".7z", ".lz4"),
)


def names_a_format(output: Location) -> bool:
    return any(suffix(output) in endings for endings in (NEVER_WRITTEN, *SUFFIXES.values()))


def output_format(output: Location | None, formats: Sequence[Name], chosen: Name | None = None) -> Name:
    """The one of `formats` that the suffix names, else `chosen`, else the first.

    A suffix that promises any other format is refused. One that promises none, such as `.txt`, goes with all.
    """
    ending, allowed = "" if output is None else suffix(output), [chosen] if chosen else formats
    if output is None or not names_a_format(output):
        return allowed[0]
    for name in allowed:
        if ending in SUFFIXES.get(name, ()):
            return name
    endings = " or ".join(dict.fromkeys(SUFFIXES.get(name, (".txt",))[0] for name in allowed))
    cause = f"this output is written as {' or '.join(allowed)}, which is not what {ending} says"
    raise InputError(cause, f"End its name in {endings}", shown(output or "-"))
