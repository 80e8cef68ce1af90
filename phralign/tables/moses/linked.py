"""Blocks with their word links: what tables are built from."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from phralign.corpus.block import Block, Sentences
from phralign.engine.counts import run_starts
from phralign.engine.driver import Engine
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.formats.links.pharaoh import Links, join_links, parse_links
from phralign.formats.results.moses import SEPARATOR
from phralign.ingest.corpus import written_pairs
from phralign.ingest.records import Excerpt, excerpts_for, ingest_records
from phralign.io.locations import shown
from phralign.io.packed import storable
from phralign.io.text import read_text
from phralign.kernels.compiled import Longs
from phralign.kernels.runs import owners
from phralign.options import Location
from phralign.words.staged import StagedModel


@storable
class Linked(NamedTuple):
    """Link k joins `block.source.tokens[sources[k]]` and `block.target.tokens[targets[k]]`.

    The links are distinct, and ordered by target and then source.
    """

    block: Block
    sources: Longs
    targets: Longs

    @staticmethod
    def of(block: Block, links: Links) -> "Linked":
        lines = owners(links.starts)
        sources, targets = (
            links.pairs[:, 0] + block.source.starts[lines],
            links.pairs[:, 1] + block.target.starts[lines],
        )
        keys = np.sort((targets << 32 | sources)[~block.is_too_long[lines]])
        keys = keys[run_starts(keys)]
        return Linked(block, keys & 0xFFFFFFFF, keys >> 32)

    def text(self) -> Block:
        return self.block


def _line_with_separator(side: Sentences) -> int | None:
    """The first sentence with a token that would pass for the end of a table's field."""
    if SEPARATOR not in side.words.text:
        return None
    holds = np.array([SEPARATOR in word for word in side.words.tolist()])
    return int(np.searchsorted(side.starts, holds[side.tokens].argmax(), "right")) - 1


def separator_error(file: str, line: int | None) -> InputError:
    return InputError(f"a token holds {SEPARATOR}, which divides a table's fields", "Give --escape", file, line)


def _check_tokens(piece: Piece[Block], context: Context) -> None:
    if lines := [line for line in map(_line_with_separator, context.load(piece)) if line is not None]:
        if not piece.origin:
            raise separator_error(piece.place, None)
        raise separator_error(piece.origin[0], written_pairs(piece, context.store)[min(lines)].line)


def refuse_separators(engine: Engine, blocks: Sequence[Piece[Block]]) -> None:
    list(engine.map("check tokens", _check_tokens, blocks))


def _align(model: StagedModel, piece: Piece[Block], context: Context) -> Linked:
    block = context.load(piece)
    return Linked.of(block, model.open(context).align_block(block).links)


def with_model_links(engine: Engine, blocks: Sequence[Piece[Block]], model: StagedModel) -> list[Piece[Linked]]:
    return list(engine.map("align", partial(_align, model), blocks, model.tables))


class _Given(NamedTuple):
    block: Piece[Block]
    links: Sequence[Excerpt]
    size: int
    place: str


def _read_links(encoding: str | None, file: str) -> Iterator[tuple[Links, int, int]]:
    for chunk in read_text(file, encoding):
        yield (links := parse_links(chunk)), links.lines, chunk.first_line


def _check_links(given: _Given, context: Context) -> Linked:
    block = context.load(given.block)
    links = join_links([context.load(run).cut(first, end) for run, first, end in given.links])
    lengths = np.stack([block.source.lengths, block.target.lengths], axis=1)
    outside = (links.pairs >= np.repeat(lengths, np.diff(links.starts), axis=0)).any(axis=1)
    if outside.any():
        link = outside.argmax()
        line = int(np.searchsorted(links.starts, link, "right")) - 1
        cause = "the link {}-{} lies outside its pair, which has {} source and {} target tokens"
        fix = "Give links that count from 0, source first, made for this corpus with the same tokens"
        number = given.block.first + line
        run = next(excerpt.run for excerpt in reversed(given.links) if excerpt.run.first <= number)
        file, first_line = run.origin or (run.place, 1)
        raise InputError(cause.format(*links.pairs[link], *lengths[line]), fix, file, first_line + number - run.first)
    return Linked.of(block, links)


def with_given_links(
    engine: Engine, blocks: Sequence[Piece[Block]], links: Location, encoding: str | None, corpus: str
) -> list[Piece[Linked]]:
    """Refuses links for another number of pairs than the corpus has, and links that lie outside their pair."""
    runs = ingest_records(engine, "links", links, partial(_read_links, encoding))
    if (lines := sum(run.size for run in runs)) != (pairs := sum(block.size for block in blocks)):
        cause = f"there are {lines:,} lines of links, but {pairs:,} pairs in {corpus}"
        fix = "Give a line for each pair, an empty one where there is no link"
        raise InputError(cause, fix, shown(links), min(lines, pairs) + 1)
    items = [_Given(b, own, b.size, b.place) for b, own in zip(blocks, excerpts_for(blocks, runs), strict=True)]
    return list(engine.map("check links", _check_links, items))
