"""What a word's letters say about it: its folded form, its prefixes, its ending and a signature of its letter pairs."""

import re
import unicodedata

import numpy as np

from phralign.corpus.strings import Strings
from phralign.kernels.compiled import Bytes, Longs, kernel

_ACCENTS = re.compile("(?<=[^\n])[\u0300-\u036f]+")
_LINE_FEED = 10
_FIRST_WIDE_LEAD = 0xE3
"""UTF-8 sequences that start with this byte or a later one are CJK, where one character says as much as two letters."""


def fold(words: Strings) -> Strings:
    return Strings.of_lines(folded(words.text))


def folded(text: str) -> bytes:
    return text.casefold().encode()


def unaccented(words: Strings) -> Strings:
    bare = _ACCENTS.sub("", unicodedata.normalize("NFD", words.text))
    return Strings.of_lines(unicodedata.normalize("NFC", bare).encode())


def prefixes(words: Strings, letters: int) -> Strings:
    return Strings.of_lines(_prefixes(words, letters))


def endings(words: Strings, letters: int) -> Strings:
    return Strings.of_lines(_endings(words, letters))


def signatures(words: Strings) -> Longs:
    """For each word, one of 64 bits for each pair of adjacent letters of its Latin transcription, ends included."""
    text = words.text
    return _signatures(words if text.isascii() else Strings.of_lines(text.translate(_LATIN).encode()))


class _Latin(dict[int, str]):
    def __missing__(self, code: int) -> str:
        from anyascii import anyascii

        self[code] = anyascii(chr(code)).lower().replace("\n", " ") or chr(code)
        return self[code]


_LATIN = _Latin({code: chr(code) for code in range(128)})


@kernel
def _prefixes(words: Strings, letters: int) -> Bytes:
    out, size = np.empty(len(words.data), np.uint8), 0
    for k in range(len(words.starts) - 1):
        taken = 0
        for at in range(words.starts[k], words.starts[k + 1] - 1):
            byte = words.data[at]
            if byte & 0xC0 != 0x80:  # A character begins here.
                if taken >= letters:
                    break
                taken += 2 if byte >= _FIRST_WIDE_LEAD else 1
            out[size] = byte
            size += 1
        out[size] = _LINE_FEED
        size += 1
    return out[:size]


@kernel
def _endings(words: Strings, letters: int) -> Bytes:
    out, size = np.empty(len(words.data), np.uint8), 0
    for k in range(len(words.starts) - 1):
        start, taken = words.starts[k + 1] - 1, 0
        while start > words.starts[k] and taken < letters:
            start -= 1
            if words.data[start] & 0xC0 != 0x80:
                taken += 2 if words.data[start] >= _FIRST_WIDE_LEAD else 1
        for at in range(start, words.starts[k + 1]):
            out[size] = words.data[at]
            size += 1
    return out[:size]


@kernel
def _signatures(words: Strings) -> Longs:
    result = np.zeros(len(words.starts) - 1, np.int64)
    for k in range(len(result)):
        before = np.uint64(_LINE_FEED)
        for at in range(words.starts[k], words.starts[k + 1]):
            byte = np.uint64(words.data[at])
            mixed = (before << np.uint64(8) | byte) * np.uint64(0x9E3779B97F4A7C15)
            mixed = (mixed ^ mixed >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
            result[k] |= np.int64(np.uint64(1) << (mixed >> np.uint64(58)))
            before = byte
    return result
