"""An aligner's results, checked against the texts that they were found in, as blocks of phrases."""

import itertools
import logging
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from phralign.corpus.block import Block, Sentences
from phralign.engine.driver import Engine
from phralign.engine.storage.groups import grouped
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.formats.results import PhrasePair, Result, Span, read_results
from phralign.formats.results.moses import SEPARATOR
from phralign.ingest.corpus import place_of_lines
from phralign.io.locations import shown
from phralign.io.packed import storable
from phralign.io.text import split_blanks
from phralign.options import Location
from phralign.tables.moses.documents import Documents
from phralign.tables.moses.linked import separator_error

_BATCH_PAIRS = 20_000
_SAME_ORDER = "Give one record for each pair of the corpus, in its order"
_SAME_TEXT = "Give the texts in which these pairs were found, and --tokenize if they were found with it"

logger = logging.getLogger("phralign")


class _ResultLines(NamedTuple):
    """The results, each with its line, for consecutive pairs of one piece, beginning with its pair `offset`."""

    texts: Piece[Any]
    offset: int
    results: list[tuple[int, Result]]
    name: str
    size: int
    place: str


@storable
class Checked(NamedTuple):
    """What became of a batch."""

    pairs: Piece[Block] | None
    discontinuous: Sequence[int] = ()
    too_long: Sequence[int] = ()
    """The line of each pair that was left out."""
    fault: tuple[Any, ...] = ()
    """The arguments of an `InputError`. The driver raises it, so that the file's first fault is the one named."""


@dataclass(frozen=True)
class _ResultChecker:
    file: str
    max_length: int
    escape: bool

    def __call__(self, batch: _ResultLines, context: Context) -> Checked:
        try:
            return self._read(batch, context)
        except InputError as error:
            if error.file != self.file:
                raise
            return Checked(None, fault=error.args)

    def _read(self, batch: _ResultLines, context: Context) -> Checked:
        texts = context.load(batch.texts)
        block, ids = texts if isinstance(texts, Documents) else (texts, None)
        words = [side.words.tolist() for side in block]
        phrases: list[list[str]] = []
        discontinuous, too_long = [], []
        for k, (line, result) in enumerate(batch.results, batch.offset):
            if result.id != (due := ids[k] if ids else str(batch.texts.first + k + 1)):
                cause = f"this record has the id {result.id!r:.60}, but the corpus has {due!r:.60} in its place"
                raise InputError(cause, _SAME_ORDER, self.file, line)
            source, target = (
                [spelt[token] for token in side.tokens[side.starts[k] : side.starts[k + 1]].tolist()]
                for side, spelt in zip(block, words, strict=True)
            )
            for pair in result.pairs:
                left = self._phrase("source", source, pair.source, line)
                right = self._phrase("target", target, pair.target, line)
                if _has_gap(pair):
                    discontinuous.append(line)
                elif max(len(left), len(right)) > self.max_length:
                    too_long.append(line)
                else:
                    source_text = self._text("source", left, pair.source_text, line)
                    phrases.append([source_text, self._text("target", right, pair.target_text, line)])
        if not phrases:
            return Checked(None, discontinuous, too_long)
        found = Block(*(Sentences.of_lines("\n".join([*side, ""]).encode()) for side in zip(*phrases, strict=True)))
        return Checked(context.store.save(batch.name, found, found.size, batch.place), discontinuous, too_long)

    def _phrase(self, side: str, tokens: list[str], span: Span, line: int) -> list[str]:
        if span[1] > len(tokens):
            cause = f"the {side} span {list(span)} lies outside its text, which has {len(tokens):,} tokens"
            raise InputError(cause, _SAME_TEXT, self.file, line)
        return tokens[span[0] : span[1]]

    def _text(self, side: str, tokens: list[str], stated: str, line: int) -> str:
        text = " ".join(tokens)
        if stated not in ("", text) and split_blanks(unicodedata.normalize("NFC", stated).replace("\n", " ")) != tokens:
            cause = f'"{side}_text" is {stated!r:.60}, but its span holds {text!r:.60}'
            raise InputError(cause, _SAME_TEXT, self.file, line)
        if SEPARATOR in text and not self.escape:
            raise separator_error(self.file, line)
        return text


def _has_gap(pair: PhrasePair) -> bool:
    sides = (pair.source, pair.source_tokens), (pair.target, pair.target_tokens)
    return any(listed not in (None, tuple(range(*span))) for span, listed in sides)


def found_pairs(
    engine: Engine, texts: Sequence[Piece[Any]], results: Location, encoding: str | None, max_length: int, escape: bool
) -> list[Piece[Block]]:
    """Every pair of the results, as blocks of phrases. `texts` are blocks, whose ids count from 1, or `Documents`."""
    file, folder = shown(results), engine.unique("found")
    lines = read_results(results, encoding)
    records = last_line = 0

    def batches() -> Iterator[_ResultLines]:
        nonlocal records, last_line
        for piece in texts:
            for group in grouped(itertools.islice(lines, piece.size), lambda line: len(line[1].pairs), _BATCH_PAIRS):
                place = place_of_lines(file, group[0][0], group[-1][0])
                yield _ResultLines(piece, records - piece.first, group, f"{folder}/{records}", len(group), place)
                records, last_line = records + len(group), group[-1][0]

    pieces, left_out = [], [_LeftOut(), _LeftOut()]
    reader = _ResultChecker(file, max_length, escape)
    for found in map(engine.store.load, engine.map("read results", reader, batches(), unit="records")):
        if found.fault:
            raise InputError(*found.fault)
        pieces += [found.pairs] if found.pairs else []
        left_out = [left_out[0].plus(found.discontinuous), left_out[1].plus(found.too_long)]
    pairs, extra = sum(piece.size for piece in texts), next(lines, None)
    if extra or records < pairs:
        total = records + (1 + sum(1 for _ in lines) if extra else 0)
        cause = f"there are {total:,} records here, but {pairs:,} pairs in the corpus"
        raise InputError(cause, _SAME_ORDER, file, extra[0] if extra else last_line + 1)
    for (count, line), reason in zip(left_out, ("a gap", f"over {max_length:,} tokens on a side"), strict=True):
        if count:
            subject = "1 phrase pair" if count == 1 else f"{count:,} phrase pairs"
            logger.warning("left out %s with %s; the first is in %s, line %d", subject, reason, file, line)
    return pieces


class _LeftOut(NamedTuple):
    pairs: int = 0
    first_line: int = 0

    def plus(self, lines: Sequence[int]) -> "_LeftOut":
        return _LeftOut(self.pairs + len(lines), self.first_line or min(lines, default=0))
