"""One direction of the diagonal model over words that keep their case, as fast_align has it.

A vocabulary folds case. So each character that folding would change is first spelt as its number between zero bytes,
which no text holds.
"""

import re
from typing import NamedTuple, cast

import numpy as np

from phralign.corpus.block import Block
from phralign.corpus.strings import Strings
from phralign.formats.links.pharaoh import Links, join_links
from phralign.formats.results.fast_align import WordTable
from phralign.kernels.compiled import Doubles
from phralign.words.diagonal import DiagonalScorer, Translations, forward_table, translations_in
from phralign.words.trained import Settings, WordModel
from phralign.words.vocabulary import Vocabulary, WordCounts

_SPELT_OUT = re.compile("\0([0-9]+)\0")


class Decoded(NamedTuple):
    links: Links
    """(given position, generated position), in the order of the generated words."""
    log_likelihoods: Doubles
    """Minus infinity for a pair that cannot be aligned."""


def with_case(block: Block, reverse: bool) -> Block:
    """The block to train on or to decode, with the given side as its source."""
    sides = [side._replace(words=_protected(side.words)) for side in block]
    return Block(*(sides[::-1] if reverse else sides))


def decode(model: WordModel, block: Block) -> Decoded:
    runs, log_likelihoods = [], []
    for pairs in model.encode(block).batches():
        result, lengths = cast(DiagonalScorer, model.scorer).infer(pairs, 0), pairs.target.lengths
        best, pair = result.best_cells(), np.repeat(np.arange(pairs.size), lengths)
        positions = np.stack(np.divmod(best - pairs.cell_starts[pair], lengths[pair]), axis=1)
        runs.append(Links(pairs.target.starts, positions.astype(np.int32)).where(best >= 0))
        log_likelihoods.append(np.where(lengths > 0, result.log_likelihoods, -np.inf))
    return Decoded(join_links(runs), np.concatenate(log_likelihoods))


def table_of(model: WordModel, power: float) -> WordTable:
    """The entries that reach their row's highest probability raised to `power`."""
    given, generated, probabilities = translations_in(model.table, 0)
    highest = np.zeros(model.source.size, np.float32)
    np.maximum.at(highest, given, probabilities)
    keep = np.log(probabilities, dtype=float) >= power * np.log(highest[given], dtype=float)
    words = _restored(model.source.words), _restored(model.target.words)
    return WordTable(*words, given[keep], generated[keep], probabilities[keep])


def model_of(table: WordTable, settings: Settings) -> WordModel:
    source, target = (
        Vocabulary.of(WordCounts(_protected(Strings.of(words)), np.ones(len(words), np.int64)))
        for words in (table.given_words, table.generated_words)
    )
    entries = Translations(table.given, table.generated, table.probabilities)
    return WordModel(settings, source, target, forward_table(entries))


def _protected(words: Strings) -> Strings:
    text = words.text
    changed = {ord(letter): f"\0{ord(letter)}\0" for letter in set(text) if letter.casefold() != letter}
    return Strings.of_lines(text.translate(changed).encode()) if changed else words


def _restored(words: Strings) -> list[str]:
    return _SPELT_OUT.sub(lambda number: chr(int(number[1])), words.text).split("\n")[:-1]
