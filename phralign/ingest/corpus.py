"""Reading a corpus into blocks in the work folder. Workers tokenise, and where there are many files they read too."""

import dataclasses
import logging
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phralign.corpus.block import MAX_TOKENS, Block
from phralign.corpus.raw import first_sentences, warn_if_raw
from phralign.corpus.tokenize import FIRST_RULES
from phralign.engine.driver import Engine
from phralign.engine.storage.store import Piece, Store
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.formats.bitext.corpus import (
    Corpus,
    corpus_files,
    corpus_fingerprint,
    corpus_parts,
    read_pairs,
    record_reader,
)
from phralign.formats.bitext.frames import IN_MEMORY
from phralign.formats.bitext.joined import split_chunk
from phralign.formats.bitext.pairs import Pair, PairText
from phralign.formats.bitext.parallel import without_ranges
from phralign.formats.trees.treebanks import are_treebanks
from phralign.ingest.records import split_large
from phralign.io.locations import is_url, shown
from phralign.io.packed import storable
from phralign.io.ranges import ByteRange, ranges_of
from phralign.io.text import read_text
from phralign.options import Reading

BLOCK_BYTES = 1 << 20
_LINES_NAMED = 5

logger = logging.getLogger("phralign")


@storable
class Skipped(NamedTuple):
    """Pairs that cannot be aligned for one reason: how many, and where the first few are."""

    pairs: int
    places: tuple[str, ...]


@storable
class IngestedBlock(NamedTuple):
    piece: Piece[Block]
    empty: Skipped
    too_long: Skipped

    @property
    def skipped(self) -> int:
        return self.empty.pairs + self.too_long.pairs


def ingest(
    engine: Engine,
    corpus: Corpus,
    reading: Reading,
    tokenize: bool,
    block_bytes: int | None = None,
    *,
    keep_text: bool = False,
    may_be_raw: bool = True,
) -> Sequence[Piece[Block]]:
    """The corpus as blocks, in order. Warns of pairs that cannot be aligned, and refuses a corpus with no pair.

    With `keep_text`, `written_pairs` gives each block's pairs as they were written. A command that has no
    `--tokenize` turns off `may_be_raw`, and with it the warning that names that flag.
    """
    if are_treebanks(corpus_files(corpus)):  # Links must count a tree's own words.
        tokenize = may_be_raw = False
    reader = _CorpusReader(reading, tokenize, block_bytes or BLOCK_BYTES, keep_text)
    ingested = engine.remember("corpus", lambda: _read(engine, corpus, reader))
    warn_of_skipped([each.empty for each in ingested], [each.too_long for each in ingested])
    with_text = next((each.piece for each in ingested if each.empty.pairs < each.piece.size), None)
    if with_text and may_be_raw and not tokenize:
        warn_if_raw(map(first_sentences, engine.store.load(with_text)), corpus_name(corpus))
    pieces, first = [], 0
    for each in ingested:
        pieces.append(dataclasses.replace(each.piece, first=first, skipped=each.skipped))
        first += each.piece.size
    return pieces


def written_pairs(piece: Piece[Block], store: Store) -> list[Pair]:
    """A block's pairs, with their lines and own ids. Their sides are empty unless `ingest` had `keep_text`."""
    if piece.original:
        return store.load(Piece[PairText](piece.original)).pairs()
    first = piece.origin[1] if piece.origin else piece.first + 1
    return [Pair("", "", line) for line in range(first, first + piece.size)]


def tokenizing_of(blocks: Sequence[Piece[Block]], tokenize: bool) -> bool:
    """How these ingested blocks were tokenised. Only those in a work folder of 0.1.0 have no origin."""
    return FIRST_RULES if tokenize and not blocks[0].origin else tokenize


def corpus_identity(corpus: Corpus) -> str:
    """Tells a work folder whether this is the corpus that it began with. A stream can never be told to be."""
    return corpus_fingerprint(corpus) or uuid.uuid4().hex


def corpus_name(corpus: Corpus) -> str:
    return " and ".join(map(shown, corpus_files(corpus) or [])) or IN_MEMORY


def place_of_lines(file: str, first: int, last: int) -> str:
    return f"{file}, lines {first} to {last}"


def skipped_in(block: Block, file: str, lines: Sequence[int]) -> tuple[Skipped, Skipped]:
    """The block's pairs that are empty, and those that are too long. `lines` has each pair's line."""
    empty, too_long = (
        Skipped(len(pairs), tuple(f"{file}, line {lines[pair]}" for pair in pairs[:_LINES_NAMED]))
        for pairs in map(np.flatnonzero, (block.is_empty, block.is_too_long & ~block.is_empty))
    )
    return empty, too_long


def warn_of_skipped(empty: Sequence[Skipped], too_long: Sequence[Skipped]) -> None:
    for found, reason in ((empty, "an empty side"), (too_long, f"over {MAX_TOKENS:,} tokens on a side")):
        if pairs := sum(skipped.pairs for skipped in found):
            places = [place for skipped in found for place in skipped.places][:_LINES_NAMED]
            count = "1 pair has" if pairs == 1 else f"{pairs:,} pairs have"
            logger.warning(
                "%s %s and no links: %s%s", count, reason, "; ".join(places), "; ..." * (pairs > len(places))
            )


class _TextBlock(NamedTuple):
    text: PairText
    name: str
    size: int
    place: str


class _CorpusFile(NamedTuple):
    corpus: Corpus
    name: str
    place: str


@dataclass(frozen=True)
class _CorpusReader:
    reading: Reading
    tokenize: bool
    block_bytes: int
    keep_text: bool

    def chunks(self, part: _CorpusFile) -> Iterator[_TextBlock]:
        texts = read_pairs(part.corpus, self.reading, self.block_bytes)
        if isinstance(part.corpus, ByteRange):  # Its first line is no header, and its separator is known.
            chunks = read_text(part.corpus, self.reading.encoding, self.block_bytes)
            texts = without_ranges((split_chunk(lines, False) for lines in chunks), False)
        for number, text in enumerate(texts):
            place = place_of_lines(text.file, text.first_line, text.numbers[-1])
            yield _TextBlock(text, f"{part.name}-{number}", text.lines, place)

    def __call__(self, item: _CorpusFile | _TextBlock, context: Context) -> list[IngestedBlock]:
        ingested = []
        for chunk in self.chunks(item) if isinstance(item, _CorpusFile) else [item]:
            block = Block.of(chunk.text, self.tokenize)
            piece = context.store.save(chunk.name, block, chunk.size, chunk.place)
            piece = dataclasses.replace(piece, origin=(chunk.text.file, chunk.text.first_line))
            if self.keep_text or chunk.text.ids or chunk.text.line_numbers:
                blank = b"\n" * chunk.size
                kept = chunk.text if self.keep_text else chunk.text._replace(source=blank, target=blank, multiline=())
                piece = dataclasses.replace(piece, original=context.store.save(f"{chunk.name}-text", kept).name)
            ingested.append(IngestedBlock(piece, *skipped_in(block, chunk.text.file, chunk.text.numbers)))
        return ingested


def _read(engine: Engine, corpus: Corpus, reader: _CorpusReader) -> list[IngestedBlock]:
    folder = engine.unique("blocks")
    files, names = corpus_parts(corpus), corpus_files(corpus) or []
    if len(names) == len(files) == 1 and _has_plain_lines(str(files[0]), reader.reading):
        files = list(split_large(engine, names[0], [str(files[0])]))
    parts = [_CorpusFile(part, f"{folder}/{k}", corpus_name(part)) for k, part in enumerate(files)]
    if len(parts) > 1 and (engine.shares_disk or all(map(is_url, names))):
        results = engine.map("read files", reader, parts, unit="files")
    else:
        name = "read ranges" if isinstance(files[0], ByteRange) else "read"
        results = engine.map(name, reader, (chunk for part in parts for chunk in reader.chunks(part)))
    ingested = [each for found in engine.store.load_all(results) for each in found]
    if any(each.piece.origin is None for each in ingested):
        # 0.1.0 began this step. It read some files otherwise, so its blocks may not join up with the later ones.
        return _read(engine, corpus, reader)
    if not ingested:
        raise InputError("there is no sentence pair here", "Give lines of 'source ||| target'", corpus_name(corpus))
    return ingested


def _has_plain_lines(file: str, reading: Reading) -> bool:
    """Whether this is a large file of `source ||| target`, in which no line depends on those before it."""
    if reading.columns or not ranges_of(file) or record_reader(file):
        return False
    return b"\t" not in next(read_text(file, reading.encoding)).data
