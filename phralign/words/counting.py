"""Counting the words of a whole corpus."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from phralign.corpus.block import Block
from phralign.engine.driver import Engine
from phralign.engine.storage.groups import Group, groups_of
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.words.spelling import fold
from phralign.words.vocabulary import Vocabulary, WordCounts

Value = TypeVar("Value")
Vocabularies = tuple[Piece[Vocabulary], Piece[Vocabulary]]

_FAN_IN = 32


def count_words(engine: Engine, blocks: Sequence[Piece[Block]]) -> Vocabularies:
    """The source and the target vocabulary of a word model."""
    sides = [partial(_folded_words, side) for side in (0, 1)]
    source, target = merge_words(engine, ("count words", "vocabulary"), blocks, sides, Vocabulary.of)
    return source, target


def merge_words(
    engine: Engine,
    steps: tuple[str, str],
    blocks: Sequence[Piece[Any]],
    readers: Sequence[Callable[[Any], WordCounts]],
    finish: Callable[[WordCounts], Value],
) -> list[Piece[Value]]:
    """For each reader, `finish` of the sum of what it reads in the blocks.

    The sums are merged in a tree, so that no one worker reads all blocks. `steps` names its inner levels and its root.
    """
    levels: list[Sequence[Piece[Any]]] = [blocks for _ in readers]
    while True:
        groups = [groups_of(level, _FAN_IN) or [Group.of([])] for level in levels]
        items = [(read, group) for read, own in zip(readers, groups, strict=True) for group in own]
        if len(items) == len(readers):
            return list(engine.map(steps[1], partial(_merge, finish), items, unit="parts"))
        merged, each = (
            list(engine.map(steps[0], partial(_merge, WordCounts._make), items, unit="parts")),
            len(groups[0]),
        )
        levels = [merged[k : k + each] for k in range(0, len(merged), each)]


def _merge(
    finish: Callable[[WordCounts], Value], item: tuple[Callable[[Any], WordCounts], Group], context: Context
) -> Value:
    values = map(context.load, item[1].pieces)
    return finish(WordCounts.summed([value if isinstance(value, WordCounts) else item[0](value) for value in values]))


def _folded_words(side: int, block: Block) -> WordCounts:
    tokens, _, words = block[side]
    return WordCounts(fold(words), np.bincount(tokens, minlength=words.size))
