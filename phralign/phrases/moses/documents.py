"""JSON Lines files of document pairs or queries, as blocks in which a whole document is one run of tokens."""

import dataclasses
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from phralign.corpus.block import Block
from phralign.engine.driver import Engine
from phralign.engine.ingest import BLOCK_BYTES
from phralign.engine.store import Piece
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.formats.corpus import Corpus, corpus_files
from phralign.formats.files import expand, is_stream, shown
from phralign.formats.jsonl import read_records
from phralign.formats.packed import storable
from phralign.formats.pairs import PairText
from phralign.phrases.moses.shuffle import grouped


@storable
class Documents(NamedTuple):
    block: Block
    ids: Sequence[str]


def documents_file(corpus: Corpus, encoding: str | None) -> str | None:
    """The corpus's location, if it begins with a record that has a source or a target."""
    names = corpus_files(corpus) or []
    if len(names) == 1 and not is_stream(names[0]):
        with suppress(InputError, StopIteration):  # Whatever else it is, the reader of sentence pairs will say.
            _, record = next(read_records(expand(names[0])[0], encoding))
            return names[0] if "source" in record or "target" in record else None
    return None


class _Document(NamedTuple):
    id: str
    source: bytes
    target: bytes
    line: int


class _Chunk(NamedTuple):
    text: PairText
    ids: Sequence[str]
    size: int
    place: str


def _documents(file: str, encoding: str | None, before: int) -> Iterator[_Document]:
    for number, (line, record) in enumerate(read_records(file, encoding), before + 1):
        for side in "source", "target":
            if not isinstance(record.get(side), str):
                fix = 'Give records such as {"id": "7", "source": "...", "target": "..."}'
                raise InputError(f'this record has no text in "{side}"', fix, shown(file), line)
        sides = (record[side].replace("\r\n", " ").replace("\n", " ").encode() + b"\n" for side in ("source", "target"))
        yield _Document(str(record.get("id", number)), next(sides), next(sides), line)


def _chunks(location: str, encoding: str | None) -> Iterator[_Chunk]:
    count = 0
    for file in expand(location):
        for group in grouped(_documents(file, encoding, count), lambda d: len(d.source) + len(d.target), BLOCK_BYTES):
            ids, sources, targets, lines = zip(*group, strict=True)
            text = PairText(b"".join(sources), b"".join(targets), shown(file), lines[0])
            yield _Chunk(text, ids, len(ids), f"{text.file}, lines {lines[0]} to {lines[-1]}")
            count += len(ids)


def _tokenize(tokenize: bool, chunk: _Chunk, context: Context) -> Documents:
    return Documents(Block.of(chunk.text, tokenize), chunk.ids)


def ingest_documents(engine: Engine, location: str, encoding: str | None, tokenize: bool) -> list[Piece[Documents]]:
    pieces, first = [], 0
    for piece in engine.map("read documents", partial(_tokenize, tokenize), _chunks(location, encoding)):
        pieces.append(dataclasses.replace(piece, first=first))
        first += piece.size
    return pieces
