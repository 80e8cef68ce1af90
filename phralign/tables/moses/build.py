"""The steps from linked blocks to the files of a table.

    survey     extract once, to learn how much there is and to choose ranges of phrases of even size
    extract    occurrences, dealt by target phrase
    merge      entries with c(e) and c(f,e), dealt by source phrase
    score      sorted lines with c(f), compressed

All sizes depend on the corpus alone, and so do the compressed bytes.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np

from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.shuffle import Part, Shuffle, discard
from phralign.engine.storage.groups import Group, grouped
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.kernels.compiled import Ids
from phralign.tables.moses.extract import ExtractionBlock, consistent_pairs, whole_pairs
from phralign.tables.moses.files import Tables
from phralign.tables.moses.lexical import count_links, lexical_lines, token_weights
from phralign.tables.moses.lines import GzipMembers, members_of
from phralign.tables.moses.linked import Linked
from phralign.tables.moses.merge import entries_of
from phralign.tables.moses.records import deal, joined, records_of, starts_of
from phralign.tables.moses.vocabulary import StoredVocabulary, collect_vocabulary
from phralign.tables.moses.weighed import Weighed, gather_probabilities

PART_SIZE = 12 << 20
"""About how many integers of records a task holds."""
_SAMPLES_PER_PART = 64

PhraseIds = tuple[int, ...]


class Extractor(Protocol):
    """Gives the occurrences of one block."""

    @property
    def vocabulary(self) -> StoredVocabulary: ...

    @property
    def orients(self) -> bool:
        """Whether the occurrences have orientations, from which a reordering table can be made."""

    def __call__(self, piece: Piece[Any], context: Context) -> Iterable[Ids]: ...


@dataclass(frozen=True)
class ConsistentPairs:
    vocabulary: StoredVocabulary
    lexicon: Checkpoint
    max_length: int
    orients = True

    def __call__(self, piece: Piece[Linked], context: Context) -> Iterable[Ids]:
        linked, vocabulary = context.load(piece), self.vocabulary.open(context)
        text = ExtractionBlock.of(linked, vocabulary, token_weights(linked, vocabulary, context.table(self.lexicon)))
        return consistent_pairs(text, self.max_length)


@dataclass(frozen=True)
class WholePairs:
    vocabulary: StoredVocabulary
    orients = False

    def __call__(self, piece: Piece[Weighed], context: Context) -> Iterable[Ids]:
        weighed = context.load(piece)
        return [whole_pairs(ExtractionBlock.of(weighed.linked, self.vocabulary.open(context), weighed.weights))]


@dataclass(frozen=True)
class Selection:
    """What to write."""

    min_count: int
    top: int | None
    escape: bool


_SampledOccurrence = tuple[PhraseIds, PhraseIds, int]
"""The target and source phrase of an occurrence, and the size of the records that it stands for."""


def _survey(extractor: Extractor, part_size: int, piece: Piece[Any], context: Context) -> list[_SampledOccurrence]:
    separator, samples = extractor.vocabulary.open(context).separator, []
    for records in extractor(piece, context):
        starts, count = starts_of(records), -(-len(records) * _SAMPLES_PER_PART // part_size)
        for k in range(count):
            start = starts[(2 * k + 1) * len(starts) // (2 * count)]
            values = tuple(records[start : start + records[start - 1]].tolist())
            middle = values.index(separator) + 1
            samples.append(
                (values[:middle], values[middle : values.index(separator, middle) + 1], len(records) // count)
            )
    return samples


def _choose_bounds(
    surveys: Sequence[Piece[list[_SampledOccurrence]]], part_size: int, side: int, context: Context
) -> tuple[tuple[PhraseIds, ...], Any]:
    """The phrases of one side at which a new part begins, and the size of each block's records."""
    samples: list[tuple[PhraseIds, int]] = []
    sizes = []
    for survey in map(context.load, surveys):
        samples += [(source if side else target, size) for target, source, size in survey]
        sizes.append(sum(size for _, _, size in survey))
    firsts = [group[0][0] for group in grouped(sorted(samples), lambda sample: sample[1], part_size)]
    return tuple(dict.fromkeys(firsts[1:])), np.array(sizes)


def _deal(bounds: Piece[tuple[PhraseIds, ...]], runs: list[Ids], lows: range, context: Context) -> list[Ids]:
    """`bounds` has the phrase with which each part but the first begins."""
    every = context.once("bounds", lambda: context.load(bounds))
    return deal(joined(runs), records_of(every[low - 1] for low in lows[1:]))


def _extract(extractor: Extractor, blocks: Group, context: Context) -> Iterator[Ids]:
    for piece in blocks.pieces:
        yield from extractor(piece, context)


def _merge(vocabulary: StoredVocabulary, part_size: int, part: Part, context: Context) -> list[Ids]:
    return [entries_of(part.runs(context), vocabulary.open(context).separator, part_size)]


def _score(extractor: Extractor, selection: Selection, part: Part, context: Context) -> GzipMembers:
    records = joined(list(part.runs(context)))
    return members_of(
        records, extractor.vocabulary.open(context), selection.min_count, selection.top, extractor.orients
    )


def _members(
    engine: Engine, blocks: Sequence[Piece[Any]], extractor: Extractor, lexicon: Checkpoint, selection: Selection
) -> list[Piece[GzipMembers]]:
    vocabulary, part_size = extractor.vocabulary, PART_SIZE
    surveys = list(engine.map("survey", partial(_survey, extractor, part_size), blocks, [lexicon]))
    chosen = list(engine.map("choose ranges", partial(_choose_bounds, surveys, part_size), [0, 1], unit="sides"))
    (targets, sizes), (sources, _) = map(engine.store.load, chosen)
    by_target, by_source = (
        Shuffle(partial(_deal, engine.put("bounds", bounds)), len(bounds) + 1, part_size)
        for bounds in (targets, sources)
    )
    groups = grouped(range(len(blocks)), sizes.item, part_size)
    items = [Group.of(blocks[group[0] : group[-1] + 1]) for group in groups]
    occurrences = by_target.run(engine, "extract", partial(_extract, extractor), items, "pairs", [lexicon])
    entries = by_source.run(engine, "merge", partial(_merge, vocabulary, part_size), occurrences, "parts")
    discard(engine, occurrences)
    members = list(engine.map("score", partial(_score, extractor, selection), entries, unit="parts"))
    discard(engine, entries)
    return members


def _tables(
    engine: Engine, blocks: Sequence[Piece[Any]], extractor: Extractor, lexicon: Checkpoint, selection: Selection
) -> Tables:
    lexical = lexical_lines(engine, lexicon, extractor.vocabulary)
    return Tables(lexical, _members(engine, blocks, extractor, lexicon, selection), extractor.orients)


def from_links(engine: Engine, blocks: Sequence[Piece[Linked]], max_length: int, selection: Selection) -> Tables:
    vocabulary = collect_vocabulary(engine, blocks, Linked.text, selection.escape)
    lexicon = count_links(engine, blocks, vocabulary)
    return _tables(engine, blocks, ConsistentPairs(vocabulary, lexicon, max_length), lexicon, selection)


def from_found_pairs(engine: Engine, blocks: Sequence[Piece[Weighed]], selection: Selection) -> Tables:
    """Likewise, but without a reordering table."""
    vocabulary = collect_vocabulary(engine, blocks, Weighed.text, selection.escape)
    return _tables(engine, blocks, WholePairs(vocabulary), gather_probabilities(engine, blocks, vocabulary), selection)
