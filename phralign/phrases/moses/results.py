"""Reading an aligner's result records beside the texts that they were found in."""

import itertools
import logging
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeGuard

from phralign.corpus.block import Block, Sentences
from phralign.engine.driver import Engine
from phralign.engine.store import Piece
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.formats.files import shown
from phralign.formats.jsonl import Record, parse_record
from phralign.formats.moses import SEPARATOR
from phralign.formats.packed import storable
from phralign.formats.text import read_lines, split_blanks
from phralign.options import Location
from phralign.phrases.moses.documents import Documents
from phralign.phrases.moses.linked import separator_error
from phralign.phrases.moses.shuffle import grouped

_BATCH_CHARACTERS = 2 << 20
_SIDES = "source", "target"
_SAME_TEXT = "Give the texts in which these pairs were found, and a model that splits them into the same tokens"

logger = logging.getLogger("phralign")


class _Batch(NamedTuple):
    """Lines of results for consecutive pairs of one piece, beginning with its pair `offset`."""

    texts: Piece[Any]
    offset: int
    lines: list[tuple[int, str]]
    name: str
    size: int
    place: str


@storable
class Found(NamedTuple):
    """What became of a batch."""

    pairs: Piece[Block] | None
    discontinuous: Sequence[int] = ()
    too_long: Sequence[int] = ()
    """The line of each pair that was left out."""
    fault: tuple[Any, ...] = ()
    """The arguments of an `InputError`. The driver raises it, so that the file's first fault is the one named."""


@dataclass(frozen=True)
class _Reader:
    file: str
    max_length: int
    escape: bool

    def __call__(self, batch: _Batch, context: Context) -> Found:
        try:
            return self._read(batch, context)
        except InputError as error:
            if error.file != self.file:
                raise
            return Found(None, fault=error.args)

    def _read(self, batch: _Batch, context: Context) -> Found:
        texts = context.load(batch.texts)
        block, ids = texts if isinstance(texts, Documents) else (texts, None)
        words = [side.words.tolist() for side in block]
        phrases: list[list[str]] = []
        discontinuous, too_long = [], []
        for k, (line, text) in enumerate(batch.lines, batch.offset):
            record = parse_record(text, self.file, line)
            tokens = [
                [spelt[token] for token in side.tokens[side.starts[k] : side.starts[k + 1]].tolist()]
                for side, spelt in zip(block, words, strict=True)
            ]
            for pair in self._pairs(record, ids[k] if ids else str(batch.texts.first + k + 1), line):
                spans = [self._span(pair, name, len(side), line) for name, side in zip(_SIDES, tokens, strict=True)]
                if None in spans:
                    discontinuous.append(line)
                elif max(span.stop - span.start for span in filter(None, spans)) > self.max_length:
                    too_long.append(line)
                else:
                    sides = zip(_SIDES, tokens, filter(None, spans), strict=True)
                    phrases.append([self._phrase(pair, name, side[span], line) for name, side, span in sides])
        if not phrases:
            return Found(None, discontinuous, too_long)
        found = Block(*(Sentences.of_lines("\n".join([*side, ""]).encode()) for side in zip(*phrases, strict=True)))
        return Found(context.store.save(batch.name, found, found.size, batch.place), discontinuous, too_long)

    def _pairs(self, record: Record, due: str, line: int) -> list[Record]:
        pairs = record.get("pairs")
        if "id" not in record or not isinstance(pairs, list) or not all(isinstance(pair, dict) for pair in pairs):
            fix = 'Give results such as {"id": "1", "pairs": [{"source": [3, 5], "target": [0, 2]}]}'
            raise InputError('this record lacks an "id" or a list of "pairs"', fix, self.file, line)
        if str(record["id"]) != due:
            cause = f"this record has the id {record['id']!r:.60}, but the corpus has {due!r:.60} in its place"
            raise InputError(cause, "Give one record for each pair of the corpus, in its order", self.file, line)
        return pairs

    def _span(self, pair: Record, side: str, length: int, line: int) -> slice | None:
        """None if the pair lists tokens on this side that leave a gap."""
        span, listed = pair.get(side), pair.get(f"{side}_tokens")
        if listed is not None and not (_is_span(span) and listed == list(range(span[0], min(span[1], length + 1)))):
            return None
        if not _is_span(span):
            cause = f'"{side}" is {span!r:.60}, which is not a span'
            raise InputError(cause, "Give [start, end], counted from 0, with the end after the start", self.file, line)
        if span[1] > length:
            cause = f"the {side} span {span} lies outside its text, which has {length:,} tokens"
            raise InputError(cause, _SAME_TEXT, self.file, line)
        return slice(*span)

    def _phrase(self, pair: Record, side: str, tokens: list[str], line: int) -> str:
        phrase = " ".join(tokens)
        stated = pair.get(f"{side}_text", phrase)
        if stated != phrase and split_blanks(unicodedata.normalize("NFC", str(stated)).replace("\n", " ")) != tokens:
            cause = f'"{side}_text" is {stated!r:.60}, but the span {pair[side]} holds {phrase!r:.60}'
            raise InputError(cause, _SAME_TEXT, self.file, line)
        if SEPARATOR in phrase and not self.escape:
            raise separator_error(self.file, line)
        return phrase


def _is_span(span: Any) -> TypeGuard[list[int]]:
    return isinstance(span, list) and list(map(type, span)) == [int, int] and 0 <= span[0] < span[1]


def found_pairs(
    engine: Engine, texts: Sequence[Piece[Any]], results: Location, encoding: str | None, max_length: int, escape: bool
) -> list[Piece[Block]]:
    """Every pair of the results, as blocks of phrases. `texts` are blocks, whose ids count from 1, or `Documents`."""
    file, folder = shown(results), engine.unique("found")
    lines = (line for line in read_lines(results, encoding) if line[1].strip(" \t"))
    records = last_line = 0

    def batches() -> Iterator[_Batch]:
        nonlocal records, last_line
        for piece in texts:
            for group in grouped(itertools.islice(lines, piece.size), lambda line: len(line[1]), _BATCH_CHARACTERS):
                place = f"{file}, lines {group[0][0]} to {group[-1][0]}"
                yield _Batch(piece, records - piece.first, group, f"{folder}/{records}", len(group), place)
                records, last_line = records + len(group), group[-1][0]

    pieces, left_out = [], [_LeftOut(), _LeftOut()]
    reader = _Reader(file, max_length, escape)
    for found in map(engine.store.load, engine.map("read results", reader, batches(), unit="records")):
        if found.fault:
            raise InputError(*found.fault)
        pieces += [found.pairs] if found.pairs else []
        left_out = [left_out[0].plus(found.discontinuous), left_out[1].plus(found.too_long)]
    pairs, extra = sum(piece.size for piece in texts), next(lines, None)
    if extra or records < pairs:
        total = records + (1 + sum(1 for _ in lines) if extra else 0)
        cause = f"there are {total:,} records here, but {pairs:,} pairs in the corpus"
        fix = "Give one record for each pair of the corpus, in its order"
        raise InputError(cause, fix, file, extra[0] if extra else last_line + 1)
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
