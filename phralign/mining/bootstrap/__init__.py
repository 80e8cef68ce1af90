"""The default miner. Co-occurrence gives a glossary, the glossary gives the first sentence pairs, and from then on the
word model and the sentence pairs improve each other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter

import numpy as np

from phralign.corpus.block import Block
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.ingest.documents import DocumentBlock, count_tokens
from phralign.kernels.runs import in_sample
from phralign.mining.bootstrap.extraction import phrase_pairs
from phralign.mining.bootstrap.sentences import candidates, first_matches, folds_of, matches
from phralign.mining.miner import DocumentSpans, Mined, with_spans
from phralign.mining.retrieval.bags import Bags, bags_of
from phralign.mining.retrieval.glossary import SAMPLE, given_glossary, learn_glossary
from phralign.mining.spans import Spans, best_disjoint, windows
from phralign.words.retraining import Trainer
from phralign.words.staged import StagedModel

SAMPLE_TOKENS = 6_000_000
"""Of both sides together: the most text that the models learn from."""
_FOLDS = 3
_WINDOW_TOKENS = 400
_TRUSTED = 0.6
"""The word model learns from the pairs that are at least this likely."""


@dataclass(frozen=True)
class Bootstrap:
    iterations: int = 3
    max_length: int = 5
    min_score: float = 0.58

    def mine(self, engine: Engine, blocks: Sequence[Piece[DocumentBlock]], trainer: Trainer) -> Mined:
        """Learn from the whole of a small corpus. Of a larger one learn from some blocks, and then stream the rest."""
        tokens = count_tokens(engine, blocks)
        ratio, is_drawn = (tokens[1] + 1) / (tokens[0] + 1), self.draw(len(blocks), sum(tokens))
        if all(is_drawn):
            return Mined(*self._learn(engine, blocks, trainer, ratio))
        sample, rest = ([b for b, drawn in zip(blocks, is_drawn, strict=True) if drawn == wanted] for wanted in (1, 0))
        *learnt, model = engine.remember("sample", partial(self._learn, engine, sample, trainer, ratio))
        models = [model] if model else []
        glossary = given_glossary(engine, model, (), False)
        work, tables = partial(_stream, models, glossary, ratio), [*(m.checkpoint for m in models), glossary]
        sentences = list(engine.map("sentences of the rest", work, rest, tables, "documents"))
        streamed = self._find_phrases(engine, "phrases of the rest", rest, sentences, models), sentences
        phrases, sentences = (sorted([*a, *b], key=attrgetter("first")) for a, b in zip(learnt, streamed, strict=True))
        return Mined(phrases, sentences, model)

    def draw(self, blocks: int, tokens: int) -> list[bool]:
        """Which blocks to learn from: one of each stretch, so that the sample covers the whole corpus."""
        return list(map(bool, in_sample(np.arange(blocks), min(-(-tokens // SAMPLE_TOKENS) or 1, blocks))))

    def _learn(
        self, engine: Engine, blocks: Sequence[Piece[DocumentBlock]], trainer: Trainer, ratio: float
    ) -> tuple[Sequence[Piece[Spans]], Sequence[Piece[Spans]], StagedModel | None]:
        sentences, models = find_sentences(engine, blocks, trainer, self.iterations, ratio)
        return self._find_phrases(engine, "phrases", blocks, sentences, models), sentences, next(iter(models), None)

    def _find_phrases(
        self,
        engine: Engine,
        name: str,
        blocks: Sequence[Piece[DocumentBlock]],
        sentences: Sequence[Piece[Spans]],
        models: Sequence[StagedModel],
    ) -> list[Piece[Spans]]:
        work, tables = partial(_phrases, models, self), [model.checkpoint for model in models]
        return list(engine.map(name, work, with_spans(blocks, sentences), tables, "documents"))


def find_sentences(
    engine: Engine, blocks: Sequence[Piece[DocumentBlock]], trainer: Trainer, rounds: int, ratio: float
) -> tuple[Sequence[Piece[Spans]], list[StagedModel]]:
    """The sentences and fragments that translate each other, and some models.

    The first has learnt from all of them, and the others are cross-fitted: each has not seen one fold.
    There is none if nothing was found. `ratio` is the number of target tokens for each source token.
    """
    documents = sum(block.size for block in blocks)
    samples = list(engine.map("terms", partial(_terms, -(-documents // SAMPLE)), blocks, unit="documents"))
    glossary = learn_glossary(
        engine, samples, given_glossary(engine, trainer.seed, trainer.dictionary, trainer.tokenize)
    )
    found: Sequence[Piece[Spans]] = list(
        engine.map("first sentences", partial(_first, glossary), blocks, [glossary], "documents")
    )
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
    return found, [model, *cross_fitted] if model else []


def _round(
    engine: Engine, before: Sequence[DocumentSpans], trainer: Trainer, ratio: float
) -> tuple[list[Piece[Spans]], list[StagedModel]]:
    cross_fitted = [model for fold in range(_FOLDS) if (model := _train(engine, before, trainer, fold))]
    if len(cross_fitted) < _FOLDS:
        return [item.spans for item in before], []
    glossary = given_glossary(engine, cross_fitted[0], (), False)
    tables = [*(model.checkpoint for model in cross_fitted), glossary]
    return list(
        engine.map("sentences", _MatchSentences(cross_fitted, glossary, ratio), before, tables, "documents")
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
    model = trainer.train(engine, blocks) if blocks else trainer.seed
    engine.remove(blocks)
    return model


def _terms(stride: int, piece: Piece[DocumentBlock], context: Context) -> tuple[Bags, Bags]:
    sides = context.load(piece).sides
    cuts = windows(sides, _WINDOW_TOKENS)
    documents = np.searchsorted(sides[0].starts + sides[1].starts, (cuts[0] + cuts[1])[:-1], "right") - 1
    keep = in_sample(piece.first + documents, stride)
    source, target = (
        bags_of(side.sentences, at[:-1][keep], at[1:][keep]) for side, at in zip(sides, cuts, strict=True)
    )
    return Bags.of(source), Bags.of(target)


def _first(glossary: Checkpoint, piece: Piece[DocumentBlock], context: Context) -> Spans:
    return first_matches(candidates(context.load(piece).sides, context.table(glossary)))


def _training_pairs(folder: str, without: int | None, item: DocumentSpans, context: Context) -> Piece[Block]:
    sides, spans = context.load(item.documents).sides, context.load(item.spans)
    spans = spans.where((spans.scores >= _TRUSTED) & (folds_of(spans, sides[0], item.first, _FOLDS) != without))
    return context.store.save(f"{folder}/{item.first}", spans.block(sides), spans.size, item.place)


@dataclass(frozen=True)
class _MatchSentences:
    models: Sequence[StagedModel]
    glossary: Checkpoint
    ratio: float

    def __call__(self, item: DocumentSpans, context: Context) -> Spans:
        sides = context.load(item.documents).sides
        models = [model.open(context) for model in self.models]
        return matches(sides, item.first, candidates(sides, context.table(self.glossary)), models, self.ratio)


def _stream(
    models: Sequence[StagedModel], glossary: Checkpoint, ratio: float, piece: Piece[DocumentBlock], context: Context
) -> Spans:
    """The model has seen none of these documents, so it needs no cross-fitting."""
    sides, opened = context.load(piece).sides, [model.open(context) for model in models]
    return (
        matches(sides, piece.first, candidates(sides, context.table(glossary)), opened, ratio)
        if opened
        else Spans.joined([])
    )


def _phrases(staged: Sequence[StagedModel], miner: Bootstrap, item: DocumentSpans, context: Context) -> Spans:
    """The best phrase pairs that do not overlap, from what `find_sentences` gave."""
    if not staged:
        return Spans.joined([])
    sides, sentences = context.load(item.documents).sides, context.load(item.spans)
    model, *cross_fitted = (model.open(context) for model in staged)
    folds = folds_of(sentences, sides[0], item.first, len(cross_fitted) or 1)
    found = [
        phrase_pairs(
            sides,
            sentences.where(folds == fold),
            [model, held_out] if cross_fitted else [model],
            miner.max_length,
            miner.min_score,
        )
        for fold, held_out in enumerate(cross_fitted or [model])
    ]
    spans, merits = Spans.joined([spans for spans, _ in found]), np.concatenate([merits for _, merits in found])
    return spans.where(best_disjoint(spans.bounds, merits)).in_order()
