"""PESA: the target span that best explains a source span, under Model 1 split at the span's edges (Vogel 2005).

For a target span of k words out of I,

    p(s | t) = Π over s inside of (1 / k) Σ over t inside of p(s | t)
             * Π over s outside of (1 / (I - k)) Σ over t outside of p(s | t)

and p(t | s) likewise. The score is (1 - λ) log p(s | t) + λ log p(t | s). `pesa-inside` leaves the second line out.
"""

import numpy as np

from phralign.kernels.compiled import Longs, kernel
from phralign.phrases.spotting.fitted import load_fitted
from phralign.phrases.spotting.search import END, LONGEST, PAIR, START, BestSpans, Searches, multiply, offer
from phralign.phrases.spotting.training import spotting_model
from phralign.words.pairs import Cells, Pairs

FLOOR = 1e-9
"""Added to each word's probability. It is all that a word has if the other side's outside is empty."""


def locate(batch: Searches, top: int) -> BestSpans:
    return best_spans(batch, top, load_fitted().pesa, outside=True)


def locate_inside(batch: Searches, top: int) -> BestSpans:
    return best_spans(batch, top, load_fitted().pesa_inside, outside=False)


def best_spans(batch: Searches, top: int, forward_weight: float, outside: bool) -> BestSpans:
    found, cells = (
        BestSpans.empty(len(batch.searches), top),
        spotting_model(batch.model).scorer.translations(batch.pairs),
    )
    _search(batch.pairs, cells, batch.searches, forward_weight, outside, FLOOR, found)
    return found


@kernel
def _search(
    pairs: Pairs, cells: Cells, searches: Longs, forward_weight: float, outside: bool, floor: float, found: BestSpans
) -> None:
    """With the prefix sums, a span costs one step for p(t | s), and one for each source word for p(s | t)."""
    summed, forward, reverse = -1, np.zeros((1, 1)), np.zeros((1, 1))
    for search in range(len(searches)):
        k, first, last = searches[search, PAIR], searches[search, START], searches[search, END]
        n, m = pairs.source.starts[k + 1] - pairs.source.starts[k], pairs.target.starts[k + 1] - pairs.target.starts[k]
        if k != summed:
            summed, forward, reverse = k, np.zeros((n + 1, m)), np.zeros((m + 1, n))
            for i in range(n):
                for j in range(m):
                    forward[i + 1, j] = forward[i, j] + cells.forward[cells.starts[k] + i * m + j]
                    reverse[j + 1, i] = reverse[j, i] + cells.reverse[cells.starts[k] + i * m + j]
        # log p(t | s) is `base` with every target word outside, and `gains` adds up what moving words inside changes.
        base, gains = 0.0, np.zeros(m + 1)
        for j in range(m):
            within = forward[last, j] - forward[first, j]
            without = np.log(floor + (forward[n, j] - within) / max(n - last + first, 1)) if outside else 0.0
            base += without
            gains[j + 1] = gains[j] + np.log(floor + within / (last - first)) - without
        for start in range(m):
            for end in range(start + 1, min(m, start + searches[search, LONGEST]) + 1):
                inner, outer = 1 / (end - start), 1 / max(m - end + start, 1)
                logarithm, product = 0.0, 1.0
                for i in range(0 if outside else first, n if outside else last):
                    within = reverse[end, i] - reverse[start, i]
                    mean = within * inner if first <= i < last else (reverse[m, i] - within) * outer
                    logarithm, product = multiply(logarithm, product, floor + mean)
                score = (1 - forward_weight) * (logarithm + np.log(product))
                offer(found, search, start, end, score + forward_weight * (base + gains[end] - gains[start]))
