import itertools
import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2_contingency

import phralign
from phralign.engine import shuffle
from phralign.engine.driver import open_engine
from phralign.engine.table import Rows
from phralign.ingest import corpus as ingest
from phralign.mining import joint
from phralign.mining.joint import Joint, candidates
from phralign.mining.joint.counts import ASSOCIATION, rows_for
from phralign.mining.joint.index import ABSENT, RARE
from phralign.options import Resources
from tests.mining.joint.enumeration import spelt, windows_of
from tests.mining.test_commands import WORDS, document_pair, right_and_found, write

SIDES = st.lists(st.text("abB", min_size=1, max_size=6), max_size=3)


@given(st.lists(st.tuples(SIDES, SIDES), min_size=1, max_size=3), st.integers(1, 3))
def test_each_frequent_phrase_has_a_number_of_its_own_whatever_its_case(documents, least):
    for side, found in enumerate(windows_of(documents, 3, least)[:2]):
        texts = {cell: text.lower() for cell, text in spelt(documents, side, 3).items()}
        counts, numbers = Counter(texts.values()), {}
        for cell, number in np.ndenumerate(found.phrases):
            if counts[texts.get(cell)] >= least:
                assert numbers.setdefault(texts[cell], number) == number
            else:
                assert number == (ABSENT if cell[1] else RARE)
        assert sorted(numbers.values()) == list(range(1, len(numbers) + 1))


@pytest.mark.parametrize("classes", [1, 3])
def test_the_candidates_are_those_of_a_plain_count_however_it_is_dealt(classes, monkeypatch):
    monkeypatch.setattr(candidates, "_PARTNERS", 2)
    monkeypatch.setattr(candidates, "_PRODUCTS_AT_ONCE", 50)
    monkeypatch.setattr(shuffle, "FAN_OUT", 4)
    chance = random.Random(0)
    texts = ["".join(chance.choices("abcdefgh", k=6)) for _ in range(60)]
    block = windows_of([([text[:4]], [text[1:]]) for text in texts], 2, 3)
    held = [
        [set(side.phrases[a:b].flat) - {ABSENT, RARE} for a, b in itertools.pairwise(side.starts)] for side in block[:2]
    ]
    counts, strengths = [Counter(itertools.chain(*side)) for side in held], {}
    for (e, f), n in Counter(c for sets in zip(*held, strict=True) for c in itertools.product(*sets)).items():
        cells = [[n, counts[0][e] - n], [counts[1][f] - n, 60 - counts[0][e] - counts[1][f] + n]]
        ratio = chi2_contingency(cells, correction=False, lambda_="log-likelihood").statistic
        if n >= 3 and n * 60 > 1.5 * counts[0][e] * counts[1][f] and ratio > 4:
            strengths[e, f] = round(ratio, 7)
    expected = {}
    for (e, f), ratio in strengths.items():
        row = sorted((-other, c[1]) for c, other in strengths.items() if c[0] == e)
        if (-ratio, f) in row[:2] and ratio >= 0.3 * max(
            other for c, other in strengths.items() if c[0] == e or c[1] == f
        ):
            expected[int(rows_for(e, ASSOCIATION)) << 32 | int(f)] = ratio
    with open_engine(Resources(workers=1, shards=2), dict) as engine:
        sample = [candidates.SampleBlock(engine.put("block", block), 0, 60, "")]
        tokens, pruning = (classes - 1) * candidates._TOKENS_PER_CLASS, candidates.Pruning(3, 1.5, 4, 0.3)
        table = candidates.find_candidates(engine, sample, 60, tokens, pruning)
        rows = Rows.joined(list(map(engine.store.load, table.pieces)))
    assert 10 < len(expected) < len(strengths)
    assert dict(zip(rows.keys.tolist(), rows.values.tolist(), strict=True)) == pytest.approx(expected, abs=1e-4)


@pytest.fixture(scope="module")
def documents(tmp_path_factory):
    """One word is translated by two, which are found in no other way."""
    chance, word = random.Random(1), list(WORDS)[30]
    records = [document_pair(chance) for _ in range(900)]
    for record in records:
        record["target"] = record["target"].replace(WORDS[word], "ψ ω")
    return write(tmp_path_factory.mktemp("joint") / "pairs.jsonl", records)


def test_a_sample_teaches_all_documents_and_gives_the_same_however_it_is_run(documents, tmp_path, monkeypatch):
    whole = phralign.mine(documents, aligner="joint", iterations=3)
    monkeypatch.setattr(joint, "SAMPLE_PHRASES", 30_000)
    found = phralign.mine(documents, aligner="joint", iterations=3, resources=Resources(workers=1))
    assert found != whole
    assert sum(bool(result.pairs) for result in found) > 890
    assert right_and_found(found)[0] > 0.9
    pairs = Counter((pair.source_text, pair.target_text) for result in found for pair in result.pairs)
    assert pairs[list(WORDS)[30], "ψ ω"] > 50
    monkeypatch.setattr(ingest, "BLOCK_BYTES", 70_000)
    monkeypatch.setattr(candidates, "_TOKENS_PER_CLASS", 5000)
    resources = Resources(workers=2, shards=3, table_memory="20K", work_dir=tmp_path)
    assert phralign.mine(documents, aligner="joint", iterations=3, resources=resources) == found
    kept = {path.name.removeprefix("joint model.") for path in tmp_path.glob("joint model.*")}
    assert kept == {"done", "count phrases", "iteration 2"}


def test_the_papers_own_method_finds_less_and_has_a_work_folder_of_its_own(documents, tmp_path):
    settings = {"aligner": "joint", "iterations": 2, "min_score": 0, "resources": Resources(work_dir=tmp_path)}
    plain = right_and_found(phralign.mine(documents, joint=Joint(plain=True), **settings))
    assert plain[0] > 0.9
    assert 1000 < plain[1] < right_and_found(phralign.mine(documents, **settings | {"resources": Resources()}))[1]
    with pytest.raises(phralign.InputError, match="aligner"):
        phralign.mine(documents, **settings)
