"""Phrase pairs that an aligner found, with the inner links and the lexical weights that a word model gives them."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from phralign.corpus.block import Block
from phralign.engine.counts import Counts
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.storage.store import Piece
from phralign.engine.table import Rows
from phralign.engine.worker import Context, Expectation
from phralign.formats.links.pharaoh import Links
from phralign.io.packed import storable
from phralign.kernels.compiled import Doubles
from phralign.kernels.runs import owners
from phralign.tables.moses.lexical import SCALE, both_ways, mean_by_token
from phralign.tables.moses.linked import Linked
from phralign.tables.moses.vocabulary import StoredVocabulary
from phralign.words.pairs import Cells
from phralign.words.staged import StagedModel


@storable
class Weighed(NamedTuple):
    linked: Linked
    probabilities: Doubles
    """t(target | source) of each link, and then t(source | target) of each."""
    weights: tuple[Doubles, Doubles]
    """For each source token and each target token, the mean of its t given the tokens that it is linked to.

    For a token with no link, the mean is over the whole other phrase, as in Model 1.
    """

    @staticmethod
    def of(block: Block, links: Links, cells: Cells) -> "Weighed":
        linked, (source, target) = Linked.of(block, links), block
        pair = owners(cells.starts)
        rows, columns = np.divmod(np.arange(len(pair)) - cells.starts[pair], target.lengths[pair])
        sources, targets = rows + source.starts[pair], columns + target.starts[pair]
        at_links = np.searchsorted(sources << 32 | targets, linked.sources << 32 | linked.targets)
        forward, reverse = (np.clip(t[: len(pair)].astype(np.float64), 1 / SCALE, 1) for t in cells[:2])
        weights = []
        for side, tokens, t in (source, sources, reverse), (target, targets, forward):
            by_links = mean_by_token(tokens[at_links], t[at_links], len(side.tokens))
            weights.append(np.where(by_links > 0, by_links, mean_by_token(tokens, t, len(side.tokens))))
        return Weighed(linked, np.concatenate([forward[at_links], reverse[at_links]]), (weights[0], weights[1]))

    def text(self) -> Block:
        return self.linked.block


def _weigh(staged: StagedModel, piece: Piece[Block], context: Context) -> Weighed:
    block, model = context.load(piece), staged.open(context)
    return Weighed.of(block, model.align_block(block).links, model.translations_of(block))


def weigh(engine: Engine, pairs: Sequence[Piece[Block]], model: StagedModel) -> list[Piece[Weighed]]:
    weighed = list(engine.map("weigh", partial(_weigh, model), pairs, model.tables))
    engine.remove(pairs)
    return weighed


def _sum(vocabulary: StoredVocabulary, piece: Piece[Weighed], context: Context) -> Expectation:
    """Column 2c sums the probabilities of word c, and column 2c + 1 counts them."""
    linked, probabilities, _ = context.load(piece)
    source, target = map(vocabulary.open(context).numbers, linked.block)
    rows, columns = both_ways(source[linked.sources], target[linked.targets])
    values = np.concatenate([np.rint(probabilities * SCALE), np.ones(len(rows))]).astype(np.int64)
    return Expectation(Counts.of(np.tile(rows, 2), np.concatenate([2 * columns, 2 * columns + 1]), values))


def _mean(totals: Counts, previous: Rows) -> Rows:
    keys = totals.rows[::2].astype(np.int64) << 32 | totals.columns[::2] // 2
    return Rows.of(keys, np.rint(totals.values[::2] / totals.values[1::2]))


def gather_probabilities(engine: Engine, blocks: Sequence[Piece[Weighed]], vocabulary: StoredVocabulary) -> Checkpoint:
    """A lexical table of the model's probabilities for the words that are linked inside the pairs."""
    return engine.count("gather probabilities", partial(_sum, vocabulary), _mean, blocks)
