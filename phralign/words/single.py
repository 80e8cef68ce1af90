"""One pair from Python, with the default aligner.

For so few cells, entering a kernel costs more than running it. So the text is split in Python, and the kernels that a
block goes through are called from one.
"""

import unicodedata

import numpy as np

from phralign.corpus.block import MAX_TOKENS
from phralign.corpus.tokenize import tokenize_lines
from phralign.engine.table import Rows
from phralign.formats.bitext.pairs import PairText
from phralign.io.text import split_blanks
from phralign.kernels.compiled import Floats, Ids, frozen, kernel
from phralign.words.alignment import Alignment
from phralign.words.decoding import decode
from phralign.words.hmm import FIRST_FORM, HmmScorer
from phralign.words.hmm.inference import Weights, infer
from phralign.words.lookup import Addresses, gather_shard, rows_and_columns
from phralign.words.pairs import SLACK, Pairs, Tokens
from phralign.words.trained import WordModel
from phralign.words.vocabulary import LEVELS, Vocabulary

_POSITIONS = frozen(np.arange(MAX_TOKENS, dtype=np.int32))
_STARTS = frozen(np.outer(np.arange(MAX_TOKENS + 1), [0, 1]))
"""Of a single sentence, by its length."""


def align_single(model: WordModel, text: PairText, tokenize: bool) -> Alignment | None:
    """What `model.align_block` gives for one line, or None for another kind of model or a pair that does not fit."""
    scorer, shards = model.scorer, model.table.shards
    if not isinstance(scorer, HmmScorer) or len(shards) > 1:
        return None
    source, target = _split(text.source, tokenize), _split(text.target, tokenize)
    if not (0 < len(source) <= MAX_TOKENS and 0 < len(target) <= MAX_TOKENS):
        return None
    cell_starts = frozen(np.array((0, len(source) * len(target))))
    pair = Pairs(_encode(source, model.source), _encode(target, model.target), cell_starts, 0)
    links, link_scores, score = _align(
        pair, shards[0], model.target.size, scorer.decoding_weights, scorer.decoding_mode
    )
    return Alignment(source, target, list(zip(*links.T.tolist(), strict=True)), link_scores.tolist(), score)


def _split(line: bytes, tokenize: bool) -> list[str]:
    return split_blanks(unicodedata.normalize("NFC", (tokenize_lines(line) if tokenize else line)[:-1].decode()))


def _encode(words: list[str], vocabulary: Vocabulary) -> Tokens:
    """Each token is a type of its own."""
    return Tokens(_POSITIONS[: len(words)], _STARTS[len(words)], vocabulary.features_of("\n".join(words) + "\n"))


@kernel
def _align(pair: Pairs, rows: Rows, width: int, weights: Weights, mode: int) -> tuple[Ids, Floats, float]:
    zero, one = int(np.int64(0)), int(np.int64(1))  # A literal would compile each callee anew, for that value.
    grouped, columns = rows_and_columns(pair, LEVELS * one, FIRST_FORM * one, one)
    cells = np.empty((LEVELS, pair.cell_starts[1] + SLACK), np.float32)
    gather_shard(rows, zero, one, pair, Addresses(grouped, columns, width), cells)
    ratios = infer(pair, weights, mode, cells, np.zeros((2, 0, 0), np.int64), zero)
    _, links, _, link_scores, scores = decode(pair, cells[0], cells[1], ratios)
    return links, link_scores, scores[0]
