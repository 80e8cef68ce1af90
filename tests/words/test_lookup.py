"""Reading cells from the table and summing them into counts, against dictionaries."""

from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from phralign.corpus.block import Block
from phralign.corpus.strings import Strings
from phralign.engine.counts import UNIT, Counts
from phralign.engine.table import Rows, Table
from phralign.formats.bitext.pairs import PairText
from phralign.words import pairs as pairs_module
from phralign.words.decoding import agreed_links
from phralign.words.hmm.endings import affinities, count_endings
from phralign.words.hmm.inference import add_similarity
from phralign.words.lookup import Addresses, entries_of, gather, tally, totals_by_word
from phralign.words.pairs import SLACK, Cells, Pairs
from phralign.words.spelling import endings, signatures
from phralign.words.vocabulary import ENDING, ENDINGS, JUMP_CLASS, SIGNATURE, Vocabulary, WordCounts

seeds, sizes = st.integers(0, 999), st.sampled_from([1, 4, 150])
WORDS = [f"{stem}{ending}" for stem in ("na", "nation", "station", "ration", "x") for ending in ("", "s", "al", "en")]


def random_pairs(size, random):
    lines = ["".join(" ".join(random.choice(WORDS, random.integers(0, 18))) + "\n" for _ in range(size)) for _ in "st"]
    block = Block.of(PairText(*(side.encode() for side in lines), "random", 1))
    vocabulary = Vocabulary.of(WordCounts(Strings.of(WORDS[1:]), np.arange(1, len(WORDS))))
    return Pairs.encode(block, vocabulary, vocabulary), vocabulary.size


def cell_tokens(pairs):
    source, target = pairs.source.starts, pairs.target.starts
    return [(i, j) for k in range(pairs.size) for i in range(*source[k : k + 2]) for j in range(*target[k : k + 2])]


def as_counter(counts):
    assert (np.diff(counts.keys) > 0).all()
    return Counter(dict(zip(zip(counts.rows, counts.columns, strict=True), counts.values, strict=True)))


@given(sizes, seeds, st.integers(0, 2), st.integers(1, 3))
def test_each_cell_gets_its_entry(size, seed, level, shards):
    random = np.random.default_rng(seed)
    pairs, width = random_pairs(size, random)
    dense = random.integers(1, 9, (width, width)) * (random.random((width, width)) < 0.4)
    dense[::4] = 0
    table = Table(tuple(Rows.of(*part) for part in Counts.of_dense(5, dense).split(shards)))
    cells = np.full((3, pairs.cells + SLACK), np.nan, np.float32)
    gather(table, pairs, Addresses.of(pairs, 3, 5, width), cells)
    source, target = pairs.source.forms(level), pairs.target.forms(level)
    assert cells[level].tolist() == [dense[source[i], target[j]] for i, j in cell_tokens(pairs)] + [0] * SLACK


@given(sizes, seeds)
def test_cells_above_the_floor_are_summed_by_form_and_by_word(size, seed):
    random = np.random.default_rng(seed)
    pairs, width = random_pairs(size, random)
    cells = (random.integers(0, 9, pairs.cells + SLACK) / 8).astype(np.float32)
    by_prefix, by_word = Counter(), Counter()
    forms = [(pairs.source.forms(level), pairs.target.forms(level)) for level in (0, 1)]
    for amount, (i, j) in zip(cells.tolist(), cell_tokens(pairs), strict=False):
        if amount >= 0.5:
            by_prefix[3 + forms[1][0][i], forms[1][1][j]] += int(amount * UNIT)
            by_word.update({(0, forms[0][0][i]): int(amount * UNIT), (1, forms[0][1][j]): int(amount * UNIT)})
    entries = entries_of(pairs, cells, 0.5)
    assert as_counter(tally(entries, Addresses.of(pairs, 2, 3, width), 1)) == by_prefix
    assert as_counter(totals_by_word(entries, pairs, 0, 1)) == by_word


@given(sizes, seeds, st.sampled_from([1, 77, 40_003, 30_000_001]))
def test_tokens_are_grouped_by_ascending_row(size, seed, row_step):
    pairs, width = random_pairs(size, np.random.default_rng(seed))
    rows = 5 + pairs.source.forms(1).astype(np.int64) * row_step
    expected = np.sort(rows << 32 | np.arange(len(rows)))
    assert Addresses.of(pairs, 2, 5, width, row_step).grouped[1].tolist() == expected.tolist()


@given(seeds)
def test_sums_come_in_order_from_a_wide_row(seed):
    random = np.random.default_rng(seed)
    pairs, _ = random_pairs(4, random)
    addresses = Addresses.of(pairs, 1, 0, 20_000)
    addresses.columns[:] = random.choice([0, 63, 64, 4095, 4096, 8191, 19_999], addresses.columns.shape)
    rows = pairs.source.forms(0)
    expected = Counter((rows[i], addresses.columns[0, j]) for i, j in cell_tokens(pairs))
    entries = entries_of(pairs, np.full(pairs.cells + SLACK, 1 / UNIT, np.float32), 0)
    assert as_counter(tally(entries, addresses, 0)) == expected


@given(seeds)
def test_likeness_is_the_dice_coefficient_above_its_least(seed):
    pairs, _ = random_pairs(3, np.random.default_rng(seed))
    cells = np.zeros(pairs.cells + SLACK, np.float32)
    add_similarity(pairs, 0.6, 2.0, cells)
    source, target = (side.features[side.types, SIGNATURE].astype(np.uint64).tolist() for side in pairs[:2])
    for found, (i, j) in zip(cells, cell_tokens(pairs), strict=False):
        dice = 2 * (source[i] & target[j]).bit_count() / (source[i].bit_count() + target[j].bit_count())
        assert abs(found - 2 * max(dice - 0.6, 0) / 0.4) < 1e-4


def test_signatures_see_through_scripts():
    moscow, cyrillic, other = signatures(Strings.of(["moskva", "москва", "london"]))
    assert moscow == cyrillic != other


@given(seeds)
def test_decoding_keeps_agreed_links_and_lets_free_neighbours_join(seed):
    random = np.random.default_rng(seed)
    pairs, _ = random_pairs(4, random)
    forward, reverse, expected = [], [], []
    for n, m in zip(pairs.source.lengths, pairs.target.lengths, strict=True):
        raw = random.random((n, m)) ** 30
        f, r = raw / (raw.sum(0) + 1e-3), raw / (raw.sum(1, keepdims=True) + 1e-3)
        agreed = {(i, j) for i in range(n) for j in range(m) if f[i, j] + r[i, j] > 1}
        rows, columns = {i for i, _ in agreed}, {j for _, j in agreed}
        beside = {(i, j + d) for i, j in agreed for d in (-1, 1) if 0 <= j + d < m and j + d not in columns}
        above = {(i + d, j) for i, j in agreed for d in (-1, 1) if 0 <= i + d < n and i + d not in rows}
        expected.append(sorted(agreed | {c for c in beside if f[c] > 0.35} | {c for c in above if r[c] > 0.35}))
        forward += f.ravel().tolist()
        reverse += r.ravel().tolist()
    cells = Cells(np.array(forward, np.float32), np.array(reverse, np.float32), pairs.cell_starts)
    assert agreed_links(pairs, cells, np.zeros(pairs.size)).links.tolist() == expected


def test_batches_hold_every_pair_once(monkeypatch):
    pairs, _ = random_pairs(60, np.random.default_rng(1))
    monkeypatch.setattr(pairs_module, "_BATCH_CELLS", 300)
    batches = list(pairs.batches())
    assert max(batch.cells for batch in batches) < 600
    assert [batch.first for batch in batches] == np.cumsum([0] + [batch.size for batch in batches[:-1]]).tolist()
    assert np.concatenate([batch.target.types for batch in batches]).tolist() == pairs.target.types.tolist()


@given(sizes, seeds)
def test_links_are_summed_by_their_words_endings(size, seed):
    random = np.random.default_rng(seed)
    pairs, _ = random_pairs(size, random)
    cells = (random.integers(0, 9, pairs.cells + SLACK) / 8).astype(np.float32)
    expected, (source, target) = np.zeros((ENDINGS, ENDINGS), int), (side.forms(ENDING) for side in pairs[:2])
    for amount, (i, j) in zip(cells.tolist(), cell_tokens(pairs), strict=False):
        expected[source[i], target[j]] += int(amount * UNIT)
    assert (count_endings(entries_of(pairs, cells, 0), pairs) == expected.ravel()).all()


def test_endings_that_are_linked_more_often_than_by_chance_attract():
    counts = np.zeros((ENDINGS, ENDINGS), np.float32)
    counts[1:3, 1:3] = [[9e5, 1e5], [1e5, 9e5]]
    found = affinities(counts.ravel(), 20.0).reshape(counts.shape)
    assert np.allclose(found[1:3, 1:3], [[1.8, 0.2], [0.2, 1.8]], atol=0.01)
    assert np.allclose(found[3, 3], 1, atol=0.1)


@given(st.lists(st.text("aé語ж😀", max_size=5), max_size=6))
def test_an_ending_is_two_letters_or_one_wide_character(words):
    expected = [word[-1:] if word[-1:] in "語😀" else word[-2:] for word in words]
    assert endings(Strings.of(words), 2).tolist() == expected


def test_a_widened_vocabulary_keeps_its_endings_and_jump_classes():
    old = Vocabulary.of(WordCounts(Strings.of(WORDS), np.arange(len(WORDS)) + 1))
    counts = np.array([*range(len(WORDS), 0, -1), 99, 99])
    new = Vocabulary.of(WordCounts(Strings.of([*WORDS, "zz", "final"]), counts), like=old)
    columns = [ENDING, JUMP_CLASS]
    assert (new.features[: len(old.features), columns] == old.features[:, columns]).all()
    assert (new.features[-2:, columns] == old.features_of("zz\nfinal\n")[:, columns]).all()
    assert new.features[-2:, ENDING].astype(bool).tolist() == [False, True]
