"""The steps of sentence alignment. Beads and word models improve each other, in rounds."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from phralign.engine.counts import UNIT, Counts, RunningSum
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint, as_rows
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context, Expectation
from phralign.io.packed import storable
from phralign.kernels.compiled import Floats, Longs
from phralign.kernels.runs import in_sample, owners
from phralign.sentences.beads import best_beads, find_candidates
from phralign.sentences.evidence import Outline
from phralign.sentences.form import FormCounts
from phralign.sentences.lexical import Wording
from phralign.sentences.lexicon import FOLDS, FoldModel, folds_of, given_frequencies, given_links, in_fold, pruned
from phralign.sentences.reading import SplitBlock
from phralign.sentences.sketch import clues_of, sketch
from phralign.sentences.terms import as_tokens
from phralign.words.staged import StagedModel


class Pass(NamedTuple):
    """How one round aligns."""

    iterations: int
    """Of EM before it, on the beads of the round before."""
    searches_widely: bool
    """Otherwise the band lies around those beads."""


PASSES = Pass(0, True), Pass(2, True), Pass(2, True), Pass(1, False), Pass(1, False)
_LEAST_GAIN = 0.03
"""A narrow round is run only if the one before raised the expected number of right beads by more than this share."""
_SAMPLE = 100_000
"""The word models learn from about this many beads at most."""
_OVERHANG = 1
"""A bead is judged by the model of its first sentence, so this many sentences after a fold are held out with it."""
_RATIOS_DIFFER = 0.1
_SECOND_RATIO_COST = 0.15
"""For each sentence. A ratio that suits beads of one sentence a side fits by chance more easily."""
_PRIOR_RATIO_BEADS = 20


@storable
class Beads(NamedTuple):
    """Those of one document pair that have two sides, in order."""

    bounds: Longs
    """(beads, 4): the first and the end source sentence, then the target's, counted within the document."""
    probabilities: Floats


_NO_BEADS = Beads(np.empty((0, 4), np.int64), np.empty(0, np.float32))


@storable
class BlockBeads(NamedTuple):
    documents: Sequence[Beads]
    counts: FormCounts


class Aligned(NamedTuple):
    """A block and its beads, as an item of a step."""

    block: Piece[SplitBlock]
    beads: Piece[BlockBeads] | None
    size: int
    place: str
    first: int


def align_blocks(
    engine: Engine, blocks: Sequence[Piece[SplitBlock]], seed: StagedModel | None, entries: Sequence[tuple[str, str]]
) -> list[Aligned]:
    """The blocks with their final beads. The word models start from what `seed` and a dictionary's `entries` know."""
    dictionary = engine.put("dictionary", [list(entry) for entry in entries])
    work, tables = partial(_given, seed, dictionary), seed.tables if seed else ()
    given = engine.count("given links", work, as_rows, [0], tables, "parts")
    frequencies = engine.count("frequencies", partial(_frequencies, given), as_rows, blocks, [given], "documents")
    items, table = [Aligned(block, None, block.size, block.place, block.first) for block in blocks], given
    expected = [0.0]
    for pass_ in PASSES:
        if not pass_.searches_widely and expected[-1] <= (1 + _LEAST_GAIN) * expected[-2]:
            break
        found, table = engine.remember("round", partial(_round, engine, items, pass_, table, given, frequencies))
        items = [item._replace(beads=beads) for item, beads in zip(items, found, strict=True)]
        expected.append(sum(float(d.probabilities.sum()) for b in engine.store.load_all(found) for d in b.documents))
    return items


def _round(
    engine: Engine, items: Sequence[Aligned], pass_: Pass, table: Checkpoint, given: Checkpoint, frequencies: Checkpoint
) -> tuple[list[Piece[BlockBeads]], Checkpoint]:
    before = engine.store.load_all([item.beads for item in items if item.beads])
    counts = reduce(FormCounts.plus, (found.counts for found in before), FormCounts.empty())
    for _ in range(pass_.iterations):
        previous, work = table, partial(_expect, _Models(table, frequencies), int(counts.beads) // _SAMPLE + 1)
        table = engine.count("learn words", work, pruned, items, [table, frequencies], "documents", given)
        if previous != given:
            engine.discard(previous)
    align = _AlignBlock(_Models(table, frequencies), counts, pass_)
    return list(engine.map("align", align, items, [table, frequencies], "documents")), table


def _given(seed: StagedModel | None, dictionary: Piece[list[list[str]]], item: int, context: Context) -> Expectation:
    entries = [(source, target) for source, target in context.load(dictionary)]
    links = given_links(seed.open(context) if seed else None, entries)
    return Expectation(reduce(Counts.plus, (in_fold(links, fold) for fold in range(FOLDS))))


def _frequencies(given: Checkpoint, piece: Piece[SplitBlock], context: Context) -> Expectation:
    sides, counts = context.load(piece).sides, RunningSum()
    for row, side in enumerate(sides):
        terms, seen = np.unique(side.terms, return_counts=True)
        counts.add(Counts.of(row, terms, seen * UNIT))
    if piece.first == 0:
        counts.add(given_frequencies(context.table(given), len(sides[0].terms)))
    return Expectation(counts.total())


class _Models(NamedTuple):
    table: Checkpoint
    frequencies: Checkpoint

    def open(self, context: Context) -> list[FoldModel]:
        return context.once("models", lambda: FoldModel.all(*map(context.table, self)))


def _expect(models: _Models, stride: int, item: Aligned, context: Context) -> Expectation:
    """Each fold's model learns from the beads that lie outside that fold."""
    assert item.beads
    block, documents = context.load(item.block), context.load(item.beads).documents
    source, target = block.sides
    firsts = np.stack([source.firsts, source.firsts, target.firsts, target.firsts], 1)
    bounds = np.concatenate([beads.bounds + first for beads, first in zip(documents, firsts, strict=False)])
    weights = np.concatenate([beads.probabilities for beads in documents])
    folds = folds_of(source.firsts, item.first)
    wording, counts = Wording(source.tokens, target.tokens, folds, models.open(context)), RunningSum()
    touched = folds[np.maximum(bounds[:, :2] - [_OVERHANG, 1], 0)]
    for fold, model in enumerate(wording.models):
        kept = (touched != fold).all(1) & in_sample(item.first + np.arange(len(bounds)), stride)
        counts.add(model.expect(wording.pairs(bounds[kept]), weights[kept]))
    return Expectation(counts.total())


@dataclass(frozen=True)
class _AlignBlock:
    models: _Models
    counts: FormCounts
    """Of the round before."""
    pass_: Pass

    def __call__(self, item: Aligned, context: Context) -> BlockBeads:
        (source, target), models = context.load(item.block).sides, self.models.open(context)
        before = context.load(item.beads).documents if item.beads else [_NO_BEADS] * item.size
        folds = folds_of(source.firsts, item.first)
        sought, term_folds = source.terms.copy(), folds[owners(source.starts)]
        for fold, model in enumerate(models if self.pass_.searches_widely else ()):
            sought[term_folds == fold] = model.best_translations(sought[term_folds == fold])
        documents, counts = [], FormCounts.empty()
        for d, beads in enumerate(before):
            s, t = source.document(d), target.document(d)
            outline = Outline.of((source, target), d)
            if all(map(len, outline.lengths)):
                wording = Wording(
                    source.tokens.cut(s.start, s.stop), target.tokens.cut(t.start, t.stop), folds[s], models
                )
                guide, ratios = beads.bounds, self._ratios(outline, beads)
                ratio = ratios[0]
                if self.pass_.searches_widely:
                    clues = clues_of(as_tokens(sought, source.starts).cut(s.start, s.stop), wording.target)
                    found = [sketch(clues, *outline.runs(ratio), self.counts.spread) for ratio in ratios]
                    cost = _SECOND_RATIO_COST * min(map(len, outline.lengths))
                    best = int(np.argmax([score - k * cost for k, (_, score) in enumerate(found)]))
                    guide, ratio = found[best][0], ratios[best]
                beads = Beads(*best_beads(find_candidates(outline, self.counts, ratio, wording, guide)))
                counts = counts.plus(FormCounts.of(beads.bounds, outline.lengths, outline.classes))
            documents.append(beads)
        return BlockBeads(documents, counts)

    def _ratios(self, outline: Outline, before: Beads) -> list[float]:
        """How many target characters may translate a source character, the likelier guess first.

        The ratio of the whole texts is wrong if a part is missing, and that of the mean sentences if many were split.
        """
        source, target = outline.lengths
        guesses = [target.sum() / source.sum(), target.mean() / source.mean()]
        if self.counts.beads:
            prior = _PRIOR_RATIO_BEADS * self.counts.lengths / self.counts.beads
            own = FormCounts.of(before.bounds, outline.lengths, outline.classes).lengths + prior
            guesses = [own[1] / own[0], guesses[0]]
        return guesses if abs(np.log(guesses[0] / guesses[1])) > _RATIOS_DIFFER else guesses[:1]
