import datetime
import io

import openpyxl
import pytest

from phralign.errors import InputError
from phralign.formats.bitext.corpus import read_pairs
from phralign.formats.bitext.dictionary import read_dictionary


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def test_cells_give_their_text_line_and_id(save):
    rows = [["Glossary"], [], ["ID", "English (UK)", "French"], ["t1", "a_x000D_\nb", "'=x", "a note"], []]
    rows += [[2, 1990, 2.5], [3, datetime.datetime(2007, 3, 1), "#N/A"], [4, True], ["", ""]]
    [run] = read_pairs(save("a.xlsx", workbook(one=rows)))
    assert [pair[:4] for pair in run.pairs()] == [
        ("a\r\nb", "'=x", 4, "t1"),
        ("", "", 5, None),
        ("1990", "2.5", 6, "2"),
        ("2007-03-01", "", 7, "3"),
        ("TRUE", "", 8, "4"),
    ]


def test_every_sheet_with_the_same_languages_is_read(save, caplog):
    sheets = {"notes": [["Read me"]], "one": [["en", "fr"], ["a", "x"]], "two": [["French", "English"], ["y", "b"]]}
    sheets |= {"german": [["en", "de"], ["c", "z"]], "hidden": [["en", "fr"], ["d", "w"]], "empty": []}
    assert read_dictionary(save("a.xlsx", workbook(**sheets))) == [("a", "x"), ("b", "y")]
    assert "other columns: notes, german, hidden." in caplog.text


def test_a_sheet_without_a_header(pairs_in, caplog):
    assert pairs_in("a.xlsx", workbook(one=[[None, "a", "x"], [None, "b"]])) == [("a", "x"), ("b", "")]
    assert "the first row is a pair" in caplog.text
    three = workbook(one=[[1, "a"], [2, "b", "y"]])
    assert pairs_in("a.xlsx", three, columns="3,2") == [("", "a"), ("y", "b")]
    for content, message in ((three, "line 1: .*--columns"), ("en,fr\n", "cannot be read as a workbook")):
        with pytest.raises(InputError, match=message):
            pairs_in("a.xlsx", content)
