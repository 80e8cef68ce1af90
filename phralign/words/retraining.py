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
from phralign.engine.shard import as_rows
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context, Expectation
from phralign.kernels.compiled import Longs
from phralign.words.aligner import DEFAULT_ALIGNER
from phralign.words.counting import Vocabularies, count_words
from phralign.words.hmm import FIRST_FORM, Hmm
from phralign.words.staged import StagedModel, range_count, row_range
from phralign.words.trained import Settings
from phralign.words.training import WordEstimator, encode, run_and_clear, train_model
from phralign.words.vocabulary import LEVELS, Vocabulary, WordCounts

_ITERATIONS = 3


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
        return engine.remember("training", partial(_train_further, engine, seed, blocks))


def _train_further(engine: Engine, seed: StagedModel, blocks: Sequence[Piece[Block]]) -> StagedModel:
    both = list(zip(seed.vocabularies, count_words(engine, blocks, Hmm.most_words), strict=True))
    source, target = engine.map("vocabulary", _widened, both, unit="languages")
    parts = range_count(seed.checkpoint)
    start = engine.count("seed", _Renumber(seed, (source, target), parts), as_rows, range(parts), seed.tables, "parts")
    aligner, encoded = seed.settings.make_aligner(), encode(engine, (source, target), blocks)
    estimator = WordEstimator(aligner, aligner.schedule(sum(block.size for block in blocks))[-1], (source, target))
    table = run_and_clear(
        engine, [Iteration(f"iteration {k + 1}", estimator, encoded, start) for k in range(_ITERATIONS)], start
    )
    engine.discard(start)
    return replace(seed, vocabularies=(source, target), checkpoint=table)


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

    def __call__(self, part: int, context: Context) -> Expectation:
        old, (new_source, new_target) = self.seed.open(context), map(context.load, self.new)
        source, target = _new_ids(old.source, new_source), _new_ids(old.target, new_target)
        counts = row_range(old.table, self.parts, part, context).counts
        rows, columns, is_form = counts.rows, counts.columns, counts.rows >= FIRST_FORM
        rows[is_form], columns[is_form] = source[rows[is_form] - FIRST_FORM] + FIRST_FORM, target[columns[is_form]]
        return Expectation(Counts.of(rows, columns, counts.values))


def _new_ids(old: Vocabulary, new: Vocabulary) -> Longs:
    ids = np.zeros(old.size, np.int64)
    ids[old.features[:, :LEVELS]] = new.features[: len(old.features), :LEVELS]
    return ids
