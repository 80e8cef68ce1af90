"""Pairing single sentences. Terms say too little about one, so the word model judges the candidates of the search."""

from functools import partial
from itertools import pairwise
from typing import cast

import numpy as np

from phralign.corpus.block import Block, Sentences
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.ingest.documents import DocumentBlock
from phralign.mining.pairing.joining import Collections, Meeting
from phralign.mining.pairing.rescoring import (
    Models,
    Rescored,
    Shortlist,
    Shortlists,
    best_candidates,
    make_shortlists,
    rematch,
    train_on_matches,
)
from phralign.mining.pairing.search import PartnerSearch
from phralign.mining.pairing.threshold import choose_threshold
from phralign.mining.retrieval.glossary import given_glossary
from phralign.words.aligner import DEFAULT_ALIGNER
from phralign.words.retraining import Trainer

SAMPLE = 100_000
"""The rounds learn from about this many source lines at most."""
USUAL_LINE_SCORE = 1.3
_RESCORED = 4
"""The most candidates of a source that the word model judges."""
_MODEL_WEIGHT, _LENGTH_WEIGHT, _MOST_STRETCH = 0.17, 0.12, 8
"""What is added to the search's margin for the word model's evidence, and taken from it for unlike lengths."""


def match_lines(
    engine: Engine, collections: Collections, search: PartnerSearch, trainer: Trainer, given: Checkpoint, rounds: int
) -> Checkpoint:
    """A table as `one_to_one` gives. Each round trains models on its matches, which search and judge in the next."""

    def shortlist(most: int, glossary: Checkpoint) -> Shortlists:
        found = search.run(engine, most, glossary)
        candidates = best_candidates(engine, found, _RESCORED)
        shortlists = make_shortlists(engine, collections, candidates, _tokens, _shortlist)
        engine.remove(found)
        engine.discard(candidates)
        return shortlists

    def match(shortlists: Shortlists, models: Models) -> Checkpoint:
        return rematch(engine, shortlists, models, _judge, _MODEL_WEIGHT)

    def learn(glossary: Checkpoint, models: Models) -> tuple[Checkpoint, Models]:
        shortlists = shortlist(SAMPLE, glossary)
        matches = match(shortlists, models)
        least = choose_threshold(engine, matches, collections[1], USUAL_LINE_SCORE).score
        if learnt := train_on_matches(engine, trainer, shortlists, matches, least):
            return given_glossary(engine, learnt[0], trainer.dictionary, trainer.tokenize), learnt
        return glossary, models

    glossary, models = given, cast(Models, [trainer.seed] if trainer.seed else [])
    can_learn = trainer.seed is None or trainer.seed.settings.aligner == DEFAULT_ALIGNER
    for _ in range(rounds if can_learn else 0):
        earlier = models
        glossary, models = engine.remember("learning", partial(learn, glossary, models))
        for model in earlier:
            if model.checkpoint.name not in (kept.checkpoint.name for kept in (trainer.seed, *models) if kept):
                engine.discard(model.checkpoint)
    return engine.remember("matching", lambda: match(shortlist(search.sources.size, glossary), models))


def _tokens(block: DocumentBlock, context: Context) -> list[str]:
    texts = block.sides[0]
    tokens = [token for sentence in texts.sentences.tolist() for token in sentence]
    return [" ".join(tokens[start:end]) for start, end in pairwise(texts.starts.tolist())]


def _shortlist(meeting: Meeting, context: Context) -> Shortlist:
    sources, targets, margins, *sides = zip(*meeting.pairs(_tokens, context), strict=True)
    text = Block(*(Sentences.of_lines(("\n".join(side) + "\n").encode()) for side in sides))
    return Shortlist(np.array(sources), np.array(targets), np.array(margins), text, np.arange(text.size + 1))


def _judge(models: Models, piece: Piece[Shortlist], context: Context) -> Rescored:
    shortlist = context.load(piece)
    n, m = (side.lengths for side in shortlist.text)
    stretch = np.zeros(len(n))
    for fold, staged in enumerate(models):
        model, chosen = staged.open(context), shortlist.folds(len(models)) == fold
        stretch[chosen] = np.log(n[chosen] / m[chosen] * (model.target.tokens + 1) / (model.source.tokens + 1))
    penalties = np.minimum(stretch**2 / (0.05 + 2 / (n + m)), _MOST_STRETCH)
    evidence = shortlist.by_source(shortlist.evidence(models, context))
    return Rescored(evidence, shortlist.margins - _LENGTH_WEIGHT * penalties)
