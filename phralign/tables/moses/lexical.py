"""The lexical tables w(e|f) and w(f|e), as one table of the engine. Row 2f holds w(.|f), and row 2e + 1 holds w(.|e).

Values are whole multiples of 1e-7, since Moses scores phrases with the seven decimals of its files. None is zero.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from phralign.engine.counts import Counts, run_starts
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.storage.store import Piece
from phralign.engine.table import Rows, Table
from phralign.engine.worker import Context, Expectation
from phralign.kernels.compiled import Doubles, Ids, Longs
from phralign.tables.moses.linked import Linked
from phralign.tables.moses.vocabulary import StoredVocabulary, TableVocabulary

SCALE = 10_000_000
_ENTRIES_PER_TASK = 200_000


class _Events(NamedTuple):
    """The word pairs of a block: first its links, then each unlinked token with NULL."""

    source_words: Ids
    target_words: Ids
    sources: Longs
    targets: Longs
    """Token positions, counted from 1 so that NULL is 0."""

    @staticmethod
    def of(linked: Linked, vocabulary: TableVocabulary) -> "_Events":
        block = linked.block
        usable = ~(block.is_empty | block.is_too_long)
        free = []
        for side, positions in (block.source, linked.sources), (block.target, linked.targets):
            unlinked = np.repeat(usable, side.lengths)
            unlinked[positions] = False
            free.append(np.flatnonzero(unlinked))
        sources = np.concatenate([linked.sources, free[0], np.full(len(free[1]), -1)]) + 1
        targets = np.concatenate([linked.targets, np.full(len(free[0]), -1), free[1]]) + 1
        source_words, target_words = (np.insert(vocabulary.numbers(side), 0, vocabulary.null) for side in block)
        return _Events(source_words[sources], target_words[targets], sources, targets)


def both_ways(source_words: Ids, target_words: Ids) -> tuple[Ids, Ids]:
    """The rows and columns of word pairs: first those of w(e|f), then those of w(f|e)."""
    return np.concatenate([2 * source_words, 2 * target_words + 1]), np.concatenate([target_words, source_words])


def _count(vocabulary: StoredVocabulary, piece: Piece[Linked], context: Context) -> Expectation:
    events = _Events.of(context.load(piece), vocabulary.open(context))
    pairs = Counts.of(events.source_words, events.target_words, np.ones(len(events.sources), np.int64))
    return Expectation(Counts.of(*both_ways(pairs.rows, pairs.columns), np.tile(pairs.values, 2)))


def _normalize(totals: Counts, previous: Rows) -> Rows:
    firsts = run_starts(totals.rows)
    sums = np.repeat(np.add.reduceat(totals.values, firsts), np.diff(firsts, append=len(totals.keys)))
    return Rows.of(totals.keys, np.maximum(np.rint(totals.values / sums * SCALE), 1))


def count_links(engine: Engine, blocks: Sequence[Piece[Linked]], vocabulary: StoredVocabulary) -> Checkpoint:
    """Relative frequencies. Each link counts 1, and so does each unlinked word, with NULL."""
    return engine.count("count links", partial(_count, vocabulary), _normalize, blocks)


def mean_by_token(positions: Longs, values: Doubles, tokens: int) -> Doubles:
    return np.bincount(positions, values, tokens) / np.maximum(np.bincount(positions, minlength=tokens), 1)


def token_weights(linked: Linked, vocabulary: TableVocabulary, table: Table) -> tuple[Doubles, Doubles]:
    """For each source token and each target token, the mean of its w given the words that it is linked to.

    A phrase pair holds all the links of its tokens, so its lexical weights are products of these.
    """
    events = _Events.of(linked, vocabulary)
    keys, pair_of = np.unique(events.source_words.astype(np.int64) << 32 | events.target_words, return_inverse=True)
    values = table.lookup(*both_ways((keys >> 32).astype(np.int32), keys.astype(np.int32)))
    direct, inverse = (values.astype(np.float64) / SCALE).reshape(2, -1)
    return (
        mean_by_token(events.sources, inverse[pair_of], len(linked.block.source.tokens) + 1)[1:],
        mean_by_token(events.targets, direct[pair_of], len(linked.block.target.tokens) + 1)[1:],
    )


def _write(
    table: Checkpoint, vocabulary: StoredVocabulary, share: tuple[int, int], context: Context
) -> tuple[bytes, bytes]:
    words = context.once("words", vocabulary.open(context).words.tolist)
    first, end = (len(words) * k // share[1] for k in (share[0], share[0] + 1))
    rows = context.table(table).between(2 * first, 2 * end)
    lines: tuple[list[str], list[str]] = [], []
    for row, column, value in zip((rows.keys >> 32).tolist(), rows.columns.tolist(), rows.values.tolist(), strict=True):
        lines[row & 1].append(f"{words[column]} {words[row >> 1]} {value / SCALE:.7f}\n")
    return "".join(lines[0]).encode(), "".join(lines[1]).encode()


def lexical_lines(engine: Engine, table: Checkpoint, vocabulary: StoredVocabulary) -> list[Piece[tuple[bytes, bytes]]]:
    """The files lex.f2e and lex.e2f, a stretch of each at a time."""
    count = table.entries // _ENTRIES_PER_TASK + 1
    shares = [(k, count) for k in range(count)]
    return list(engine.map("lexical tables", partial(_write, table, vocabulary), shares, [table], "parts"))
