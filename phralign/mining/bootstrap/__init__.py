"""The default miner. Co-occurrence gives a glossary, the glossary gives the first sentence pairs, and from then on the
word model and the sentence pairs improve each other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from phralign.corpus.block import Block
from phralign.engine.driver import Engine
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.ingest.documents import DocumentBlock, count_tokens
from phralign.mining.bootstrap.extraction import phrase_pairs
from phralign.mining.bootstrap.sentences import candidates, first_matches, folds_of, matches
from phralign.mining.retrieval.bags import Bags, bags_of
from phralign.mining.retrieval.glossary import SAMPLE, given_glossary, learn_glossary
from phralign.mining.spans import Spans, best_disjoint, windows
from phralign.words.retraining import Trainer
from phralign.words.staged import StagedModel

_FOLDS = 3
_WINDOW_TOKENS = 400
_TRUSTED = 0.6
"""The word model learns from the pairs that are at least this likely."""


class DocumentSpans(NamedTuple):
    """A block of document pairs, with spans that were found in it."""

    documents: Piece[DocumentBlock]
    spans: Piece[Spans]
    size: int
    place: str
    first: int


def with_spans(blocks: Sequence[Piece[DocumentBlock]], spans: Sequence[Piece[Spans]]) -> list[DocumentSpans]:
    return [
        DocumentSpans(block, found, block.size, block.place, block.first)
        for block, found in zip(blocks, spans, strict=True)
    ]


def find_sentences(
    engine: Engine, blocks: Sequence[Piece[DocumentBlock]], trainer: Trainer, rounds: int
) -> tuple[list[DocumentSpans], list[StagedModel]]:
    """The sentences and fragments that translate each other, and some models.

    The first has learnt from all of them, and the others are cross-fitted: each lacks one fold. There is none if nothing was found.
    """
    documents = sum(block.size for block in blocks)
    tokens = count_tokens(engine, blocks)
    ratio = float((tokens[1] + 1) / (tokens[0] + 1))
    samples = list(engine.map("terms", partial(_terms, -(-documents // SAMPLE)), blocks, unit="documents"))
    glossary = learn_glossary(
        engine, samples, given_glossary(engine, trainer.seed, trainer.dictionary, trainer.tokenize)
    )
    found: Sequence[Piece[Spans]] = list(engine.map("first sentences", _first, blocks, [glossary], "documents"))
    cross_fitted: Sequence[StagedModel] = ()
    for _ in range(rounds):
        earlier = cross_fitted
        found, cross_fitted = engine.remember(
            "round", partial(_round, engine, with_spans(blocks, found), trainer, ratio)
        )
        for held_out in earlier:
            if not trainer.seed or held_out.checkpoint != trainer.seed.checkpoint:
                engine.discard(held_out.checkpoint)
    model = _train(engine, with_spans(blocks, found), trainer, None)
    return with_spans(blocks, found), [model, *cross_fitted] if model else []


def _round(
    engine: Engine, before: Sequence[DocumentSpans], trainer: Trainer, ratio: float
) -> tuple[list[Piece[Spans]], list[StagedModel]]:
    cross_fitted = [model for fold in range(_FOLDS) if (model := _train(engine, before, trainer, fold))]
    if len(cross_fitted) < _FOLDS:
        return [item.spans for item in before], []
    tables = [*(held_out.checkpoint for held_out in cross_fitted), given_glossary(engine, cross_fitted[0], (), False)]
    return list(
        engine.map("sentences", _MatchSentences(cross_fitted, ratio), before, tables, "documents")
    ), cross_fitted


def _train(engine: Engine, found: Sequence[DocumentSpans], trainer: Trainer, without: int | None) -> StagedModel | None:
    blocks, first = [], 0
    folder = engine.unique("lessons")
    for block in map(
        engine.store.load, engine.map("collect", partial(_training_pairs, folder, without), found, unit="documents")
    ):
        if block.size:
            blocks.append(replace(block, first=first))
            first += block.size
    return trainer.train(engine, blocks) if blocks else trainer.seed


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


def _training_pairs(folder: str, without: int | None, item: DocumentSpans, context: Context) -> Piece[Block]:
    sides, spans = context.load(item.documents).sides, context.load(item.spans)
    spans = spans.where((spans.scores >= _TRUSTED) & (folds_of(spans, sides[0], item.first, _FOLDS) != without))
    return context.store.save(f"{folder}/{item.first}", spans.block(sides), spans.size, item.place)


@dataclass(frozen=True)
class _MatchSentences:
    models: Sequence[StagedModel]
    ratio: float

    def __call__(self, item: DocumentSpans, context: Context) -> Spans:
        sides = context.load(item.documents).sides
        models = [model.open(context, k) for k, model in enumerate(self.models)]
        return matches(sides, item.first, candidates(sides, context.tables[-1]), models, self.ratio)


def find_phrases(
    engine: Engine, matched: Sequence[DocumentSpans], models: Sequence[StagedModel], max_length: int, least: float
) -> list[Piece[Spans]]:
    """The best phrase pairs that do not overlap, from what `find_sentences` gave."""
    tables = [model.checkpoint for model in models]
    return list(engine.map("phrases", partial(_phrases, models, max_length, least), matched, tables, "documents"))


def _phrases(
    staged: Sequence[StagedModel], max_length: int, least: float, item: DocumentSpans, context: Context
) -> Spans:
    if not staged:
        return Spans.joined([])
    sides, sentences = context.load(item.documents).sides, context.load(item.spans)
    model, *cross_fitted = (model.open(context, k) for k, model in enumerate(staged))
    folds = folds_of(sentences, sides[0], item.first, len(cross_fitted) or 1)
    found = [
        phrase_pairs(sides, sentences.where(folds == fold), (model, held_out), max_length, least)
        for fold, held_out in enumerate(cross_fitted or [model])
    ]
    spans, merits = Spans.joined([spans for spans, _ in found]), np.concatenate([merits for _, merits in found])
    return spans.where(best_disjoint(spans.bounds, merits)).in_order()
