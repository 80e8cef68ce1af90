"""Training the word model on new text, on top of what a seed model knows.

The default model's table holds counts. So the seed's text is not needed: its counts join those of each iteration.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from phralign.corpus.block import Block
from phralign.engine.counts import Counts
from phralign.engine.driver import Engine
from phralign.engine.em import Iteration
from phralign.engine.shard import Checkpoint, as_rows
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context, Expectation
from phralign.kernels.compiled import Longs
from phralign.words.aligner import DEFAULT_ALIGNER
from phralign.words.counting import Vocabularies, count_words
from phralign.words.hmm import FIRST_FORM, Hmm, is_by_form
from phralign.words.hmm.loose import LooseHmm
from phralign.words.staged import StagedModel, range_count, row_range
from phralign.words.trained import Settings
from phralign.words.training import Replan, WordEstimator, encode, entry_blocks, plan, run_and_clear, train_model
from phralign.words.vocabulary import LEVELS, Vocabulary, WordCounts

_ITERATIONS = 3
_WHOLE_ITERATIONS, _WEAK_SHARE = 2, 0.3


@dataclass(frozen=True)
class Trainer:
    """Trains word models from a seed model where there is one of the default kind, and else from a dictionary."""

    seed: StagedModel | None
    dictionary: Sequence[tuple[str, str]]
    tokenize: bool

    def train(self, engine: Engine, blocks: Sequence[Piece[Block]]) -> StagedModel:
        if self.seed is None or self.seed.settings.aligner != DEFAULT_ALIGNER:
            return train_model(engine, blocks, Settings.of(DEFAULT_ALIGNER, self.tokenize), self.dictionary)
        seed = replace(
            self.seed, settings=replace(self.seed.settings, tokenize=bool(self.tokenize)), extras=None, loose=None
        )
        return engine.remember("training", partial(_refine, engine, seed, blocks))


def train_further(
    engine: Engine,
    seed: StagedModel,
    blocks: Sequence[Piece[Block]],
    dictionary: Sequence[tuple[str, str]],
    replan: Replan = list,
) -> StagedModel:
    """The seed with the new text's words and counts, in its loose table too if it has one. Its extras are kept.

    The whole schedule runs. An HMM that began from the seed's table would leave the new words to NULL for good.
    Until the last iterations only a share of the seed's counts join, and none of its jumps and endings: they are so
    sharp that the new words would be linked by position before they had been learnt.
    """

    def train() -> StagedModel:
        entries = entry_blocks(engine, dictionary, seed.settings.tokenizing())
        vocabularies = _joint_vocabularies(engine, seed, [*blocks, *entries])

        def run(iterations: Sequence[Iteration], start: Checkpoint | None, *priors: Checkpoint) -> Checkpoint:
            table = run_and_clear(engine, iterations, start)
            for prior in priors:
                engine.discard(prior)
            return table

        weak, whole = (_renumbered(engine, seed, vocabularies, is_weak) for is_weak in (True, False))
        own = plan(engine, seed.settings.make_aligner(), vocabularies, blocks, entries)
        own = [each._replace(prior=whole if k >= len(own) - _WHOLE_ITERATIONS else weak) for k, each in enumerate(own)]
        table, loose = run(replan(own), None, weak, whole), None
        if seed.loose:
            prior = _renumbered(engine, replace(seed, checkpoint=seed.loose, loose=None), vocabularies)
            planned = plan(engine, LooseHmm(), vocabularies, blocks, entries)
            loose = run([each._replace(name=f"loose {each.name}", prior=prior) for each in planned], table, prior)
        return replace(seed, vocabularies=vocabularies, checkpoint=table, loose=loose)

    return engine.remember("training", train)


def _refine(engine: Engine, seed: StagedModel, blocks: Sequence[Piece[Block]]) -> StagedModel:
    """A few iterations of the HMM from the seed's table, which is cautious with text that may not be parallel."""
    vocabularies = _joint_vocabularies(engine, seed, blocks)
    start = _renumbered(engine, seed, vocabularies)
    aligner, encoded = seed.settings.make_aligner(), encode(engine, vocabularies, blocks)
    estimator = WordEstimator(aligner, aligner.schedule(sum(block.size for block in blocks))[-1], vocabularies)
    table = run_and_clear(
        engine, [Iteration(f"iteration {k + 1}", estimator, encoded, start) for k in range(_ITERATIONS)], start
    )
    engine.discard(start)
    return replace(seed, vocabularies=vocabularies, checkpoint=table)


def _joint_vocabularies(engine: Engine, seed: StagedModel, blocks: Sequence[Piece[Block]]) -> Vocabularies:
    both = list(zip(seed.vocabularies, count_words(engine, blocks, Hmm.most_words), strict=True))
    source, target = engine.map("vocabulary", _widened, both, unit="languages")
    return source, target


def _renumbered(engine: Engine, seed: StagedModel, vocabularies: Vocabularies, is_weak: bool = False) -> Checkpoint:
    parts = range_count(seed.checkpoint)
    return engine.count(
        "seed", _Renumber(seed, vocabularies, parts, is_weak), as_rows, range(parts), seed.tables, "parts"
    )


def _widened(pieces: tuple[Piece[Vocabulary], Piece[Vocabulary]], context: Context) -> Vocabulary:
    """The seed's words keep their ids, endings and jump classes."""
    old, new = map(context.load, pieces)
    counts = [WordCounts(known.words, known.frequencies[1 : known.words.size + 1]) for known in (old, new)]
    return Vocabulary.of(WordCounts.summed(counts), like=old)


@dataclass(frozen=True)
class _Renumber:
    seed: StagedModel
    new: Vocabularies
    parts: int
    is_weak: bool

    def __call__(self, part: int, context: Context) -> Expectation:
        old, (new_source, new_target) = self.seed.open(context), map(context.load, self.new)
        source, target = _new_ids(old.source, new_source), _new_ids(old.target, new_target)
        counts = row_range(old.table, self.parts, part, context).counts
        if self.is_weak:
            counts = counts.where(is_by_form(counts.rows))
            counts = Counts(counts.keys, (counts.values * _WEAK_SHARE).astype(np.int64))
        rows, columns, is_form = counts.rows, counts.columns, counts.rows >= FIRST_FORM
        rows[is_form], columns[is_form] = source[rows[is_form] - FIRST_FORM] + FIRST_FORM, target[columns[is_form]]
        return Expectation(Counts.of(rows, columns, counts.values))


def _new_ids(old: Vocabulary, new: Vocabulary) -> Longs:
    ids = np.zeros(old.size, np.int64)
    ids[old.features[:, :LEVELS]] = new.features[: len(old.features), :LEVELS]
    return ids
