"""Choosing among pairs of documents where most have no partner: the word model reads their matching sentences."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from phralign.corpus.block import Block, Sentences
from phralign.corpus.texts import Texts
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.ingest.documents import DocumentBlock
from phralign.kernels.compiled import Longs
from phralign.kernels.runs import owners
from phralign.mining.pairing import Matched
from phralign.mining.pairing.joining import Collections, Meeting
from phralign.mining.pairing.matching import best_by_target
from phralign.mining.pairing.rescoring import (
    Models,
    Rescored,
    Shortlist,
    is_matched,
    make_shortlists,
    rematch,
    train_on_matches,
)
from phralign.mining.pairing.search import PartnerSearch, Translator
from phralign.mining.pairing.threshold import Threshold, choose_threshold
from phralign.mining.retrieval.bags import Matrix, where
from phralign.mining.retrieval.index import compare
from phralign.mining.retrieval.vectors import SEGMENTS, Vectors
from phralign.mining.spans import excerpts
from phralign.words.retraining import Trainer
from phralign.words.staged import StagedModel

USUAL_DOCUMENT_SCORE = 1.05
_MOST_TOKENS = 100
"""Of each of a document's first `SEGMENTS` sentences. This bounds what a pair costs."""
_TRAINING_PAIRS = 20_000
"""The models learn from about this many pairs of documents at most."""
_MODEL_WEIGHT, _LEAST_EVIDENCE = 0.04, -2.0
"""A pair's evidence is the sum of what its sentence pairs have above the second number."""


def are_partners_rare(threshold: Threshold, collections: Collections) -> bool:
    """Whether chance pairs have raised the threshold, and it leaves most of the smaller collection alone."""
    fewest = min(sum(block.size for block in blocks) for blocks in collections)
    return threshold.score > USUAL_DOCUMENT_SCORE and 2 * threshold.pairs < fewest


def rescore_documents(
    engine: Engine,
    collections: Collections,
    search: PartnerSearch,
    matched: Matched,
    threshold: Threshold,
    trainer: Trainer,
    may_learn: bool,
) -> Checkpoint | None:
    """The matches to keep, each with the search's score, which thus has one meaning. None if there is no model."""

    def rescore() -> Checkpoint | None:
        translator = search.translator(matched.glossary)
        make, learnt = partial(_shortlist, translator), list[StagedModel]()
        shortlists = make_shortlists(engine, collections, matched.candidates, _leads, make, translator.tables)
        if may_learn:
            sample = shortlists[:: threshold.pairs // _TRAINING_PAIRS + 1]
            learnt += train_on_matches(engine, trainer, sample, matched.matches, threshold.score)
        if not (models := learnt or ([trainer.seed] if trainer.seed else [])):
            return None
        matches = rematch(engine, shortlists, models, _judge, _MODEL_WEIGHT)
        least = choose_threshold(engine, matches, collections[1], USUAL_DOCUMENT_SCORE).score
        kept = best_by_target(engine, "kept", partial(_kept, matches, least), shortlists, 1, [matches])
        for table in matches, *(model.checkpoint for model in learnt):
            engine.discard(table)
        return kept

    return engine.remember("rescoring", rescore) if may_learn or trainer.seed else None


def _leads(block: DocumentBlock, context: Context) -> list[list[str]]:
    texts = block.sides[0]
    sentences = [" ".join(sentence[:_MOST_TOKENS]) for sentence in texts.sentences.tolist()]
    return [sentences[first:end][:SEGMENTS] for first, end in pairwise(texts.firsts.tolist())]


def _distinct(numbers: Sequence[int], leads: Sequence[list[str]]) -> tuple[Texts, Longs]:
    """Each document once, and where each of `numbers` is among them."""
    _, firsts, places = np.unique(numbers, return_index=True, return_inverse=True)
    lines = "".join(f"{sentence}\n" for k in firsts for sentence in leads[k])
    return Texts(Sentences.of_lines(lines.encode()), np.cumsum([0, *(len(leads[k]) for k in firsts)])), places


def _shortlist(translator: Translator, meeting: Meeting, context: Context) -> Shortlist:
    """A candidate's sentence pairs are those whose terms make each the other's best."""
    sources, targets, margins, *leads = zip(*meeting.pairs(_leads, context), strict=True)
    (ours, rows), (theirs, columns) = _distinct(sources, leads[0]), _distinct(targets, leads[1])
    queries, vectors = (Vectors.of(texts, np.zeros(texts.size, np.int64), 0) for texts in (ours, theirs))
    vectors = vectors.weighed(translator.targets.frequencies(vectors.terms, context), translator.targets.size)
    partners = compare(translator(queries, context), vectors, rows, columns).partners
    pairs, sentences = np.nonzero(partners >= 0)
    sides = []
    for texts, documents, own in (ours, rows, sentences), (theirs, columns, partners[pairs, sentences]):
        chosen = texts.firsts[documents[pairs]] + own
        sides.append(excerpts(texts.sentences, texts.sentences.starts[np.stack([chosen, chosen + 1], 1)]))
    starts = np.searchsorted(pairs, np.arange(len(rows) + 1))
    return Shortlist(np.array(sources), np.array(targets), np.array(margins), Block(*sides), starts)


def _judge(models: Models, piece: Piece[Shortlist], context: Context) -> Rescored:
    shortlist = context.load(piece)
    gains = (shortlist.evidence(models, context) - _LEAST_EVIDENCE).clip(0)
    sums = np.bincount(owners(shortlist.starts), gains, len(shortlist.sources)).astype(float)
    return Rescored(shortlist.by_source(sums), shortlist.margins)


def _kept(matches: Checkpoint, least: float, piece: Piece[Shortlist], context: Context) -> tuple[Longs, Matrix]:
    shortlist = context.load(piece)
    sources, margins = shortlist.by_source(shortlist.margins)
    return sources, where(margins.matrix, is_matched(shortlist, matches, least, context))
