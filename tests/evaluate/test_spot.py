import json

import pytest

import phralign
from phralign.errors import InputError


@pytest.fixture
def results(tmp_path):
    def write(name, *answers):
        """Each answer is a text and a score, or None."""
        pairs = [
            [{"source": [0, 1], "target": [0, 1], "target_text": a[0], "score": a[1]}] if a else [] for a in answers
        ]
        (tmp_path / name).write_text("".join(json.dumps({"pairs": found}) + "\n" for found in pairs))
        return tmp_path / name

    return write


@pytest.mark.parametrize(("match", "precision", "recall"), [("tokens", 175 / 3, 200 / 3), ("run", 50, 500 / 9)])
def test_partial_matches_are_averaged_over_all_queries(results, tmp_path, match, precision, recall):
    (tmp_path / "gold").write_text("le maire\na b c\nx\n\n")
    found = results("found", ("Le Maire", 1), ("c a b b", 1), None)
    f1 = 2 * precision * recall / (precision + recall)
    expected = {"exact": 100 / 3, "precision": precision, "recall": recall, "f1": f1}
    assert phralign.score(tmp_path / "gold", found, kind="spot", match=match).figures == pytest.approx(expected)


def test_auc_counts_ties_half_and_no_answer_lowest(results):
    present, absent = results("present", ("a", 0.9), ("a", -5)), results("absent", ("a", 0.9), None)
    assert phralign.score(present, absent, kind="auc")["auc"] == 100 * 2.5 / 4


@pytest.mark.parametrize(
    ("gold", "message"), [("a\nb\nc\n", "2 results, but"), ("", "no answer"), ("\na\n", "line 1: this line is empty")]
)
def test_answers_that_do_not_fit_are_refused(results, tmp_path, gold, message):
    (tmp_path / "gold").write_text(gold)
    with pytest.raises(InputError, match=message):
        phralign.score(tmp_path / "gold", results("found", None, None), kind="spot")
