"""The default miner. Co-occurrence gives a glossary, the glossary gives the first sentence pairs, and from then on the
word model and the sentence pairs improve each other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from phralign.corpus.block import Block
from phralign.engine.documents import DocumentBlock, count_tokens
from phralign.engine.driver import Engine
from phralign.engine.store import Piece
from phralign.engine.worker import Context
from phralign.mining.bags import Bags, bags_of
from phralign.mining.extraction import phrase_pairs
from phralign.mining.glossary import SAMPLE, given_glossary, learn_glossary
from phralign.mining.retraining import Teacher
from phralign.mining.sentences import candidates, first_matches, folds_of, matches
from phralign.mining.spans import Spans, best_disjoint, windows
from phralign.words.staged import StagedModel

_FOLDS = 3
_WINDOW_TOKENS = 400
_TRUSTED = 0.6
"""The word model learns from the pairs that are at least this likely."""


class Marked(NamedTuple):
    """A block of document pairs, with spans that were found in it."""

    documents: Piece[DocumentBlock]
    spans: Piece[Spans]
    size: int
    place: str
    first: int


def marked(blocks: Sequence[Piece[DocumentBlock]], spans: Sequence[Piece[Spans]]) -> list[Marked]:
    return [
        Marked(block, found, block.size, block.place, block.first) for block, found in zip(blocks, spans, strict=True)
    ]


def find_sentences(
    engine: Engine, blocks: Sequence[Piece[DocumentBlock]], teacher: Teacher, rounds: int
) -> tuple[list[Marked], list[StagedModel]]:
    """The sentences and fragments that translate each other, and some models.

    The first has learnt from all of them, and the others judged one fold each. There is none if nothing was found.
    """
    documents = sum(block.size for block in blocks)
    tokens = count_tokens(engine, blocks)
    ratio = float((tokens[1] + 1) / (tokens[0] + 1))
    samples = list(engine.map("terms", partial(_terms, -(-documents // SAMPLE)), blocks, unit="documents"))
    glossary = learn_glossary(
        engine, samples, given_glossary(engine, teacher.seed, teacher.dictionary, teacher.tokenize)
    )
    found: Sequence[Piece[Spans]] = list(engine.map("first sentences", _first, blocks, [glossary], "documents"))
    judges: Sequence[StagedModel] = ()
    for _ in range(rounds):
        earlier = judges
        found, judges = engine.remember("round", partial(_round, engine, marked(blocks, found), teacher, ratio))
        for judge in earlier:
            if not teacher.seed or judge.checkpoint != teacher.seed.checkpoint:
                engine.discard(judge.checkpoint)
    model = _train(engine, marked(blocks, found), teacher, None)
    return marked(blocks, found), [model, *judges] if model else []


def _round(
    engine: Engine, before: Sequence[Marked], teacher: Teacher, ratio: float
) -> tuple[list[Piece[Spans]], list[StagedModel]]:
    judges = [model for fold in range(_FOLDS) if (model := _train(engine, before, teacher, fold))]
    if len(judges) < _FOLDS:
        return [item.spans for item in before], []
    tables = [*(judge.checkpoint for judge in judges), given_glossary(engine, judges[0], (), False)]
    return list(engine.map("sentences", _Match(judges, ratio), before, tables, "documents")), judges


def _train(engine: Engine, found: Sequence[Marked], teacher: Teacher, without: int | None) -> StagedModel | None:
    blocks, first = [], 0
    folder = engine.unique("lessons")
    for block in map(
        engine.store.load, engine.map("collect", partial(_lesson, folder, without), found, unit="documents")
    ):
        if block.size:
            blocks.append(replace(block, first=first))
            first += block.size
    return teacher.train(engine, blocks) if blocks else teacher.seed


def _terms(stride: int, piece: Piece[DocumentBlock], context: Context) -> tuple[Bags, Bags]:
    sides = context.load(piece).sides
    cuts = windows(sides, _WINDOW_TOKENS)
    documents = np.searchsorted(sides[0].starts + sides[1].starts, (cuts[0] + cuts[1])[:-1], "right") - 1
    keep = (piece.first + documents) % stride == 0
    source, target = (
        bags_of(side.sentences, at[:-1][keep], at[1:][keep]) for side, at in zip(sides, cuts, strict=True)
    )
    return Bags.of(source), Bags.of(target)


def _first(piece: Piece[DocumentBlock], context: Context) -> Spans:
    return first_matches(candidates(context.load(piece).sides, context.tables[0]))


def _lesson(folder: str, without: int | None, item: Marked, context: Context) -> Piece[Block]:
    sides, spans = context.load(item.documents).sides, context.load(item.spans)
    spans = spans.where((spans.scores >= _TRUSTED) & (folds_of(spans, sides[0], item.first, _FOLDS) != without))
    return context.store.save(f"{folder}/{item.first}", spans.block(sides), spans.size, item.place)


@dataclass(frozen=True)
class _Match:
    models: Sequence[StagedModel]
    ratio: float

    def __call__(self, item: Marked, context: Context) -> Spans:
        sides = context.load(item.documents).sides
        models = [model.open(context, k) for k, model in enumerate(self.models)]
        return matches(sides, item.first, candidates(sides, context.tables[-1]), models, self.ratio)


def find_phrases(
    engine: Engine, matched: Sequence[Marked], models: Sequence[StagedModel], max_length: int, least: float
) -> list[Piece[Spans]]:
    """The best phrase pairs that do not overlap, from what `find_sentences` gave."""
    tables = [model.checkpoint for model in models]
    return list(engine.map("phrases", partial(_phrases, models, max_length, least), matched, tables, "documents"))


def _phrases(staged: Sequence[StagedModel], max_length: int, least: float, item: Marked, context: Context) -> Spans:
    if not staged:
        return Spans.joined([])
    sides, sentences = context.load(item.documents).sides, context.load(item.spans)
    model, *judges = (model.open(context, k) for k, model in enumerate(staged))
    folds = folds_of(sentences, sides[0], item.first, len(judges) or 1)
    found = [
        phrase_pairs(sides, sentences.where(folds == fold), (model, judge), max_length, least)
        for fold, judge in enumerate(judges or [model])
    ]
    spans, merits = Spans.joined([spans for spans, _ in found]), np.concatenate([merits for _, merits in found])
    return spans.where(best_disjoint(spans.bounds, merits)).in_order()
