import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phralign.errors import InputError

PAIRS = [("a , b", "x"), ("c", "y")]


@pytest.mark.parametrize(
    ("name", "text", "columns"),
    [
        ("a.csv", 'source,target\n"a , b",x\nc,y\n', None),
        ("a.csv", "Target Text;Source Text\nx;a , b\ny;c\n", None),
        ("a.csv", 'id, en-US, fr_FR, note\n1, "a , b", x, new\n2, c, y\n', None),
        ("a.csv", ',English,French,,\n0,"a , b",x,,\n\n1,c,y,,\n\n', None),
        ("a.csv", "sep=;\nen;fr\na , b;x\nc;y\n", None),
        ("a.csv", 'Our memory,\n,\n\nen,fr\n"a ,\nb",x\nc,y\n', None),
        ("a.csv", "en\tfr\na , b\tx\nc\ty\n", None),
        ("a.csv", 'en,fr,source\n"a , b",x,web\nc,y,book\n', None),
        ("a.csv", 'de,French,en-GB\nu,x,"a , b"\nv,y,c\n', "EN, fr"),
        ("a.csv", 'question,answer\n"a , b",x\nc,y\n', "question,answer"),
        ("a.csv", "x;a , b\ny;c\n", "2,1"),
        ("a.csv", 'id,en,fr\n1,"a , b",x\n2,c,y\n', "2,3"),
        ("a.tsv", "src\ttgt\na , b\tx\nc\ty\n", None),
        ("a.txt", 'en\tfr\r\n"a , b"\tx\r\nc\ty\r\n', None),
        ("a.tsv", '"a , b"\t"x"\n"c"\t"y"\n', None),
        ("a.tsv", '"a , b"\t"x"\n" c "\t"y"\n', None),
        ("a.tsv", "0.9\ta , b\tx\n0.8\tc\ty\n", "2,3"),
        ("a.txt", "a , b ||| x ||| 0-0\nc ||| y |||\n", "1,2"),
    ],
)
def test_tables_as_people_save_them(pairs_in, name, text, columns):
    assert pairs_in(name, text, columns=columns) == PAIRS


@pytest.mark.parametrize(
    "text",
    [
        '" a "\t" x "\n',
        '"a\tx\nb"\ty\n',
        '"Yes."\t"Oui."\nHe said "no".\tNon.\n',
        'a\tx\n"Yes."\t"Oui."\n',
        "no\tno\n",
        "de la\tof the\n",
        "English .\tFrench .\n",
        "a\tx\nde\ten\n",
    ],
)
def test_text_is_not_taken_for_quoting_or_a_header(pairs_in, text):
    assert pairs_in("a.tsv", text) == [tuple(line.split("\t")) for line in text.splitlines()]


def test_a_quoted_cell_may_begin_with_a_blank(pairs_in):
    assert pairs_in("a.tsv", 'a\tx\n" b ""c"" "\ty\n') == [("a", "x"), ('b "c"', "y")]


def test_empty_rows_keep_their_place(pairs_in):
    expected = [("a", "x"), ("", ""), ("b", "")]
    assert pairs_in("a.csv", "en,fr\na,x\n,\nb,\n") == pairs_in("a.tsv", "en\tfr\na\tx\n\nb\t\n") == expected


@pytest.mark.parametrize(
    ("name", "text", "columns", "message"),
    [
        ("a.csv", "hello,bonjour\n", None, "line 1: .*--columns 1,2"),
        ("a.csv", "id,target\n1,x\n", None, "id, target.*--columns"),
        ("a.csv", "en,fr,de\na,b,c\n", None, "line 1: .*en, fr, de.*--columns"),
        ("a.tsv", "en\tfr\na\tb\n", "en,de", "en,de does not pick two of: en, fr"),
        ("a.csv", "en,fr\na,x\nb, c,y\n", None, "line 3: this row has 3 cells"),
        ("a.csv", "en,fr,\nb, c,y\n", None, "line 2: this row has 3 cells"),
        ("a.csv", "en,fr\na\n", None, "line 2: this row has 1 cell"),
        ("a.csv", 'en,fr\na,x\n"b,y\nc,z\n', None, "line 3: .*quoted cell"),
        ("a.tsv", '"a, b"\tx\tnote\n', None, "line 1: this row has 3 cells, not 2.*--columns"),
        ("a.tsv", "a\tx\n", "1,3", "only 2 columns"),
        ("a.tsv", "a\tx\n", "en", "two names"),
        ("a.tsv", "a\tx\n", "0,1", "from 1"),
    ],
)
def test_doubt_is_an_error(pairs_in, name, text, columns, message):
    with pytest.raises(InputError, match=message):
        pairs_in(name, text, columns=columns)


def test_names_that_match_nothing_are_reported(pairs_in, caplog):
    assert pairs_in("a.txt", "a ||| x\n", columns="fr,en") == [("a", "x")]
    assert "no header names fr and en" in caplog.text


@given(
    st.lists(st.tuples(*[st.text("a,;\"'é\r", max_size=6).map("a{}b".format)] * 2), max_size=5),
    st.sampled_from([("a.csv", ","), ("a.csv", ";"), ("a.csv", "\t"), ("a.tsv", "\t")]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_is_read_back(pairs_in, pairs, kind, quoting):
    text = io.StringIO()
    csv.writer(text, delimiter=kind[1], quoting=quoting).writerows([("en", "fr"), *pairs])
    assert pairs_in(kind[0], text.getvalue()) == [tuple(" ".join(s.split()) for s in pair) for pair in pairs]


@pytest.mark.parametrize(
    "header",
    [
        *["en\tzul", "eng\tnch", "hsb\tdsb", "ger\tfre", "es\tquy", "fr\tcat", "eng_Latn\tnch_Latn", "en-GB\ten-US"],
        *["English (U.S.)\tChinese (Simplified, China)", "US English\tBrazilian Portuguese", "English\tisiZulu"],
        *["Anglais\tAllemand", "Tok Pisin\tAmharic", "Source (en-US)\tTarget [de]", "text_en\ttext_swa"],
        *["English - United Kingdom\tFrench - Canada", "英語\t日本語", "Source text\tYoruba"],
    ],
)
def test_a_header_may_name_any_language(pairs_in, header):
    assert pairs_in("a.tsv", f"{header}\na b\tx y\n") == [("a b", "x y")]


@pytest.mark.parametrize(
    "first", ["yes\toui", "No\tNon", "key\tclé", "the\tder", "cat\tkat", "sea\tmar", "is\test", "German\tallemand"]
)
def test_words_that_are_also_codes_are_no_header(pairs_in, first):
    assert pairs_in("a.tsv", f"{first}\na b\tx y\n") == [tuple(first.split("\t")), ("a b", "x y")]


def test_columns_are_found_by_any_name_of_their_language(pairs_in):
    assert pairs_in("a.csv", "key,French (Canada),de,swa\nk,x,u,a\n", columns="Swahili,fr") == [("a", "x")]
    assert pairs_in("a.csv", "key,en,nch\nk,a,x\n") == [("a", "x")]


@pytest.mark.parametrize("header", ["", "en\tfr\n"])
@pytest.mark.parametrize("before", [0, 1, 9000])
@pytest.mark.parametrize(
    ("row", "pair"),
    [
        ('"a ""b"""\tx', ('a "b"', "x")),
        ('"a\nb"\tx', ("a b", "x")),
        ('"a\tb"\tx', ("a b", "x")),
        ('a\t"x\t\ty\nz"', ("a", "x y z")),
        ('"Yes."\t" Oui "', ('"Yes."', '" Oui "')),
    ],
)
def test_quoting_is_the_same_wherever_it_begins(pairs_in, header, before, row, pair):
    text = header + "one 1\tun 1\n" * before + f"{row}\nc\ty\n"
    assert pairs_in("a.tsv", text) == [("one 1", "un 1")] * before + [pair, ("c", "y")]


def test_quotes_that_make_no_cell_stay_text_in_a_quoted_file(pairs_in):
    text = '"a, b"\tx\n' + "one 1\tun 1\n" * 9000 + '"No," I said\ty\n"c\tz\nd"\tw\n'
    assert pairs_in("a.tsv", text)[-3:] == [('"No," I said', "y"), ('"c', "z"), ('d"', "w")]


@pytest.mark.parametrize("names", [("nch", "ote"), ("English", "Mezquital Otomi")])
def test_a_doubtful_header_is_pointed_out(pairs_in, caplog, names):
    text = "\t".join(names) + "\na b\tx y\n"
    assert pairs_in("a.tsv", text, columns=",".join(names)) == [("a b", "x y")]
    assert "If it is a header" not in caplog.text
    assert pairs_in("a.tsv", text) == [names, ("a b", "x y")]
    assert "line 1 is read as a pair. If it is a header" in caplog.text
