"""The joint probability model for comparable documents (Kumano, Tanaka and Tokunaga).

A document pair is made by concepts. Each gives a pair of phrases, or a phrase on one side alone. A bilingual concept
may be used only while a log-likelihood ratio test finds its two phrases correlated. The model is learnt from a sample
of bounded size, and then every document pair is searched once.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import Annotated

import numpy as np

from phralign.engine.counts import Counts
from phralign.engine.driver import Engine
from phralign.engine.em import Iteration, run_em
from phralign.engine.shard import Checkpoint, as_rows
from phralign.engine.storage.groups import Group, groups_of
from phralign.engine.storage.store import Piece
from phralign.engine.table import Rows, Table
from phralign.engine.worker import Context, Expectation
from phralign.ingest.documents import DocumentBlock, count_tokens
from phralign.kernels.runs import in_sample
from phralign.mining.joint.candidates import Pruning, SampleBlock, find_candidates
from phralign.mining.joint.counts import ASSOCIATION, Distributions, Totals, entries_of
from phralign.mining.joint.index import HashedText, PhraseNumbers, Windows, frequent_phrases, hashed, phrase_counts
from phralign.mining.joint.phrases import Phrases, WindowPairs
from phralign.mining.joint.search import Alignments, find_alignments
from phralign.mining.joint.update import Concepts
from phralign.mining.miner import Mined
from phralign.mining.spans import Spans
from phralign.options import Option
from phralign.words.retraining import Trainer

SAMPLE_PHRASES = 24_000_000
"""The sample has at most about so many occurrences of phrases a side: its tokens times the longest phrase's length."""

_FEWEST_WINDOWS = 3
_OVER_CHANCE = 2.0
_LEAST_SHARE = 0.6
_LEARNING = "joint model"


@dataclass(frozen=True)
class Joint:
    llr: Annotated[float, Option("For joint: the log-likelihood ratio that a pair must pass.", minimum=0)] = 3.841
    min_count: Annotated[int, Option("For joint: how often a phrase must occur to get a partner.", minimum=1)] = 4
    plain: Annotated[bool, Option("For joint: the paper's method without our changes. It finds less.")] = False

    def __repr__(self) -> str:
        """Work folders record this, so `plain` is there only if it is set."""
        return f"Joint(llr={self.llr!r}, min_count={self.min_count!r}{', plain=True' * self.plain})"


@dataclass(frozen=True)
class JointMiner(Joint):
    iterations: int = 5
    """How many searches there are. The last is the one reported."""
    max_length: int = 3
    min_score: float = 0.25

    def mine(self, engine: Engine, blocks: Sequence[Piece[DocumentBlock]], trainer: Trainer) -> Mined:
        if engine.has_begun("suffix array"):  # What 0.1.0 has reported comes from another model.
            engine.remove([Piece("write"), Piece("results")])
            engine.remove([Piece("suffix array")])
        tokens = max(count_tokens(engine, blocks))
        frequent, table = engine.remember(_LEARNING, partial(self._learn, engine, blocks, tokens))
        for name in engine.store.names() - {f"{_LEARNING}.done", frequent.name, table.name}:
            if name.startswith(f"{_LEARNING}."):
                engine.store.remove(name)
        work = partial(self._best_links, frequent, table)
        return Mined(list(engine.map("link phrases", work, blocks, [frequent, table], "documents")))

    def _learn(
        self, engine: Engine, blocks: Sequence[Piece[DocumentBlock]], tokens: int
    ) -> tuple[Checkpoint, Checkpoint]:
        """The frequent phrases, and the model's table."""
        sample = _Sample(max(math.ceil(tokens * self.max_length / SAMPLE_PHRASES), 1), self.max_length)
        groups, prune = groups_of(blocks, sample.stride), partial(frequent_phrases, self.min_count)
        frequent = engine.count("count phrases", sample.count, prune, groups, unit="documents")
        work = partial(sample.save, frequent, engine.unique("windows"))
        saved = engine.store.load_all(engine.map("count alignments", work, groups, [frequent], "documents"))
        pieces, sizes, kinds = zip(*saved, strict=True)
        firsts = list(accumulate(sizes, initial=0))
        numbered = [SampleBlock(p, first, p.size, p.place) for p, first in zip(pieces, firsts, strict=False)]
        candidates = find_candidates(engine, numbered, firsts[-1], tokens // sample.stride, self._pruning(kinds[0]))
        updates = [Iteration(f"iteration {k}", _Update(self), pieces, candidates) for k in range(1, self.iterations)]
        start = Iteration("initial table", _Start(), pieces, candidates)
        table = run_em(engine, [start, *updates], candidates, "documents")
        engine.discard(candidates)
        return frequent, table

    def _pruning(self, target_phrases: int) -> Pruning:
        fewest = min(self.min_count, _FEWEST_WINDOWS)
        # Bonferroni's correction. The tail of χ² falls about as exp(-x / 2), so m tests raise the threshold by 2 ln m.
        corrected = self.llr + 2 * math.log(max(target_phrases, 1))
        return Pruning(fewest, 1, 0, 0) if self.plain else Pruning(fewest, _OVER_CHANCE, corrected, _LEAST_SHARE)

    def _best_links(
        self, frequent: Checkpoint, table: Checkpoint, piece: Piece[DocumentBlock], context: Context
    ) -> Spans:
        numbers = context.once("numbers", lambda: PhraseNumbers(context.table(frequent), self.max_length))
        totals = context.once("totals", lambda: Totals.of(context.table(table)))
        texts = hashed(context.load(piece).sides)
        source, target = (Phrases.of(numbers.occurrences(text, side)) for side, text in enumerate(texts))
        known = Distributions.of(context.table(table), totals, source, self.llr)
        pairs = WindowPairs.of(source, target, known.t)
        pairs = pairs.where(known.verdicts[pairs.entries] > 0)
        found = self.align(source, target, pairs, known, totals)
        scores = known.scores[pairs.entries[found.pairs]]
        return Spans(found.links, scores).where(scores >= self.min_score)

    def align(
        self, source: Phrases, target: Phrases, pairs: WindowPairs, known: Distributions, totals: Totals
    ) -> Alignments:
        counts = totals.sums[0].alone[source.ids], totals.sums[1].alone[target.ids], known.t.data[pairs.entries]
        t = [amounts / totals.concepts for amounts in counts]
        return find_alignments(source, target, pairs, t, longest_first=not self.plain)


@dataclass(frozen=True)
class _Sample:
    """One of each `stride` document pairs. That many blocks give about one block of the sample."""

    stride: int
    max_length: int

    def read(self, group: Group, context: Context) -> list[HashedText]:
        blocks = (
            hashed(context.load(piece).sides, in_sample(piece.first + np.arange(piece.size), self.stride))
            for piece in group.pieces
        )
        return [HashedText.joined(side) for side in zip(*blocks, strict=True)]

    def count(self, group: Group, context: Context) -> Expectation:
        return Expectation(phrase_counts(self.read(group, context), self.max_length))

    def save(
        self, frequent: Checkpoint, folder: str, group: Group, context: Context
    ) -> tuple[Piece[Windows], int, int]:
        """Also gives the number of the windows, and that of the frequent target phrases of the whole sample."""
        numbers = context.once("numbers", lambda: PhraseNumbers(context.table(frequent), self.max_length))
        windows = numbers.windows(self.read(group, context))
        piece = context.store.save(f"{folder}/{group.first}", windows, math.ceil(group.size / self.stride), group.place)
        return piece, len(windows.priors), numbers.target_phrases


class _Start:
    def prepare(self, table: Table, context: Context) -> Table:
        return table

    def expect(self, block: Windows, table: Table) -> Expectation:
        source, target = Phrases.of(block.source), Phrases.of(block.target)
        pairs = WindowPairs.of(source, target, entries_of(table, source, ASSOCIATION))
        return Expectation(Concepts(block, source, target, pairs).initial_counts())

    def maximize(self, totals: Counts, previous: Rows) -> Rows:
        return as_rows(totals, previous)


@dataclass(frozen=True)
class _Update:
    miner: JointMiner

    def prepare(self, table: Table, context: Context) -> tuple[Table, Totals]:
        return table, Totals.of(table)

    def expect(self, block: Windows, parameters: tuple[Table, Totals]) -> Expectation:
        (table, totals), source, target = parameters, Phrases.of(block.source), Phrases.of(block.target)
        known = Distributions.of(table, totals, source, self.miner.llr)
        pairs = WindowPairs.of(source, target, known.t)
        verdicts, linked = known.verdicts[pairs.entries], np.zeros(len(pairs.entries))
        found = self.miner.align(source, target, pairs.where(verdicts > 0), known, totals)
        linked[verdicts > 0] = found.linked
        counts = Concepts(block, source, target, pairs).updated_counts(
            verdicts != 0, linked, found.alone, self.miner.plain
        )
        return Expectation(counts, found.log_likelihood)

    def maximize(self, totals: Counts, previous: Rows) -> Rows:
        return as_rows(totals, previous)
