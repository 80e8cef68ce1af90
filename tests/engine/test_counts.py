from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from phralign.engine.counts import UNIT, Counts, RunningSum, fixed_point
from phralign.engine.table import Rows, Table

ids = st.integers(0, 6) | st.just(2**31 - 2)
entries = st.lists(st.tuples(ids, ids, st.integers(1, 2**50)), max_size=20)


def counts_of(triples):
    return Counts.of(*np.array(triples, np.int64).reshape(-1, 3).T)


def listed(counts):
    return list(zip(counts.rows.tolist(), counts.columns.tolist(), counts.values.tolist(), strict=True))


def summed(triples):
    cells = Counter()
    for row, column, value in triples:
        cells[row, column] += value
    return sorted((*cell, value) for cell, value in cells.items())


@given(st.lists(entries, max_size=9), st.randoms())
def test_a_sum_is_exact_in_any_order(lots, chance):
    total = RunningSum()
    for lot in chance.sample(lots, len(lots)):
        total.add(counts_of(lot))
    assert listed(total.total()) == summed(triple for lot in lots for triple in lot)


@given(entries, st.integers(1, 5))
def test_each_shard_is_dealt_its_own_rows_in_order(triples, shards):
    expected = [[triple for triple in summed(triples) if triple[0] % shards == k] for k in range(shards)]
    assert list(map(listed, counts_of(triples).split(shards))) == expected


def test_fixed_point_rounds_to_the_nearest():
    assert fixed_point([1, 0.5, 0.4 / UNIT, 0.6 / UNIT]).tolist() == [UNIT, UNIT // 2, 0, 1]
    assert listed(Counts.of_dense(3, np.array([[0, 7], [UNIT, 0]]))) == [(3, 1, 7), (4, 0, UNIT)]


@given(entries, st.integers(1, 4), st.lists(st.tuples(ids, ids), min_size=1))
def test_a_table_reads_the_same_however_it_is_sharded(triples, shards, asked):
    counts = counts_of(triples)
    whole = Rows.of(counts.keys, counts.values)
    table = Table(tuple(whole.owned_by(k, shards) for k in range(shards)))
    cells = {(row, column): float(np.float32(value)) for row, column, value in summed(triples)}
    assert table.lookup(*zip(*asked, strict=True)).tolist() == [cells.get(cell, 0) for cell in asked]
    for row, _ in asked:
        expected = [(column, value) for (other, column), value in cells.items() if other == row]
        assert list(zip(*(part.tolist() for part in table.row(row)), strict=True)) == expected
    assert all(map(np.array_equal, Rows.joined(table.shards), whole))
