"""How often each two tokens of a corpus are linked, in its own pieces and case, which a model does not keep."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from phralign.corpus.block import Block
from phralign.corpus.pieces import is_piece, joined_pieces, mapped_links, overlaps
from phralign.corpus.strings import Index, Strings
from phralign.engine.counts import UNIT, Counts
from phralign.engine.driver import Engine
from phralign.engine.shard import as_rows
from phralign.engine.storage.store import Piece
from phralign.engine.table import Rows
from phralign.engine.worker import Context, Expectation
from phralign.formats.bitext.pairs import gather
from phralign.formats.links.pharaoh import Links, links_of
from phralign.kernels.runs import owners
from phralign.words.counting import merge_words
from phralign.words.staged import StagedModel
from phralign.words.trained import WordModel
from phralign.words.vocabulary import WordCounts


def count_linked_tokens(
    engine: Engine, blocks: Sequence[Piece[Block]], model: StagedModel, lower: bool
) -> tuple[list[WordCounts], Counts]:
    """Each side's tokens with their counts, and the links by the tokens' places in those lists."""
    readers = [partial(_tokens, side, lower) for side in (0, 1)]
    words = merge_words(engine, "tokens", blocks, readers, WordCounts._make)
    table = engine.count("links", _CountLinks(model, words, lower), as_rows, blocks, model.tables)
    return list(engine.store.load_all(words)), Rows.joined(list(engine.store.load_all(table.pieces))).counts


def _tokens(side: int, lower: bool, block: Block) -> WordCounts:
    tokens, _, words = block[side]
    spelt = Strings.of_lines(words.text.lower().encode()) if lower else words
    return WordCounts(spelt, np.bincount(tokens, minlength=words.size))


def _are_pieces(words: Strings) -> bool:
    return sum(map(is_piece, words.tolist())) > words.size / 50


def _links(model: WordModel, block: Block, knows_pieces: bool) -> Links:
    """Between the block's tokens. A model of words aligns the words that the pieces make up."""
    if knows_pieces or not any(_are_pieces(side.words) for side in block):
        return model.align_block(block).links
    pieces = [side.tolist() for side in block]
    [text] = gather(zip(*(map(joined_pieces, side) for side in pieces), strict=True), "the pieces", 1 << 62)
    whole = Block.of(text, model.settings.tokenizing())
    found, words = [], [side.tolist() for side in whole]
    for k, links in enumerate(model.align_block(whole).links.tolist()):
        source, target = (overlaps(words[side][k], pieces[side][k]) for side in (0, 1))
        found.append(mapped_links(links, source, target) if source and target else [])
    return links_of(found)


@dataclass(frozen=True)
class _CountLinks:
    model: StagedModel
    words: Sequence[Piece[WordCounts]]
    lower: bool

    def __call__(self, piece: Piece[Block], context: Context) -> Expectation:
        model, block = self.model.open(context), context.load(piece)
        knows_pieces = context.once(
            "pieces", lambda: _are_pieces(model.source.words) or _are_pieces(model.target.words)
        )
        indexes = context.once("tokens", lambda: [Index(context.load(side).words) for side in self.words])
        links, ends = _links(model, block, knows_pieces), []
        for k, side in enumerate(block):
            places = indexes[k].find(_tokens(k, self.lower, block).words.data) - 1
            ends.append(places[side.tokens[side.starts[owners(links.starts)] + links.pairs[:, k]]])
        return Expectation(Counts.of(ends[0], ends[1], np.full(len(links.pairs), UNIT)))
