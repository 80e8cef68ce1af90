from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import phralign
from phralign.corpus.block import Block
from phralign.errors import InputError
from phralign.formats.bitext.pairs import PairText
from phralign.phrases.syntax.entropy import Entropy
from phralign.phrases.syntax.matrix import Dictionary, WordLinkCounts
from phralign.phrases.syntax.merging import FORBIDDEN, segment
from phralign.phrases.syntax.rules import DEFAULT_RULES, Rules, read_rules, rules_for
from phralign.tasks.model import open_model
from phralign.words.aligner import Lexicon

FIGURE_1 = np.array([[98, 1, 1], [0, 2, 98], [0, 98, 2], [0, 97, 3]])
NO_RULES = Rules(), Rules()
matrices = arrays(
    np.int64, st.tuples(st.integers(1, 4), st.integers(1, 4)), elements=st.sampled_from([0, 0, 3, 40, 99])
)


def total_entropy(matrix, rows, columns):
    """Equations 8 to 10, as they stand."""
    merged = np.add.reduceat(np.add.reduceat(matrix, rows[:-1], 0), columns[:-1], 1)
    weighted = sum(-cell * np.log2(cell / row.sum()) for row in [*merged, *merged.T] for cell in row if cell)
    return weighted / max(merged.sum(), 1) / 2


def cuts(size):
    return [[0, *inner, size] for count in range(size) for inner in combinations(range(1, size), count)]


def texts(pairs):
    return [(pair.source_text, pair.target_text) for pair in pairs]


def test_as_published_every_cell_above_0_is_a_pair_however_small(passage):
    cells = np.array([[0.98, 0.02], [0, 1]])
    found = Entropy(plain=True, max_length=1).pairs(passage("a b", "x y"), cells, NO_RULES)
    assert texts(found) == [("a", "x"), ("a", "y"), ("b", "y")]
    assert texts(Entropy(plain=True).pairs(passage("a b", "x y"), cells, NO_RULES)) == [("a b", "x y")]


def test_figure_1(passage):
    sentences = passage("John threw white balls", "ジョンは 白球を 投げた")
    found = Entropy(plain=True).pairs(sentences, FIGURE_1 / 100 * (FIGURE_1 > 3), NO_RULES)
    assert texts(found) == [("John", "ジョンは"), ("threw", "投げた"), ("white balls", "白球を")]
    [best] = segment(FIGURE_1, 30, 300)
    assert best[:2] == ([0, 1, 2, 4], [0, 1, 2, 3])
    assert 0 < best.entropy < total_entropy(FIGURE_1, [0, 1, 3, 4], best.columns)


@given(matrices, st.sampled_from([0.5, 10, 40]))
def test_the_search_agrees_with_an_exhaustive_one(matrix, price):
    def objective(rows, columns):
        merges = sum(matrix.shape) + 2 - len(rows) - len(columns)
        return matrix.sum() * total_entropy(matrix, rows, columns) + price * merges

    every = sorted(objective(*both) for both in product(*map(cuts, matrix.shape)))
    found = segment(matrix, price, 300, 5)
    assert [objective(*best[:2]) for best in found] == pytest.approx(every[:5], abs=0.3)
    assert len({str(best[:2]) for best in found}) == len(found)


@given(st.integers(0, 1000), st.integers(1, 9))
def test_the_incremental_entropy_is_the_true_one_under_any_beam(seed, beam):
    matrix = np.random.default_rng(seed).choice([0, 0, 0, 7, 90], (9, 7))
    for best in segment(matrix, 15, beam, 3):
        assert best.entropy == pytest.approx(total_entropy(matrix, best.rows, best.columns), abs=1e-3)


def test_a_beam_gets_past_what_traps_a_greedy_search():
    matrix = 50 * np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 1, 0, 1]])
    assert segment(matrix, 1, 1) == [([0, 4], [0, 4], 0)]
    assert segment(matrix, 1, 300) == [([0, 1, 4], [0, 1, 4], 0)]


@pytest.mark.parametrize(
    ("span", "reward", "rows"), [((0, 2), 1, [0, 2, 3]), ((1, 3), 1, [0, 1, 3]), ((0, 2), FORBIDDEN, [0, 1, 3])]
)
def test_rewards_break_a_tie(span, reward, rows):
    rewards = np.zeros((2, 4, 4), np.int8)
    rewards[0][span], rewards[0, 0, 3] = reward, FORBIDDEN
    assert segment(np.array([[100], [100], [100]]), 5, 300, 1, rewards)[0].rows == rows


def test_further_segmentations_add_pairs_with_lower_scores(passage):
    first, more = (Entropy(segmentations=n).pairs(passage("a b", "x y"), np.eye(2), NO_RULES) for n in (1, 2))
    assert texts(more) == [*texts(first), ("a b", "x y")]
    assert more[-1].score < min(pair.score for pair in first)


ENGLISH = "he/PRON/1/nsubj ran/VERB/-1/root to/ADP/4/case the/DET/4/det park/NOUN/1/obl"
JAPANESE = "彼/PRON/5/nsubj は/ADP/0/case 、/PUNCT/0/punct 公園/NOUN/5/obl へ/ADP/3/case 走る/VERB/-1/root"


def test_table_1(tree):
    entries, english, japanese = read_rules(DEFAULT_RULES), tree(ENGLISH), tree(JAPANESE)
    source, target = rules_for(entries, english, 0), rules_for(entries, japanese, 1)
    assert target.units(japanese) == [(0, 3), (3, 5), (5, 6)]
    assert source.units(english) == [(0, 1), (1, 2), (2, 4), (4, 5)]
    rewards = source.rewards(english, source.units(english), False)
    assert (rewards[1, 3], rewards[1, 4], rewards[2, 4]) == (FORBIDDEN, 0, 1)
    assert target.rewards(japanese, target.units(japanese), False)[0, 3] == 2


def test_merges_across_a_constituent_can_be_forbidden(tree, passage):
    sentences = passage(tree("a b c", [((0, 1, 2), -1), ((1, 2), 0)]), "x y")
    cells = np.array([[1, 0], [0.9, 0], [0, 1]])
    assert texts(Entropy().pairs(sentences, cells, NO_RULES)) == [("a b", "x"), ("c", "y")]
    [pair] = Entropy(within_constituents=True).pairs(sentences, cells, NO_RULES)
    assert (pair.source_text, pair.source_node) == ("a b c", "p0")


def test_as_published_constituents_bind_only_the_source(tree, passage):
    bracketed, cells = tree("a b c", [((0, 1, 2), -1), ((1, 2), 0)]), np.array([[1, 0], [0.9, 0], [0, 1]])
    aligner = Entropy(within_constituents=True, plain=True)
    assert texts(aligner.pairs(passage(bracketed, "x y"), cells, NO_RULES)) == [("a b c", "x y")]
    assert texts(aligner.pairs(passage("x y", bracketed), cells.T, NO_RULES)) == [("x", "a b"), ("y", "c")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("- start: words\n  join-nxt: [A]\n", "line 2: .*nearest valid one is join-next"),
        ("- prefer-constituents: 10\n", "line 1: prefer-constituents has no valid value"),
        ("- join-next: [[A]]\n", "not a list of names"),
        ("join-next: [A]\n", "not a list of rules"),
    ],
)
def test_a_wrong_rule_file_is_refused(tmp_path, text, message):
    (tmp_path / "rules.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_rules(tmp_path / "rules.yaml")


def test_a_dictionary_entry_counts_inside_a_chunk_and_across_words(tree):
    dictionary = Dictionary([("ball", "球"), ("United States", "米 国"), ("a", "x")])
    matches, known = dictionary.matches(tree("ball united states a"), tree("白球 米 国 xylophone"))
    assert matches.tolist() == [[0.5, 0, 0, 0], [0, 1, 1, 0], [0, 1, 1, 0], [0, 0, 0, 0]]
    assert known.tolist() == [1, 1, 1, 0]


def test_equation_2_is_normalised_by_the_target_word(passage):
    model = open_model(phralign.train([("x y z", "a")]))
    counts = np.array([3.2, 0.9, 0.1], np.float32)
    lexicon = Lexicon(np.array([1, 2, 3]), np.array([1, 1, 1]), counts, counts, counts)
    pairs = model.encode(Block.of(PairText(b"x y z\n", b"a new\n", "", 1)))
    dictionary = Dictionary([("y", "a"), ("w", "a")])
    [cells] = WordLinkCounts(lexicon, 1).matrices([passage("x y z", "a new")], pairs, dictionary)
    assert cells == pytest.approx(np.array([[3 / 6, 0], [2 / 6, 0], [0, 0]]))
