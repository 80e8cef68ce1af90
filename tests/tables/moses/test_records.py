from bisect import bisect_right

from hypothesis import given
from hypothesis import strategies as st

from phralign.tables.moses.records import deal, records_of, sorted_starts, starts_of

SEPARATOR = 2
PHRASES = st.lists(st.sampled_from([0, 1, 3]), min_size=1, max_size=3).map(lambda words: [*words, SEPARATOR])


def rows(records, starts):
    return [records[start : start + records[start - 1]].tolist() for start in starts]


@given(st.lists(st.lists(st.sampled_from([0, 1, 2**31 - 2]), min_size=1, max_size=6), max_size=200))
def test_records_sort_as_lists_do(values):
    records = records_of(values)
    assert rows(records, starts_of(records)) == values
    assert rows(records, sorted_starts(records)) == sorted(values)


@given(st.lists(st.tuples(PHRASES, st.lists(st.integers(0, 3), max_size=3))), st.lists(PHRASES, max_size=6).map(sorted))
def test_a_record_goes_to_the_range_of_its_phrase(pairs, bounds):
    parts = deal(records_of(phrase + rest for phrase, rest in pairs), records_of(bounds))
    assert [rows(part, starts_of(part)) for part in parts] == [
        [phrase + rest for phrase, rest in pairs if bisect_right(bounds, phrase) == k] for k in range(len(bounds) + 1)
    ]
