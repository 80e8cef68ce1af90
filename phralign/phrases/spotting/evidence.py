"""What the default spotter knows of a search: a shortlist of target spans, and the features of each.

No feature names a word or a language, so one set of weights serves every model.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.corpus.block import MAX_TOKENS, Sentences
from phralign.io.text import is_punctuation
from phralign.kernels.compiled import Doubles, Floats, Longs, inline, kernel
from phralign.phrases.spotting.memory import CONSISTENT, MEMORY_FEATURES, Recall
from phralign.phrases.spotting.search import END, LONGEST, PAIR, START, BestSpans, Searches, multiply, offer
from phralign.phrases.spotting.training import spotting_model
from phralign.words.pairs import Cells, Pairs, Tokens
from phralign.words.vocabulary import WORD, Vocabulary

CONTEXT = 3
"""Source words on each side of the phrase. The rest of a comparable sentence says little, and costs much."""
RANKED, SHORTLIST = 32, 12
"""So many spans are ranked by their gain, and so many of them are kept after a look at the memory."""
RECALL_WEIGHT = 2.0
"""Of the log share of a phrase's occurrences that support a span, beside the span's gain."""
NOISE = 0.2
"""The weight of a word's background probability u beside its Model 1 probability p. Its gain is log(NOISE + p / u)."""

RARITY, FAMILIARITY, LINK_RATE, IS_MARK, BACKGROUND = range(5)
"""Of a word alone: -log u, the log of its count, the share of its tokens that were linked, and if it is punctuation."""
FORWARD, REVERSE, GAIN, SHARE, INSIDE, OUTSIDE, RIVAL = range(4, 11)
"""Of a word and the other phrase, in place of BACKGROUND: the best log probability of a link in each direction, its
gain, how many of the other phrase's words Model 1 gives it, its HMM links into that phrase and elsewhere, and the best
log probability with a word just outside that phrase."""
LAG, PARALLEL, FIRST_EDGE = range(10, 13)
"""Of a span, after five features of each phrase: how far its gain lies behind the best span's, how parallel the
sentences look, and how well the phrases' ends go together, in order and crossed."""
WORD_FEATURES, SPAN_FEATURES = 11, 16
FEATURES = SPAN_FEATURES + 8 * WORD_FEATURES + MEMORY_FEATURES
"""A span has its own features, and those of eight words: the first, last and least explained of each phrase, and the
target span's two neighbours. The memory's come last."""
_TINY = 1e-6
_SEARCHES_AT_ONCE = 2048


class SideEvidence(NamedTuple):
    words: Floats
    """(tokens, 5)"""
    starts: Longs


class Evidence(NamedTuple):
    """All that is known of a batch before any search."""

    source: SideEvidence
    target: SideEvidence
    translations: Cells
    links: Floats
    """Each cell's mean posterior, as if the sentences were parallel."""
    parallel: Doubles
    """Each pair's log-likelihood ratio against unrelated sentences."""

    @staticmethod
    def of(batch: Searches) -> "Evidence":
        model, block, pairs, _ = batch
        scorer, linked = spotting_model(model).scorer, spotting_model(model).linked
        posteriors, ratios = scorer.posteriors(pairs)
        source = _side(block.source, pairs.source, model.source, linked[0])
        target = _side(block.target, pairs.target, model.target, linked[1])
        links = (posteriors.forward + posteriors.reverse) / np.float32(2)
        return Evidence(source, target, scorer.translations(pairs), links, ratios)


def _side(sentences: Sentences, tokens: Tokens, vocabulary: Vocabulary, linked: NDArray[Any]) -> SideEvidence:
    ids = tokens.features[:, WORD]
    counts, background = vocabulary.frequencies[ids], vocabulary.background[ids]
    rates = (np.append(linked, 0)[np.minimum(ids, len(linked))] + 0.5) / (counts + 1)
    is_mark = list(map(is_punctuation, sentences.words.tolist()))
    columns = [-np.log(background), np.log1p(np.minimum(counts, 1000)), np.minimum(rates, 1), is_mark, background]
    return SideEvidence(
        np.stack(columns, axis=1).astype(np.float32).take(tokens.types, axis=0), np.array(tokens.starts)
    )


def close_ups(batch: Searches) -> Iterator[Searches]:
    """The searches in order, each in a pair of its own: the phrase with a few words around it, and the whole target."""
    source, target = batch.pairs.source, batch.pairs.target
    for done in range(0, len(batch.searches), _SEARCHES_AT_ONCE):
        k, start, end, longest = batch.searches[done : done + _SEARCHES_AT_ONCE].T
        first, last = np.maximum(start - CONTEXT, 0), np.minimum(end + CONTEXT, source.lengths[k])
        sources = source.excerpts(source.starts[k] + first, source.starts[k] + last)
        searches = np.stack([start - first, end - first, longest], axis=1)
        for pairs in Pairs.of(sources, target.excerpts(target.starts[k], target.starts[k + 1])).batches():
            own = np.column_stack([np.arange(pairs.size), searches[pairs.first : pairs.first + pairs.size]])
            yield batch._replace(pairs=pairs, searches=own)


def shortlist(batch: Searches) -> tuple[BestSpans, Floats]:
    """Each search's likeliest spans, and their features as (searches, SHORTLIST, FEATURES)."""
    evidence, searches, memory = Evidence.of(batch), batch.searches, spotting_model(batch.model).memory
    ranked = BestSpans.empty(len(searches), RANKED)
    rank(evidence, searches, ranked)
    recall = Recall.of(memory, batch.pairs, searches, ranked.spans)
    merits = ranked.scores + RECALL_WEIGHT * recall.log_shares[:, :, CONSISTENT]
    kept = np.arange(len(searches))[:, None], np.sort(np.argsort(-merits, kind="stable")[:, :SHORTLIST])
    found, recall = BestSpans(ranked.spans[kept], ranked.scores[kept]), recall._replace(support=recall.support[kept])
    features = np.zeros((*found.scores.shape, FEATURES), np.float32)
    describe(evidence, searches, found, features)
    features[:, :, -MEMORY_FEATURES:] = recall.features(memory, batch.pairs, searches, found.spans)
    return found, features


class _Grid(NamedTuple):
    """A sentence pair, seen from one side. `own` and `other` are the distances between each side's cells."""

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
def _cell(grid: _Grid, word: int, other: int) -> np.uint64:
    return np.uint64(grid.corner + word * grid.own + other * grid.other)


@inline
def _gain(grid: _Grid, word: int, start: int, end: int) -> float:
    """The word's likelihood ratio given the other side's span."""
    total = 0.0
    for other in range(start, end):
        total += grid.generated[_cell(grid, word, other)]
    return float(NOISE + total / ((end - start) * grid.words[word, BACKGROUND]))


@inline
def _describe_word(grid: _Grid, word: int, own: tuple[int, int], span: tuple[int, int], out: Floats, at: int) -> None:
    """`own` is the phrase that the word lies in or next to, and `span` is the other."""
    generated = generating = share = inside = outside = rival = 0.0
    for other in range(len(grid.other_words)):
        outside += grid.links[_cell(grid, word, other)]
    for other in range(max(span[0] - 2, 0), min(span[1] + 2, len(grid.other_words))):
        cell = _cell(grid, word, other)
        if span[0] <= other < span[1]:
            generated, generating = max(generated, grid.generated[cell]), max(generating, grid.generating[cell])
            inside, outside = inside + grid.links[cell], outside - grid.links[cell]
            total = grid.other_words[other, BACKGROUND] + 0.0
            for peer in range(min(own[0], word), max(own[1], word + 1)):
                total += grid.generating[_cell(grid, peer, other)]
            share += grid.generating[cell] / total
        else:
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
            cell = _cell(grid, word, other)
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
def _rank(source: _Grid, target: _Grid, searches: Longs, search: int, sums: Doubles, found: BestSpans) -> None:
    """Offer every span with the gain of both phrases' words, and a bonus for the links that it holds."""
    first, last, m = searches[search, START], searches[search, END], len(target.words)
    gains, totals = sums[0], sums[1]
    for j in range(m):
        linked = 0.0
        for i in range(first, last):
            linked += target.links[_cell(target, j, i)]
        gains[j] = np.log(_gain(target, j, first, last)) + 2 * min(linked, 1.0)
    for start in range(m):
        gain = 0.0
        for end in range(start + 1, min(m, start + searches[search, LONGEST]) + 1):
            gain += gains[end - 1]
            logarithm, product = gain, 1.0
            for i in range(first, last):
                before = totals[i] if end > start + 1 else 0.0
                totals[i] = before + source.generated[_cell(source, i, end - 1)] / source.words[i, BACKGROUND]
                logarithm, product = multiply(logarithm, product, NOISE + totals[i] / (end - start))
            offer(found, search, start, end, logarithm + np.log(product))


@kernel
def _grids(evidence: Evidence, k: int) -> tuple[_Grid, _Grid]:
    (forward, reverse, cell_starts), links = evidence.translations, evidence.links
    source = evidence.source.words[evidence.source.starts[k] : evidence.source.starts[k + 1]]
    target = evidence.target.words[evidence.target.starts[k] : evidence.target.starts[k + 1]]
    one: Any = np.int64(1)  # A literal would give the two grids different types.
    return (
        _Grid(source, target, reverse, forward, links, cell_starts[k], len(target), one),
        _Grid(target, source, forward, reverse, links, cell_starts[k], one, len(target)),
    )


@kernel
def rank(evidence: Evidence, searches: Longs, found: BestSpans) -> None:
    sums = np.zeros((2, MAX_TOKENS))
    for search in range(len(searches)):
        source, target = _grids(evidence, searches[search, PAIR])
        _rank(source, target, searches, search, sums, found)


@kernel
def describe(evidence: Evidence, searches: Longs, found: BestSpans, features: Floats) -> None:
    forward, reverse, _ = evidence.translations
    for search in range(len(searches)):
        k, phrase = searches[search, PAIR], (searches[search, START], searches[search, END])
        grids = _grids(evidence, k)
        n, m, corner = len(grids[0].words), len(grids[1].words), grids[0].corner
        for place in range(found.scores.shape[1]):
            spans = phrase, (found.spans[search, place, 0], found.spans[search, place, 1])
            out = features[search, place]
            if spans[1][1] == 0:
                break
            for side in range(2):
                _describe_phrase(grids[side], spans[side], spans[1 - side], out, side)
            out[LAG] = max(found.scores[search, place] - found.scores[search, 0], -20.0)
            out[PARALLEL] = np.tanh(evidence.parallel[k] / (n + m))
            for edge in range(4):
                cell = corner + (spans[0][edge // 2] - edge // 2) * m + spans[1][edge % 2] - edge % 2
                out[FIRST_EDGE + edge] = np.log(_TINY + forward[cell] * reverse[cell])
