from hypothesis import given
from hypothesis import strategies as st

from phralign.formats.jsonl import format_record
from phralign.formats.results import PhrasePair, Result, format_result, read_results

SPANS = st.builds(lambda start, size: (start, start + size), st.integers(0, 99), st.integers(1, 9))
TEXTS, MAYBE_SPANS = st.text('a é"\\\n\u2028\x01😀'), st.none() | SPANS
PAIRS = st.builds(
    PhrasePair,
    SPANS,
    SPANS,
    TEXTS,
    TEXTS,
    st.floats(-1e20, 1e20).map(lambda x: round(x, 6)),
    MAYBE_SPANS,
    st.none(),
    st.none() | TEXTS,
    st.none(),
    st.none(),
    MAYBE_SPANS,
    MAYBE_SPANS,
)


@given(TEXTS, st.lists(PAIRS, max_size=3))
def test_a_result_is_written_as_the_json_encoder_would_and_reads_back(save, name, pairs):
    fields = [{key: value for key, value in pair._asdict().items() if value is not None} for pair in pairs]
    line = format_result(Result(name, pairs))
    assert line == format_record({"id": name, "pairs": fields})
    assert list(read_results(save("result.jsonl", line))) == [(1, Result(name, pairs))]
