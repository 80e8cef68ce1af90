"""Counting the words of a whole corpus, in shards, so that no worker holds all the words of a large one."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from phralign.corpus.block import Block
from phralign.corpus.strings import Strings, intern
from phralign.engine.driver import Engine
from phralign.engine.shuffle import Part, Shuffle, discard
from phralign.engine.storage.groups import Group, groups_of
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.kernels.compiled import Longs
from phralign.kernels.runs import ranges
from phralign.words.spelling import fold
from phralign.words.vocabulary import Vocabulary, WordCounts

Value = TypeVar("Value")
Vocabularies = tuple[Piece[Vocabulary], Piece[Vocabulary]]
WordReader = Callable[[Any], WordCounts]
_Ranked = tuple[Strings, Longs, Longs]
"""Words, their counts, and numbers that give the order in which the corpus first has them."""

_BLOCKS_PER_GROUP = 32
_GROUPS_PER_SHARD = 8


def count_words(engine: Engine, blocks: Sequence[Piece[Block]], most: int | None = None) -> Vocabularies:
    """The source and the target vocabulary of a word model, each of at most `most` words."""
    sides = [partial(_folded_words, side) for side in (0, 1)]
    source, target = merge_words(engine, "vocabulary", blocks, sides, Vocabulary.of, most)
    return source, target


def merge_words(
    engine: Engine,
    name: str,
    blocks: Sequence[Piece[Any]],
    readers: Sequence[WordReader],
    finish: Callable[[WordCounts], Value],
    most: int | None = None,
) -> list[Piece[Value]]:
    """For each reader, `finish` of the sum of what it reads in the blocks, in the order of first appearance.

    Each group of blocks deals its words to shards by their hash. A shard keeps its share of the `most` commonest.
    """
    groups = list(enumerate(groups_of(blocks, _BLOCKS_PER_GROUP) or [Group.of([])]))
    if len(groups) == 1:
        return list(engine.map(name, partial(_finish_group, finish, groups[0][1], most), readers, unit="parts"))

    def sum_in_shards(read: WordReader) -> list[Piece[_Ranked]]:
        shards = -(-len(groups) // _GROUPS_PER_SHARD)
        parts = Shuffle(partial(_deal, shards), shards, 1).run(
            engine, "deal words", partial(_read, read), groups, "parts"
        )
        sums = list(engine.map("sum words", partial(_sum, most and most // shards), parts, unit="parts"))
        discard(engine, parts)
        return sums

    sums = [engine.remember("word shards", partial(sum_in_shards, read)) for read in readers]
    return list(engine.map(name, partial(_finish_shards, finish), sums, unit="parts"))


def _folded_words(side: int, block: Block) -> WordCounts:
    tokens, _, words = block[side]
    return WordCounts(fold(words), np.bincount(tokens, minlength=words.size))


def _read(read: WordReader, item: tuple[int, Group], context: Context) -> Iterator[_Ranked]:
    words, counts = WordCounts.summed([read(context.load(piece)) for piece in item[1].pieces])
    yield words, counts, item[0] << 32 | np.arange(words.size)


def _deal(shards: int, runs: list[_Ranked], lows: range, context: Context) -> list[_Ranked]:
    ranked = _summed(runs)
    hashes = map(zlib.crc32, ranked[0].data.tobytes().split(b"\n")[:-1]) if shards > 1 else [0] * ranked[0].size
    owners = (np.fromiter(hashes, np.int64) % shards - lows.start) // lows.step
    return [_picked(ranked, np.flatnonzero(owners == k)) for k in range(len(lows))]


def _sum(most: int | None, part: Part, context: Context) -> _Ranked:
    return _commonest(_summed(list(part.runs(context))), most)


def _finish_shards(finish: Callable[[WordCounts], Value], shards: Sequence[Piece[_Ranked]], context: Context) -> Value:
    ranked = _summed(list(context.store.load_all(shards)))
    return finish(WordCounts(*_picked(ranked, np.argsort(ranked[2]))[:2]))


def _finish_group(
    finish: Callable[[WordCounts], Value], group: Group, most: int | None, read: WordReader, context: Context
) -> Value:
    return finish(WordCounts(*_commonest(next(_read(read, (0, group), context)), most)[:2]))


def _summed(runs: Sequence[_Ranked]) -> _Ranked:
    if len(runs) == 1:
        return runs[0]
    ids, _, words = intern(b"".join(run[0].data.data for run in runs))
    ranks = np.full(words.size, np.iinfo(np.int64).max)
    np.minimum.at(ranks, ids, np.concatenate([run[2] for run in runs]))
    return words, np.bincount(ids, np.concatenate([run[1] for run in runs]), words.size).astype(np.int64), ranks


def _commonest(ranked: _Ranked, most: int | None) -> _Ranked:
    if most is None or ranked[0].size <= most:
        return ranked
    return _picked(ranked, np.sort(np.lexsort((ranked[2], -ranked[1]))[:most]))


def _picked(ranked: _Ranked, places: Longs) -> _Ranked:
    words, counts, ranks = ranked
    data = words.data[ranges(words.starts[places], words.starts[places + 1])[0]]
    return Strings.of_lines(data), counts[places], ranks[places]
