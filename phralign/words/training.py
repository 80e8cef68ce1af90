"""Training a word model on the engine: vocabularies, the corpus in the model's ids, then EM."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from phralign.corpus.block import Block
from phralign.engine.counts import Counts, RunningSum
from phralign.engine.driver import Engine
from phralign.engine.em import Iteration, run_em
from phralign.engine.storage.store import Piece
from phralign.engine.table import Rows, Table
from phralign.engine.worker import Context, Expectation
from phralign.formats.bitext.corpus import Corpus
from phralign.formats.bitext.pairs import gather
from phralign.ingest.corpus import BLOCK_BYTES
from phralign.options import Location, Reading
from phralign.words.aligner import Round, Scorer, WordAligner
from phralign.words.pairs import Pairs, Tokens
from phralign.words.registry import DEFAULT_ALIGNER
from phralign.words.spelling import fold
from phralign.words.staged import StagedModel, stage
from phralign.words.trained import Settings, WordModel
from phralign.words.vocabulary import Vocabulary, WordCounts

Vocabularies = tuple[Piece[Vocabulary], Piece[Vocabulary]]

_FAN_IN = 32
_DICTIONARY = -1
"""Stands in `first` for a block of dictionary entries, which has no place in the corpus."""


class TrainingText(NamedTuple):
    """What an aligner that builds on the word model may learn from."""

    corpus: Corpus
    reading: Reading
    blocks: Sequence[Piece[Block]]
    dictionary: Sequence[tuple[str, str]]
    links: Location | None = None


def stage_or_train(
    engine: Engine, blocks: Sequence[Piece[Block]], model: WordModel | None, tokenize: bool
) -> StagedModel:
    """The given model, or else the default one trained on `blocks`."""
    return stage(engine, model) if model else train_model(engine, blocks, Settings.of(DEFAULT_ALIGNER, tokenize))


def train_model(
    engine: Engine, blocks: Sequence[Piece[Block]], settings: Settings, dictionary: Sequence[tuple[str, str]] = ()
) -> StagedModel:
    def train() -> StagedModel:
        entries = _entry_blocks(engine, dictionary, settings.tokenize)
        vocabularies = count_words(engine, [*blocks, *entries])
        iterations = _plan(engine, settings.make_aligner(), vocabularies, blocks, entries)
        return StagedModel(settings, vocabularies, run_em(engine, iterations))

    return engine.remember("training", train)


def train_further(
    engine: Engine,
    model: StagedModel,
    aligner: WordAligner,
    blocks: Sequence[Piece[Block]],
    dictionary: Sequence[tuple[str, str]],
) -> StagedModel:
    """Run another aligner's iterations from the table of a model of the same text. The old table is removed."""

    def train() -> StagedModel:
        entries = _entry_blocks(engine, dictionary, model.settings.tokenize)
        iterations = _plan(engine, aligner, model.vocabularies, blocks, entries)
        return replace(model, checkpoint=run_em(engine, iterations, model.checkpoint))

    further = engine.remember("further", train)
    engine.discard(model.checkpoint)
    return further


def _entry_blocks(engine: Engine, dictionary: Sequence[tuple[str, str]], tokenize: bool) -> list[Piece[Block]]:
    texts = gather(dictionary, "the dictionary", BLOCK_BYTES)
    return [replace(engine.put("dictionary", Block.of(text, tokenize), size=0), first=_DICTIONARY) for text in texts]


def _plan(
    engine: Engine,
    aligner: WordAligner,
    vocabularies: Vocabularies,
    blocks: Sequence[Piece[Block]],
    entries: Sequence[Piece[Block]],
) -> list[Iteration]:
    encoded = list(engine.map("encode", _EncodePairs(vocabularies), [*blocks, *entries]))
    samples, prior, iterations = {1: encoded[: len(blocks)]}, encoded[len(blocks) :], []
    for number, round_ in enumerate(aligner.schedule(sum(block.size for block in blocks)), 1):
        if round_.stride not in samples:
            samples[round_.stride] = _sample(engine, samples[1], round_.stride)
        estimator = _WordEstimator(aligner, round_, vocabularies)
        iterations.append(Iteration(f"iteration {number} ({round_.stage})", estimator, samples[round_.stride] + prior))
    return iterations


class _Group(NamedTuple):
    pieces: tuple[Piece[Any], ...]
    size: int
    place: str
    side: int = 0


def _groups(pieces: Sequence[Piece[Any]], size: int) -> list[_Group]:
    runs = [tuple(pieces[k : k + size]) for k in range(0, len(pieces), size)]
    return [_Group(run, sum(piece.size for piece in run), run[0].place) for run in runs]


def count_words(engine: Engine, blocks: Sequence[Piece[Block]]) -> Vocabularies:
    """Merge the blocks' words in a tree, so that no one worker reads them all."""
    sides: list[Sequence[Piece[Any]]] = [blocks, blocks]
    while True:
        groups = [group._replace(side=side) for side in (0, 1) for group in _groups(sides[side], _FAN_IN)]
        if len(groups) == 2:
            source, target = engine.map("vocabulary", _make_vocabulary, groups, unit="sentences")
            return source, target
        merged = list(engine.map("count words", _merge_words, groups, unit="sentences"))
        sides = [merged[: len(merged) // 2], merged[len(merged) // 2 :]]


def _merge_words(group: _Group, context: Context) -> WordCounts:
    parts = []
    for value in map(context.load, group.pieces):
        if isinstance(value, Block):
            sentences = value[group.side]
            value = WordCounts(fold(sentences.words), np.bincount(sentences.tokens, minlength=sentences.words.size))
        parts.append(value)
    return WordCounts.summed(parts)


def _make_vocabulary(group: _Group, context: Context) -> Vocabulary:
    return Vocabulary.of(_merge_words(group, context))


@dataclass(frozen=True)
class _EncodePairs:
    vocabularies: Vocabularies

    def __call__(self, piece: Piece[Block], context: Context) -> Pairs:
        source, target = context.once("vocabularies", lambda: [context.load(side) for side in self.vocabularies])
        return Pairs.encode(context.load(piece), source, target, piece.first)


def _sample(engine: Engine, encoded: Sequence[Piece[Pairs]], stride: int) -> list[Piece[Pairs]]:
    """Every `stride`-th pair of the corpus, in blocks of half the usual size, so that even a small sample is shared."""
    pieces = engine.map("sample", _SamplePairs(stride), _groups(encoded, min(max(stride // 2, 1), 4 * _FAN_IN)))
    return [replace(piece, size=-(-piece.size // stride)) for piece in pieces]


@dataclass(frozen=True)
class _SamplePairs:
    stride: int

    def __call__(self, group: _Group, context: Context) -> Pairs:
        parts = [context.load(piece).sampled(self.stride) for piece in group.pieces]
        sources, targets, _, firsts = zip(*parts, strict=True)
        return Pairs.of(Tokens.joined(sources), Tokens.joined(targets), firsts[0])


@dataclass(frozen=True)
class _WordEstimator:
    aligner: WordAligner
    round_: Round
    vocabularies: Vocabularies

    def prepare(self, table: Table, context: Context) -> Scorer:
        return self.aligner.scorer(table, *map(context.load, self.vocabularies))

    def expect(self, block: Pairs, parameters: Scorer) -> Expectation:
        counts, log_likelihood = RunningSum(), 0.0
        for pairs in block.batches():
            is_prior = block.first == _DICTIONARY
            found = Expectation(parameters.prior(pairs)) if is_prior else parameters.expect(pairs, self.round_)
            counts.add(found.counts)
            log_likelihood += found.log_likelihood
        return Expectation(counts.total(), log_likelihood)

    def maximize(self, totals: Counts, previous: Rows) -> Rows:
        return self.aligner.maximize(totals, previous, self.round_)
