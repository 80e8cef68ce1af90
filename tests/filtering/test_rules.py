import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phralign import Resources
from phralign.engine.driver import open_engine
from phralign.engine.storage.store import Piece
from phralign.filtering import duplicates
from phralign.filtering.classifier import class_shares
from phralign.filtering.rules import Screened, flag, numbers_conflict


@pytest.mark.parametrize(
    ("source", "target", "conflict"),
    [
        ("in 1999", "en 1998", True),
        ("73% of 500", "72 % de 500", True),
        ("$1,500.50", "1 500,50 $", False),
        ("100,000 men", "10万人", False),
        ("at 3 pm", "à 15 h", False),
        ("12/31/2020", "31.12.2020", False),
        ("in 1999", "في ١٩٩٩", False),
        ("in 1999", "في ١٩٩٨", True),
        ("forty of 90", "40 sur 90", False),
        ("9" * 5000, "8" * 5000, True),
    ],
)
def test_numbers(source, target, conflict):
    assert numbers_conflict(source, target) == numbers_conflict(target, source) == conflict


@settings(max_examples=12)
@given(st.lists(st.lists(st.integers(0, 9), min_size=1, max_size=6), min_size=1, max_size=4))
def test_every_occurrence_but_the_first_is_a_duplicate(blocks):
    every = [number for block in blocks for number in block]
    with open_engine(Resources(workers=1), dict) as engine, pytest.MonkeyPatch.context() as patch:
        patch.setattr(duplicates, "PAIRS_PER_PART", 7)
        saved = [engine.put("x", Screened(np.zeros(len(block), np.int64), np.array(block))) for block in blocks]
        firsts = np.cumsum([0, *map(len, blocks)]).tolist()
        pieces = [Piece(piece.name, len(blocks[k]), first=firsts[k]) for k, piece in enumerate(saved)]
        faults = [f for each in engine.store.load_all(duplicates.mark_duplicates(engine, pieces)) for f in each.faults]
    assert faults == [flag("duplicate") * (number in every[:k]) for k, number in enumerate(every)]


def test_em_recovers_the_shares_of_a_mixture():
    chance = np.random.default_rng(0)
    points = chance.normal(np.repeat([0, 3], [8000, 2000]))
    assert class_shares(np.exp(-((points[:, None] - [0, 3]) ** 2) / 2))[0] == pytest.approx([0.8, 0.2], abs=0.01)
