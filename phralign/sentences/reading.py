"""Reading document pairs into blocks of sentences in the work folder."""

import logging
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from phralign.engine.driver import Engine
from phralign.engine.storage.groups import grouped
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.formats.documents.collection import Document
from phralign.formats.documents.translations import TranslationFiles, Translations, read_translations, translation_files
from phralign.ingest import corpus as ingest
from phralign.ingest.documents import file_size
from phralign.ingest.records import on_workers, split_large
from phralign.io.locations import is_url, shown
from phralign.io.packed import storable
from phralign.options import Reading
from phralign.sentences.splitting import SplitTexts

_RECORD_BYTES = 200

logger = logging.getLogger("phralign")


@storable
class SplitBlock(NamedTuple):
    sides: tuple[SplitTexts, SplitTexts]
    originals: Piece[Sequence[Document]]


class _FileGroup(NamedTuple):
    files: Sequence[TranslationFiles]
    name: str
    place: str


@storable
class _ReadPairs(NamedTuple):
    """About a block's worth of document pairs."""

    documents: Piece[Sequence[Document]]
    ranks: Sequence[int]
    """Each one's place among them and the bad records together, from 1."""
    faults: Sequence[tuple[Any, ...]]
    """The arguments of an `InputError` for each bad record."""


class _RawDocuments(NamedTuple):
    documents: Piece[Sequence[Document]]
    numbers: Sequence[int]
    first: int
    size: int
    place: str


def split_documents(
    engine: Engine, given: Translations, reading: Reading, presplit: bool, skip_bad: bool
) -> list[Piece[SplitBlock]]:
    """The document pairs as blocks, in order. One without an id gets its number, and none is cut in two.

    Workers read the files if there are many and they can reach them. The blocks are the same whoever reads.
    """

    def split() -> tuple[list[Piece[SplitBlock]], list[str]]:
        folder, batches, first = engine.unique("texts"), [], 0
        notes: list[str] = []
        for run in _read(engine, given, reading, skip_bad, folder):
            before, piece = first + len(notes), run.documents
            for fault in (InputError(*arguments) for arguments in run.faults):
                if not skip_bad:
                    raise fault
                notes.append(f"skipped {fault.file}, line {fault.line or 1}: {fault.cause}")
            if piece.size:
                batches.append(
                    _RawDocuments(piece, [before + rank for rank in run.ranks], first, piece.size, piece.place)
                )
                first += piece.size
        return list(engine.map("split", partial(_split, folder, presplit), batches, unit="documents")), notes

    blocks, notes = engine.remember("documents", split)
    for note in notes:
        logger.warning("%s", note)
    if not blocks:
        raise InputError("there is no document pair in the input", "Check the paths and the format")
    return list(blocks)


def _read(engine: Engine, given: Translations, reading: Reading, skip_bad: bool, folder: str) -> Iterator[_ReadPairs]:
    files = translation_files(given)
    location = min(given, key=is_url) if isinstance(given, tuple | list) else given  # A path, unless all are URLs.
    if len(files) == len(files[0] if files else ()) == 1 and (whole := files[0][0]):
        files = [(whole._replace(location=part),) for part in split_large(engine, location, [whole.location])]
    together = grouped(files, lambda sides: sum(map(file_size, filter(None, sides))), ingest.BLOCK_BYTES)
    groups = [
        _FileGroup(group, f"{folder}/{k}", shown(next(filter(None, group[0])).location))
        for k, group in enumerate(together)
    ]
    for runs in on_workers(engine, "read files", partial(_save, reading.encoding, skip_bad), groups, location):
        yield from runs


def _save(encoding: str | None, skip_bad: bool, group: _FileGroup, context: Context) -> list[_ReadPairs]:
    def entries() -> Iterator[Document | InputError]:
        for entry in (entry for files in group.files for entry in read_translations(files, encoding)):
            yield entry
            if isinstance(entry, InputError) and not skip_bad:
                return

    runs = []
    for k, run in enumerate(grouped(entries(), _size, ingest.BLOCK_BYTES)):
        ranked = {rank: entry for rank, entry in enumerate(run, 1) if isinstance(entry, Document)}
        documents: Sequence[Document] = list(ranked.values())
        place = f"{documents[0].file}, from line {documents[0].line}" if documents else group.place
        piece = context.store.save(f"{group.name}-{k}", documents, len(documents), place)
        runs.append(_ReadPairs(piece, list(ranked), [entry.args for entry in run if isinstance(entry, InputError)]))
    return runs


def _size(entry: Document | InputError) -> int:
    return _RECORD_BYTES + (sum(map(len, entry.texts)) if isinstance(entry, Document) else 0)


def _split(folder: str, presplit: bool, batch: _RawDocuments, context: Context) -> SplitBlock:
    documents, originals = context.load(batch.documents), batch.documents
    if any(document.id is None for document in documents):
        documents = [
            d._replace(id=str(k)) if d.id is None else d for k, d in zip(batch.numbers, documents, strict=True)
        ]
        originals = context.store.save(f"{folder}/{batch.first}.texts", documents, batch.size)
    source, target = (SplitTexts.of([d.texts[side] for d in documents], presplit) for side in (0, 1))
    return SplitBlock((source, target), originals)
