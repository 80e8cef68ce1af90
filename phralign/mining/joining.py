"""Bringing the texts of matched documents together, in the source's order, without any process holding a collection.

Both collections are cut into about √blocks groups. Each target group sends its matched texts to their source groups.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.formats.jsonl import format_record
from phralign.ingest.documents import DocumentBlock
from phralign.kernels.runs import owners
from phralign.mining.retrieval.bags import rows_of

_Partner = tuple[int, float, str | None, str]
"""A source document's number, the score, and the target's id and text."""


class _Group(NamedTuple):
    blocks: Sequence[Piece[DocumentBlock]]
    name: str
    size: int
    place: str
    partners: Sequence[Piece[list[_Partner]]] = ()


def joined_records(
    engine: Engine, collections: Sequence[Sequence[Piece[DocumentBlock]]], matches: Checkpoint, least: float
) -> Iterator[bytes]:
    """JSON Lines of the pairs that score at least `least`. A pair has its source document's id."""
    sources, targets = (_groups(blocks, engine.unique("partners")) for blocks in collections)
    send = partial(_send, [group.blocks[0].first for group in sources], least)
    sent = [engine.store.load(piece) for piece in engine.map("fetch", send, targets, [matches], "documents")]
    groups = [group._replace(partners=[row[k] for row in sent if k in row]) for k, group in enumerate(sources)]
    return map(engine.store.load, engine.map("join", _join, groups, unit="documents"))


def _groups(blocks: Sequence[Piece[DocumentBlock]], folder: str) -> list[_Group]:
    size = math.isqrt(len(blocks))
    runs = [blocks[k : k + size] for k in range(0, len(blocks), size)]
    return [_Group(run, f"{folder}/{k}", sum(block.size for block in run), run[0].place) for k, run in enumerate(runs)]


def _send(firsts: Sequence[int], least: float, group: _Group, context: Context) -> dict[int, Piece[list[_Partner]]]:
    parcels: dict[int, list[_Partner]] = {}
    for block in group.blocks:
        documents = context.load(context.load(block).originals)
        held = rows_of(context.tables[0], block.first + np.arange(block.size))
        for k, source, score in zip(
            owners(held.indptr).tolist(), held.indices.tolist(), held.data.tolist(), strict=True
        ):
            if score >= least:
                partner = source, score, documents[k].id, documents[k].texts[0]
                parcels.setdefault(bisect_right(firsts, source) - 1, []).append(partner)
    return {k: context.store.save(f"{group.name}-{k}", parcel) for k, parcel in parcels.items()}


def _join(group: _Group, context: Context) -> bytes:
    partners = {partner[0]: partner for piece in group.partners for partner in context.load(piece)}
    lines = []
    for block in group.blocks:
        for number, document in enumerate(context.load(context.load(block).originals), block.first):
            if number in partners:
                _, score, name, text = partners[number]
                ids = {"id": document.id, "source_id": document.id, "target_id": name}
                lines.append(
                    format_record({**ids, "score": round(score, 4), "source": document.texts[0], "target": text})
                )
    return b"".join(lines)
