"""Two columns in memory have the shape of two pairs when they have two rows."""

import numpy as np
import pytest

from phralign.errors import InputError
from phralign.formats.bitext.corpus import read_tokens

ENGLISH, FRENCH = ["a house", "a flower", "a road"], ["une maison", "une fleur", "une route"]
PAIRS = list(zip(ENGLISH, FRENCH, strict=True))


def read(corpus):
    return [(" ".join(source), " ".join(target)) for source, target in read_tokens(corpus)]


class Series:
    """What the series of pandas and Polars share. Only those of pandas have an index."""

    def __init__(self, values, name, index=None):
        self.values, self.name = values, name
        if index is not None:
            self.index = index

    def __len__(self):
        return len(self.values)

    def __iter__(self):
        return iter(self.values)

    def to_list(self):
        return list(self.values)


@pytest.mark.parametrize("has_index", [True, False])
@pytest.mark.parametrize("container", [tuple, list])
@pytest.mark.parametrize("rows", [1, 2, 3])
def test_two_series_are_columns(has_index, container, rows):
    index = range(rows) if has_index else None
    assert read(container([Series(ENGLISH[:rows], "en", index), Series(FRENCH[:rows], "fr", index)])) == PAIRS[:rows]


def test_series_that_may_be_rows_or_are_of_two_lengths_are_not_zipped():
    assert read([Series(PAIRS[row], row, ["en", "fr"]) for row in range(2)]) == PAIRS[:2]
    with pytest.raises(InputError, match="has 3 rows, but the target column has 1"):
        read((Series(ENGLISH, "en"), Series(FRENCH[:1], "fr")))
    with pytest.raises(InputError, match="two columns or two pairs"):
        read([Series(ENGLISH[:2], "en", ["first", "second"]), Series(FRENCH[:2], "fr", ["first", "second"])])


@pytest.mark.parametrize("column", [list, np.array])
@pytest.mark.parametrize("rows", [1, 2, 3])
def test_other_columns_are_refused_with_the_fix(column, rows):
    with pytest.raises(InputError, match=r"zip\(sources, targets\)"):
        read((column(ENGLISH[:rows]), column(FRENCH[:rows])))


@pytest.mark.parametrize(("container", "pair"), [(tuple, tuple), (list, tuple), (list, list), (np.array, list)])
def test_two_pairs_stay_pairs(container, pair):
    assert read(container([pair(sides) for sides in PAIRS[:2]])) == PAIRS[:2]
