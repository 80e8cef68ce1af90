import itertools
import math
from collections import Counter

import numpy as np
import pytest

from phralign.mining.joint.prior import expected_counts, log_cuttings
from tests.mining.joint.enumeration import alignments


def shape(span, lengths):
    ends = set(itertools.accumulate(lengths, initial=0))
    return 3 * (span[1] - span[0]) - len(ends & set(span)) if span else 0


@pytest.mark.parametrize(("source", "target"), [([1], [1]), ([3], [2, 1]), ([1, 3], [4]), ([2, 2], [1, 1, 2])])
def test_the_count_of_alignments_and_each_concepts_share_equal_an_enumeration(source, target):
    every, sizes = list(alignments(source, target)), [(sum(side), len(side)) for side in (source, target)]
    ways = np.exp(log_cuttings(*sizes[0], 5) + log_cuttings(*sizes[1], 5))
    assert sum(math.factorial(k) * ways[k] for k in range(5)) == pytest.approx(len(every))
    expected = expected_counts(*sizes, 4)
    for (e, f), count in Counter(itertools.chain(*every)).items():
        assert expected[shape(e, source), shape(f, target)] == pytest.approx(count / len(every))


@pytest.mark.parametrize("sizes", [((500, 1), (500, 500)), ((500, 250), (3, 1)), ((0, 0), (4, 2))])
def test_the_largest_and_smallest_windows_stay_finite(sizes):
    assert np.isfinite(expected_counts(*sizes, 10)).all()
