import json

import pytest

import phralign
from phralign.errors import InputError


def write(path, *records):
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    return path


def test_mined_pairs_are_scored_on_content_words(tmp_path):
    documents = [{"source": "the é b\nc d .", "target": "le x y z w ."}, *[{"source": "the", "target": "le"}] * 9]
    corpus = write(tmp_path / "documents", *documents)
    gold = write(tmp_path / "gold", {"id": "1", "words": [["e\u0301", "x"], ["b", "y"], ["c", "z"], ["d", "w"]]})
    # Right; overlapping a better one; across two sentences; no content word.
    spans = [([0, 2], [0, 2]), ([1, 3], [1, 3]), ([2, 4], [2, 4]), ([5, 6], [5, 6])]
    pairs = [{"source": source, "target": target, "score": -k} for k, (source, target) in enumerate(spans)]
    scores = phralign.score(gold, write(tmp_path / "out", {"id": "1", "pairs": pairs}), kind="mine", corpus=corpus)
    assert scores.figures == {"precision": 50, "coverage": 25, "mean_length": 2, "pairs": 2}
    with pytest.raises(InputError, match="id '1' is missing"):
        phralign.score(gold, write(tmp_path / "out", {"id": "2", "pairs": []}), kind="mine", corpus=corpus)


@pytest.mark.parametrize("gold", ["é\tx\nb\ty\nc\tz\n", '"e\u0301"\t"x"\t\r\n\nb y\nc\tz'])
def test_paired_documents_are_scored_by_their_ids(tmp_path, gold):
    (tmp_path / "gold").write_bytes(gold.encode())
    output = write(tmp_path / "out", {"source_id": "é", "target_id": "x"}, {"source_id": "b", "target_id": "z"})
    scores = phralign.score(tmp_path / "gold", output, kind="pair")
    assert scores.figures == pytest.approx({"precision": 50, "recall": 100 / 3, "f1": 40})


def test_a_pairing_gold_with_swapped_columns_gets_a_warning(tmp_path, caplog):
    (tmp_path / "gold").write_text("x\ta\n")
    phralign.score(tmp_path / "gold", write(tmp_path / "out", {"source_id": "a", "target_id": "x"}), kind="pair")
    assert "columns swapped" in caplog.text
