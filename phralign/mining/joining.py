"""Bringing the texts of matched documents together, in the source's order, without any process holding a collection.

Both collections are cut into about √blocks groups. A shuffle takes matched target texts to their source groups.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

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

_PARTNERS_PER_RUN = 1 << 16

_Partner = tuple[int, float, str | None, str]
"""A source document's number, the score, and the target's id and text."""


def joined_records(
    engine: Engine, collections: Sequence[Sequence[Piece[DocumentBlock]]], matches: Checkpoint, least: float
) -> Iterator[bytes]:
    """JSON Lines of the pairs that score at least `least`. A pair has its source document's id."""
    sources, targets = (groups_of(blocks, math.isqrt(len(blocks))) for blocks in collections)
    shuffle = Shuffle(partial(_deal, [group.first for group in sources]), len(sources), _PARTNERS_PER_RUN)
    parts = shuffle.run(engine, "send texts", partial(_partners, matches, least), targets, "documents", [matches])
    return engine.store.load_all(engine.map("join texts", _join, [(sources[p.low], p) for p in parts], unit="parts"))


def _partners(matches: Checkpoint, least: float, group: Group, context: Context) -> Iterator[list[_Partner]]:
    for block in group.pieces:
        documents = context.load(context.load(block).originals)
        held = rows_of(context.table(matches), block.first + np.arange(block.size))
        entries = zip(owners(held.indptr).tolist(), held.indices.tolist(), held.data.tolist(), strict=True)
        yield [
            (source, score, documents[k].id, documents[k].texts[0]) for k, source, score in entries if score >= least
        ]


def _deal(firsts: Sequence[int], runs: list[list[_Partner]], lows: range, context: Context) -> list[list[_Partner]]:
    dealt: list[list[_Partner]] = [[] for _ in lows]
    for partner in chain(*runs):
        dealt[(bisect_right(firsts, partner[0]) - 1 - lows.start) // lows.step].append(partner)
    return dealt


def _join(item: tuple[Group, Part], context: Context) -> bytes:
    group, partners = item[0], {partner[0]: partner for run in item[1].runs(context) for partner in run}
    lines = []
    for block in group.pieces:
        for number, document in enumerate(context.load(context.load(block).originals), block.first):
            if number in partners:
                _, score, name, text = partners[number]
                ids = {"id": document.id, "source_id": document.id, "target_id": name}
                lines.append(
                    format_record({**ids, "score": round(score, 4), "source": document.texts[0], "target": text})
                )
    return b"".join(lines)
