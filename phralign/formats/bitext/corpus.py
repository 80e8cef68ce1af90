"""A corpus, in whatever form it was given, as runs of sentence pairs."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

from phralign.errors import InputError
from phralign.formats.bitext.datasets import read_jsonl, read_parquet
from phralign.formats.bitext.delimited import read_csv
from phralign.formats.bitext.frames import IN_MEMORY, read_in_memory, side_text
from phralign.formats.bitext.joined import read_joined
from phralign.formats.bitext.memories import read_memory
from phralign.formats.bitext.pairs import Pair, PairText, gather
from phralign.formats.bitext.parallel import read_parallel, without_ranges
from phralign.formats.bitext.workbooks import read_workbook
from phralign.formats.jsonl import JSON_SUFFIXES, read_records
from phralign.formats.links.giza import is_giza, read_giza_text
from phralign.formats.trees.treebanks import are_treebanks, read_tree_pairs
from phralign.io.locations import expand, fingerprint, is_stream, shown, suffix
from phralign.io.text import split_blanks
from phralign.options import Location, Reading

Side: TypeAlias = str | Sequence[str]
Corpus: TypeAlias = Location | tuple[Location, Location] | Iterable[Any]
"""One file or pattern, two parallel ones, pairs whose sides are strings or lists of tokens, or a data frame."""

RecordReader: TypeAlias = Callable[[str, Reading], Iterator[Pair]]

KINDS: dict[str, RecordReader] = {
    ".csv": read_csv,
    **dict.fromkeys([".tmx", ".xlf", ".xliff", ".sdlxliff", ".mqxliff", ".mxliff", ".tbx", ".xml"], read_memory),
    **dict.fromkeys(JSON_SUFFIXES, read_jsonl),
    **dict.fromkeys([".xlsx", ".xlsm"], read_workbook),
    **dict.fromkeys([".parquet", ".pq"], read_parquet),
    **dict.fromkeys([".a3", ".final"], read_giza_text),
}
"""The readers of files that hold pairs as records, by suffix. Any other file has a pair on each line."""


def corpus_files(corpus: Corpus) -> list[str] | None:
    """The one or two locations that a corpus names, or None if it is pairs in memory."""
    if isinstance(corpus, str | os.PathLike):
        return [os.fspath(corpus)]
    if isinstance(corpus, tuple | list) and len(corpus) in (1, 2):
        names = [os.fspath(name) for name in corpus if isinstance(name, str | os.PathLike)]
        if len(names) == len(corpus):
            return names
    return None


def record_reader(location: Location) -> RecordReader | None:
    """The reader of a file, or of a pattern's first file. None if it has a pair on each line."""
    file = expand(location)[0]
    return None if suffix(file) == ".final" and not is_giza(file) else KINDS.get(suffix(file))


def document_pairs_file(corpus: Corpus, reading: Reading) -> str | None:
    """The corpus's location, if it begins with a record whose source and target are text, as a query is too."""
    names = corpus_files(corpus) or []
    if len(names) == 1 and not is_stream(names[0]) and not reading.columns:
        with suppress(InputError, StopIteration):  # Whatever else it is, the reader of sentence pairs will say.
            _, record = next(read_records(expand(names[0])[0], reading.encoding))
            return names[0] if all(isinstance(record.get(side), str) for side in ("source", "target")) else None
    return None


def file_parts(location: Location) -> list[str]:
    """The files that a pattern matches. Memories stay one part, since they must agree on the direction."""
    files = expand(location)
    are_memories = len(files) > 1 and all(KINDS.get(suffix(file)) is read_memory for file in files)
    return [os.fspath(location)] if are_memories else files


def corpus_parts(corpus: Corpus) -> list[Corpus]:
    """One corpus for each file, or pair of files, that the patterns match. Each can be read on its own."""
    names = corpus_files(corpus)
    if names is None:
        return [corpus]
    if len(names) == 1:
        return list(file_parts(names[0]))
    if names == ["-", "-"]:
        raise InputError("both sides are standard input", "Give one - for lines of 'source ||| target'")
    sources, targets = map(expand, names)
    if len(sources) != len(targets):
        cause = f"{shown(names[0])} matches {len(sources):,} files, but {shown(names[1])} matches {len(targets):,}"
        raise InputError(cause, "Give patterns that match a target file for each source file")
    return list(zip(sources, targets, strict=True))


def corpus_fingerprint(corpus: Corpus) -> str | None:
    """Changes when the corpus's files do. None for streams and for pairs in memory."""
    marks = [fingerprint(name) for name in corpus_files(corpus) or []]
    return "+".join(filter(None, marks)) if marks and all(marks) else None


def read_pairs(
    corpus: Corpus, reading: Reading = Reading(), size: int = 1 << 20, interactive: bool = False
) -> Iterator[PairText]:
    """Runs of about `size` bytes, cut by content alone. If `interactive`, a run also ends where the input pauses.

    An empty file gives nothing: whether that is a fault is for the caller to say.
    """
    for part in corpus_parts(corpus):
        names = corpus_files(part)
        if names is None:
            yield from gather(read_in_memory(part, reading), IN_MEMORY, 1 if interactive else size)
        elif are_treebanks(names):
            trees = read_tree_pairs(names[0], names[1], encoding=reading.encoding)
            yield from gather((Pair(s.text, t.text, s.line) for s, t in trees), shown(names[0]), size)
        elif len(names) == 2:
            for name in names:
                if KINDS.get(suffix(name)) in (read_memory, read_jsonl, read_parquet, read_workbook):
                    fix = f"Name it alone, or several such files by a pattern in quotes, as in '*{suffix(name)}'"
                    raise InputError("this kind of file holds both sides, so it cannot be one of two", fix, shown(name))
            yield from without_ranges(read_parallel(names[0], names[1], reading, size, interactive), interactive)
        elif reader := record_reader(names[0]):
            yield from gather(reader(names[0], reading), shown(names[0]), size)
        else:
            yield from without_ranges(read_joined(names[0], reading, size, interactive), interactive)


def one_pair(source: Side, target: Side) -> Iterator[PairText]:
    return gather([(side_text(source, 1), side_text(target, 1))], IN_MEMORY, 1)


def read_tokens(corpus: Corpus, reading: Reading = Reading()) -> Iterator[tuple[list[str], list[str]]]:
    """Each pair as two lists of tokens, for work that is small enough to do in Python."""
    for run in read_pairs(corpus, reading):
        sources, targets = (map(split_blanks, side[:-1].decode().split("\n")) for side in (run.source, run.target))
        yield from zip(sources, targets, strict=True)
