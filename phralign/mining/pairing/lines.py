"""Pairing single sentences. Terms say too little about one, so the word model judges the candidates of the search."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple, cast

import numpy as np

from phralign.corpus.block import Block, Sentences
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.shuffle import discard
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.ingest.documents import DocumentBlock
from phralign.io.packed import storable
from phralign.kernels.compiled import Doubles, Longs
from phralign.kernels.runs import in_sample, owners
from phralign.mining.pairing.joining import Collections, Meeting, send_targets
from phralign.mining.pairing.matching import Neighbours, best_by_target, one_to_one, partners
from phralign.mining.pairing.search import Search
from phralign.mining.pairing.threshold import choose_threshold
from phralign.mining.retrieval.bags import Bags, Matrix, matrix_of, rows_of, strongest, with_values
from phralign.mining.retrieval.glossary import given_glossary
from phralign.mining.spans import excerpts
from phralign.words.aligner import DEFAULT_ALIGNER
from phralign.words.retraining import Trainer
from phralign.words.staged import StagedModel

SAMPLE = 100_000
"""The rounds learn from about this many source lines at most."""
USUAL_LINE_SCORE = 1.3
_RESCORED, _PER_TARGET = 4, 8
"""The most candidates of a source, and of a target, that the word model judges."""
_FOLDS = 2
_MODEL_WEIGHT, _LENGTH_WEIGHT, _MOST_STRETCH = 0.17, 0.12, 8
"""What is added to the search's margin for the word model's evidence, and taken from it for unlike lengths."""

Models = Sequence[StagedModel]


@storable
class _Shortlist(NamedTuple):
    """Candidate pairs, in the order of their sources and then of their targets."""

    sources: Longs
    targets: Longs
    margins: Doubles
    text: Block


@storable
class _Judged(NamedTuple):
    evidence: Neighbours
    """Each pair's log-likelihood ratio to unrelated text, over the root of its number of tokens."""
    margins: Doubles


def match_lines(
    engine: Engine, collections: Collections, search: Search, trainer: Trainer, given: Checkpoint, rounds: int
) -> Checkpoint:
    """As `match_documents`. Each round trains models on what was found, which search and judge in the next."""

    def shortlist(most: int, glossary: Checkpoint) -> list[Piece[_Shortlist]]:
        found = search.run(engine, most, glossary)
        wanted = best_by_target(engine, "shortlist", _best_few, found, _PER_TARGET)
        meetings = send_targets(engine, collections, wanted, 0, _tokens)
        shortlists = list(engine.map("candidates", _shortlist, meetings))
        engine.remove([*found, *shortlists])
        engine.discard(wanted)
        discard(engine, [meeting.sent for meeting in meetings])
        return shortlists

    def learn(glossary: Checkpoint, models: Models) -> tuple[Checkpoint, Models]:
        shortlists = shortlist(SAMPLE, glossary)
        matches = _match(engine, shortlists, models)
        least = choose_threshold(engine, matches, collections[1], USUAL_LINE_SCORE)
        folds = [_training_blocks(engine, shortlists, matches, least, fold) for fold in range(_FOLDS)]
        if all(folds):
            models = [trainer.train(engine, blocks) for blocks in folds]
            glossary = given_glossary(engine, models[0], trainer.dictionary, trainer.tokenize)
        return glossary, models

    glossary, models = given, cast(Models, [trainer.seed] if trainer.seed else [])
    can_learn = trainer.seed is None or trainer.seed.settings.aligner == DEFAULT_ALIGNER
    for _ in range(rounds if can_learn else 0):
        earlier = models
        glossary, models = engine.remember("learning", partial(learn, glossary, models))
        for model in earlier:
            if model.checkpoint.name not in (kept.checkpoint.name for kept in (trainer.seed, *models) if kept):
                engine.discard(model.checkpoint)
    return engine.remember("matching", lambda: _match(engine, shortlist(search.sources.size, glossary), models))


def _match(engine: Engine, shortlists: Sequence[Piece[_Shortlist]], models: Models) -> Checkpoint:
    tables = [model.checkpoint for model in models]
    judged = list(engine.map("judge", partial(_judge, models), shortlists, tables))
    rivals = best_by_target(engine, "rivals", _evidence, judged, 2)
    scored = list(engine.map("rescore", partial(_rescore, rivals), judged, [rivals]))
    engine.discard(rivals)
    engine.remove([*judged, *scored])
    return one_to_one(engine, scored)


def _training_blocks(
    engine: Engine, shortlists: Sequence[Piece[_Shortlist]], matches: Checkpoint, least: float, without: int
) -> list[Piece[Block]]:
    collect = partial(_found_pairs, matches, least, without, engine.unique("found"))
    blocks = [
        block for block in engine.store.load_all(engine.map("collect", collect, shortlists, [matches])) if block.size
    ]
    firsts = accumulate((block.size for block in blocks), initial=0)
    return [replace(block, first=first) for block, first in zip(blocks, firsts, strict=False)]


def _best_few(piece: Piece[Neighbours], context: Context) -> tuple[Longs, Matrix]:
    sources, margins = context.load(piece)
    return sources, strongest(margins.matrix, _RESCORED)


def _tokens(block: DocumentBlock, context: Context) -> list[str]:
    texts = block.sides[0]
    tokens = [token for sentence in texts.sentences.tolist() for token in sentence]
    return [" ".join(tokens[start:end]) for start, end in pairwise(texts.starts.tolist())]


def _shortlist(meeting: Meeting, context: Context) -> _Shortlist:
    sources, targets, margins, *sides = zip(*meeting.pairs(_tokens, context), strict=True)
    text = Block(*(Sentences.of_lines(("\n".join(side) + "\n").encode()) for side in sides))
    return _Shortlist(np.array(sources), np.array(targets), np.array(margins), text)


def _picked(text: Block, chosen: Longs) -> Block:
    return Block(*(excerpts(side, np.stack([side.starts[chosen], side.starts[chosen + 1]], 1)) for side in text))


def _folds(sources: Longs, count: int) -> Longs:
    return in_sample(sources, 2) * (count - 1)


def _found_pairs(
    matches: Checkpoint, least: float, without: int, folder: str, piece: Piece[_Shortlist], context: Context
) -> Piece[Block]:
    sources, targets, _, text = context.load(piece)
    holders, scores = partners(matches, targets, context)
    chosen = np.flatnonzero((holders == sources) & (scores >= least) & (_folds(sources, _FOLDS) != without))
    return context.store.save(f"{folder}/{sources[0]}", _picked(text, chosen), len(chosen))


def _judge(models: Models, piece: Piece[_Shortlist], context: Context) -> _Judged:
    """Model k has not learnt from the sources of fold k, and judges those, so that no pair can vouch for itself."""
    sources, targets, margins, text = context.load(piece)
    ratios, stretch, n, m = np.zeros(len(sources)), np.zeros(len(sources)), text.source.lengths, text.target.lengths
    for fold, staged in enumerate(models):
        model, chosen = staged.open(context), np.flatnonzero(_folds(sources, len(models)) == fold)
        for pairs in model.encode(_picked(text, chosen)).batches() if len(chosen) else ():
            ratios[chosen[pairs.first : pairs.first + pairs.size]] = model.scorer.posteriors(pairs)[1]
        stretch[chosen] = np.log(n[chosen] / m[chosen] * (model.target.tokens + 1) / (model.source.tokens + 1))
    numbers, starts = np.unique(sources, return_index=True)
    evidence = Bags.of(matrix_of(ratios / np.sqrt(n + m), targets, np.append(starts, len(sources))))
    penalties = np.minimum(stretch**2 / (0.05 + 2 / (n + m)), _MOST_STRETCH)
    return _Judged(Neighbours(numbers, evidence), margins - _LENGTH_WEIGHT * penalties)


def _evidence(piece: Piece[_Judged], context: Context) -> tuple[Longs, Matrix]:
    sources, evidence = context.load(piece).evidence
    return sources, evidence.matrix


def _rescore(rivals: Checkpoint, piece: Piece[_Judged], context: Context) -> Neighbours:
    """A pair gains by how far its evidence lies above that of each line's best other candidate."""
    (sources, bags), margins = context.load(piece)
    evidence = bags.matrix
    rows = owners(evidence.indptr)
    ours = _best_other(strongest(evidence, 2)[rows], evidence.indices)
    theirs = _best_other(rows_of(context.table(rivals), evidence.indices), sources[rows])
    ours, theirs = (np.where(np.isfinite(a), a, b) for a, b in ((ours, theirs), (theirs, ours)))
    lead = evidence.data - np.nan_to_num((ours + theirs) / 2, neginf=0)
    return Neighbours(sources, Bags.of(with_values(evidence, (margins + _MODEL_WEIGHT * lead).clip(0.01))))


def _best_other(matrix: Matrix, columns: Longs) -> Doubles:
    """The largest entry of each row k that is not in `columns[k]`, or minus infinity."""
    best, rows = np.full(len(columns), -np.inf), owners(matrix.indptr)
    is_other = matrix.indices != columns[rows]
    np.maximum.at(best, rows[is_other], matrix.data[is_other])
    return best
