import pytest
from hypothesis import given
from hypothesis import strategies as st

from phralign.errors import InputError
from phralign.formats.jsonl import format_record, read_records


@given(st.dictionaries(st.text(), st.text() | st.lists(st.integers()) | st.just('\\"[{' * 200 + "\u2028\x85")))
def test_a_record_is_one_line_and_comes_back(save, record):
    line = format_record(record)
    assert len(line.decode().splitlines()) == 1
    assert list(read_records(save("a.jsonl", line + b" \n" + line))) == [(1, record), (3, record)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('{"a": 1,}', "not valid JSON"),
        ('{"a": "b', "not valid JSON"),
        ("1", "not an object"),
        ("[", "a JSON array.*jq"),
        ('{"a": "\\ud83d"}', "surrogate"),
        ('{"a": ' + "9" * 5000 + "}", "digits"),
        ('{"a":' * 100_000, "nested"),
    ],
    ids=range(7),
)
def test_a_bad_record_is_refused_by_line(save, line, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        list(read_records(save("a.jsonl", '{"a": "\\ud83d\\ude00"}\n' + line)))
