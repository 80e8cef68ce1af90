"""The lexical tables that Marian and Bicleaner read. Both have lines of `translation word p(translation | word)`."""

from collections.abc import Iterator, Sequence

import numpy as np

from phralign.kernels.compiled import Doubles, Ids, Longs

BICLEANER_FILES = "dict-source-target.gz", "dict-target-source.gz", "wordfreqs-source.gz", "wordfreqs-target.gz"


def format_translations(
    words: Sequence[str],
    translations: Sequence[str],
    links: tuple[Ids, Ids, Doubles],
    top: int,
    least: tuple[float, float],
) -> Iterator[bytes]:
    """`links` holds places in both lists, and counts. `least` is a probability, and a share of the word's best one."""
    rows, columns, counts = links
    probabilities, best = counts / np.bincount(rows, counts)[rows], np.zeros(len(words))
    np.maximum.at(best, rows, probabilities)
    order = np.lexsort((columns, -counts, rows))
    ranks = np.arange(len(order)) - np.searchsorted(rows[order], rows[order])
    kept = order[(ranks < top) & (probabilities >= np.maximum(least[0], least[1] * best[rows]))[order]]
    for row, column, probability in zip(*(each[kept].tolist() for each in (rows, columns, probabilities)), strict=True):
        if _is_one_field(words[row]) and _is_one_field(translations[column]):
            yield f"{translations[column]} {words[row]} {probability:.7f}\n".encode()


def format_frequencies(words: Sequence[str], counts: Longs) -> Iterator[bytes]:
    """Lines of `count word`, the commonest first."""
    order = np.argsort(-counts, kind="stable").tolist()
    return (f"{counts[k]} {words[k]}\n".encode() for k in order if _is_one_field(words[k]))


def _is_one_field(token: str) -> bool:
    """The readers split at any white space, so a no-break space would shift the fields."""
    return token.split() == [token]
