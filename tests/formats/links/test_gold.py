import pytest

from phralign.errors import InputError
from phralign.formats.links.gold import Numbering, read_gold

SURE, POSSIBLE = [[(0, 0)], [], [(1, 0)]], [[(0, 0), (1, 2)], [], [(1, 0)]]
HEADING = "# Sentence pair ({}) source length 2 target length 2 alignment score : 1e-3\n"


@pytest.mark.parametrize(
    ("text", "numbering", "warning"),
    [
        ("0-0 1?2\n\n1-0\n", {}, None),
        ("1-1 2p3\n\n2-1\n", {}, "counted from 1"),
        ("1-1 2?3 0-2\n\n2-1\n", {"base": 1}, None),
        ("0003 2 1\n0001 1 1 S 0.9\n1\t2\t3\tP\n\n2 0 1 S\n", {}, None),
        ("1 1 1 0.5\n1 2 3 p\n3 2 1\n", {}, "1 ids do not occur"),
        ("1001 1 1\n1001 2 3 P\n1002 0 0\n1009 2 1\n", {}, "start at 1001"),
        ("201 1 1\n201 2 3 P\n203 2 1\n", {"first_id": 201}, None),
    ],
)
def test_every_format_gives_the_same_links(save, caplog, text, numbering, warning):
    gold = read_gold(save("gold", text), numbering=Numbering(**numbering))
    assert (gold.sure.tolist(), gold.possible.tolist()) == (SURE, POSSIBLE)
    assert warning in caplog.text if warning else not caplog.text


def test_the_base_can_be_stated(save):
    assert read_gold(save("gold", "1-1\n"), numbering=Numbering(base=0)).sure.tolist() == [[(1, 1)]]


def test_the_texts_ids_place_naacl_sentences(save):
    text = save("text", "".join(f"<s snum={name}> a b c </s>\n" for name in ("0007", "0009", "0012")))
    gold = read_gold(save("gold", "7 1 1\n7 2 3 P\n12 2 1\n"), corpus=(text, text))
    assert gold.possible.tolist() == POSSIBLE
    with pytest.raises(InputError, match="sentence 8 is not in the corpus"):
        read_gold(save("gold", "8 1 1\n"), corpus=(text, text))


def test_giza_goes_by_headings_and_positions(save, caplog, pairs_in):
    first = HEADING.format(1) + "x y \nNULL ({ 2 }) NULL ({ 1 }) ({ ({ }) \n"
    third = HEADING.format(3) + "x y\nNULL ({ }) a ({ }) b ({ 1 2 })\n"
    save("A3.part0", third)
    gold = read_gold(save("A3.part1", first).with_name("A3.part*"))
    assert gold.sure.tolist() == [[(0, 0)], [], [(1, 0), (1, 1)]]
    assert "The first is pair 2" in caplog.text
    assert pairs_in("a.A3.final", first + third) == [("NULL ({", "x y"), ("", ""), ("a b", "x y")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("1 1 1\n1 2\n", "line 2"),
        ("1 1 1\n999999999 1 1\n", "ids run from"),
        (HEADING.format(1) + "x\n", "ends inside"),
        (HEADING.format(1) + "x\nNULL ({ }) a ({ 2 })\n", "line 3: position 2"),
        (HEADING.format(1) + "x\nNULL ({ }) a ({ 1\n", "line 3"),
        ((HEADING.format(1) + "x\nNULL ({ 1 })\n") * 2, "twice"),
    ],
    ids=range(7),
)
def test_bad_gold_is_refused(save, text, message):
    with pytest.raises(InputError, match=message):
        read_gold(save("gold", text))


def test_real_files(shared):
    folder = shared / "reference" / "formats"
    marks = (folder / "wpt03-trial.wa").read_text()
    gold = read_gold(folder / "wpt03-trial.wa")
    assert (gold.sure.lines, len(gold.sure.pairs), len(gold.possible.pairs)) == (
        37,
        marks.count("S"),
        marks.count("\n"),
    )
    assert read_gold(folder / "giza-sv-en.A3.final").sure.tolist()[1] == [(0, 0), (1, 1), (4, 2)]
    talp = read_gold(folder / "rwth-de-en.first20.talp")
    for found, expected in zip(talp, read_gold(shared / "data/words/rwth-de-en/gold.links"), strict=True):
        assert list(map(set, found.tolist())) == list(map(set, expected.tolist()[:20]))


def test_thots_headings_and_other_files_that_end_in_final(save, pairs_in):
    text = "# 1\nx y\nNULL ({ }) a ({ 2 })\n# Alignment probability= -3.5\nz\nNULL ({ }) b ({ 1 })\n"
    assert read_gold(save("thot", text)).sure.tolist() == [[(0, 1)], [(0, 0)]]
    assert pairs_in("thot.final", text) == [("a", "x y"), ("b", "z")]
    assert pairs_in("corpus.final", "# a ||| # x\n") == [("# a", "# x")]
