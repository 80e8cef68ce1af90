"""A phrase's translations in the sample of its training text that a model keeps for spotting."""

import logging
from weakref import WeakKeyDictionary

import numpy as np

from phralign.corpus.block import Sentences
from phralign.engine.table import Rows, Table
from phralign.formats.results.glossary import Term
from phralign.kernels.compiled import Floats, Ids, Longs
from phralign.kernels.runs import ranges
from phralign.phrases.spotting.memory import Memory
from phralign.phrases.spotting.training import SpottingModel, spotting_model
from phralign.tables.terms.extraction import phrase_rows, terms_of
from phralign.tables.terms.occurrences import fields, readings
from phralign.tables.terms.ranking import renderings_of, with_commonness
from phralign.tables.terms.words import LINKED, REPEATS, Side, content_of, word_statistics
from phralign.words.trained import WordModel

_CONTENT: WeakKeyDictionary[SpottingModel, list[Floats]] = WeakKeyDictionary()

logger = logging.getLogger("phralign")


def recall(model: WordModel, phrase: Sentences, reverse: bool) -> list[Term]:
    """A row for each translation, the commonest first. The text is in lower case, with blanks between its tokens."""
    spotting, vocabularies = spotting_model(model), (model.source, model.target)
    memory, order = spotting.memory, (1, 0) if reverse else (0, 1)
    if not len(memory.suffixes):
        message = "This model keeps no text, so it knows no phrases. Train it without --no-spotting."
        logger.warning(message)
        return []
    bounds = np.flatnonzero(memory.words == 0)
    if spotting not in _CONTENT:
        _CONTENT[spotting] = _content(model, _text(memory, bounds, np.arange(len(bounds) - 1)))
    known = vocabularies[order[0]]
    ids = known.ids_of(phrase.words.text)
    rarest = ids[np.argmin(known.frequencies[ids])]
    pairs = np.unique(np.searchsorted(bounds, np.flatnonzero(memory.words == (-rarest if reverse else rarest)))) - 1
    if not rarest or not len(pairs):
        return []
    text = _text(memory, bounds, pairs)
    sentences = [Sentences(text[k][1] - 1, text[k][0], vocabularies[k].words) for k in order]
    source, target = (Side.of(sentences[n], text[k][2], _CONTENT[spotting][k][1:]) for n, k in enumerate(order))
    if not len(terms := phrase_rows(source, phrase)):
        return []
    frequencies = vocabularies[order[1]].frequencies[text[order[1]][1]]
    records = with_commonness(readings(source, target, terms), target, frequencies)
    rows, texts = renderings_of(records, len(bounds)), []
    for pair, start, end, left, right in np.column_stack([rows.pairs, *fields(rows.spans)]).tolist():
        words = [list(map(side.words.at, side.tokens[side.starts[pair] : side.starts[pair + 1]])) for side in sentences]
        texts.append(list(map(" ".join, (words[0][start:end], words[1][left:right], *words))))
    return terms_of(rows, texts, each_apart=True)


def _text(memory: Memory, bounds: Longs, pairs: Longs) -> list[tuple[Longs, Ids, Ids]]:
    """Each side of these pairs: where its sentences start, its word ids, and its tokens' partners."""
    places, starts = ranges(bounds[pairs] + 1, bounds[pairs + 1])
    words, offsets, sides = memory.words[places], memory.partners[places], []
    ranks = np.where(words > 0, np.cumsum(words > 0), np.cumsum(words < 0)) - 1
    partners = np.where(offsets != 0, ranks[np.arange(len(words)) + offsets], -1).astype(np.int32)
    for is_own in (words > 0, words < 0):
        sides.append((np.append(0, np.cumsum(is_own))[starts], np.abs(words[is_own]), partners[is_own]))
    return sides


def _content(model: WordModel, text: list[tuple[Longs, Ids, Ids]]) -> list[Floats]:
    content = []
    for k, known in enumerate((model.source, model.target)):
        counts, size = word_statistics(*text[k], text[1 - k][2]), known.words.size + 1
        table = Table((Rows.of(counts.keys, counts.amounts),))
        frequencies = np.bincount(text[k][1], minlength=size)
        content.append(content_of(known, frequencies, table.dense(LINKED, size), table.dense(REPEATS, size)))
    return content
