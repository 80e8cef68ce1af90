import subprocess
import sys

import numpy as np
import pandas
import polars
import pyarrow
import pytest

from phralign.errors import InputError
from phralign.formats.bitext.corpus import read_pairs
from phralign.options import Reading

ENGLISH, FRENCH = ["a house", "a flower", "a road"], ["une maison", None, "une route"]
PAIRS = [("a house", "une maison"), ("a flower", ""), ("a road", "une route")]


def pairs_of(corpus, columns=None):
    return [pair for run in read_pairs(corpus, Reading(columns=columns)) for pair in run.pairs()]


def read(corpus, columns=None):
    return [pair[:2] for pair in pairs_of(corpus, columns)]


def records(columns):
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


FRAMES = {
    "pandas": pandas.DataFrame,
    "pandas with NA": lambda columns: pandas.DataFrame(columns).convert_dtypes(),
    "polars": polars.DataFrame,
    "lazy polars": polars.LazyFrame,
    "arrow": pyarrow.table,
    "arrow batch": pyarrow.record_batch,
    "arrow reader": lambda columns: pyarrow.table(columns).to_reader(),
    "dict": dict,
    "dicts": records,
    "stream of dicts": lambda columns: iter(records(columns)),
}


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
@pytest.mark.parametrize("rows", [2, 3])
def test_a_frame_is_a_corpus(frame, rows):
    english, french, ids = ENGLISH[:rows], FRENCH[:rows], [7, 8, 9][:rows]
    found = pairs_of(frame({"id": ids, "score": [0.5] * rows, "English": english, "fra": french}))
    assert [(*pair[:2], pair.id) for pair in found] == [(*PAIRS[k], str(ids[k])) for k in range(rows)]
    nested = records({"en": english, "fr": french})
    assert read(frame({"translation": nested})) == read(frame({"a": english, "b": french})) == PAIRS[:rows]
    assert read(frame({"b": french, "c": ids, "a": english}), "a,b") == PAIRS[:rows]
    assert read(frame({"en": [text.split() for text in english], "fr": french})) == PAIRS[:rows]
    with pytest.raises(InputError, match="unclear which two"):
        read(frame({"en": english, "fr": french, "de": french}))


def test_numbers_and_absent_fields():
    assert read(pandas.DataFrame([["a", 1990], ["b", None]])) == [("a", "1990"), ("b", "")]
    assert read([{"en": "a"}, {"en": "b", "fr": "y"}]) == [("a", ""), ("b", "y")]
    with pytest.raises(InputError, match=r"line 2: .* is not a record"):
        read([{"en": "a", "fr": "x"}, ("b", "y")])


@pytest.mark.parametrize("series", [pandas.Series, polars.Series, pyarrow.array, lambda v: pyarrow.chunked_array([v])])
@pytest.mark.parametrize("container", [tuple, list, lambda columns: zip(*map(list, columns), strict=True)])
@pytest.mark.parametrize("rows", [1, 2, 3])
def test_two_series_are_columns(series, container, rows):
    assert read(container([series(ENGLISH[:rows]), series(FRENCH[:rows])])) == PAIRS[:rows]


@pytest.mark.parametrize("column", [list, np.array])
def test_two_lists_are_columns_unless_they_have_two_items(column, caplog):
    assert read((column(ENGLISH), column(FRENCH))) == PAIRS
    assert read((column(ENGLISH[:1]), column(FRENCH[:1]))) == PAIRS[:1]
    assert not caplog.records
    assert read((column(PAIRS[0]), column(PAIRS[2]))) == PAIRS[::2]
    assert ["zip(sources, targets)" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(("container", "pair"), [(tuple, tuple), (list, tuple), (list, list), (np.array, list)])
def test_two_pairs_stay_pairs(container, pair, caplog):
    assert read(container([pair(sides) for sides in PAIRS[:2]])) == PAIRS[:2]
    assert not caplog.records


def test_what_may_be_rows_or_has_two_lengths_is_not_zipped():
    frame = pandas.DataFrame(PAIRS, columns=["en", "fr"])
    assert read([frame.iloc[0], frame.iloc[1]]) == PAIRS[:2]
    labelled = frame[:2].set_axis(["first", "second"])
    for corpus, message in [
        ((frame.en, frame.fr[:1]), "has 3 rows, but another has 1"),
        ((labelled.en, labelled.fr), "two columns or two pairs"),
        ([frame], "not a source and a target"),
        ([("a", "x", "1"), ("b", "y", "2")], "not a source and a target"),
    ]:
        with pytest.raises(InputError, match=message):
            read(corpus)


def test_no_library_of_frames_is_imported():
    code = "import sys, phralign.formats.bitext.corpus as c; list(c.read_pairs([{'en': 'a', 'fr': 'x'}]));"
    check = "assert not {'pandas', 'polars', 'pyarrow', 'datasets'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code + check], check=False).returncode == 0
