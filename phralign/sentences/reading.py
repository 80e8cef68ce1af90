"""Reading document pairs into blocks of sentences in the work folder."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from phralign.engine.driver import Engine
from phralign.engine.storage.groups import grouped
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.formats.documents.collection import Document
from phralign.ingest import corpus as ingest
from phralign.io.packed import storable
from phralign.sentences.splitting import SplitTexts

_RECORD_BYTES = 200

logger = logging.getLogger("phralign")


@storable
class SplitBlock(NamedTuple):
    sides: tuple[SplitTexts, SplitTexts]
    originals: Piece[Sequence[Document]]


class _Unsplit(NamedTuple):
    documents: Sequence[Document]
    first: int
    size: int
    place: str


def split_documents(
    engine: Engine, entries: Iterable[Document | InputError], presplit: bool, skip_bad: bool
) -> list[Piece[SplitBlock]]:
    """The document pairs as blocks, in order. One without an id gets its number, and none is cut in two."""
    skipped: list[str] = []

    def documents() -> Iterator[Document]:
        for number, entry in enumerate(entries, 1):
            if isinstance(entry, Document):
                yield entry._replace(id=str(number)) if entry.id is None else entry
            elif skip_bad:
                skipped.append(f"skipped {entry.file}, line {entry.line or 1}: {entry.cause}")
            else:
                raise entry

    def batches() -> Iterator[_Unsplit]:
        first = 0
        for run in grouped(documents(), lambda d: _RECORD_BYTES + sum(map(len, d.texts)), ingest.BLOCK_BYTES):
            yield _Unsplit(run, first, len(run), f"{run[0].file}, from line {run[0].line}")
            first += len(run)

    def split() -> tuple[list[Piece[SplitBlock]], list[str]]:
        work = partial(_split, engine.unique("texts"), presplit)
        return list(engine.map("split", work, batches(), unit="documents")), skipped

    blocks, notes = engine.remember("documents", split)
    for note in notes:
        logger.warning("%s", note)
    if not blocks:
        raise InputError("there is no document pair in the input", "Check the paths and the format")
    return list(blocks)


def _split(folder: str, presplit: bool, batch: _Unsplit, context: Context) -> SplitBlock:
    source, target = (SplitTexts.of([d.texts[side] for d in batch.documents], presplit) for side in (0, 1))
    return SplitBlock((source, target), context.store.save(f"{folder}/{batch.first}", batch.documents, batch.size))
