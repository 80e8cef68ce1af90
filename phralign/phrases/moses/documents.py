"""JSON Lines files of document pairs or queries, as blocks in which a whole document is one run of tokens."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from phralign.corpus.block import Block
from phralign.engine import documents
from phralign.engine.documents import DocumentBlock, Intake
from phralign.engine.driver import Engine
from phralign.engine.store import Piece
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.formats.corpus import Corpus, corpus_files
from phralign.formats.jsonl import read_records
from phralign.formats.locations import expand, is_stream
from phralign.formats.packed import storable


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


def _flattened(piece: Piece[DocumentBlock], context: Context) -> Documents:
    block = context.load(piece)
    sides = (side.sentences._replace(starts=side.starts) for side in block.sides)
    return Documents(Block(*sides), [str(document.id) for document in context.load(block.originals)])


def ingest_documents(engine: Engine, location: str, encoding: str | None, tokenize: bool) -> list[Piece[Documents]]:
    blocks = documents.ingest_documents(engine, location, Intake(encoding, tokenize, pairs=True, unique_ids=False))
    return list(engine.map("join sentences", _flattened, blocks, unit="documents"))
