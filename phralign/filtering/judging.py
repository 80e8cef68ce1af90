"""The filter's steps: rules, duplicates, cross-fitted word models, the classifier, and a verdict on each pair."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from phralign.corpus.block import Block, Sentences
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.filtering.classifier import CLASSES, GOOD, MISMATCH, NoiseClassifier, fit
from phralign.filtering.duplicates import mark_duplicates
from phralign.filtering.features import FEATURES, PAIR_SCORE, WordTraits, corrupted, describe, picked
from phralign.filtering.language import count_suspects, is_wrong_language
from phralign.filtering.rules import Screened, flag, screen
from phralign.io.packed import storable
from phralign.kernels.compiled import Floats, Longs
from phralign.kernels.runs import in_sample, ranges
from phralign.words.counting import Vocabularies, count_words
from phralign.words.staged import StagedModel
from phralign.words.training import stage_or_train

LEAST_PAIRS = 200
"""With fewer pairs that pass the rules, neither a word model nor the classifier can be learnt from them."""
MERIT_UNIT, MOST_MERIT = 1000, 50
_SAMPLE = 20_000
_FOLDS = (30_000, 5), (300_000, 3)
"""Up to so many pairs, so many folds. A larger corpus has two, since half of it teaches enough."""
_DOUBTFUL_ERROR = 0.15

logger = logging.getLogger("phralign")


class FilterBlock(NamedTuple):
    block: Piece[Block]
    screened: Piece[Screened]
    size: int
    place: str
    first: int


@storable
class JudgedPairs(NamedTuple):
    faults: Longs
    """The `flag` of the rules that each pair breaks."""
    merits: Longs
    """The log odds that it is good, in `MERIT_UNIT`s, up to `MOST_MERIT` either way."""
    suspicions: Longs
    """The `flag` of what is likeliest wrong with it, if it is not good."""


def judge(
    engine: Engine, blocks: Sequence[Piece[Block]], model: StagedModel | None, tokenize: bool
) -> list[Piece[JudgedPairs]]:
    """Without a model, each pair is judged by one that was trained on the other folds of the corpus."""
    vocabularies = model.vocabularies if model else count_words(engine, blocks)
    suspects = count_suspects(engine, blocks, vocabularies)
    ruled = list(engine.map("rules", partial(_screen, vocabularies, suspects), blocks, [suspects]))
    screened = mark_duplicates(engine, ruled)
    items = [FilterBlock(b, s, b.size, b.place, b.first) for b, s in zip(blocks, screened, strict=True)]
    sound = sum(int((each.faults == 0).sum()) for each in engine.store.load_all(screened))
    models, classifier = [model] if model else [], None
    if not model and sound >= LEAST_PAIRS:
        folds = next((folds for most, folds in _FOLDS if sound <= most), 2)
        models = [_train_without(engine, items, fold, folds, tokenize) for fold in range(folds)]
    tables = [table for each in models for table in each.tables]
    if sound >= LEAST_PAIRS:
        examples = list(engine.map("examples", _FilterExamples(models, -(-sound // _SAMPLE)), items, tables))
        [fitted] = engine.map("classifier", _fit, [examples], unit="parts")
        classifier = engine.store.load(fitted)
        if classifier.error > _DOUBTFUL_ERROR:
            message = "%.0f%% of unrelated sentences look like translations here, so much noise may remain. %s"
            logger.warning(message, 100 * classifier.error, "Give more text, or a model of clean text with -m.")
    elif not model:
        message = "Under %d pairs are too few to learn from, so only the rules were applied. Give a model with -m."
        logger.warning(message, LEAST_PAIRS)
    return list(engine.map("judge", _Judge(models, classifier), items, tables))


def _screen(vocabularies: Vocabularies, suspects: Checkpoint, piece: Piece[Block], context: Context) -> Screened:
    block = context.load(piece)
    return screen(block, is_wrong_language(block, vocabularies, suspects, context))


def _train_without(engine: Engine, items: Sequence[FilterBlock], fold: int, folds: int, tokenize: bool) -> StagedModel:
    def train() -> StagedModel:
        folder, blocks, first = engine.unique("pairs"), [], 0
        for block in engine.store.load_all(engine.map("collect", partial(_other_folds, folder, fold, folds), items)):
            if block.size:
                blocks.append(replace(block, first=first))
                first += block.size
        return stage_or_train(engine, blocks, None, tokenize)

    return engine.remember("fold", train)


def _other_folds(folder: str, fold: int, folds: int, item: FilterBlock, context: Context) -> Piece[Block]:
    faults, fingerprints = context.load(item.screened)
    kept = np.flatnonzero((faults == 0) & (fingerprints % folds != fold))
    block = Block(*(_sentences(side, kept) for side in context.load(item.block)))
    return context.store.save(f"{folder}/{item.first}", block, len(kept), item.place)


def _sentences(side: Sentences, numbers: Longs) -> Sentences:
    tokens, starts = ranges(side.starts[numbers], side.starts[numbers + 1])
    return Sentences(side.tokens[tokens], starts, side.words)


def _traits(block: Block) -> tuple[WordTraits, WordTraits]:
    return WordTraits.of(block.source.words), WordTraits.of(block.target.words)


@dataclass(frozen=True)
class _FilterExamples:
    models: Sequence[StagedModel]
    stride: int

    def __call__(self, item: FilterBlock, context: Context) -> Floats:
        block, (faults, fingerprints) = context.load(item.block), context.load(item.screened)
        is_drawn = (faults == 0) & in_sample(item.first + np.arange(item.size), self.stride)
        chance, traits = np.random.default_rng(item.first), _traits(block)
        found = [np.zeros((CLASSES, 0, FEATURES), np.float32)]
        for fold, staged in enumerate(self.models):
            if len(numbers := np.flatnonzero(is_drawn & (fingerprints % len(self.models) == fold))) > 1:
                model = staged.open(context)
                pairs = picked(model.encode(block), numbers)
                found.append(np.stack([describe(model, each, traits) for each in (pairs, *corrupted(pairs, chance))]))
        return np.concatenate(found, 1)


def _fit(examples: Sequence[Piece[Floats]], context: Context) -> NoiseClassifier:
    return fit(np.concatenate(list(context.store.load_all(examples)), 1))


@dataclass(frozen=True)
class _Judge:
    models: Sequence[StagedModel]
    classifier: NoiseClassifier | None

    def __call__(self, item: FilterBlock, context: Context) -> JudgedPairs:
        block, (faults, fingerprints) = context.load(item.block), context.load(item.screened)
        merits, suspicions = np.zeros(item.size), np.full(item.size, flag("mismatch"))
        can_align, traits = (faults & flag("empty", "long")) == 0, _traits(block)
        for fold, staged in enumerate(self.models):
            if len(numbers := np.flatnonzero(can_align & (fingerprints % len(self.models) == fold))):
                model = staged.open(context)
                features = describe(model, picked(model.encode(block), numbers), traits)
                if self.classifier is None:
                    merits[numbers] = features[:, PAIR_SCORE]
                    continue
                odds = self.classifier.log_odds(features)
                merits[numbers] = odds[:, GOOD] - np.logaddexp.reduce(odds[:, MISMATCH:], axis=1)
                suspicions[numbers[odds[:, MISMATCH:].argmax(1) > 0]] = flag("partial")
        return JudgedPairs(
            faults, np.rint(merits.clip(-MOST_MERIT, MOST_MERIT) * MERIT_UNIT).astype(np.int64), suspicions
        )
