"""Bringing the texts of paired documents together, in the source's order, without any process holding a collection.

A shuffle takes each wanted target text to the group of blocks that its source lies in.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.shuffle import Part, Shuffle
from phralign.engine.storage.groups import Group, groups_of
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.formats.jsonl import format_record
from phralign.ingest.documents import DocumentBlock
from phralign.kernels.runs import owners
from phralign.mining.retrieval.bags import rows_of

_SOURCE_BLOCKS, _TARGET_BLOCKS = 4, 32
"""The most in a group."""
_PARTNERS_PER_RUN = 1 << 15

Collections = Sequence[Sequence[Piece[DocumentBlock]]]
"""The source's blocks and the target's."""
Describe = Callable[[DocumentBlock, Context], Sequence[Any]]
"""Gives what is wanted of each of a block's documents."""


class Meeting(NamedTuple):
    """Some sources, and the targets that were sent to them."""

    sources: Group
    sent: Part
    size: int

    def pairs(self, describe: Describe, context: Context) -> list[tuple[int, int, float, Any, Any]]:
        """In order: both documents' numbers, the score, and both descriptions."""
        ours = [each for block in self.sources.pieces for each in describe(context.load(block), context)]
        return [
            (source, target, score, ours[source - self.sources.first], theirs)
            for source, target, score, theirs in sorted(chain.from_iterable(self.sent.runs(context)))
        ]


def send_targets(
    engine: Engine, collections: Collections, pairs: Checkpoint, least: float, describe: Describe
) -> list[Meeting]:
    """Row t of `pairs` has the sources of target t, and their scores. Those under `least` are left out."""
    sources, targets = (
        groups_of(blocks, min(len(blocks) // 16 + 1, most))
        for blocks, most in zip(collections, (_SOURCE_BLOCKS, _TARGET_BLOCKS), strict=True)
    )
    shuffle = Shuffle(partial(_deal, [group.first for group in sources]), len(sources), _PARTNERS_PER_RUN)
    send = partial(_partners, pairs, least, describe)
    parts = shuffle.run(engine, "send targets", send, targets, "documents", [pairs])
    return [Meeting(sources[part.low], part, int(part.files[:, 2].sum())) for part in parts]


def meet_partners(
    engine: Engine, name: str, collections: Collections, matches: Checkpoint, least: float
) -> list[Meeting]:
    """The pairs that score at least `least`, for `records_of`. `name` tells this choice of pairs from any other."""

    def send() -> list[tuple[Any, Any, int]]:
        meetings = send_targets(engine, collections, matches, least, _as_written)
        return [(tuple(sources), tuple(sent), size) for sources, sent, size in meetings]

    return [Meeting(Group(*group), Part(*part), size) for group, part, size in engine.remember(f"send {name}", send)]


def records_of(meeting: Meeting, context: Context) -> bytes:
    """JSON Lines. A pair has its source document's id."""
    return b"".join(
        format_record(
            {"id": ours, "source_id": ours, "target_id": theirs, "score": round(score, 4), "source": a, "target": b}
        )
        for _, _, score, (ours, a), (theirs, b) in meeting.pairs(_as_written, context)
    )


def _partners(
    pairs: Checkpoint, least: float, describe: Describe, group: Group, context: Context
) -> Iterator[list[Any]]:
    for block in group.pieces:
        described = describe(context.load(block), context)
        held = rows_of(context.table(pairs), block.first + np.arange(block.size))
        entries = zip(owners(held.indptr).tolist(), held.indices.tolist(), held.data.tolist(), strict=True)
        yield [(source, block.first + k, score, described[k]) for k, source, score in entries if score >= least]


def _deal(firsts: Sequence[int], runs: list[list[Any]], lows: range, context: Context) -> list[list[Any]]:
    dealt: list[list[Any]] = [[] for _ in lows]
    for partner in chain(*runs):
        dealt[(bisect_right(firsts, partner[0]) - 1 - lows.start) // lows.step].append(partner)
    return dealt


def _as_written(block: DocumentBlock, context: Context) -> list[tuple[str | None, str]]:
    return [(document.id, document.texts[0]) for document in context.load(block.originals)]
