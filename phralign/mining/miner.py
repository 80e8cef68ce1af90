"""What an aligner of the `mine` command is. A new one is a module with such a class, and a line in `registry.py`."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from phralign.engine.driver import Engine
from phralign.engine.storage.store import Piece
from phralign.ingest.documents import DocumentBlock
from phralign.mining.spans import Spans
from phralign.words.retraining import Trainer
from phralign.words.staged import StagedModel


class DocumentSpans(NamedTuple):
    """A block of document pairs, with spans that were found in it."""

    documents: Piece[DocumentBlock]
    spans: Piece[Spans]
    size: int
    place: str
    first: int


def with_spans(blocks: Sequence[Piece[DocumentBlock]], spans: Sequence[Piece[Spans]]) -> list[DocumentSpans]:
    return [DocumentSpans(b, found, b.size, b.place, b.first) for b, found in zip(blocks, spans, strict=True)]


class Mined(NamedTuple):
    """For each block, its phrase pairs. A miner may also give parallel sentences, and a word model learnt from them."""

    phrases: Sequence[Piece[Spans]]
    sentences: Sequence[Piece[Spans]] | None = None
    model: StagedModel | None = None


class Miner(Protocol):
    """A frozen dataclass, whose fields are its options: at least `iterations`, `max_length` and `min_score`."""

    def mine(self, engine: Engine, blocks: Sequence[Piece[DocumentBlock]], trainer: Trainer) -> Mined: ...
