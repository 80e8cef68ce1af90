import gzip
import io
import json

import pyarrow
import pyarrow.parquet
import pytest

from phralign.errors import InputError


def parquet(records, schema=None):
    stream = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(records, schema), stream)
    return stream.getvalue()


def jsonl(records):
    return "".join(json.dumps(record) + "\n" for record in records)


@pytest.mark.parametrize(
    ("records", "columns"),
    [
        (
            [{"id": 1, "translation": {"en": "a\nb", "fr": "x"}}, {"id": 2, "translation": {"fr": None, "en": "c"}}],
            None,
        ),
        ([{"translation": {"de": "u", "fr": "x", "en": "a b"}}, {"translation": {"en": "c"}}], "en,fr"),
        ([{"id": "1", "target": "x", "source": "a b"}, {"id": "2", "target": "", "source": "c"}], None),
        ([{"en": ["a", "b"], "fr": ["x"]}, {"en": ["c"], "fr": []}], None),
        ([{"out": "x", "in": "a b"}, {"out": None, "in": "c"}], "in,out"),
    ],
)
def test_json_lines_and_parquet_agree(pairs_in, records, columns):
    packed = parquet(records)
    for name, content in (("a.jsonl", jsonl(records)), ("a.parquet", packed), ("a.parquet.gz", gzip.compress(packed))):
        assert pairs_in(name, content, columns=columns) == [("a b", "x"), ("c", "")]


def test_a_half_record_does_not_decide_the_direction(pairs_in):
    records = [{"translation": {"fr": "x"}}, {"translation": {"en": "b", "fr": "y"}}]
    assert pairs_in("a.jsonl", jsonl(records)) == [("", "x"), ("b", "y")]


def test_other_parquet_columns_are_not_read(pairs_in):
    schema = pyarrow.schema([("when", pyarrow.timestamp("s")), ("fr", pyarrow.string()), ("en", pyarrow.string())])
    assert pairs_in("a.parquet", parquet([{"when": 10**15, "fr": "x", "en": "a"}], schema), columns="3,2") == [
        ("a", "x")
    ]


def test_a_parquet_map_of_languages(pairs_in):
    schema = pyarrow.schema([("translation", pyarrow.map_(pyarrow.string(), pyarrow.string()))])
    assert pairs_in("a.parquet", parquet([{"translation": [("en", "a"), ("fr", "x")]}], schema)) == [("a", "x")]


@pytest.mark.parametrize(
    ("records", "message"),
    [
        ([{"in": "a", "out": "x"}], "line 1: .*in, out.*--columns"),
        ([{"translation": {"en": "a", "fr": "x", "de": "u"}}], "en, fr, de.*--columns"),
        ([{"translation": {"en": "a", "fr": "x"}}, {"text": "b"}], "line 2: .*no translation"),
        ([{"en": "a", "fr": "x"}, {"en": "b"}], "line 2: .*no fr"),
        ([{"en": "a", "fr": "x\0"}], "zero byte"),
        ([{"en": "a", "fr": ["two words"]}], "not text"),
    ],
)
def test_unclear_records_are_refused(pairs_in, records, message):
    with pytest.raises(InputError, match=message):
        pairs_in("a.jsonl", jsonl(records))


def test_damaged_parquet_is_refused(pairs_in):
    whole = parquet([{"en": "a", "fr": "x"}])
    for content in (b"", b"a ||| x\n", whole[:-5], whole[:4] + b"\xff" * 40 + whole[44:]):
        with pytest.raises(InputError, match="Parquet"):
            pairs_in("a.parquet", content)
