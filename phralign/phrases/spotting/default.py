"""The default spotter: a small network scores a shortlist of spans, which compete with each other and with "none".

    p(span) = exp(score(span)) / (1 + Σ over the shortlist of exp(score))

Spans that are spelt alike are one answer, which has their summed probability and the place of the likeliest.
"""

import numpy as np

from phralign.kernels.compiled import Doubles, Floats, Longs, kernel
from phralign.phrases.spotting.evidence import SHORTLIST, close_ups, shortlist
from phralign.phrases.spotting.fitted import Network, load_fitted
from phralign.phrases.spotting.search import BestSpans, Searches, offer
from phralign.words.pairs import Tokens


def locate(batch: Searches, top: int) -> BestSpans:
    """There are at most SHORTLIST answers, so that their probabilities do not depend on `top`."""
    network, parts = load_fitted().network, []
    for part in close_ups(batch):
        listed, features = shortlist(part)
        parts.append(BestSpans.empty(len(features), min(top, SHORTLIST)))
        _choose(part.pairs.target, listed.spans, probabilities_of(network, listed, features), parts[-1])
    return BestSpans.joined(parts)


def probabilities_of(network: Network, listed: BestSpans, features: Floats) -> Doubles:
    scores = np.where(np.isfinite(listed.scores), _scores(network, features), -np.inf)
    shift = np.maximum(scores.max(1, keepdims=True), 0)
    odds = np.exp(scores - shift)
    return np.asarray(odds / (np.exp(-shift) + odds.sum(1, keepdims=True)))


@kernel
def _scores(network: Network, features: Floats) -> Doubles:
    """Plain loops, because the rounding of BLAS depends on its number of threads."""
    hidden, bias, output = network
    scores, units = np.zeros(features.shape[:2]), np.zeros(len(bias), np.float32)
    for search in range(features.shape[0]):
        for place in range(features.shape[1]):
            for unit in range(len(units)):
                units[unit] = bias[unit]
            x = features[search, place]
            for f in range(0, len(x), 4):  # Four features a pass keep the sums in registers.
                a, b, c, d = x[f], x[f + 1], x[f + 2], x[f + 3]
                p, q, r, s = hidden[f], hidden[f + 1], hidden[f + 2], hidden[f + 3]
                for unit in range(len(units)):
                    units[unit] += (a * p[unit] + b * q[unit]) + (c * r[unit] + d * s[unit])
            score = 0.0
            for unit in range(len(units)):
                score += output[unit] * max(units[unit], np.float32(0))
            scores[search, place] = score
    return scores


@kernel
def _choose(target: Tokens, spans: Longs, probabilities: Doubles, found: BestSpans) -> None:
    for search in range(len(spans)):
        first = target.starts[search]
        for place in range(spans.shape[1]):
            start, end, own = spans[search, place, 0], spans[search, place, 1], probabilities[search, place]
            total, leads = 0.0, start < end
            for other in range(spans.shape[1]):
                shift = spans[search, other, 0] - start
                is_same = spans[search, other, 1] - shift == end
                for token in range(first + start, first + end if is_same else 0):
                    is_same &= target.types[token] == target.types[token + shift]
                if is_same:
                    total += probabilities[search, other]
                    leads &= own > probabilities[search, other] or (own == probabilities[search, other] and shift >= 0)
            if leads:
                offer(found, search, start, end, min(total, 1.0))
