"""The links between terms, against plain loops."""

import math
import random
from collections import Counter, defaultdict

import numpy as np
import pytest

import phralign
from phralign.corpus.block import Block, Sentences
from phralign.engine.driver import open_engine
from phralign.engine.pulling import PulledTable
from phralign.mining.retrieval.bags import terms_of
from phralign.mining.retrieval.glossary import given_glossary
from phralign.mining.retrieval.links import strongest_links
from phralign.options import Resources
from phralign.tasks.model import open_model
from phralign.words.staged import stage
from tests.mining.test_commands import sentence, translated

ENTRIES = [("rivers bank", "rive"), ("riverside", "rive 3-3"), (".", "point")]


def trained(**options):
    chance = random.Random(3)
    pairs = [(words, translated(words)) for words in (sentence(chance) for _ in range(200))]
    return open_model(phralign.train([*pairs, (["river", "rivers"], ["fleuve", "rive"])], **options))


def plain_weights(model):
    links = [(a.split(), b.split(), 2 / len(a.split()) / len(b.split())) for a, b in ENTRIES]
    for source, target, *_, count in zip(*model.lexicon, strict=True) if model else ():
        if count > 0.2:
            links.append(([model.source.words.at(source - 1)], [model.target.words.at(target - 1)], float(count)))
    both, margins = Counter(), (Counter(), Counter())
    for *sides, count in links:
        terms = [[term for word in side for term in terms_of(word)] for side in sides]
        for side, margin in zip(terms, margins, strict=True):
            for term in side:
                margin[term] += count
        for pair in ((a, b) for a in terms[0] for b in terms[1]):
            both[pair] += count
    weights = defaultdict(list)
    for (a, b), count in both.items():
        weights[a].append((-count / math.sqrt(margins[0][a] * margins[1][b] + 1), b))
    return {(a, b): -weight for a, row in weights.items() for weight, b in sorted(row)[:2]}


@pytest.mark.parametrize("aligner", [None, "hmm", "diagonal"])
def test_the_strongest_links_are_the_same_however_little_is_read_at_once(aligner):
    model = trained(aligner=aligner) if aligner else None
    block = Block(*(Sentences.of_lines(("\n".join(side) + "\n").encode()) for side in zip(*ENTRIES, strict=True)))
    for most_entries in 7, 10**6:
        weights, terms = strongest_links([block], model, 2, most_entries)
        rows = np.repeat(terms, np.diff(weights.indptr))
        found = dict(zip(zip(rows.tolist(), weights.indices.tolist(), strict=True), weights.data, strict=True))
        assert found == pytest.approx(plain_weights(model))


def test_a_glossary_is_derived_within_the_table_memory(monkeypatch):
    model, held, hold = trained(), [], PulledTable._hold
    monkeypatch.setattr(PulledTable, "_hold", lambda *given: hold(*given) or held.append(given[0].most_pulled))
    with open_engine(Resources(workers=1, shards=2, table_memory="2K"), dict) as engine:
        assert given_glossary(engine, stage(engine, model), [], False).entries
    assert 0 < max(held) < 1024 < 8 * len(model.lexicon.counts)
