"""A corpus, in whatever form it was given, as runs of sentence pairs."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from phralign.errors import InputError
from phralign.formats.bitext.datasets import is_token, read_jsonl, read_parquet
from phralign.formats.bitext.delimited import read_csv
from phralign.formats.bitext.joined import read_joined
from phralign.formats.bitext.memories import read_memory
from phralign.formats.bitext.pairs import Pair, PairText, gather
from phralign.formats.jsonl import JSON_SUFFIXES, read_records
from phralign.formats.links.giza import read_giza_text
from phralign.formats.links.naacl import without_sentence_tags
from phralign.formats.trees.treebanks import are_treebanks, read_tree_pairs
from phralign.io.locations import expand, fingerprint, is_stream, shown, suffix
from phralign.io.text import count_lines, read_text, split_blanks
from phralign.options import Location, Reading

Side: TypeAlias = str | Sequence[str]
Corpus: TypeAlias = Location | tuple[Location, Location] | Iterable[tuple[Side, Side]]
"""One file or pattern, two parallel ones, or pairs whose sides are strings or lists of tokens."""

RecordReader: TypeAlias = Callable[[str, Reading], Iterator[Pair]]

KINDS: dict[str, RecordReader] = {
    ".csv": read_csv,
    **dict.fromkeys([".tmx", ".xlf", ".xliff", ".sdlxliff", ".mqxliff", ".mxliff", ".xml"], read_memory),
    **dict.fromkeys(JSON_SUFFIXES, read_jsonl),
    **dict.fromkeys([".parquet", ".pq"], read_parquet),
    **dict.fromkeys([".a3", ".final"], read_giza_text),
}
"""The readers of files that hold pairs as records, by suffix. Any other file has a pair on each line."""
IN_MEMORY = "the given pairs"

logger = logging.getLogger("phralign")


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
    return KINDS.get(suffix(expand(location)[0]))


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
            yield from gather(checked_pairs(part), IN_MEMORY, 1 if interactive else size)
        elif are_treebanks(names):
            trees = read_tree_pairs(names[0], names[1], encoding=reading.encoding)
            yield from gather((Pair(s.text, t.text, s.line) for s, t in trees), shown(names[0]), size)
        elif len(names) == 2:
            yield from read_parallel(names[0], names[1], reading, size, interactive)
        elif reader := record_reader(names[0]):
            yield from gather(reader(names[0], reading), shown(names[0]), size)
        else:
            yield from read_joined(names[0], reading, size, interactive)


def one_pair(source: Side, target: Side) -> Iterator[PairText]:
    return gather([(side_text(source, 1), side_text(target, 1))], IN_MEMORY, 1)


def read_tokens(corpus: Corpus, reading: Reading = Reading()) -> Iterator[tuple[list[str], list[str]]]:
    """Each pair as two lists of tokens, for work that is small enough to do in Python."""
    for run in read_pairs(corpus, reading):
        sources, targets = (map(split_blanks, side[:-1].decode().split("\n")) for side in (run.source, run.target))
        yield from zip(sources, targets, strict=True)


def checked_pairs(pairs: Any) -> Iterator[Pair]:
    fix = "Give a path, two paths, or pairs such as ('a b', 'x y') or (['a', 'b'], ['x', 'y'])"
    if not isinstance(pairs, Iterable):
        raise InputError(f"{pairs!r:.60} is not a corpus", fix)
    for number, pair in enumerate(_rows(pairs), 1):
        sides = tuple(pair) if isinstance(pair, Iterable) and not isinstance(pair, str | dict | set) else ()
        if len(sides) != 2:
            raise InputError(f"{pair!r:.60} is not a source and a target", fix, IN_MEMORY, number)
        yield Pair(side_text(sides[0], number), side_text(sides[1], number))


def _rows(corpus: Iterable[Any]) -> Iterable[Any]:
    """Tell two columns from two pairs, which have the same shape where the columns have two rows.

    Series of a data frame are columns. Tuples are pairs, and so are the items of a list. Anything else is refused.
    """
    if not isinstance(corpus, tuple | list) or len(corpus) != 2:
        return corpus
    if not all(isinstance(item, Sized) and not isinstance(item, str | bytes | dict | set) for item in corpus):
        return corpus
    lengths = [len(item) for item in corpus]
    if all(map(_is_column, corpus)):
        if lengths[0] != lengths[1]:
            cause = f"the source column has {lengths[0]:,} rows, but the target column has {lengths[1]:,}"
            raise InputError(cause, "Give columns of the same length", IN_MEMORY)
        return zip(*corpus, strict=True)
    are_labelled = all(isinstance(getattr(item, "name", None), str) for item in corpus)
    are_pairs = any(isinstance(item, tuple) for item in corpus) or (isinstance(corpus, list) and not are_labelled)
    if are_pairs and 2 in lengths:
        return corpus
    fix = "Give two columns as zip(sources, targets), and pairs as tuples in a list"
    cause = "this may be two columns or two pairs" if lengths == [2, 2] else "this is two columns, not pairs"
    raise InputError(cause, fix, IN_MEMORY)


def _is_column(item: Any) -> bool:
    """Whether this is a series of pandas or Polars. A row of pandas is one too: two values labelled by column."""
    if not hasattr(item, "to_list") or not hasattr(item, "name"):
        return False
    if len(item) != 2:
        return True
    return isinstance(item.name, str | None) and not any(isinstance(label, str) for label in getattr(item, "index", ()))


def side_text(side: Any, number: int) -> str:
    if isinstance(side, str):
        return side.rstrip("\r\n")
    if isinstance(side, bytes) or not isinstance(side, Iterable):
        raise InputError(f"{side!r:.60} is not text", "Give a string or a list of tokens", IN_MEMORY, number)
    tokens = list(side)
    for token in tokens:
        if not isinstance(token, str) or not is_token(token):
            fix = "Give tokens as strings that are not empty and hold no blank, tab or line break"
            raise InputError(f"{token!r:.60} is not one token", fix, IN_MEMORY, number)
    return " ".join(tokens)


def read_parallel(source: str, target: str, reading: Reading, size: int, interactive: bool) -> Iterator[PairText]:
    half = max(size // 2, 1)
    for name in (source, target):
        if KINDS.get(suffix(name)) in (read_memory, read_jsonl, read_parquet):
            fix = f"Name it alone, or several such files by a pattern in quotes, as in '*{suffix(name)}'"
            raise InputError("this kind of file holds both sides, so it cannot be one of two", fix, shown(name))
    readers = [without_sentence_tags(read_text(name, reading.encoding, half, interactive)) for name in (source, target)]
    held, done = [b"", b""], 0
    while True:
        for side, reader in enumerate(readers):
            if len(held[side]) < (1 if interactive else half) and (chunk := next(reader, None)):
                held[side] += chunk.data
        if not all(held):
            break
        if not done and all(b" ||| " in data.partition(b"\n")[0] for data in held):
            message = "%s and %s are read as the two sides, yet both hold |||. To join files, give a pattern in quotes."
            logger.warning(message, shown(source), shown(target))
        ends = [np.flatnonzero(np.frombuffer(data, np.uint8) == 10) + 1 for data in held]
        lines = min(map(len, ends))
        cuts = [int(side[lines - 1]) for side in ends]
        yield PairText(held[0][: cuts[0]], held[1][: cuts[1]], shown(source), done + 1)
        held, done = [held[0][cuts[0] :], held[1][cuts[1] :]], done + lines
    if any(held):
        counts = [
            done + count_lines(data) + sum(count_lines(chunk.data) for chunk in reader)
            for data, reader in zip(held, readers, strict=True)
        ]
        cause = f"{shown(source)} has {counts[0]} lines, but {shown(target)} has {counts[1]}"
        raise InputError(cause, "Parallel files need the same number of lines, blank ones included")
