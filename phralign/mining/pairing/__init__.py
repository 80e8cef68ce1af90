"""Pairing the documents of two collections: search through a glossary, match, and relearn the glossary."""

from functools import partial
from typing import NamedTuple

import numpy as np

from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.worker import Context
from phralign.io.packed import storable
from phralign.kernels.compiled import Longs
from phralign.mining.pairing.matching import one_to_one, partners
from phralign.mining.pairing.rescoring import best_candidates
from phralign.mining.pairing.search import PartnerSearch, Queries, Translator
from phralign.mining.retrieval.bags import Bags, stacked
from phralign.mining.retrieval.glossary import SAMPLE, learn_glossary
from phralign.mining.retrieval.index import compare
from phralign.mining.retrieval.vectors import SENTENCE_BITS

_CONFIDENT = 1.1
_CANDIDATES = 3
"""Of a source, for the word model to judge."""


@storable
class _Terms(NamedTuple):
    """Only work folders of release 0.1.0 hold this."""

    bags: Bags
    days: Longs


class Matched(NamedTuple):
    matches: Checkpoint
    """Row t has one entry if target document t has a partner: that source document, and the score."""
    candidates: Checkpoint
    """Likewise, with every source that has t among its best few."""
    glossary: Checkpoint


def match_documents(engine: Engine, search: PartnerSearch, given: Checkpoint, rounds: int) -> Matched:
    """Relearn the glossary `rounds` times on a sample, and then match all the documents."""

    def relearn(glossary: Checkpoint) -> Checkpoint:
        found = search.run(engine, SAMPLE, glossary)
        held, queries = one_to_one(engine, found), search.queries(SAMPLE)
        translator = search.translator(glossary)
        work, tables = partial(_confident, held, translator), [held, *translator.tables]
        confident = list(engine.map("confident", work, queries, tables, "documents"))
        engine.remove([*found, *confident])
        return learn_glossary(engine, confident, given)

    def match_all(glossary: Checkpoint) -> tuple[Checkpoint, Checkpoint]:
        found = search.run(engine, search.sources.size, glossary)
        engine.remove(found)
        return one_to_one(engine, found), best_candidates(engine, found, _CANDIDATES)

    glossary = given
    for _ in range(rounds):
        glossary = engine.remember("learning", partial(relearn, glossary))
    return Matched(*engine.remember("matching all", partial(match_all, glossary)), glossary)


def _confident(matches: Checkpoint, translator: Translator, item: Queries, context: Context) -> tuple[Bags, Bags]:
    """The terms of the item's clear pairs: of each two sentences that match, and of the rest of both documents."""
    sources, none = item.load(context), np.empty(0, np.int64)
    queries, ours, theirs = (
        translator(sources, context),
        [sources.sentences(none, none)],
        [sources.sentences(none, none)],
    )
    for targets in map(context.load, item.targets):
        holders, scores = partners(matches, targets.numbers, context)
        rows = sources.positions(holders)
        columns = np.flatnonzero((scores > _CONFIDENT) & (rows >= 0))
        matched = compare(queries, targets, rows[columns], columns).partners.astype(np.int64)
        pairs, sentences = np.nonzero(matched >= 0)
        sides = (ours, sources, rows[columns], sentences), (theirs, targets, columns, matched[pairs, sentences])
        for found, vectors, documents, own in sides:
            rest = SENTENCE_BITS - np.bincount(pairs, 1 << own, len(columns)).astype(np.int64)
            found.append(vectors.sentences(np.append(documents[pairs], documents), np.append(1 << own, rest)))
    return Bags.of(stacked(ours)), Bags.of(stacked(theirs))
