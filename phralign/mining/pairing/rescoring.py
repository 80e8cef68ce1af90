"""Letting the word model judge the best few candidates of the search, be they lines or documents."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.corpus.block import Block
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.shuffle import discard
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.io.packed import storable
from phralign.kernels.compiled import Doubles, Longs
from phralign.kernels.runs import in_sample, owners
from phralign.mining.pairing.joining import Collections, Describe, Meeting, send_targets
from phralign.mining.pairing.matching import Neighbours, best_by_target, one_to_one, partners
from phralign.mining.retrieval.bags import Bags, Matrix, matrix_of, rows_of, strongest, with_values
from phralign.mining.spans import excerpts
from phralign.words.retraining import Trainer
from phralign.words.staged import StagedModel

_PER_TARGET = 8
"""The most candidates of a target that the word model judges."""
_FOLDS = 2

Models = Sequence[StagedModel]


@storable
class Shortlist(NamedTuple):
    """Candidate pairs, in the order of their sources and then of their targets."""

    sources: Longs
    targets: Longs
    margins: Doubles
    text: Block
    starts: Longs
    """Candidate k is judged by the sentence pairs `starts[k]:starts[k + 1]` of `text`."""

    def evidence(self, models: Models, context: Context) -> Doubles:
        """Each sentence pair's log-likelihood ratio to unrelated text, over the root of its number of tokens."""
        ratios, folds = np.zeros(self.text.size), self.folds(len(models))
        for fold, staged in enumerate(models):
            model, chosen = staged.open(context), np.flatnonzero(folds == fold)
            for pairs in model.encode(_picked(self.text, chosen)).batches() if len(chosen) else ():
                ratios[chosen[pairs.first : pairs.first + pairs.size]] = model.scorer.posteriors(pairs)[1]
        return np.asarray(ratios / np.sqrt(self.text.source.lengths + self.text.target.lengths))

    def folds(self, count: int) -> Longs:
        """For each sentence pair, which of one or two models judges it."""
        return in_sample(self.sources[owners(self.starts)], _FOLDS) * (count - 1)

    def by_source(self, values: Doubles) -> Neighbours:
        numbers, starts = np.unique(self.sources, return_index=True)
        return Neighbours(numbers, Bags.of(matrix_of(values, self.targets, np.append(starts, len(values)))))


@storable
class Rescored(NamedTuple):
    evidence: Neighbours
    margins: Doubles


Shortlists = Sequence[Piece[Shortlist]]
Judge = Callable[[Models, Piece[Shortlist], Context], Rescored]


def best_candidates(engine: Engine, found: Sequence[Piece[Neighbours]], per_source: int) -> Checkpoint:
    """A table with a row for each target: the sources that have it among their best, and their margins."""
    return best_by_target(engine, "shortlist", partial(_best_few, per_source), found, _PER_TARGET)


def make_shortlists(
    engine: Engine,
    collections: Collections,
    candidates: Checkpoint,
    describe: Describe,
    make: Callable[[Meeting, Context], Shortlist],
    tables: Sequence[Checkpoint] = (),
) -> Shortlists:
    """Bring the candidates' texts together. Call it inside a `remember`, whose end frees them."""
    meetings = send_targets(engine, collections, candidates, 0, describe)
    shortlists = list(engine.map("candidates", make, meetings, tables))
    engine.remove(shortlists)
    discard(engine, [meeting.sent for meeting in meetings])
    return shortlists


def train_on_matches(
    engine: Engine, trainer: Trainer, shortlists: Shortlists, matches: Checkpoint, least: float
) -> Models:
    """Model k does not learn from the sources of fold k, and judges those, so that no pair can vouch for itself.

    There are no models if one would have nothing to learn from.
    """
    folds = [_training_blocks(engine, shortlists, matches, least, fold) for fold in range(_FOLDS)]
    return [trainer.train(engine, blocks) for blocks in folds] if all(folds) else []


def rematch(engine: Engine, shortlists: Shortlists, models: Models, judge: Judge, weight: float) -> Checkpoint:
    """`one_to_one`, once each margin has gained `weight` times the lead of its evidence over the rivals'."""
    tables = [model.checkpoint for model in models]
    judged = list(engine.map("judge", partial(judge, models), shortlists, tables))
    rivals = best_by_target(engine, "rivals", _evidence, judged, 2)
    scored = list(engine.map("rescore", partial(_rescore, rivals, weight), judged, [rivals]))
    engine.discard(rivals)
    engine.remove([*judged, *scored])
    return one_to_one(engine, scored)


def is_matched(shortlist: Shortlist, matches: Checkpoint, least: float, context: Context) -> NDArray[np.bool_]:
    """Which candidates are among the `matches` that score at least `least`."""
    holders, scores = partners(matches, shortlist.targets, context)
    return np.asarray((holders == shortlist.sources) & (scores >= least))


def _training_blocks(
    engine: Engine, shortlists: Shortlists, matches: Checkpoint, least: float, without: int
) -> list[Piece[Block]]:
    collect = partial(_found_pairs, matches, least, without, engine.unique("found"))
    blocks = [
        block for block in engine.store.load_all(engine.map("collect", collect, shortlists, [matches])) if block.size
    ]
    firsts = accumulate((block.size for block in blocks), initial=0)
    return [replace(block, first=first) for block, first in zip(blocks, firsts, strict=False)]


def _best_few(most: int, piece: Piece[Neighbours], context: Context) -> tuple[Longs, Matrix]:
    sources, margins = context.load(piece)
    return sources, strongest(margins.matrix, most)


def _picked(text: Block, chosen: Longs) -> Block:
    return Block(*(excerpts(side, np.stack([side.starts[chosen], side.starts[chosen + 1]], 1)) for side in text))


def _found_pairs(
    matches: Checkpoint, least: float, without: int, folder: str, piece: Piece[Shortlist], context: Context
) -> Piece[Block]:
    shortlist = context.load(piece)
    is_found = is_matched(shortlist, matches, least, context)[owners(shortlist.starts)]
    chosen = np.flatnonzero(is_found & (shortlist.folds(_FOLDS) != without))
    return context.store.save(f"{folder}/{shortlist.sources[0]}", _picked(shortlist.text, chosen), len(chosen))


def _evidence(piece: Piece[Rescored], context: Context) -> tuple[Longs, Matrix]:
    sources, evidence = context.load(piece).evidence
    return sources, evidence.matrix


def _rescore(rivals: Checkpoint, weight: float, piece: Piece[Rescored], context: Context) -> Neighbours:
    """A pair gains by how far its evidence lies above that of each side's best other candidate."""
    (sources, bags), margins = context.load(piece)
    evidence = bags.matrix
    rows = owners(evidence.indptr)
    ours = _best_other(strongest(evidence, 2)[rows], evidence.indices)
    theirs = _best_other(rows_of(context.table(rivals), evidence.indices), sources[rows])
    ours, theirs = (np.where(np.isfinite(a), a, b) for a, b in ((ours, theirs), (theirs, ours)))
    lead = evidence.data - np.nan_to_num((ours + theirs) / 2, neginf=0)
    return Neighbours(sources, Bags.of(with_values(evidence, (margins + weight * lead).clip(0.01))))


def _best_other(matrix: Matrix, columns: Longs) -> Doubles:
    """The largest entry of each row k that is not in `columns[k]`, or minus infinity."""
    best, rows = np.full(len(columns), -np.inf), owners(matrix.indptr)
    is_other = matrix.indices != columns[rows]
    np.maximum.at(best, rows[is_other], matrix.data[is_other])
    return best
