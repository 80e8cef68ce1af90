"""Training a word model on the engine: vocabularies, the corpus in the model's ids, then EM."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from phralign.corpus.block import Block
from phralign.engine.counts import Counts, RunningSum
from phralign.engine.driver import Engine
from phralign.engine.em import Iteration, run_em
from phralign.engine.shard import Checkpoint
from phralign.engine.storage.groups import Group, groups_of
from phralign.engine.storage.store import Piece
from phralign.engine.table import Rows, Table
from phralign.engine.worker import Context, Expectation
from phralign.formats.bitext.corpus import Corpus
from phralign.formats.bitext.pairs import gather
from phralign.ingest.corpus import BLOCK_BYTES
from phralign.options import Location, Reading
from phralign.words.aligner import DEFAULT_ALIGNER, Round, Scorer, WordAligner
from phralign.words.counting import Vocabularies, count_words
from phralign.words.hmm.loose import LooseHmm
from phralign.words.pairs import Pairs, Tokens
from phralign.words.staged import StagedModel, stage
from phralign.words.trained import Settings, WordModel

_MOST_BLOCKS_PER_SAMPLE = 128
_DICTIONARY = -1
"""Stands in `first` for a block of dictionary entries, which has no place in the corpus."""

Replan = Callable[[Sequence[Iteration]], Sequence[Iteration]]
"""Changes the iterations of EM before they run."""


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
    engine: Engine,
    blocks: Sequence[Piece[Block]],
    settings: Settings,
    dictionary: Sequence[tuple[str, str]] = (),
    replan: Replan = list,
) -> StagedModel:
    def train() -> StagedModel:
        entries = entry_blocks(engine, dictionary, settings.tokenizing())
        aligner = settings.make_aligner()
        vocabularies = count_words(engine, [*blocks, *entries], getattr(aligner, "most_words", None))
        iterations = plan(engine, aligner, vocabularies, blocks, entries)
        return StagedModel(settings, vocabularies, run_and_clear(engine, replan(iterations)))

    return engine.remember("training", train)


def with_loose_table(engine: Engine, model: StagedModel, text: TrainingText) -> StagedModel:
    """Add the loose table, by more iterations from the model's own table on the text that it was trained on."""

    def train() -> StagedModel:
        entries = entry_blocks(engine, text.dictionary, model.settings.tokenizing())
        planned = plan(engine, LooseHmm(), model.vocabularies, text.blocks, entries)
        iterations = [iteration._replace(name=f"loose iteration {k}") for k, iteration in enumerate(planned, 1)]
        return replace(model, loose=run_and_clear(engine, iterations, model.checkpoint))

    return engine.remember("further", train)


def run_and_clear(engine: Engine, iterations: Sequence[Iteration], start: Checkpoint | None = None) -> Checkpoint:
    """EM, after which the encoded corpus and its samples are removed. Call it inside `Engine.remember`."""
    table = run_em(engine, iterations, start)
    engine.remove(block for iteration in iterations for block in iteration.blocks)
    return table


def entry_blocks(engine: Engine, dictionary: Sequence[tuple[str, str]], tokenize: bool) -> list[Piece[Block]]:
    texts = gather(dictionary, "the dictionary", BLOCK_BYTES)
    return [replace(engine.put("dictionary", Block.of(text, tokenize), size=0), first=_DICTIONARY) for text in texts]


def plan(
    engine: Engine,
    aligner: WordAligner,
    vocabularies: Vocabularies,
    blocks: Sequence[Piece[Block]],
    entries: Sequence[Piece[Block]],
) -> list[Iteration]:
    encoded = encode(engine, vocabularies, [*blocks, *entries])
    samples, prior, iterations = {1: encoded[: len(blocks)]}, encoded[len(blocks) :], []
    for number, round_ in enumerate(aligner.schedule(max(sum(block.size for block in samples[1]), 1)), 1):
        if round_.stride not in samples:
            samples[round_.stride] = _sample(engine, samples[1], round_.stride)
        estimator = WordEstimator(aligner, round_, vocabularies)
        iterations.append(Iteration(f"iteration {number} ({round_.stage})", estimator, samples[round_.stride] + prior))
    return iterations


def encode(engine: Engine, vocabularies: Vocabularies, blocks: Sequence[Piece[Block]]) -> list[Piece[Pairs]]:
    """The blocks in a model's ids. Pairs that cannot be aligned are left out, so that they thin no sample."""
    usable, first = [], 0
    for block in blocks:
        usable.append(
            block if block.first == _DICTIONARY else replace(block, size=block.size - block.skipped, first=first)
        )
        first += usable[-1].size
    return list(engine.map("encode", _EncodePairs(vocabularies), usable))


@dataclass(frozen=True)
class _EncodePairs:
    vocabularies: Vocabularies

    def __call__(self, piece: Piece[Block], context: Context) -> Pairs:
        source, target = context.once("vocabularies", lambda: [context.load(side) for side in self.vocabularies])
        return Pairs.encode(context.load(piece), source, target, piece.first).usable()


def _sample(engine: Engine, encoded: Sequence[Piece[Pairs]], stride: int) -> list[Piece[Pairs]]:
    """One pair in `stride`, in blocks of half the usual size, so that even a small sample is shared."""
    pieces = engine.map(
        "draw sample", _SamplePairs(stride), groups_of(encoded, min(max(stride // 2, 1), _MOST_BLOCKS_PER_SAMPLE))
    )
    return [replace(piece, size=-(-piece.size // stride)) for piece in pieces]


@dataclass(frozen=True)
class _SamplePairs:
    stride: int

    def __call__(self, group: Group, context: Context) -> Pairs:
        parts = [context.load(piece).sampled(self.stride) for piece in group.pieces]
        sources, targets, _, _ = zip(*parts, strict=True)
        return Pairs.of(Tokens.joined(sources), Tokens.joined(targets), next((p.first for p in parts if p.size), 0))


@dataclass(frozen=True)
class WordEstimator:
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
