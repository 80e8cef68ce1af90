"""An aligner's results, checked against the texts that they were found in, as blocks of phrases."""

import logging
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from phralign.corpus.block import Block, Sentences
from phralign.engine.driver import Engine
from phralign.engine.storage.groups import grouped
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.formats.results import PhrasePair, Span, read_results
from phralign.formats.results.moses import SEPARATOR
from phralign.ingest.records import Excerpt, excerpts_for, ingest_records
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


_Pair = tuple[Span, Span, str, str, bool]
"""What a table needs of a phrase pair: its spans, their stated texts, and whether it has a gap."""
_Record = tuple[int, str, Sequence[_Pair]]
"""A result's line, id and pairs."""


class _BlockResults(NamedTuple):
    """A block of texts, with the results for its pairs."""

    texts: Piece[Any]
    results: Sequence[Excerpt]
    name: str
    size: int
    place: str


def _read_results(encoding: str | None, file: str) -> Iterator[tuple[list[_Record], int, int]]:
    records: Iterator[_Record] = (
        (line, name, [(*pair[:4], _has_gap(pair)) for pair in pairs])
        for line, (name, pairs) in read_results(file, encoding)
    )
    for run in grouped(records, lambda record: len(record[2]) + 1, _BATCH_PAIRS):
        yield run, len(run), run[0][0]


@storable
class Checked(NamedTuple):
    """What became of some of a block's results."""

    pairs: Piece[Block] | None
    discontinuous: Sequence[Any] = ()
    too_long: Sequence[Any] = ()
    """Of the pairs that were left out: their number, and the file and line of the first. Empty where there is none."""
    fault: tuple[Any, ...] = ()
    """The arguments of an `InputError`. The driver raises it, so that the first fault is the one named."""


@dataclass(frozen=True)
class _ResultChecker:
    max_length: int
    escape: bool

    def __call__(self, batch: _BlockResults, context: Context) -> list[Checked]:
        texts = context.load(batch.texts)
        block, ids = texts if isinstance(texts, Documents) else (texts, ())
        ids = ids or [str(batch.texts.first + k + 1) for k in range(block.size)]
        records = [(run.place, record) for run, first, end in batch.results for record in context.load(run)[first:end]]
        items = zip(records, ids, block.source.tolist(), block.target.tolist(), strict=False)
        groups = grouped(items, lambda item: len(item[0][1][2]), _BATCH_PAIRS)
        return [self._save(group, f"{batch.name}-{k}", batch.place, context) for k, group in enumerate(groups)]

    def _save(self, items: Sequence[Any], name: str, place: str, context: Context) -> Checked:
        try:
            phrases, *left_out = self._check(items)
        except InputError as error:
            return Checked(None, fault=error.args)
        gaps, too_long = ((len(places), *places[0]) if places else () for places in left_out)
        if not phrases:
            return Checked(None, gaps, too_long)
        found = Block(*(Sentences.of_lines("\n".join([*side, ""]).encode()) for side in zip(*phrases, strict=True)))
        return Checked(context.store.save(name, found, found.size, place), gaps, too_long)

    def _check(self, items: Sequence[Any]) -> tuple[list[Any], ...]:
        """The phrases' texts, and the places of those with a gap and of those that are too long."""
        phrases, discontinuous, too_long = [], [], []
        for (file, (line, name, pairs)), due, source, target in items:
            if name != due:
                cause = f"this record has the id {name!r:.60}, but the corpus has {due!r:.60} in its place"
                raise InputError(cause, _SAME_ORDER, file, line)
            place = file, line
            for source_span, target_span, source_text, target_text, has_gap in pairs:
                left, right = (
                    _phrase("source", source, source_span, place),
                    _phrase("target", target, target_span, place),
                )
                if has_gap:
                    discontinuous.append(place)
                elif max(len(left), len(right)) > self.max_length:
                    too_long.append(place)
                else:
                    source_text = self._text("source", left, source_text, place)
                    phrases.append([source_text, self._text("target", right, target_text, place)])
        return phrases, discontinuous, too_long

    def _text(self, side: str, tokens: list[str], stated: str, place: tuple[str, int]) -> str:
        text = " ".join(tokens)
        if stated not in ("", text) and split_blanks(unicodedata.normalize("NFC", stated).replace("\n", " ")) != tokens:
            raise InputError(f'"{side}_text" is {stated!r:.60}, but its span holds {text!r:.60}', _SAME_TEXT, *place)
        if SEPARATOR in text and not self.escape:
            raise separator_error(*place)
        return text


def _phrase(side: str, tokens: list[str], span: Span, place: tuple[str, int]) -> list[str]:
    if span[1] > len(tokens):
        cause = f"the {side} span {list(span)} lies outside its text, which has {len(tokens):,} tokens"
        raise InputError(cause, _SAME_TEXT, *place)
    return tokens[span[0] : span[1]]


def _has_gap(pair: PhrasePair) -> bool:
    sides = (pair.source, pair.source_tokens), (pair.target, pair.target_tokens)
    return any(listed not in (None, tuple(range(*span))) for span, listed in sides)


def found_pairs(
    engine: Engine, texts: Sequence[Piece[Any]], results: Location, encoding: str | None, max_length: int, escape: bool
) -> list[Piece[Block]]:
    """Every pair of the results, as blocks of phrases. `texts` are blocks, whose ids count from 1, or `Documents`."""
    runs, folder = ingest_records(engine, "result", results, partial(_read_results, encoding)), engine.unique("phrases")
    blocks = zip(texts, excerpts_for(texts, runs), strict=True)
    batches = [_BlockResults(piece, own, f"{folder}/{piece.first}", piece.size, piece.place) for piece, own in blocks]
    checked = []
    saved = engine.map("check results", _ResultChecker(max_length, escape), batches)
    for found in chain.from_iterable(engine.store.load_all(saved)):
        if found.fault:
            raise InputError(*found.fault)
        checked.append(found)
    if (records := sum(run.size for run in runs)) != (pairs := sum(piece.size for piece in texts)):
        cause = f"there are {records:,} records here, but {pairs:,} pairs in the corpus"
        raise InputError(cause, _SAME_ORDER, *_place_after(engine, runs, min(records, pairs), shown(results)))
    left_out = [found.discontinuous for found in checked], [found.too_long for found in checked]
    for tallies, reason in zip(left_out, ("a gap", f"over {max_length:,} tokens on a side"), strict=True):
        if count := sum(tally[0] for tally in tallies if tally):
            subject = "1 phrase pair" if count == 1 else f"{count:,} phrase pairs"
            first = next(filter(None, tallies))
            logger.warning("left out %s with %s; the first is in %s, line %d", subject, reason, *first[1:])
    engine.remove(runs)
    return [found.pairs for found in checked if found.pairs]


def _place_after(engine: Engine, runs: Sequence[Piece[list[_Record]]], records: int, file: str) -> tuple[str, int]:
    """The file and line of the record that follows so many, or else of the end."""
    for run in runs:
        if records < run.first + run.size:
            return run.place, engine.store.load(run)[records - run.first][0]
    return (runs[-1].place, engine.store.load(runs[-1])[-1][0] + 1) if runs else (file, 1)
