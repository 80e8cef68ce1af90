import pytest

from phralign.errors import InputError
from phralign.formats.bitext.dictionary import read_dictionary
from phralign.options import Reading

ENTRIES = [("coffee", "café"), ("house", "maison")]


@pytest.mark.parametrize(
    ("name", "content", "reading"),
    [
        ("d.tsv", "coffee\tcafé\nhouse\tmaison\n", {}),
        ("d.txt", " coffee  cafe\u0301\r\n\r\nhouse maison\t", {}),
        ("d.txt", "coffee\t\tcafé\t\nhouse maison\n", {}),
        ("d.txt", "coffee ||| café\nhouse ||| maison\n", {}),
        ("d.txt", "coffee\tcafé\nhouse\tmaison\n".encode("cp1252"), {"encoding": "cp1252"}),
        ("d.tsv", "source\ttarget\tcount\ncoffee\tcafé\t3\nhouse\tmaison\t1\n", {}),
        ("d.txt", "café coffee 0.5\nmaison house 0.4\n", {"columns": "2,1"}),
        ("d.tsv", "coffee\tcafé\nhouse\tmaison\n", {"columns": "2,3"}),
        ("d.tsv", "coffee\tcafé\nhouse\tmaison\n", {"columns": "en,fr"}),
        ("d.csv", "en;fr\ncoffee;café\nhouse;maison\n", {}),
    ],
)
def test_dictionaries_as_people_save_them(save, name, content, reading):
    assert read_dictionary(save(name, content), Reading(**reading)) == ENTRIES


def test_phrases_need_a_tab_and_half_entries_are_counted(save, caplog):
    file = save("d.tsv", "ice  cream\tglace\nice cream\t\n")
    assert read_dictionary(file) == [("ice cream", "glace")]
    assert "left out 1" in caplog.text
    read_dictionary(save("d.tsv", "a\tx\nice cream\n"))
    assert "split at a blank. The first is line 2" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a x\nice cream glace\n", "line 2"),
        ("a\tx\nb\n", "line 2"),
        ("a\tx\t0.5\n", "--columns"),
        ("\n", "no entries"),
        ("a, x\nb, y\n", "ends in ','"),
    ],
)
def test_an_unclear_entry_is_refused(save, text, message):
    with pytest.raises(InputError, match=message):
        read_dictionary(save("d.txt", text))
