"""A maximum-entropy classifier of phrase pairs, on eleven features after Munteanu and Marcu (2005).

For a source phrase S of L words and a target phrase T of K words, each side has four: its Model 1 log probability given
the other, its covered words, its uncovered words and its longest covered run, all divided by its length. The other
three are K / L, L / K and L - K.
"""

import logging
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phralign.corpus.block import Block
from phralign.engine.driver import Engine
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.formats.links.gold import read_gold
from phralign.formats.links.pharaoh import Links
from phralign.ingest.corpus import corpus_name
from phralign.io.locations import shown
from phralign.kernels.compiled import Doubles, Floats, Longs, inline, kernel
from phralign.kernels.runs import owners
from phralign.options import Location
from phralign.phrases.spotting.gis import fit_by_gis, logistic
from phralign.phrases.spotting.search import END, LONGEST, MAX_LENGTH, PAIR, START, BestSpans, Searches, multiply, offer
from phralign.phrases.spotting.viterbi import tight_pairs
from phralign.words.pairs import Cells, Pairs
from phralign.words.staged import StagedModel
from phralign.words.trained import WordModel
from phralign.words.training import TrainingText

WEIGHTS = "classifier.weights"
FEATURES = 11
PROBABILITY, COVERED, UNCOVERED, RUN = range(4)
SOURCE, TARGET, LENGTHS = 0, 4, 8
"""Where each group of features begins."""
EPSILON = 0.5
"""A word is covered if a word of the other phrase gives it a greater probability than this."""

_FLOOR = 1e-9
_BLOCKS, _PAIRS_PER_BLOCK = 4, 500
"""How much text is read where no links are given."""
_POSITIVES, _NEGATIVES_EACH, _DRAWS_EACH = 4000, 4, 40
_MOST_LENGTH_RATIO, _LEAST_OVERLAP = 3, 0.25

logger = logging.getLogger("phralign")


def weights_of(model: WordModel) -> Doubles:
    if WEIGHTS not in model.extras:
        raise InputError("this model has no classifier", "Make one with train --aligner classifier")
    return np.array(model.extras[WEIGHTS], np.float64)


def locate(batch: Searches, top: int) -> BestSpans:
    """The score is p(parallel | S, T)."""
    found, cells = BestSpans.empty(len(batch.searches), top), batch.model.scorer.translations(batch.pairs)
    _search(cells, batch.pairs.target.lengths, batch.searches, weights_of(batch.model), found)
    return BestSpans(found.spans, np.where(np.isfinite(found.scores), logistic(found.scores), -np.inf))


def features_of(model: WordModel, pairs: Pairs, searches: Longs, spans: Longs) -> Doubles:
    """(searches, FEATURES), for each search's source span with one target span."""
    return _describe_all(model.scorer.translations(pairs), pairs.target.lengths, searches, spans)


def learn(engine: Engine, text: TrainingText, staged: StagedModel) -> StagedModel:
    """Train on the phrase pairs of the labelled links, or else of the links that both directions agree on."""
    if text.links is None:
        parts = [_ExampleBlock(block, None) for block in text.blocks[:: -(-len(text.blocks) // _BLOCKS)]]
    else:
        parts = _labelled_parts(text, text.links)
    work = _Examples(staged, -(-_POSITIVES // max(len(parts), 1)), shown(text.links or ""))
    examples = [engine.store.load(piece) for piece in engine.map("examples", work, parts, staged.tables, "blocks")]
    positives, negatives = (
        np.concatenate([np.zeros((0, FEATURES)), *(part[kind] for part in examples)]) for kind in (0, 1)
    )
    if not len(positives) or not len(negatives):
        file = corpus_name(text.corpus) if text.links is None else shown(text.links)
        raise InputError("there are too few phrase pairs to train a classifier", "Give more sentence pairs", file)
    labels = np.arange(len(positives) + len(negatives)) < len(positives)
    weights = engine.remember("classifier", lambda: fit_by_gis(np.concatenate([positives, negatives]), labels))
    logger.info("trained the classifier on %s parallel and %s other phrase pairs", len(positives), len(negatives))
    return staged.with_extras(engine, {WEIGHTS: weights})


class _ExampleBlock(NamedTuple):
    block: Piece[Block]
    links: Links | None


def _labelled_parts(text: TrainingText, location: Location) -> list[_ExampleBlock]:
    links, size = read_gold(location, text.reading.encoding).possible, sum(block.size for block in text.blocks)
    if links.lines > size:
        cause = f"there are links for {links.lines:,} pairs, but the corpus has {size:,}"
        raise InputError(cause, "Give the links of the corpus's first pairs", shown(location))
    labelled = [block for block in text.blocks if block.first < links.lines]
    return [_ExampleBlock(block, links.cut(block.first, block.first + block.size)) for block in labelled]


@dataclass(frozen=True)
class _Examples:
    model: StagedModel
    positives: int
    links_file: str

    def __call__(self, part: _ExampleBlock, context: Context) -> tuple[Doubles, Doubles]:
        model, block = self.model.open(context), context.load(part.block)
        pairs, size = model.encode(block), _PAIRS_PER_BLOCK if part.links is None else part.links.lines
        pairs = Pairs.of(pairs.source.cut(0, size), pairs.target.cut(0, size))
        links = model.align_pairs(pairs).links if part.links is None else self._checked(part, part.links, block)
        searches, spans = tight_pairs(pairs, links, MAX_LENGTH)
        return draw_examples(model, pairs, searches, spans, self.positives)

    def _checked(self, part: _ExampleBlock, links: Links, block: Block) -> Links:
        lines = owners(links.starts)
        lengths = np.stack([block.source.lengths, block.target.lengths], axis=1)[lines]
        for link in np.flatnonzero((links.pairs >= lengths).any(1))[:1]:
            (i, j), (n, m) = links.pairs[link], lengths[link]
            cause = f"the link {i}-{j} lies outside its pair of {n} and {m} tokens"
            line = part.block.first + int(lines[link]) + 1
            raise InputError(cause, "Give the links of the corpus's first pairs, source first", self.links_file, line)
        return links.where(~block.is_too_long[lines])


def draw_examples(model: WordModel, pairs: Pairs, searches: Longs, spans: Longs, most: int) -> tuple[Doubles, Doubles]:
    """The features of some of these parallel phrase pairs, and of negative examples.

    Those are drawn at random from the same source phrases with all target phrases of their sentence pairs, less the
    parallel pairs and those with a high length difference or a low lexical overlap.
    """
    chance = np.random.default_rng(0)
    # Most consistent phrases are long, and most that anyone looks for are short.
    kept = np.sort(np.argsort(chance.exponential(searches[:, END] - searches[:, START]), kind="stable")[:most])
    searches, spans = searches[kept], spans[kept]
    others = np.repeat(searches, _DRAWS_EACH, axis=0)
    lengths, room = others[:, END] - others[:, START], pairs.target.lengths[others[:, PAIR]]
    starts = chance.integers(room)
    sizes = chance.integers(-(-lengths // _MOST_LENGTH_RATIO), np.minimum(lengths * _MOST_LENGTH_RATIO, MAX_LENGTH) + 1)
    drawn = np.stack([starts, starts + sizes], axis=1)
    is_wrong = (starts + sizes <= room) & (drawn != np.repeat(spans, _DRAWS_EACH, axis=0)).any(1)
    negatives = features_of(model, pairs, others[is_wrong], drawn[is_wrong])
    overlaps = np.maximum(negatives[:, SOURCE + COVERED], negatives[:, TARGET + COVERED]) >= _LEAST_OVERLAP
    negatives = chance.permutation(negatives[overlaps])[: _NEGATIVES_EACH * len(searches)]
    return features_of(model, pairs, searches, spans), negatives


@inline
def _describe(cells: Cells, corner: int, m: int, source_length: int, target_length: int, out: Doubles) -> None:
    """The features of the phrase pair whose first cell is `corner`."""
    _describe_side(cells.reverse, corner, (source_length, m), (target_length, 1), out, SOURCE)
    _describe_side(cells.forward, corner, (target_length, 1), (source_length, m), out, TARGET)
    out[LENGTHS], out[LENGTHS + 1] = target_length / source_length, source_length / target_length
    out[LENGTHS + 2] = source_length - target_length


@inline
def _describe_side(
    cells: Floats, corner: int, words: tuple[int, int], given: tuple[int, int], out: Doubles, group: int
) -> None:
    """`words` and `given` are each a phrase's length and the distance between its cells."""
    logarithm, product, covered, run, longest = 0.0, 1.0, 0, 0, 0
    for word in range(words[0]):
        total = best = 0.0
        for other in range(given[0]):
            probability = cells[corner + word * words[1] + other * given[1]]
            total, best = total + probability, max(best, probability)
        logarithm, product = multiply(logarithm, product, _FLOOR + total / given[0])
        run = run + 1 if best > EPSILON else 0
        covered, longest = covered + (run > 0), max(longest, run)
    out[group + PROBABILITY] = (logarithm + np.log(product)) / words[0]
    out[group + COVERED], out[group + UNCOVERED] = covered / words[0], 1 - covered / words[0]
    out[group + RUN] = longest / words[0]


@kernel
def _describe_all(cells: Cells, target_lengths: Longs, searches: Longs, spans: Longs) -> Doubles:
    features = np.zeros((len(searches), FEATURES))
    for search in range(len(searches)):
        k, first, start = searches[search, PAIR], searches[search, START], spans[search, 0]
        m, corner = target_lengths[k], cells.starts[k] + first * target_lengths[k] + start
        _describe(cells, corner, m, searches[search, END] - first, spans[search, 1] - start, features[search])
    return features


@kernel
def _search(cells: Cells, target_lengths: Longs, searches: Longs, weights: Doubles, found: BestSpans) -> None:
    features = np.zeros(FEATURES)
    for search in range(len(searches)):
        k, first = searches[search, PAIR], searches[search, START]
        m = target_lengths[k]
        for start in range(m):
            for end in range(start + 1, min(m, start + searches[search, LONGEST]) + 1):
                corner = cells.starts[k] + first * m + start
                _describe(cells, corner, m, searches[search, END] - first, end - start, features)
                score = weights[FEATURES]
                for feature in range(FEATURES):
                    score += weights[feature] * features[feature]
                offer(found, search, start, end, score)
