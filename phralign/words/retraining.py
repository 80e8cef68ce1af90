"""Training the word model on mined sentences, on top of what a seed model knows.

The default model's table holds counts. So the seed's text is not needed: its counts join those of each iteration.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from phralign.corpus.block import Block
from phralign.engine.counts import Counts, RunningSum, fixed_point
from phralign.engine.driver import Engine
from phralign.engine.storage.store import Piece
from phralign.engine.table import Rows
from phralign.engine.worker import Context, Expectation
from phralign.kernels.compiled import Longs
from phralign.mining.retrieval.glossary import as_rows
from phralign.words.aligner import Round
from phralign.words.hmm import FIRST_FORM
from phralign.words.hmm.loose import FIRST_LOOSE
from phralign.words.registry import DEFAULT_ALIGNER
from phralign.words.staged import StagedModel
from phralign.words.trained import Settings
from phralign.words.training import Vocabularies, count_words, train_model
from phralign.words.vocabulary import LEVELS, Vocabulary, WordCounts

_ITERATIONS = 3
_ENTRIES_PER_PART = 1 << 21


@dataclass(frozen=True)
class Trainer:
    seed: StagedModel | None
    dictionary: Sequence[tuple[str, str]]
    tokenize: bool

    def train(self, engine: Engine, blocks: Sequence[Piece[Block]]) -> StagedModel:
        if self.seed is None or self.seed.settings.aligner != DEFAULT_ALIGNER:
            return train_model(engine, blocks, Settings.of(DEFAULT_ALIGNER, self.tokenize), self.dictionary)
        seed = replace(self.seed, settings=replace(self.seed.settings, tokenize=self.tokenize), extras=None)
        return engine.remember("training", partial(_go_on, engine, seed, blocks))


def _go_on(engine: Engine, seed: StagedModel, blocks: Sequence[Piece[Block]]) -> StagedModel:
    both = list(zip(seed.vocabularies, count_words(engine, blocks), strict=True))
    source, target = engine.map("vocabulary", _widened, both, unit="languages")
    parts = seed.checkpoint.entries // _ENTRIES_PER_PART + 1
    renumber = _Renumber(seed.vocabularies, (source, target), parts)
    start = engine.count("seed", renumber, as_rows, range(parts), seed.tables, "parts")
    model = replace(seed, vocabularies=(source, target), checkpoint=start)
    aligner, pairs = seed.settings.make_aligner(), sum(block.size for block in blocks)
    round_ = aligner.schedule(pairs)[-1]
    items: list[Piece[Block] | int] = [*blocks, *range(parts)]
    for number in range(1, _ITERATIONS + 1):
        expect, maximize = _Expect(model, round_, parts), partial(aligner.maximize, round_=round_)
        table = engine.count(f"iteration {number}", expect, maximize, items, [model.checkpoint, start])
        if model.checkpoint != start:
            engine.discard(model.checkpoint)
        model = replace(model, checkpoint=table)
    engine.discard(start)
    return model


def _widened(pieces: tuple[Piece[Vocabulary], Piece[Vocabulary]], context: Context) -> Vocabulary:
    """The seed's words keep their ids, endings and jump classes."""
    old, new = map(context.load, pieces)
    counts = [WordCounts(known.words, known.frequencies[1 : known.words.size + 1]) for known in (old, new)]
    return Vocabulary.of(WordCounts.summed(counts), like=old)


def _part_of(shards: Sequence[Rows], part: int, parts: int) -> Counts:
    rows = Rows.joined([shard.between(0, FIRST_LOOSE).owned_by(part, parts) for shard in shards])
    return Counts(rows.keys, fixed_point(rows.values))


@dataclass(frozen=True)
class _Renumber:
    old: Vocabularies
    new: Vocabularies
    parts: int

    def __call__(self, part: int, context: Context) -> Expectation:
        source, target = (_new_ids(*map(context.load, pieces)) for pieces in zip(self.old, self.new, strict=True))
        counts = _part_of(context.tables[0].shards, part, self.parts)
        rows, columns, is_form = counts.rows, counts.columns, counts.rows >= FIRST_FORM
        rows[is_form], columns[is_form] = source[rows[is_form] - FIRST_FORM] + FIRST_FORM, target[columns[is_form]]
        return Expectation(Counts.of(rows, columns, counts.values))


def _new_ids(old: Vocabulary, new: Vocabulary) -> Longs:
    ids = np.zeros(old.size, np.int64)
    ids[old.features[:, :LEVELS]] = new.features[: len(old.features), :LEVELS]
    return ids


@dataclass(frozen=True)
class _Expect:
    model: StagedModel
    round_: Round
    parts: int

    def __call__(self, item: Piece[Block] | int, context: Context) -> Expectation:
        if isinstance(item, int):
            return Expectation(_part_of(context.tables[1].shards, item, self.parts))
        model, counts, log_likelihood = self.model.open(context), RunningSum(), 0.0
        for pairs in model.encode(context.load(item))._replace(first=item.first).batches():
            found = model.scorer.expect(pairs, self.round_)
            counts.add(found.counts)
            log_likelihood += found.log_likelihood
        return Expectation(counts.total(), log_likelihood)
