"""What a run of windows holds: the distinct phrases of each, and the entries of a table that it has both phrases of."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.kernels.compiled import Ids, Longs, kernel
from phralign.mining.joint.index import ABSENT, RARE, Occurrences
from phralign.mining.retrieval.bags import Matrix


class Phrases(NamedTuple):
    """The distinct phrases of each window of one side, all in one list. Each rare word is a phrase of its own."""

    ids: Longs
    """Each one's number."""
    lengths: Longs
    firsts: Longs
    """The token at which it first occurs."""
    starts: Longs
    """Each window's first phrase."""
    cells: Ids
    """(tokens, max_length): the place in this list of the phrase of each length at each token, or `ABSENT`."""
    nexts: Ids
    """Likewise, the token at which that phrase next occurs in the window."""
    tokens: Longs
    """Each window's first token."""

    @staticmethod
    def of(side: Occurrences) -> "Phrases":
        cells, nexts = np.full((2, *side.phrases.shape), ABSENT, np.int32)
        found, starts = np.empty((4, cells.size), np.int64), np.zeros(len(side.starts), np.int64)
        _list_phrases(side, np.full(side.phrases.max(initial=0) + 1, ABSENT, np.int32), found, starts, cells, nexts)
        ids, lengths, firsts = found[:3, : starts[-1]].copy()
        return Phrases(ids, lengths, firsts, starts, cells, nexts, side.starts)


@kernel
def _list_phrases(side: Occurrences, places: Ids, found: Longs, starts: Longs, cells: Ids, nexts: Ids) -> None:
    ids, lengths, firsts, lasts, size = found[0], found[1], found[2], found[3], 0
    for window in range(len(starts) - 1):
        for token in range(side.starts[window], side.starts[window + 1]):
            for k in range(cells.shape[1]):
                phrase = side.phrases[token, k]
                if phrase == ABSENT:
                    break
                if phrase == RARE or places[phrase] < starts[window]:
                    places[phrase], ids[size], lengths[size], firsts[size] = size, phrase, k + 1, token
                    size += 1
                else:
                    nexts[lasts[places[phrase]], k] = token
                cells[token, k], lasts[places[phrase]] = places[phrase], token
        starts[window + 1] = size


class WindowPairs(NamedTuple):
    """The entries of a table whose phrases share a window, as places in the two sides' `Phrases`, by source."""

    sources: Longs
    targets: Longs
    entries: Longs

    @staticmethod
    def of(source: Phrases, target: Phrases, table: Matrix) -> "WindowPairs":
        """The table's rows and columns are the numbers of source and target phrases."""
        starts, columns = table.indptr.astype(np.int64), table.indices.astype(np.int32)
        places = np.full(max(columns.max(initial=0), target.ids.max(initial=0)) + 1, ABSENT, np.int32)
        found = np.empty((np.diff(starts)[source.ids].sum() + 1, 3), np.int64)
        size = _list_pairs(source, target, starts, columns, places, found)
        return WindowPairs(*found[:size].T.copy())

    def where(self, keep: NDArray[np.bool_]) -> "WindowPairs":
        return WindowPairs(*(column[keep] for column in self))


@kernel
def _list_pairs(source: Phrases, target: Phrases, starts: Longs, columns: Ids, places: Ids, found: Longs) -> int:
    size = 0
    for window in range(len(source.starts) - 1):
        for place in range(target.starts[window], target.starts[window + 1]):
            places[target.ids[place]] = place
        for place in range(source.starts[window], source.starts[window + 1]):
            for entry in range(starts[source.ids[place]], starts[source.ids[place] + 1]):
                found[size, 0], found[size, 1], found[size, 2] = place, places[columns[entry]], entry
                size += places[columns[entry]] >= target.starts[window]
    return size
