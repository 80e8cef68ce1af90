"""The encoder on the engine: encoding a corpus or a sample of it, weighing the encoder, and EM with its evidence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple, cast

import numpy as np

from phralign.corpus.block import Block
from phralign.engine.counts import Counts, RunningSum
from phralign.engine.driver import Engine
from phralign.engine.em import Iteration
from phralign.engine.storage.store import Piece
from phralign.engine.table import Rows, Table
from phralign.engine.worker import Context, Expectation
from phralign.io.packed import storable
from phralign.kernels.compiled import Floats
from phralign.kernels.runs import in_sample
from phralign.words.evidence.linker import EncoderRecord
from phralign.words.evidence.similarity import (
    NO_SIMILARITY,
    PAIRS_AT_ONCE,
    agreement,
    batches,
    factors,
    similarity_of,
    usable,
    weight_of,
)
from phralign.words.hmm import HmmScorer
from phralign.words.pairs import Pairs
from phralign.words.staged import StagedModel
from phralign.words.trained import WordModel
from phralign.words.training import WordEstimator

_BLOCKS_WEIGHED = 16
_TRAINING_SHARE = 0.35
"""Of the encoder's weight. With more, the table learns the encoder's errors and no longer corrects them."""


class EncodedBlock(NamedTuple):
    """A block, and the similarities of one in `stride` of its usable pairs. A step's item."""

    piece: Piece[Block]
    parts: Sequence[Piece[Floats]]
    stride: int
    size: int
    first: int
    place: str

    @staticmethod
    def of(piece: Piece[Block], parts: Sequence[Piece[Floats]] = (), stride: int = 1) -> "EncodedBlock":
        return EncodedBlock(piece, parts, stride, piece.size, piece.first, piece.place)

    @property
    def chosen(self) -> np.typing.NDArray[np.bool_]:
        """Which of the usable pairs are encoded."""
        return in_sample(self.first + np.arange(self.size - self.piece.skipped), self.stride)

    def pairs(self, model: WordModel, context: Context) -> Pairs:
        return model.encode(context.load(self.piece)).usable().picked(self.chosen, self.first)

    def similarity(self, context: Context) -> Floats:
        return np.concatenate([NO_SIMILARITY, *map(context.load, self.parts)], 1)


class _EncodedRun(NamedTuple):
    """Some of a block's chosen pairs. A whole block would keep one worker busy for minutes."""

    block: EncodedBlock
    start: int
    size: int
    place: str


def encode_blocks(
    engine: Engine, record: EncoderRecord, may_download: bool, blocks: Sequence[Piece[Block]], stride: int
) -> list[EncodedBlock]:
    planned, runs = [EncodedBlock.of(piece, (), stride) for piece in blocks], []
    for block in planned:
        size = int(block.chosen.sum())
        runs.append(
            [_EncodedRun(block, k, min(size - k, PAIRS_AT_ONCE), block.place) for k in range(0, size, PAIRS_AT_ONCE)]
        )
    parts = iter(list(engine.map("encoder", _Encode(record, may_download), [run for own in runs for run in own])))
    return [block._replace(parts=list(islice(parts, len(own)))) for block, own in zip(planned, runs, strict=True)]


@dataclass(frozen=True)
class _Encode:
    record: EncoderRecord
    may_download: bool

    def __call__(self, run: _EncodedRun, context: Context) -> Floats:
        block = context.load(run.block.piece)
        numbers = usable(block)[run.block.chosen][run.start : run.start + run.size]
        return similarity_of(context.once("encoder", lambda: self.record.open(self.may_download)), block, numbers)


def measure_weight(engine: Engine, model: StagedModel, blocks: Sequence[EncodedBlock]) -> float:
    """By how well the encoder agrees with the links that the model is sure of without it."""
    encoded = [block for block in blocks if block.parts]
    spread = encoded[:: len(encoded) // _BLOCKS_WEIGHED + 1]
    parts = list(engine.store.load_all(engine.map("weigh encoder", _Agreement(model), spread, model.tables)))
    return weight_of(sum(agreed for agreed, _ in parts), sum(links for _, links in parts))


@dataclass(frozen=True)
class _Agreement:
    model: StagedModel

    def __call__(self, block: EncodedBlock, context: Context) -> tuple[int, int]:
        model = self.model.open(context)
        parts = batches(block.pairs(model, context), block.similarity(context))
        counts = [agreement(cast(HmmScorer, model.scorer), pairs, similarity) for pairs, similarity in parts]
        return sum(agreed for agreed, _ in counts), sum(links for _, links in counts)


@storable
class _GuidedPairs(NamedTuple):
    chosen: Pairs
    similarity: Floats
    others: Pairs


def guided(engine: Engine, blocks: Sequence[EncodedBlock], weight: float, plan: Sequence[Iteration]) -> list[Iteration]:
    """The same iterations, with the encoder's evidence. Each reads all that the last one does."""
    pieces = plan[-1].blocks  # The corpus, then any dictionary.
    joined = list(engine.map("join evidence", _join, list(zip(pieces, blocks, strict=False)), unit="blocks"))
    items = [replace(new, size=old.size) for new, old in zip(joined, pieces, strict=False)] + [*pieces[len(blocks) :]]
    engine.remove(block for iteration in plan for block in iteration.blocks)
    return [
        Iteration(f"{name} with the encoder", _GuidedEstimator(cast(WordEstimator, estimator), weight), items, prior)
        for name, estimator, _, prior in plan
    ]


def _join(item: tuple[Piece[Pairs], EncodedBlock], context: Context) -> _GuidedPairs:
    pairs, chosen = context.load(item[0]), item[1].chosen
    return _GuidedPairs(
        pairs.picked(chosen, pairs.first), item[1].similarity(context), pairs.picked(~chosen, pairs.first)
    )


@dataclass(frozen=True)
class _GuidedEstimator:
    plain: WordEstimator
    weight: float

    def prepare(self, table: Table, context: Context) -> HmmScorer:
        return cast(HmmScorer, self.plain.prepare(table, context))

    def expect(self, block: _GuidedPairs | Pairs, parameters: HmmScorer) -> Expectation:
        plain = replace(self.plain, round_=self.plain.round_._replace(stride=1))
        if isinstance(block, Pairs):
            return plain.expect(block, parameters)
        counts, (others, log_likelihood) = RunningSum(), plain.expect(block.others, parameters)
        counts.add(others)
        for pairs, similarity in batches(block.chosen, block.similarity):
            found = parameters.expect(
                pairs, plain.round_, factors(parameters, pairs, similarity, _TRAINING_SHARE * self.weight)
            )
            counts.add(found.counts)
            log_likelihood += found.log_likelihood
        return Expectation(counts.total(), log_likelihood)

    def maximize(self, totals: Counts, previous: Rows) -> Rows:
        return self.plain.maximize(totals, previous)
