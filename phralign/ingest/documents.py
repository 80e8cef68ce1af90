"""Reading a collection, or document pairs, into blocks in the work folder."""

import hashlib
import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from phralign.corpus.raw import first_sentences, warn_if_raw
from phralign.corpus.texts import MAX_DOCUMENT_TOKENS, Texts
from phralign.corpus.tokenize import sentences_of
from phralign.engine.driver import Engine
from phralign.engine.storage.groups import grouped
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.formats.documents.collection import CollectionFile, Document, members, read_documents, read_line_documents
from phralign.formats.jsonl import JSON_SUFFIXES
from phralign.ingest import corpus as ingest
from phralign.ingest.records import split_large
from phralign.io.locations import is_url, shown, suffix
from phralign.io.packed import storable
from phralign.io.ranges import ByteRange
from phralign.kernels.compiled import Longs
from phralign.options import Location

_RECORD_BYTES = 200
"""What a record or a file adds to a block's size besides its text."""

logger = logging.getLogger("phralign")


@storable
class DocumentBlock(NamedTuple):
    sides: tuple[Texts, ...]
    """One for a collection, and two for document pairs. A document past the limit has no sentences here."""
    days: Longs
    originals: Piece[Sequence[Document]]
    """The same documents as they were read, each with an id."""


@dataclass(frozen=True)
class DocumentReader:
    """How documents are read."""

    encoding: str | None
    tokenize: bool
    skip_bad: bool = False
    pairs: bool = False
    unique_ids: bool = True
    lines: bool = False
    """Whether each line is a document."""

    @property
    def identity(self) -> str:
        """These settings as work folders record them."""
        settings = (f"{name}={value!r}" for name, value in vars(self).items() if value or name != "lines")
        return f"Intake({', '.join(settings)})"


@storable
class _SavedDocuments(NamedTuple):
    piece: Piece[Sequence[Document]]
    hashes: Longs
    """Of each id, or 0."""
    faults: Sequence[tuple[Any, ...]]
    """The arguments of an `InputError` for each bad record."""
    not_news: int


class _Files(NamedTuple):
    members: Sequence[CollectionFile]
    name: str
    place: str


class _DocumentBatch(NamedTuple):
    entries: Sequence[Document | InputError | None]
    name: str
    size: int
    place: str


class _Unsplit(NamedTuple):
    piece: Piece[Sequence[Document]]
    repeats: frozenset[int]
    name: str
    first: int
    size: int
    place: str


def ingest_documents(engine: Engine, location: Location, reader: DocumentReader) -> list[Piece[DocumentBlock]]:
    """The documents as blocks, in order. A bad record stops the run, or with `skip_bad` is named and left out."""
    blocks, notes = engine.remember("documents", lambda: _ingest(engine, location, reader))
    for level, note in notes:
        logger.log(level, "%s", note)
    if not blocks:
        wanted = "document pair" if reader.pairs else "document"
        raise InputError(f"there is no {wanted} here", "Check the path and the format", shown(location))
    if not reader.tokenize:
        warn_if_raw((first_sentences(side.sentences) for side in engine.store.load(blocks[0]).sides), shown(location))
    return list(blocks)


def count_tokens(engine: Engine, blocks: Sequence[Piece[DocumentBlock]]) -> list[int]:
    """Of each side."""
    return engine.sum("sum tokens", _tokens, blocks)


def _tokens(piece: Piece[DocumentBlock], context: Context) -> list[int]:
    return [len(side.sentences.tokens) for side in context.load(piece).sides]


def _ingest(
    engine: Engine, location: Location, reader: DocumentReader
) -> tuple[list[Piece[DocumentBlock]], list[tuple[int, str]]]:
    files = members(location)
    if len(files) == 1 and (reader.pairs or reader.lines or suffix(files[0].location) in JSON_SUFFIXES):
        files = [files[0]._replace(location=part) for part in split_large(engine, location, [files[0].location])]
    folder, together = engine.unique("texts"), grouped(files, file_size, ingest.BLOCK_BYTES)
    groups = [_Files(run, f"{folder}/{k}", shown(run[0].location)) for k, run in enumerate(together)]
    if len(groups) > 1 and (engine.shares_disk or is_url(location)):
        results = engine.map("read files", partial(_save, reader), groups, unit="files")
    else:
        runs = (run for group in groups for run in _runs(group, reader))
        name = "read ranges" if files and isinstance(files[0].location, ByteRange) else "read"
        results = engine.map(name, partial(_save, reader), runs, unit="documents")
    batches: list[_SavedDocuments] = []
    faults: list[InputError] = []
    for batch in (batch for result in results for batch in engine.store.load(result)):
        batches.append(batch)
        faults += _tolerated([InputError(*fault) for fault in batch.faults], reader)
    cuts, first = [], 0
    for batch, repeats in zip(batches, _repeats(engine, batches, reader), strict=True):
        faults += _tolerated(list(repeats.values()), reader)
        if size := batch.piece.size - len(repeats):
            cuts.append(
                _Unsplit(batch.piece, frozenset(repeats), f"{folder}/{first}.block", first, size, batch.piece.place)
            )
            first += size
    notes = [(logging.WARNING, f"skipped {fault.file}, line {fault.line}: {fault.cause}") for fault in faults]
    if not_news := sum(batch.not_news for batch in batches):
        notes.append((logging.INFO, f'{shown(location)}: documents left out as not type="story": {not_news:,}'))
    blocks = []
    for block, too_long in map(engine.store.load, engine.map("split", partial(_split, reader), cuts, unit="documents")):
        blocks.append(block)
        notes += [(logging.WARNING, note) for note in too_long]
    return blocks, notes


def _tolerated(faults: list[InputError], reader: DocumentReader) -> list[InputError]:
    if faults and not reader.skip_bad:
        raise faults[0]
    return faults


def file_size(file: CollectionFile) -> int:
    """What a file adds to a block's size. For a URL it is a guess."""
    try:
        return os.path.getsize(file.location) + _RECORD_BYTES
    except OSError:
        return (ingest.BLOCK_BYTES >> (8 if suffix(file.location) == ".txt" else 0)) + _RECORD_BYTES


def _runs(files: _Files, reader: DocumentReader) -> Iterator[_DocumentBatch]:
    entries: list[Document | InputError | None] = []
    held = count = 0
    read = read_line_documents if reader.lines else partial(read_documents, pairs=reader.pairs)
    for entry in (entry for file in files.members for entry in read(file, reader.encoding)):
        entries.append(entry)
        held += _RECORD_BYTES + (sum(map(len, entry.texts)) if isinstance(entry, Document) else 0)
        is_fatal = isinstance(entry, InputError) and not reader.skip_bad
        if held >= ingest.BLOCK_BYTES or is_fatal:
            yield _DocumentBatch(entries, f"{files.name}-{count}", len(entries), files.place)
            if is_fatal:
                return
            entries, held, count = [], 0, count + 1
    if entries:
        yield _DocumentBatch(entries, f"{files.name}-{count}", len(entries), files.place)


def _save(reader: DocumentReader, item: _Files | _DocumentBatch, context: Context) -> list[_SavedDocuments]:
    batches = []
    for run in _runs(item, reader) if isinstance(item, _Files) else [item]:
        documents: Sequence[Document] = [entry for entry in run.entries if isinstance(entry, Document)]
        place = f"{documents[0].file}, from line {documents[0].line}" if documents else run.place
        digests = (
            bytes(8) if d.id is None else hashlib.blake2b(d.id.encode(), digest_size=8).digest() for d in documents
        )
        hashes = np.frombuffer(b"".join(digests), np.int64)
        faults = [entry.args for entry in run.entries if isinstance(entry, InputError)]
        piece = context.store.save(run.name, documents, len(documents), place)
        batches.append(_SavedDocuments(piece, hashes, faults, sum(entry is None for entry in run.entries)))
    return batches


def _repeats(
    engine: Engine, batches: Sequence[_SavedDocuments], reader: DocumentReader
) -> Iterator[dict[int, InputError]]:
    """For each batch, the documents whose id came before. Only those whose hashes recur are looked at."""
    hashes = np.sort(np.concatenate([np.empty(0, np.int64), *(batch.hashes for batch in batches)]))
    recurring = np.unique(hashes[1:][(hashes[1:] == hashes[:-1]) & (hashes[1:] != 0) & reader.unique_ids])
    seen: dict[str | None, str] = {}
    for batch in batches:
        suspects, repeats = np.flatnonzero(np.isin(batch.hashes, recurring)).tolist(), {}
        documents = engine.store.load(batch.piece) if suspects else []
        for k in suspects:
            name, _, _, file, line = documents[k]
            if name in seen:
                cause = f"the id {name!r:.60} is already used in {seen[name]}"
                repeats[k] = InputError(cause, "Give each document an id of its own, or use --skip-bad", file, line)
            seen.setdefault(name, f"{file}, line {line}")
        yield repeats


def _split(reader: DocumentReader, cut: _Unsplit, context: Context) -> tuple[Piece[DocumentBlock], list[str]]:
    read, originals = context.load(cut.piece), cut.piece
    documents: Sequence[Document] = [document for k, document in enumerate(read) if k not in cut.repeats]
    if cut.repeats or any(document.id is None for document in documents):
        documents = [d._replace(id=str(k)) if d.id is None else d for k, d in enumerate(documents, cut.first + 1)]
        originals = context.store.save(f"{cut.name}.texts", documents, cut.size)
    split, too_long = [], []
    for document in documents:
        sides = [sentences_of(text, reader.tokenize) for text in document.texts]
        if (tokens := max(sum(map(len, side)) for side in sides)) > MAX_DOCUMENT_TOKENS:
            size = f"has {tokens:,} tokens, over the limit of {MAX_DOCUMENT_TOKENS:,}"
            too_long.append(f"{document.file}, line {document.line}: {document.id!r:.60} {size}, and gets no result")
            sides = [[] for _ in sides]
        split.append(sides)
    days = np.array([document.day for document in documents], np.int64)
    block = DocumentBlock(tuple(map(Texts.of, zip(*split, strict=True))), days, originals)
    return replace(context.store.save(cut.name, block, cut.size, cut.place), first=cut.first), too_long
