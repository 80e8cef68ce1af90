"""Phrase-table entries, kept where both sides are nodes of paired sentences (Samuelsson and Volk 2007).

A phrase is known by a hash of its words without punctuation. A first pass notes which phrases are nodes anywhere in
the treebanks. A second builds the part of the table that has such phrases on both sides, since no other entry can pass.
"""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from phralign.corpus.block import Block
from phralign.engine.counts import UNIT, Counts, fixed_point, run_starts
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.storage.store import Piece
from phralign.engine.table import Rows, Table
from phralign.engine.worker import Context, Expectation
from phralign.errors import InputError
from phralign.formats.results.moses import read_entries, unescape
from phralign.formats.trees.tree import Phrase, Tree
from phralign.ingest.passages import Needs, Passage, PassageBlock
from phralign.io.locations import shown
from phralign.io.text import is_punctuation
from phralign.kernels.compiled import Doubles, Ids, Longs, kernel
from phralign.options import Location
from phralign.phrases.aligner import Found, TrainingInput, pair_of
from phralign.phrases.syntax.combining import link_matrices
from phralign.words.staged import StagedModel

_KEY_MASK = (1 << 31) - 1
_ENTRIES_PER_PIECE = 50_000


@dataclass(frozen=True)
class ConstituentFilter:
    max_length: int = 60
    combine: str | None = None
    table: Location | None = None
    needs: ClassVar[Needs] = "trees"

    def __post_init__(self) -> None:
        if self.table and self.combine:
            raise InputError("both --table and --combine are given", "A given table has no links to combine")

    def prepare(self, engine: Engine, training: TrainingInput) -> "_FilterFinder":
        nodes = engine.count("nodes", _node_keys, _as_counted, training.passage_blocks)
        if self.table:
            pieces = engine.remember("given table", lambda: list(self._given(engine, self.table or "", training)))
            table = engine.count("filter", partial(_given_entries, nodes), _as_counted, pieces, [nodes], "entries")
            return _FilterFinder(training.model, (table,), False)
        combine, tables = self.combine or "or", [*training.model.tables, nodes]
        methods = ["forward", "reverse"] if combine in ("union", "intersection") else [combine]
        steps = (_Extract(training.model, nodes, method, self.max_length) for method in methods)
        built = tuple(engine.count("extract", step, _normalized, training.passage_blocks, tables) for step in steps)
        return _FilterFinder(training.model, built, combine == "intersection")

    def _given(self, engine: Engine, table: Location, training: TrainingInput) -> Iterator[Piece[Counts]]:
        entries, is_empty = read_entries(table, training.text.reading.encoding), True
        while some := list(islice(entries, _ENTRIES_PER_PIECE)):
            scores: dict[int, float] = {}
            for _, entry in some:
                source, target = (unescape(phrase).split(" ") for phrase in (entry.source, entry.target))
                if max(len(source), len(target)) <= self.max_length:
                    key = _key(_spelt(source)) << 32 | _key(_spelt(target))
                    scores[key] = max(scores.get(key, 1 / UNIT), min(entry.scores[0], 1))
            keys = sorted(scores)
            yield engine.put(
                "entries", Counts(np.array(keys, np.int64), fixed_point([scores[k] for k in keys])), len(some)
            )
            is_empty = False
        if is_empty:
            raise InputError("the phrase table has no entries", "Give a Moses table", shown(table))


def _spelt(words: Sequence[str]) -> list[bytes]:
    return [b"" if is_punctuation(word) else word.casefold().encode() + b" " for word in words]


def _key(spelt: Iterable[bytes]) -> int:
    """0 for a phrase that is all punctuation."""
    return zlib.crc32(b"".join(spelt)) & _KEY_MASK


def _keyed(tree: Tree) -> tuple[Sequence[Phrase], list[int]]:
    phrases, words = tree.constituents(), _spelt(tree.text.split(" "))
    return phrases, [_key(words[k] for k in phrase.tokens) for phrase in phrases]


def _node_keys(passage_block: PassageBlock, context: Context) -> Expectation:
    """A row for each phrase that is a node, with the side as its column."""
    passages, block = passage_block.passages(context), context.load(passage_block.block)
    found = [
        (key, side)
        for passage, is_too_long in zip(passages, block.is_too_long, strict=True)
        for side, tree in enumerate(() if is_too_long else (passage.source, passage.target))
        for key in _keyed(tree)[1]
        if key
    ]
    rows, sides = np.array(found, np.int64).reshape(-1, 2).T
    return Expectation(Counts.of(rows, sides, np.full(len(found), UNIT)))


def _as_counted(totals: Counts, previous: Rows) -> Rows:
    return Rows.of(totals.keys, np.minimum(totals.amounts, 1))


def _normalized(totals: Counts, previous: Rows) -> Rows:
    """p(target | source), among the entries that can pass."""
    firsts = run_starts(totals.rows)
    sums = np.add.reduceat(totals.values, firsts) if len(firsts) else totals.values
    return Rows.of(totals.keys, totals.values / np.repeat(sums, np.diff(firsts, append=len(totals.keys))))


def _is_node(nodes: Table, keys: NDArray[np.integer], side: int) -> NDArray[np.bool_]:
    return nodes.lookup(keys, np.full(len(keys), side)) > 0


def _given_entries(table: Checkpoint, piece: Piece[Counts], context: Context) -> Expectation:
    entries, nodes = context.load(piece), context.table(table)
    return Expectation(entries.where(_is_node(nodes, entries.rows, 0) & _is_node(nodes, entries.columns, 1)))


@dataclass(frozen=True)
class _Extract:
    model: StagedModel
    nodes: Checkpoint
    method: str
    max_length: int

    def __call__(self, passage_block: PassageBlock, context: Context) -> Expectation:
        matrices = link_matrices(self.model.open(context), context.load(passage_block.block), self.method)
        found = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
        for passage, links in zip(passage_block.passages(context), matrices, strict=True):
            if links.size:
                source, target = (self._spans(passage, side, context.table(self.nodes)) for side in (0, 1))
                weights = consistent_pairs(links, source, target)
                s, t = np.nonzero(weights)
                found.append((source[s, 2], target[t, 2], weights[s, t]))
        rows, columns, amounts = map(np.concatenate, zip(*found, strict=True))
        return Expectation(Counts.of(rows, columns, fixed_point(amounts)))

    def _spans(self, passage: Passage, side: int, nodes: Table) -> Longs:
        """The start, end and key of each n-gram that is a node somewhere."""
        tree, spans = passage.target if side else passage.source, []
        words = _spelt(tree.text.split(" "))
        for first, last in {record[side] for record in passage.records}:
            for start in range(first, last):
                key = 0
                for end in range(start, min(start + self.max_length, last)):
                    key = zlib.crc32(words[end], key)
                    spans.append((start, end + 1, key & _KEY_MASK))
        found = np.array(spans, np.int64).reshape(-1, 3)
        return np.ascontiguousarray(found[_is_node(nodes, found[:, 2], side)])


@kernel
def consistent_pairs(links: Ids, source: Longs, target: Longs) -> Doubles:
    """For two lists of spans: the mean weight of the links in each pair, or 0 if it has none or any link leaves it."""
    n, m = links.shape
    sums = np.zeros((2, n + 1, m + 1), np.int64)
    for i in range(n):
        for j in range(m):
            for kind in range(2):
                amount = min(links[i, j], kind + 1)
                sums[kind, i + 1, j + 1] = amount + sums[kind, i, j + 1] + sums[kind, i + 1, j] - sums[kind, i, j]
    result = np.zeros((len(source), len(target)))
    for s in range(len(source)):
        a, b = source[s, 0], source[s, 1]
        for t in range(len(target)):
            c, d = target[t, 0], target[t, 1]
            inside = sums[0, b, d] - sums[0, a, d] - sums[0, b, c] + sums[0, a, c]
            if inside and inside == sums[0, b, m] - sums[0, a, m] and inside == sums[0, n, d] - sums[0, n, c]:
                result[s, t] = (sums[1, b, m] - sums[1, a, m]) / inside
    return result


@dataclass(frozen=True)
class _FilterFinder:
    model: StagedModel
    entries: tuple[Checkpoint, ...]
    needs_all: bool
    """Whether a pair must be in all the tables, or in any."""

    @property
    def tables(self) -> Sequence[Checkpoint]:
        return *self.model.tables, *self.entries

    def __call__(self, passages: Sequence[Passage], block: Block, context: Context) -> list[Found]:
        return [
            Found([]) if is_too_long else self._find(passage, [context.table(table) for table in self.entries])
            for passage, is_too_long in zip(passages, block.is_too_long, strict=True)
        ]

    def _find(self, passage: Passage, tables: Sequence[Table]) -> Found:
        (sources, rows), (targets, columns) = _keyed(passage.source), _keyed(passage.target)
        cells = np.repeat(rows, len(columns)), np.tile(columns, len(rows))
        found = np.array([table.lookup(*cells) for table in tables]).reshape(len(tables), len(rows), len(columns))
        scores = found.min(0) if self.needs_all else found.max(0)
        pairs = ((sources[s], targets[t], scores[s, t]) for s, t in np.argwhere(scores))
        return Found(
            [
                pair_of(passage, s.tokens, t.tokens, score, source_node=s.id, target_node=t.id, type="good")
                for s, t, score in pairs
            ]
        )
