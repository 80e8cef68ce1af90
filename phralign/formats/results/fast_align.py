"""fast_align's table of translation probabilities: lines of `given<TAB>generated<TAB>ln p`."""

import math
import unicodedata
from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from phralign.errors import InputError
from phralign.io.locations import shown
from phralign.io.text import read_lines, split_blanks
from phralign.kernels.compiled import Floats, Ids
from phralign.options import Location

NULL = "<eps>"
_LINES_AT_ONCE = 1 << 16


class WordTable(NamedTuple):
    """Word k of a side has the id k + 1. As the given word, 0 is NULL."""

    given_words: list[str]
    generated_words: list[str]
    given: Ids
    generated: Ids
    probabilities: Floats


def format_table(table: WordTable) -> Iterator[bytes]:
    given_words, generated_words = [NULL, *table.given_words], [NULL, *table.generated_words]
    for start in range(0, len(table.given), _LINES_AT_ONCE):
        run = slice(start, start + _LINES_AT_ONCE)
        logs = np.minimum(np.log(table.probabilities[run], dtype=float), 0)
        rows = zip(table.given[run].tolist(), table.generated[run].tolist(), logs.tolist(), strict=True)
        yield "".join(f"{given_words[e]}\t{generated_words[f]}\t{log:g}\n" for e, f, log in rows).encode()


def read_table(location: Location, encoding: str | None = None) -> WordTable:
    given_ids, generated_ids = {NULL: 0}, {"": 0}
    given, generated, logs = array("i"), array("i"), array("d")
    fix = "Give a table that fast_align -p wrote: two words and a logarithm on each line"
    for number, line in read_lines(location, encoding):
        if fields := split_blanks(unicodedata.normalize("NFC", line)):
            try:
                log = float(fields[2]) if len(fields) == 3 else math.nan
            except ValueError:
                log = math.nan
            if not log <= 1e-6:
                raise InputError(f"{line[:60]!r} is not an entry", fix, shown(location), number)
            given.append(given_ids.setdefault(fields[0], len(given_ids)))
            generated.append(generated_ids.setdefault(fields[1], len(generated_ids)))
            logs.append(log)
    if not logs:
        raise InputError("the table is empty", fix, shown(location))
    ids = np.array(given, np.int32), np.array(generated, np.int32)
    return WordTable(list(given_ids)[1:], list(generated_ids)[1:], *ids, np.exp(logs).astype(np.float32))
