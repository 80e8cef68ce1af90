"""JSON Lines files of document pairs or queries, as blocks in which a whole document is one run of tokens."""

from collections.abc import Sequence
from typing import NamedTuple

from phralign.corpus.block import Block
from phralign.engine.driver import Engine
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.ingest import documents
from phralign.ingest.documents import DocumentBlock, DocumentReader
from phralign.io.packed import storable


@storable
class Documents(NamedTuple):
    block: Block
    ids: Sequence[str]


def _flattened(piece: Piece[DocumentBlock], context: Context) -> Documents:
    block = context.load(piece)
    sides = (side.sentences._replace(starts=side.starts) for side in block.sides)
    return Documents(Block(*sides), [str(document.id) for document in context.load(block.originals)])


def ingest_documents(engine: Engine, location: str, encoding: str | None, tokenize: bool) -> list[Piece[Documents]]:
    blocks = documents.ingest_documents(
        engine, location, DocumentReader(encoding, tokenize, pairs=True, unique_ids=False)
    )
    flattened = list(engine.map("join sentences", _flattened, blocks, unit="documents"))
    engine.remove(blocks)
    return flattened
