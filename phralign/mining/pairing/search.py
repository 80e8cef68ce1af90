"""Each source document's likeliest partners. A task takes one part of the sources through the target parts near it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.kernels.runs import in_sample, owners
from phralign.mining.pairing.joining import Collections
from phralign.mining.pairing.matching import Neighbours, with_margins
from phralign.mining.pairing.partition import Collection, partitioned
from phralign.mining.retrieval.bags import Bags, is_among_best, matrix_of, strongest, where, with_values
from phralign.mining.retrieval.glossary import translations_of
from phralign.mining.retrieval.index import BestTargets, compare
from phralign.mining.retrieval.vectors import Vectors, inverse_frequency

SOURCE_PART, TARGET_PART = 500_000, 4_000_000
"""In terms. A source part is one task, which loads the target parts one after the other."""
_LOOKED_UP = (128, 0.05), (32, 0.2)
"""How many of a query's strongest terms are looked up, of those that at most this share of the targets hold."""
_SHORT_LIST = 2048
"""No term is too common that only this many targets hold."""
_COMPARED, _KEPT = 64, 16
"""The index proposes the first number of targets, and comparing them leaves the second."""
_FEWEST_SAMPLED_PARTS = 8


class Queries(NamedTuple):
    """Every `stride`-th document of a part of the sources, and the parts of the targets in which their partners lie."""

    sources: Piece[Vectors]
    targets: Sequence[Piece[Vectors]]
    stride: int
    size: int

    def load(self, context: Context) -> Vectors:
        sources = context.load(self.sources)
        return sources.picked(np.flatnonzero(in_sample(np.arange(sources.size), self.stride)))


@dataclass(frozen=True)
class PartnerSearch:
    sources: Collection
    targets: Collection
    days: int

    @staticmethod
    def of(engine: Engine, collections: Collections, days: int) -> "PartnerSearch":
        targets = partitioned(engine, collections[1], TARGET_PART)
        return PartnerSearch(partitioned(engine, collections[0], SOURCE_PART), targets, days)

    def queries(self, most: int) -> list[Queries]:
        """About `most` of the sources at most, from a few parts that are spread evenly over the dates."""
        parts, size = self.sources.parts, self.sources.size
        count = min(max(-(-len(parts) * most // size), _FEWEST_SAMPLED_PARTS), len(parts))
        chosen = [parts[(2 * k + 1) * len(parts) // (2 * count)] for k in range(count)]
        stride = max(round(sum(part.vectors.size for part in chosen) / most), 1)
        near = ([t.vectors for t in self.targets.parts if t.is_near(part, self.days)] for part in chosen)
        return [Queries(p.vectors, n, stride, -(-p.vectors.size // stride)) for p, n in zip(chosen, near, strict=True)]

    def translator(self, glossary: Checkpoint) -> "Translator":
        return Translator(self.sources._replace(parts=()), self.targets._replace(parts=()), glossary)

    def run(self, engine: Engine, most: int, glossary: Checkpoint) -> list[Piece[Neighbours]]:
        """The candidates of `queries(most)`, each with its margin."""
        translator = self.translator(glossary)
        work, tables = partial(_search, translator, self.days), translator.tables

        def search() -> list[Piece[Neighbours]]:
            queries = self.queries(most)
            found = list(engine.map("search parts", work, queries, tables, "documents"))
            engine.remove(found)
            return with_margins(engine, found, sum(item.size for item in queries) < self.sources.size)

        return list(engine.remember("searching", search))

    def remove(self, engine: Engine) -> None:
        """Free the disk of the parts, once the matches are remembered."""
        for collection in self.sources, self.targets:
            engine.remove(part.vectors for part in collection.parts)


@dataclass(frozen=True)
class Translator:
    """Turns sources into queries. A step that uses it needs `tables`."""

    sources: Collection
    targets: Collection
    glossary: Checkpoint

    @property
    def tables(self) -> list[Checkpoint]:
        return [self.sources.census, self.targets.census, self.glossary]

    def __call__(self, sources: Vectors, context: Context) -> Vectors:
        """A target term has its weight in a target, times how sure the source makes it."""
        links = translations_of(sources.terms, context.table(self.glossary))
        ours = self.sources.frequencies(sources.terms, context)[owners(links.indptr)]
        theirs = self.targets.frequencies(links.indices, context)
        # A translation tells no more than the commoner of its two terms.
        shares = inverse_frequency(ours, self.sources.size) / inverse_frequency(theirs, self.targets.size)
        links = where(with_values(links, np.sqrt(links.data) * np.minimum(shares, 1)), theirs > 0)
        found = sources.with_weights(np.ones(len(sources.columns))).times(links)
        found = found.with_weights(np.minimum(found.weights, 1))
        return found.weighed(self.targets.frequencies(found.terms, context), self.targets.size)


def _search(translator: Translator, days: int, item: Queries, context: Context) -> Neighbours:
    queries = translator(item.load(context), context)
    best = BestTargets(_looked_up(queries, translator.targets, context), _COMPARED, days)
    keys, values = np.empty(0, np.int64), np.empty(0)  # A key is a query's position and a target's number.
    for targets in map(context.load, item.targets):
        best.search(targets)
        rows, numbers = best.pairs
        now, columns = rows << 32 | numbers, targets.positions(numbers)
        is_new, is_left = columns >= 0, np.isin(keys, now, assume_unique=True)
        keys = np.append(keys[is_left], now[is_new])
        values = np.append(values[is_left], compare(queries, targets, rows[is_new], columns[is_new]).similarities)
    order = np.argsort(keys)
    starts = np.searchsorted(keys[order] >> 32, np.arange(queries.size + 1))
    found = matrix_of(values[order], keys[order].astype(np.int32), starts)
    return Neighbours(queries.numbers, Bags.of(strongest(found, _KEPT)))


def _looked_up(queries: Vectors, targets: Collection, context: Context) -> Vectors:
    frequencies = targets.frequencies(queries.terms, context)[queries.columns]
    keep = np.zeros(len(frequencies), bool)
    for most, share in _LOOKED_UP:
        is_rare = frequencies <= max(share * targets.size, _SHORT_LIST)
        keep |= is_rare & is_among_best(queries.starts, queries.weights * is_rare, most)
    return queries.where(keep)
