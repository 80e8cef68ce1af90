"""Reading document pairs into blocks of sentences in the work folder."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from phralign.engine.driver import Engine
from phralign.engine.storage.groups import grouped
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.formats.documents.collection import Document
from phralign.ingest import corpus as ingest
from phralign.io.packed import storable
from phralign.sentences.splitting import SplitTexts

_RECORD_BYTES = 200


@storable
class SplitBlock(NamedTuple):
    sides: tuple[SplitTexts, SplitTexts]
    originals: Piece[Sequence[Document]]


class _Unsplit(NamedTuple):
    documents: Sequence[Document]
    first: int
    size: int
    place: str


def split_documents(engine: Engine, documents: Iterable[Document], presplit: bool) -> list[Piece[SplitBlock]]:
    """The document pairs as blocks, in order. One without an id gets its number. No document is cut in two."""

    def batches() -> Iterable[_Unsplit]:
        first = 0
        for run in grouped(documents, lambda d: _RECORD_BYTES + sum(map(len, d.texts)), ingest.BLOCK_BYTES):
            named = [d._replace(id=str(k)) if d.id is None else d for k, d in enumerate(run, first + 1)]
            yield _Unsplit(named, first, len(run), f"{run[0].file}, from line {run[0].line}")
            first += len(run)

    def split() -> list[Piece[SplitBlock]]:
        return list(engine.map("split", partial(_split, engine.unique("texts"), presplit), batches(), unit="documents"))

    return list(engine.remember("documents", split))


def _split(folder: str, presplit: bool, batch: _Unsplit, context: Context) -> SplitBlock:
    source, target = (SplitTexts.of([d.texts[side] for d in batch.documents], presplit) for side in (0, 1))
    return SplitBlock((source, target), context.store.save(f"{folder}/{batch.first}", batch.documents, batch.size))
