"""Projection on the engine: read, then rounds of placing the marks and counting how the targets use them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import regex

from phralign.corpus.block import Block
from phralign.corpus.tokenize import token_offsets
from phralign.engine.counts import UNIT, Counts
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint, as_rows
from phralign.engine.storage.groups import grouped
from phralign.engine.storage.store import Piece
from phralign.engine.table import Table
from phralign.engine.worker import Context, Expectation
from phralign.errors import InputError
from phralign.formats.bitext.pairs import Pair, gather
from phralign.formats.spans import MarkedPair, Placement
from phralign.ingest import corpus
from phralign.io.packed import storable
from phralign.kernels.compiled import Longs
from phralign.phrases.aligner import posteriors_of
from phralign.phrases.projection.placing import Offsets, Place, place_marks, placements_of, token_span
from phralign.phrases.projection.scoring import LinkedPair
from phralign.phrases.projection.usage import TargetWords, Usage
from phralign.words.staged import StagedModel
from phralign.words.trained import WordModel

ROUNDS = 3
MIN_SCORE = 0.3
"""A less likely span is left without a place."""
_CHUNK = 1 << 18
"""In characters. Blocks are small, since placing marks takes far longer than linking."""
_WORD = regex.compile(r"(?:[^\s\p{P}]|(?<=[^\s\p{P}])\p{P}++(?=[^\s\p{P}]))+|\S")
"""What lies between blanks, with the punctuation at its ends apart."""


class Splitting(NamedTuple):
    """Whether the tokeniser splits the pairs whose marks count tokens, and those whose marks count characters."""

    tokens: bool
    characters: bool

    def offsets(self, text: str, in_characters: bool) -> list[tuple[int, int]]:
        if in_characters and not self.characters:
            return [word.span() for word in _WORD.finditer(text)]
        return token_offsets(text, self.characters if in_characters else self.tokens)


@storable
class MarkedBlock(NamedTuple):
    block: Piece[Block]
    pairs: Piece[list[MarkedPair]]
    offsets: Piece[list[Longs]]
    """For each side, where each of the block's tokens lies in its text."""
    size: int
    marks: int
    first: int = 0

    def read(self, context: Context) -> Iterator[tuple[MarkedPair, list[list[str]], list[Offsets]]]:
        """Each pair with both sides' tokens and their offsets."""
        block, offsets = context.load(self.block), [side.tolist() for side in context.load(self.offsets)]
        sides = [side.tolist() for side in block]
        for k, pair in enumerate(context.load(self.pairs)):
            own = [every[side.starts[k] : side.starts[k + 1]] for every, side in zip(offsets, block, strict=True)]
            yield pair, [sides[0][k], sides[1][k]], own


class Projected(NamedTuple):
    marked: MarkedBlock
    places: Piece[list[list[list[float]]]] | None
    size: int

    def read(self, context: Context) -> Iterator[tuple[MarkedPair, list[list[str]], list[Offsets], list[Place]]]:
        places = context.load(self.places) if self.places else [[]] * self.size
        for (pair, tokens, offsets), own in zip(self.marked.read(context), places, strict=True):
            yield pair, tokens, offsets, [Place(int(start), int(end), score) for start, end, score in own]

    def placements(self, context: Context) -> Iterator[tuple[MarkedPair, list[Offsets], list[Placement]]]:
        for number, (pair, _, offsets, places) in enumerate(self.read(context), self.marked.first + 1):
            yield pair._replace(id=pair.id or str(number)), offsets, placements_of(pair, offsets, places)


class _Chunk(NamedTuple):
    pairs: list[MarkedPair]
    name: str
    size: int
    place: str


def ingest_marked(engine: Engine, pairs: Iterable[MarkedPair], file: str, splitting: Splitting) -> list[MarkedBlock]:
    def read() -> list[MarkedBlock]:
        folder, runs = engine.unique("blocks"), grouped(pairs, lambda p: len(p.source) + len(p.target) + 1, _CHUNK)
        chunks = (
            _Chunk(run, f"{folder}/{k}", len(run), corpus.place_of_lines(file, run[0].line, run[-1].line))
            for k, run in enumerate(runs)
        )
        return list(engine.store.load_all(engine.map("read", partial(_tokenized, file, splitting), chunks)))

    blocks, first = [], 0
    for each in engine.remember("marked pairs", read):
        blocks.append(each._replace(block=replace(each.block, first=first), first=first))
        first += each.size
    if not blocks:
        raise InputError("there is no sentence pair here", "Give pairs whose sources have spans or tags", file)
    return blocks


def _tokenized(file: str, splitting: Splitting, chunk: _Chunk, context: Context) -> MarkedBlock:
    texts, offsets = [], (list[tuple[int, int]](), list[tuple[int, int]]())
    for pair in chunk.pairs:
        own = [splitting.offsets(text, pair.in_characters) for text in pair[:2]]
        size, unit = (len(pair.source), "characters") if pair.in_characters else (len(own[0]), "tokens")
        if beyond := [mark for mark in pair.marks if mark.end > size]:
            cause = f"the span {list(beyond[0][:2])} ends after the source's {size} {unit}"
            fix = "Count from 0 and end after the last. If the spans count characters, give --unit characters"
            raise InputError(cause, fix, file, pair.line)
        sides = [" ".join(re.sub(r"\s", "\u00a0", t[a:b]) for a, b in at) for t, at in zip(pair[:2], own, strict=True)]
        texts.append(Pair(sides[0], sides[1], pair.line))
        offsets[0].extend(own[0])
        offsets[1].extend(own[1])
    [text] = gather(texts, file, 1 << 62)
    save = context.store.save
    return MarkedBlock(
        save(chunk.name, Block.of(text), chunk.size, chunk.place),
        save(f"{chunk.name}-pairs", chunk.pairs),
        save(f"{chunk.name}-offsets", [np.array(side, np.int64).reshape(-1, 2) for side in offsets]),
        chunk.size,
        sum(len(pair.marks) for pair in chunk.pairs),
    )


def project_marks(
    engine: Engine, blocks: Sequence[MarkedBlock], model: StagedModel, min_score: float
) -> list[Projected]:
    found, usage = [Projected(block, None, block.size) for block in blocks], None
    for round_ in range(1, ROUNDS + 1):
        work = _PlaceMarks(model, usage, min_score if round_ == ROUNDS else MIN_SCORE)
        placed = engine.map(f"round {round_}", work, found, [*model.tables, *([usage] if usage else [])])
        found = [each._replace(places=places) for each, places in zip(found, list(placed), strict=True)]
        if round_ < ROUNDS:
            usage = engine.count("usage", _count_usage, as_rows, found)
    return found


def _keys(pair: MarkedPair, target: TargetWords, places: Sequence[Place]) -> Longs:
    spans = [(*place[:2], mark.label) for mark, place in zip(pair.marks, places, strict=False)]
    return target.keys(spans, [mark.label for mark in pair.marks])


def _count_usage(item: Projected, context: Context) -> Expectation:
    keys = np.concatenate([_keys(pair, TargetWords.of(tokens[1]), at) for pair, tokens, _, at in item.read(context)])
    return Expectation(Counts.of(keys >> 32, keys & (1 << 31) - 1, np.full(len(keys), UNIT)))


def linked_pairs(
    model: WordModel, usage: Table | None, item: Projected, context: Context
) -> Iterator[tuple[MarkedPair, list[tuple[int, int]], LinkedPair | int]]:
    """Each pair with its marks' token spans, and its links. One without marks or links has its target's length."""
    block = context.load(item.marked.block)
    shares = model.target.background[model.target.ids_of(block.target.words.text)][block.target.tokens]
    rows = zip(item.read(context), posteriors_of(model, block), block.target.starts.tolist(), strict=False)
    for (pair, (source, target), offsets, places), posteriors, first in rows:
        spans = [token_span(mark, pair, offsets[0]) for mark in pair.marks]
        if not spans or not posteriors[0].size:
            yield pair, spans, len(target)
            continue
        words = TargetWords.of(target)
        others = Usage(words, usage, np.sort(_keys(pair, words, places)))
        yield pair, spans, LinkedPair(source, target, posteriors, shares[first : first + len(target)], others)


@dataclass(frozen=True)
class _PlaceMarks:
    model: StagedModel
    usage: Checkpoint | None
    min_score: float

    def __call__(self, item: Projected, context: Context) -> list[list[list[float]]]:
        usage, found = context.table(self.usage) if self.usage else None, []
        for pair, spans, linked in linked_pairs(self.model.open(context), usage, item, context):
            if isinstance(linked, int):  # Tags must be somewhere, so they go to the end.
                places = [Place(linked, linked, 0) if mark.opening else Place(-1, -1, 0) for mark in pair.marks]
            else:
                places = place_marks(pair.marks, spans, linked, self.min_score)
            found.append([list(place) for place in places])
        return found
