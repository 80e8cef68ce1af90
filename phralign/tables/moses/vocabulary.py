"""The words of both sides as a table writes them, numbered in the order in which its lines sort."""

import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from phralign.corpus.block import Block, Sentences
from phralign.corpus.strings import Index, Strings
from phralign.engine.driver import Engine
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.formats.results.moses import NULL, SEPARATOR, escape
from phralign.io.packed import storable
from phralign.kernels.compiled import Ids, frozen
from phralign.words.counting import merge_words
from phralign.words.vocabulary import WordCounts

Value = TypeVar("Value")

_MISREAD = re.compile(r"^(?:.*\|.*|\[.+\])$", re.MULTILINE)

logger = logging.getLogger("phralign")


def _written(words: Strings, escaped: bool) -> Strings:
    return Strings.of_lines(escape(words.text).encode()) if escaped else words


class TableVocabulary:
    def __init__(self, words: Strings, escaped: bool) -> None:
        self.words, self._escaped, self._index = words, escaped, Index(words)
        self.null, self.separator = (self._index.find(Strings.of([NULL, SEPARATOR]).data) - 1).tolist()

    def numbers(self, side: Sentences) -> Ids:
        """The number of each token."""
        return frozen((self._index.find(_written(side.words, self._escaped).data) - 1)[side.tokens])


@storable
@dataclass(frozen=True)
class StoredVocabulary:
    piece: Piece[Strings]
    escaped: bool

    def open(self, context: Context) -> TableVocabulary:
        return context.once(self, lambda: TableVocabulary(context.load(self.piece), self.escaped))


def _words_of(block_of: Callable[[Value], Block], escaped: bool, value: Value) -> WordCounts:
    sides = (_written(side.words, escaped) for side in block_of(value))
    return WordCounts.summed([WordCounts(words, np.ones(words.size, np.int64)) for words in sides])


def _sorted(counted: WordCounts) -> Strings:
    """Lines sort as bytes, and there a blank follows each word. UTF-8 sorts as code points do."""
    return Strings.of(word[:-1] for word in sorted({f"{word} " for word in (NULL, SEPARATOR, *counted.words.tolist())}))


def _misread(piece: Piece[Strings], context: Context) -> tuple[int, list[str]]:
    words = [word for word in _MISREAD.findall(context.load(piece).text) if word != SEPARATOR]
    return len(words), words[:3]


def collect_vocabulary(
    engine: Engine, blocks: Sequence[Piece[Value]], block_of: Callable[[Value], Block], escaped: bool
) -> StoredVocabulary:
    """Warns of words that Moses would take for factors or non-terminals."""
    pieces = merge_words(engine, "sort words", blocks, [partial(_words_of, block_of, escaped)], _sorted)
    [found] = engine.map("check words", _misread, pieces, unit="parts")
    count, examples = engine.store.load(found)
    if count:
        message = "Moses would read factors or non-terminals in %s of the words, such as %s; --escape prevents that"
        logger.warning(message, f"{count:,}", " ".join(word[:40] for word in examples))
    return StoredVocabulary(pieces[0], escaped)
