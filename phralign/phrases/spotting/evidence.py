"""What the default spotter knows of a search: a shortlist of target spans, and the features of each.

No feature names a word or a language, so one set of weights serves every model.
"""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from phralign.compiled import Doubles, Floats, Longs, inline, kernel
from phralign.corpus.block import Sentences
from phralign.phrases.spotting.search import END, LONGEST, PAIR, START, Batch, Found, multiply, offer
from phralign.words.aligner import Scorer
from phralign.words.pairs import Cells, Tokens
from phralign.words.vocabulary import WORD, Vocabulary

SHORTLIST = 16
NOISE = 0.2
"""The weight of a word's background probability u beside its Model 1 probability p. Its gain is log(NOISE + p / u)."""

RARITY, FAMILIARITY, LINK_RATE, IS_MARK, BACKGROUND = range(5)
"""Of a word alone: -log u, the log of its count, the share of its tokens that were linked, and if it is punctuation."""
FORWARD, REVERSE, GAIN, SHARE, INSIDE, OUTSIDE, RIVAL = range(4, 11)
"""Of a word and the other phrase, in place of BACKGROUND: the best log probability of a link in each direction, its
gain, how many of the other phrase's words Model 1 gives it, its HMM links into that phrase and elsewhere, and the best
log probability with a word just outside that phrase."""
WORD_FEATURES, SPAN_FEATURES = 11, 16
FEATURES = SPAN_FEATURES + 8 * WORD_FEATURES
"""A span has its own features, and those of eight words: the first, last and least explained of each phrase, and the
target span's two neighbours."""
_TINY = 1e-6
_LINKED: WeakKeyDictionary[Scorer, list[NDArray[Any]]] = WeakKeyDictionary()
"""For each model in use, how often each source and target word was linked. Summing this reads the whole table."""


class Side(NamedTuple):
    words: Floats
    """(tokens, 5)"""
    starts: Longs


class Evidence(NamedTuple):
    """All that is known of a batch before any search."""

    source: Side
    target: Side
    translations: Cells
    links: Floats
    """Each cell's mean posterior, as if the sentences were parallel."""
    parallel: Doubles
    """Each pair's log-likelihood ratio against unrelated sentences."""

    @staticmethod
    def of(batch: Batch) -> "Evidence":
        model, block, pairs, _ = batch
        posteriors, ratios = model.scorer.posteriors(pairs)
        if model.scorer not in _LINKED:
            lexicon = model.lexicon
            _LINKED[model.scorer] = [np.bincount(words, lexicon.counts) for words in (lexicon.source, lexicon.target)]
        source = _side(block.source, pairs.source, model.source, _LINKED[model.scorer][0])
        target = _side(block.target, pairs.target, model.target, _LINKED[model.scorer][1])
        links = (posteriors.forward + posteriors.reverse) / np.float32(2)
        return Evidence(source, target, model.scorer.translations(pairs), links, ratios)


def _side(sentences: Sentences, tokens: Tokens, vocabulary: Vocabulary, linked: NDArray[Any]) -> Side:
    ids = tokens.features[:, WORD]
    counts, background = vocabulary.frequencies[ids], vocabulary.background[ids]
    rates = (np.append(linked, 0)[np.minimum(ids, len(linked))] + 0.5) / (counts + 1)
    is_mark = [not any(map(str.isalnum, word)) for word in sentences.words.tolist()]
    columns = [-np.log(background), np.log1p(np.minimum(counts, 1000)), np.minimum(rates, 1), is_mark, background]
    return Side(np.stack(columns, axis=1).astype(np.float32).take(tokens.types, axis=0), np.array(tokens.starts))


def shortlist(evidence: Evidence, searches: Longs, size: int = SHORTLIST) -> tuple[Found, Floats]:
    """The spans with the greatest gain, and their features as (searches, size, FEATURES)."""
    found, features = Found.empty(len(searches), size), np.zeros((len(searches), size, FEATURES), np.float32)
    _shortlist(evidence, searches, found, features)
    return found, features


class _Grid(NamedTuple):
    """A sentence pair, seen from one side. Cell (own word a, other word b) is at `corner + a * own + b * other`."""

    words: Floats
    other_words: Floats
    generated: Floats
    """p(own word | other word)"""
    generating: Floats
    links: Floats
    corner: int
    own: int
    other: int


@inline
def _gain(grid: _Grid, word: int, start: int, end: int) -> float:
    """The word's likelihood ratio given the other side's span."""
    total = 0.0
    for other in range(start, end):
        total += grid.generated[grid.corner + word * grid.own + other * grid.other]
    return float(NOISE + total / ((end - start) * grid.words[word, BACKGROUND]))


@inline
def _describe_word(grid: _Grid, word: int, own: tuple[int, int], span: tuple[int, int], out: Floats, at: int) -> None:
    """`own` is the phrase that the word lies in or next to, and `span` is the other."""
    row = grid.corner + word * grid.own
    generated = generating = share = inside = outside = rival = 0.0
    for other in range(len(grid.other_words)):
        cell = row + other * grid.other
        if span[0] <= other < span[1]:
            generated, generating = max(generated, grid.generated[cell]), max(generating, grid.generating[cell])
            inside += grid.links[cell]
            total = grid.other_words[other, BACKGROUND] + 0.0
            for peer in range(min(own[0], word), max(own[1], word + 1)):
                total += grid.generating[cell + (peer - word) * grid.own]
            share += grid.generating[cell] / total
        else:
            outside += grid.links[cell]
            if span[0] - 2 <= other < span[1] + 2:
                rival = max(rival, grid.generated[cell] * grid.generating[cell])
    for feature in range(BACKGROUND):
        out[at + feature] = grid.words[word, feature]
    out[at + FORWARD], out[at + REVERSE] = np.log(_TINY + generated), np.log(_TINY + generating)
    out[at + GAIN], out[at + SHARE] = np.log(_gain(grid, word, span[0], span[1])), min(share, 4.0)
    out[at + INSIDE], out[at + OUTSIDE], out[at + RIVAL] = min(inside, 2.0), min(outside, 2.0), np.log(_TINY + rival)


@inline
def _describe_phrase(grid: _Grid, own: tuple[int, int], span: tuple[int, int], out: Floats, side: int) -> None:
    """Five features of the phrase, and its words'. Only the target, side 1, has its neighbours described."""
    length, gain, unexplained, missed, weakest, least = own[1] - own[0], 0.0, 0.0, 0.0, own[0], np.inf
    for word in range(own[0], own[1]):
        ratio, best = _gain(grid, word, span[0], span[1]), 0.0
        for other in range(span[0], span[1]):
            cell = grid.corner + word * grid.own + other * grid.other
            best = max(best, grid.generated[cell] + grid.generating[cell])
        lack = grid.words[word, LINK_RATE] * 0.05 / (0.05 + best)
        gain, unexplained, missed = gain + np.log(ratio), unexplained + lack, missed + 1 / (1 + ratio)
        if -lack < least:
            weakest, least = word, -lack
    at = 5 * side
    out[at], out[at + 1], out[at + 2] = np.log(min(length, 20)), length == 1, gain / length
    out[at + 3], out[at + 4] = np.log1p(unexplained), missed / length
    words = own[0], own[1] - 1, weakest, own[0] - 1, own[1]
    for slot in range(3 + 2 * side):
        if 0 <= words[slot] < len(grid.words):
            _describe_word(grid, words[slot], own, span, out, SPAN_FEATURES + (3 * side + slot) * WORD_FEATURES)


@inline
def _rank(source: _Grid, target: _Grid, searches: Longs, search: int, sums: Doubles, found: Found) -> None:
    """Offer every span with the gain of both phrases' words, and a bonus for the links that it holds."""
    first, last, m = searches[search, START], searches[search, END], len(target.words)
    gains, totals = sums[0], sums[1]
    for j in range(m):
        linked = 0.0
        for i in range(first, last):
            linked += target.links[target.corner + i * m + j]
        gains[j] = np.log(_gain(target, j, first, last)) + 2 * min(linked, 1.0)
    for start in range(m):
        gain = 0.0
        for end in range(start + 1, min(m, start + searches[search, LONGEST]) + 1):
            gain += gains[end - 1]
            logarithm, product = gain, 1.0
            for i in range(first, last):
                before = totals[i] if end > start + 1 else 0.0
                totals[i] = before + source.generated[source.corner + i * m + end - 1] / source.words[i, BACKGROUND]
                logarithm, product = multiply(logarithm, product, NOISE + totals[i] / (end - start))
            offer(found, search, start, end, logarithm + np.log(product))


@kernel
def _shortlist(evidence: Evidence, searches: Longs, found: Found, features: Floats) -> None:
    forward, reverse, cell_starts = evidence.translations
    for search in range(len(searches)):
        k, phrase = searches[search, PAIR], (searches[search, START], searches[search, END])
        source = evidence.source.words[evidence.source.starts[k] : evidence.source.starts[k + 1]]
        target = evidence.target.words[evidence.target.starts[k] : evidence.target.starts[k + 1]]
        n, m, corner = len(source), len(target), cell_starts[k]
        one: Any = np.int64(1)  # A literal would give the two grids different types.
        grids = (
            _Grid(source, target, reverse, forward, evidence.links, corner, m, one),
            _Grid(target, source, forward, reverse, evidence.links, corner, one, m),
        )
        _rank(grids[0], grids[1], searches, search, np.zeros((2, max(n, m))), found)
        for place in range(found.scores.shape[1]):
            spans, out = (
                (phrase, (found.spans[search, place, 0], found.spans[search, place, 1])),
                features[search, place],
            )
            if spans[1][1] == 0:
                break
            for side in range(2):
                _describe_phrase(grids[side], spans[side], spans[1 - side], out, side)
            out[10] = max(found.scores[search, place] - found.scores[search, 0], -20.0)
            out[11] = np.tanh(evidence.parallel[k] / (n + m))
            for edge in range(4):  # How well the phrases' ends go together, in order and crossed.
                cell = corner + (spans[0][edge // 2] - edge // 2) * m + spans[1][edge % 2] - edge % 2
                out[12 + edge] = np.log(_TINY + forward[cell] * reverse[cell])
