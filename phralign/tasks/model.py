"""A trained model, as users hold it."""

import math
import unicodedata
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from phralign.corpus.block import Block, Sentences
from phralign.engine.table import Table
from phralign.errors import InputError
from phralign.formats.bitext.corpus import Corpus, Side, corpus_files, one_pair, read_pairs
from phralign.formats.bitext.pairs import PairText
from phralign.formats.model import MANIFEST
from phralign.formats.trees.treebanks import are_treebanks
from phralign.ingest.corpus import skipped_in, warn_of_skipped
from phralign.io.outputs import output_folder
from phralign.kernels.compiled import frozen
from phralign.options import Location, Reading, suggest
from phralign.words.alignment import Alignment, BlockLinks
from phralign.words.saving import PartedTable, read_word_model, stored_rows_of, table_arrays, write_word_model
from phralign.words.trained import Direction, WordModel


class Translation(NamedTuple):
    word: str
    probability: float


class PhraseTranslation(Translation):
    """A phrase's translation, which unpacks as a word's does."""

    count: int  # type: ignore[assignment]
    """How often the text that the model keeps has it."""
    example: tuple[str, str]
    """A sentence that holds the phrase, and its translation."""


class Model:
    """Made by `train` or `load`. It may be used from several threads at once."""

    def __init__(self, core: WordModel) -> None:
        self._core = core

    def __getstate__(self) -> dict[str, WordModel]:
        return {"_core": _read_only(self._core)}

    def __setstate__(self, state: dict[str, WordModel]) -> None:
        """Pickle makes arrays writable, and every kernel would be compiled anew for such arrays."""
        self._core = _read_only(state["_core"])

    def align(self, source: Side, target: Side, *, direction: Direction | None = None) -> Alignment:
        """Align one pair. Each side is a string or a list of tokens. Two lists are never tokenised again."""
        is_raw = (isinstance(source, str) or isinstance(target, str)) and self._core.settings.tokenizing()
        [alignment] = self._alignments(one_pair(source, target), is_raw, direction)
        return alignment

    def align_many(
        self, corpus: Corpus, *, direction: Direction | None = None, reading: Reading = Reading()
    ) -> Iterator[Alignment]:
        """Align files or any iterable of pairs, lazily, on the calling thread. `phralign.align` uses every core."""
        tokenize = False if are_treebanks(corpus_files(corpus)) else self._core.settings.tokenizing()
        return self._alignments(read_pairs(corpus, reading), tokenize, direction)

    def _alignments(
        self, texts: Iterable[PairText], tokenize: bool, direction: Direction | None
    ) -> Iterator[Alignment]:
        if direction not in (None, "forward", "reverse"):
            raise InputError(f"direction is {direction!r}", suggest(str(direction), ["forward", "reverse"]))
        for text, block, found in align_stream(self._core, texts, tokenize, direction):
            yield from found.alignments(block, text.pairs(), tokenize)

    def translations(self, word: str, top: int = 5, *, reverse: bool = False) -> list[Translation]:
        """A source word's likeliest translations, or with `reverse` a target word's. Case is folded.

        A phrase is looked up in the sample of its training text that the model keeps. Each of its translations also
        has a `count` and an `example`.
        """
        spelt = unicodedata.normalize("NFC", " ".join(word.split("\n")).strip()).encode(errors="replace") + b"\n"
        phrase = Sentences.of_lines(spelt, self._core.settings.tokenizing())
        wanted = (self._core.target if reverse else self._core.source).ids_of(spelt.decode())[0]
        if len(phrase.tokens) > 1 and not wanted:
            return self._phrase_translations(phrase, reverse)[: max(top, 0)]
        core, lexicon = self._core, self._core.lexicon
        other = core.source if reverse else core.target
        given, found = (lexicon.target, lexicon.source) if reverse else (lexicon.source, lexicon.target)
        probabilities = lexicon.reverse if reverse else lexicon.forward
        entries = np.flatnonzero((given == wanted) & (probabilities > 0))
        best = entries[np.argsort(-probabilities[entries], kind="stable")[: max(top, 0)]]
        return [Translation(other.words.at(found[k] - 1), min(float(probabilities[k]), 1.0)) for k in best]

    def _phrase_translations(self, phrase: Sentences, reverse: bool) -> list[Translation]:
        from phralign.tables.terms.recall import recall  # Its kernels are loaded only where they are needed.

        found: list[Translation] = []
        for term in recall(self._core, phrase, reverse):
            translation = PhraseTranslation(term.target, term.count / term.source_count)
            translation.count, translation.example = term.count, (term.example_source, term.example_target)
            found.append(translation)
        return found

    def save(self, folder: Location) -> None:
        core, rows = self._core, stored_rows_of(self._core)
        with output_folder(folder, MANIFEST) as partial:
            write_word_model(partial, core.settings, (core.source, core.target), lambda: rows, core.extras)

    def __repr__(self) -> str:
        core = self._core
        return f"<Model {core.settings.aligner}: {core.source.words.size:,} and {core.target.words.size:,} words>"


def _read_only(value: Any) -> Any:
    """The same value with read-only views of its arrays, and without what its dataclasses have cached."""
    if isinstance(value, np.ndarray):
        return frozen(value)
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{field.name: _read_only(getattr(value, field.name)) for field in fields(value)})
    if isinstance(value, dict):
        return {key: _read_only(item) for key, item in value.items()}
    if isinstance(value, Table):
        return Table(_read_only(value.shards))
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_read_only, value))
    return value


def align_stream(
    model: WordModel, texts: Iterable[PairText], tokenize: bool, direction: Direction | None
) -> Iterator[tuple[PairText, Block, BlockLinks]]:
    """Align text as it comes, on this thread. At its end, warn of the pairs that could not be aligned."""
    skipped = []
    for text in texts:
        block = Block.of(text, tokenize)
        found = model.align_block(block, direction)
        if -math.inf in found.scores.tolist():
            skipped.append(skipped_in(block, text.file, text.numbers))
        yield text, block, found
    if skipped:
        warn_of_skipped(*zip(*skipped, strict=True))


def load(folder: Location) -> Model:
    """Open a model that `train` saved in `folder`, a path or a URL.

    >>> phralign.train("jobs/sample/town.en-fr.txt").save("out/model")
    >>> str(phralign.load("out/model").align("the mayor", "le maire"))
    '0-0 1-1'
    """
    core = read_word_model(folder)
    return Model(replace(core, table=Table(core.table.shards), loose=core.loose and Table(core.loose.shards)))


def open_model(model: Model | Location) -> WordModel:
    """The working model behind a task's `model` argument."""
    return model._core if isinstance(model, Model) else read_word_model(model)


def model_identity(model: WordModel | None) -> int | None:
    """Tells a work folder whether this is the model that it began with."""
    if model is None:
        return None
    checksum = zlib.crc32(repr(model.settings).encode())
    if isinstance(model.table, PartedTable):
        table = [np.array([crc for part in model.table.parts for crc in part.checksums.values()])]
    else:
        rows = stored_rows_of(model)
        table = [part for array in table_arrays(lambda: rows).values() for part in array.parts]
    for array in (model.source.words.data, model.target.words.data, *table, *model.extras.values()):
        checksum = zlib.crc32(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data, checksum)
    return checksum


def wants_tokenizing(model: WordModel | None, tokenize: bool) -> bool:
    """A model that was trained on raw text remembers it, and how it was split. Pass this value on as it is."""
    return tokenize if model is None else model.settings.tokenizing(tokenize)
