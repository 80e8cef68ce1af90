"""A corpus in memory: pairs, two columns, records, or a data frame of any library, none of which is imported."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sized
from itertools import chain, islice
from numbers import Real
from typing import Any

from phralign.errors import InputError
from phralign.formats.bitext.columns import Wanted, find_columns, find_id, parse_columns
from phralign.formats.bitext.datasets import TRANSLATION, is_token, record_pairs
from phralign.formats.bitext.pairs import Pair
from phralign.options import Reading

IN_MEMORY = "the given pairs"
_FIX = "Give a path, two paths, a data frame, or pairs such as ('a b', 'x y') or (['a', 'b'], ['x', 'y'])"
_RECORDS_TO_SEARCH = 100

logger = logging.getLogger("phralign")


def read_in_memory(corpus: Any, reading: Reading) -> Iterator[Pair]:
    """A missing value (None, NaN, NA or null) is an empty side."""
    rows = iter(_rows(corpus))
    head = list(islice(rows, 1))
    if head and isinstance(head[0], Mapping):
        yield from _record_pairs(chain(head, rows), parse_columns(reading.columns), isinstance(corpus, Sized))
        return
    for number, pair in enumerate(chain(head, rows), 1):
        sides = tuple(pair) if isinstance(pair, Iterable) and not isinstance(pair, str | Mapping | set) else ()
        if len(sides) != 2 or hasattr(pair, "columns"):  # A frame would give its columns' names.
            raise InputError(f"{pair!r:.60} is not a source and a target", _FIX, IN_MEMORY, number)
        yield Pair(side_text(sides[0], number), side_text(sides[1], number))


def side_text(side: Any, number: int) -> str:
    if isinstance(side, str):
        return side.rstrip("\r\n")
    if hasattr(side, "as_py"):  # A scalar of Arrow.
        return side_text(side.as_py(), number)
    if _is_missing(side):
        return ""
    if isinstance(side, bytes) or not isinstance(side, Iterable):
        raise InputError(f"{side!r:.60} is not text", "Give a string or a list of tokens", IN_MEMORY, number)
    tokens = list(side)
    for token in tokens:
        if not isinstance(token, str) or not is_token(token):
            fix = "Give tokens as strings that are not empty and hold no blank, tab or line break"
            raise InputError(f"{token!r:.60} is not one token", fix, IN_MEMORY, number)
    return " ".join(tokens)


def _rows(corpus: Any) -> Iterable[Any]:
    """Pairs, or records by column name."""
    if hasattr(corpus, "with_format") and not isinstance(corpus, Mapping):  # A Hugging Face dataset.
        corpus = corpus.with_format(None)
    if hasattr(corpus, "collect_schema") and hasattr(corpus, "collect"):  # A lazy frame of Polars.
        corpus = corpus.collect()
    if hasattr(corpus, "itertuples"):  # pandas
        names = list(map(str, corpus.columns))
        return _records(names, corpus.itertuples(index=False, name=None))
    if hasattr(corpus, "iter_rows"):  # Polars
        return _records(corpus.columns, corpus.iter_rows())
    if hasattr(corpus, "schema") and (hasattr(corpus, "to_pylist") or hasattr(corpus, "read_next_batch")):  # Arrow
        batches = corpus.to_batches(1024) if hasattr(corpus, "to_batches") else corpus
        return (
            record for batch in ([corpus] if hasattr(batches, "to_pylist") else batches) for record in batch.to_pylist()
        )
    if isinstance(corpus, Mapping):
        if not all(_is_sequence(column) and not hasattr(column, "column_names") for column in corpus.values()):
            raise InputError(
                f"this {type(corpus).__name__} is not a corpus", "Give columns by name, or one split of a dataset"
            )
        return _records(list(map(str, corpus)), _zipped(list(corpus.values())))
    if not isinstance(corpus, Iterable):
        raise InputError(f"{corpus!r:.60} is not a corpus", _FIX)
    if _are_columns(corpus):
        return ([_plain(value) for value in row] for row in _zipped(list(corpus)))
    return _values(corpus)


def _records(names: list[str], rows: Iterable[Iterable[Any]]) -> Iterator[dict[str, Any]]:
    if len(set(names)) < len(names):
        raise InputError("two columns have the same name", "Rename one", IN_MEMORY)
    return (dict(zip(names, row, strict=True)) for row in rows)


def _values(column: Any) -> Iterable[Any]:
    """Arrow's arrays give scalars of their own, where other columns give Python's."""
    return (value.as_py() for value in column) if hasattr(column, "to_pylist") else column


def _zipped(columns: list[Any]) -> Iterator[tuple[Any, ...]]:
    if len(set(lengths := list(map(len, columns)))) > 1:
        other = next(length for length in lengths if length != lengths[0])
        cause = f"the first column has {lengths[0]:,} rows, but another has {other:,}"
        raise InputError(cause, "Give columns of the same length", IN_MEMORY)
    return zip(*map(_values, columns), strict=True)


def _is_sequence(item: Any) -> bool:
    return isinstance(item, Sized) and not isinstance(item, str | bytes | Mapping | set)


def _are_columns(corpus: Any) -> bool:
    """Tell two columns from two pairs, which have the same shape where the columns have two rows."""
    if not isinstance(corpus, tuple | list) or len(corpus) != 2 or not all(map(_is_sequence, corpus)):
        return False
    if isinstance(corpus, list) and any(isinstance(item, tuple) for item in corpus):
        return False
    if all(len(item) != 2 for item in corpus) or all(map(_is_series, corpus)):
        return True
    if any(isinstance(item, tuple) for item in corpus):
        return False
    if all(isinstance(getattr(item, "name", None), str) for item in corpus):
        fix = "Give two columns as zip(sources, targets), and pairs as tuples in a list"
        raise InputError("this may be two columns or two pairs", fix, IN_MEMORY)
    if isinstance(corpus, tuple) and len(corpus[0]) == len(corpus[1]):
        logger.warning("Two lists of two items are read as two pairs. If they are columns, give zip(sources, targets).")
    return isinstance(corpus, tuple) and len(corpus[0]) != len(corpus[1])


def _is_series(item: Any) -> bool:
    """Whether this is a column of a data frame's library. A row of pandas is a series too, labelled by column."""
    if hasattr(item, "to_pylist") or hasattr(item, "column_name"):
        return True
    if not hasattr(item, "to_list") or not hasattr(item, "name"):
        return False
    return isinstance(item.name, str | None) and not any(isinstance(label, str) for label in getattr(item, "index", ()))


def _record_pairs(records: Iterator[Any], wanted: Wanted | None, may_read_ahead: bool) -> Iterator[Pair]:
    """The fields are chosen as in JSON Lines. If there are just two, their names do not matter."""
    head = list(islice(records, _RECORDS_TO_SEARCH if may_read_ahead else 1))
    mappings = [record for record in head if isinstance(record, Mapping)]
    blank: dict[str, Any] = dict.fromkeys(str(name) for record in mappings for name in record)
    if any(isinstance(record.get(TRANSLATION), Mapping) for record in mappings):
        blank[TRANSLATION] = {}
    elif not wanted and len(blank) == 2 and not find_columns(list(blank), None) and find_id(list(blank)) is None:
        wanted = ("1", "2")

    def checked() -> Iterator[tuple[int, dict[str, Any]]]:
        for number, record in enumerate(chain(head, records), 1):
            if not isinstance(record, Mapping):
                raise InputError(f"{record!r:.60} is not a record like those before it", _FIX, IN_MEMORY, number)
            yield number, blank | {str(name): _plain(value) for name, value in record.items() if not _is_missing(value)}

    return record_pairs(checked(), IN_MEMORY, wanted)


def _is_missing(value: Any) -> bool:
    if isinstance(value, Real):
        return value != value
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def _plain(value: Any) -> Any:
    """The value as JSON would hold it. A column of numbers with gaps makes 1990.0 of a sentence such as `1990`."""
    if isinstance(value, str):
        return str(value)
    if _is_missing(value):
        return None
    if isinstance(value, Mapping):
        return {name: _plain(text) for name, text in value.items()}
    if isinstance(value, Real) and not isinstance(value, bool):
        return str(value).removesuffix(".0")
    return value.tolist() if hasattr(value, "tolist") else list(value) if isinstance(value, tuple) else value
