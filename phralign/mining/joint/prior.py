"""The exact number of alignments of a document pair (Kumano et al., equation 2), and the expected counts that follow.

A side of w words in s sentences can be cut into phrases, k of them marked as bilingual, in N(w, s, k) ways, and

    A(we, se, wf, sf) = Σ_k k! N(we, se, k) N(wf, sf, k).

A phrase's *shape* is its length l and its δ: how the number of sentences changes when it is taken out.
"""

from functools import lru_cache

import numpy as np
from scipy.special import gammaln

from phralign.kernels.compiled import Doubles

NOTHING = 0
"""The shape of the empty phrase. Any other is 3 (l - 1) + δ + 2."""


def log_cuttings(words: int, sentences: int, size: int) -> Doubles:
    """log N for k below `size`. N = Σ_i C(w - s, i - s) C(i, k) is the x^k term of (1 + x)^s (2 + x)^(w - s)."""
    if not 0 <= sentences <= words or sentences == 0 < words:
        return np.full(size, -np.inf)
    factorials, gaps = gammaln(np.arange(words + 1) + 1), words - sentences
    ones = factorials[sentences] - factorials[: sentences + 1] - factorials[sentences::-1]
    twos = factorials[gaps] - factorials[: gaps + 1] - factorials[gaps::-1] + np.log(2) * np.arange(gaps, -1, -1)
    # Scaled so, products of the two stay within a double's range for as many words as a window has.
    product = np.convolve(np.exp(ones - ones.max() / 2), np.exp(twos - twos.max() / 2))
    return np.append(np.log(product) + (ones.max() + twos.max()) / 2, np.full(size, -np.inf))[:size]


@lru_cache(1 << 11)
def _without_each_shape(words: int, sentences: int, max_length: int) -> tuple[Doubles, Doubles]:
    """log N of the whole side, and N after taking out a phrase of each shape as a share of that."""
    whole = log_cuttings(words, sentences, words + 1)
    rest = [log_cuttings(words - n, sentences + d, words + 1) for n in range(1, max_length + 1) for d in (-1, 0, 1)]
    return whole, np.exp(np.stack([whole, *rest]) - whole)


def expected_counts(source: tuple[int, int], target: tuple[int, int], max_length: int) -> Doubles:
    """(shapes, shapes): how likely a concept is when all alignments are equally so (equations 3 and 4)."""
    size = min(source[0], target[0]) + 1
    (source_whole, sources), (target_whole, targets) = (
        _without_each_shape(*side, max_length) for side in (source, target)
    )
    terms = gammaln(np.arange(size) + 1) + source_whole[:size] + target_whole[:size]
    shares = np.exp(terms - terms.max())
    return np.asarray(np.einsum("ik,jk->ij", sources[:, :size] * (shares / shares.sum()), targets[:, :size]))
