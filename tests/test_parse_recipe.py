"""The part of `jobs/parse.py` that needs no parser."""

from jobs.parse import turned


def test_prepositions_and_copulas_go_below_their_content_words():
    lemmas = ["it", "be", "big", "for", "a", "town", "."]
    heads, relations = [1, -1, 1, 2, 5, 3, 1], ["nsubj", "ROOT", "acomp", "prep", "det", "pobj", "punct"]
    assert turned(heads, relations, lemmas) == (
        [2, 2, -1, 5, 5, 2, 2],
        ["nsubj", "cop", "root", "case", "det", "obl", "punct"],
    )


def test_a_verb_that_is_no_copula_stays_on_top():
    assert turned([1, -1, 1], ["nsubj", "ROOT", "acomp"], ["it", "look", "big"])[0] == [1, -1, 1]
