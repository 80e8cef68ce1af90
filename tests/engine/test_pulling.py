"""A table over the budget answers as the whole one does."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phralign
from phralign.engine.pulling import Published, held_bytes, mapped_bytes, pull_limit
from phralign.engine.runtime import ThreadRuntime
from phralign.engine.shard import Checkpoint, Shard
from phralign.engine.table import Rows

TOWN = Path(__file__).parents[2] / "jobs/sample/town.en-fr.txt"
CELLS = st.tuples(st.integers(0, 30), st.sampled_from([0, 1, 2, 3, 5, 8, 65536, 65539, 1 << 30]))


def pulled(cells, shards, mapped, limit):
    keys = np.array([row << 32 | column for row, column in sorted(cells)], np.int64)
    rows, runtime, name = Rows.of(keys, [cells[cell] for cell in sorted(cells)]), ThreadRuntime(), Checkpoint("t", ())
    handles = [runtime.spawn("queue", Shard, k, shards, None, runtime.share) for k in range(shards)]
    for k, handle in enumerate(handles):
        handle._part._rows.update(t=rows.owned_by(k, shards))
    snapshots = [handle.submit("publish", name, mapped).result() for handle in handles]
    return Published(snapshots, name, handles, limit).open()


def cells_of(rows):
    return {(key >> 32, key & 0xFFFFFFFF): value for key, value in zip(rows.keys.tolist(), rows.values, strict=True)}


@given(
    st.dictionaries(CELLS, st.integers(1, 99)),
    st.lists(CELLS, min_size=1),
    st.integers(1, 3),
    st.integers(0, 200),
    st.integers(0, 400),
)
def test_every_way_of_reading_agrees_with_a_dict(cells, asked, shards, mapped, limit):
    table, (rows, columns) = pulled(cells, shards, mapped, limit), zip(*asked, strict=True)
    assert table.lookup(rows, columns).tolist() == [cells.get(cell, 0) for cell in asked]
    assert held_bytes([table]) <= shards * max(mapped, 8) + max(limit, shards * (9 * 8 + 20)) + shards * 20
    assert cells_of(Rows.joined(table.restricted(rows).shards)) == {c: v for c, v in cells.items() if c[0] in rows}
    assert cells_of(table.between(5, 20)) == {cell: value for cell, value in cells.items() if 5 <= cell[0] < 20}
    assert cells_of(Rows.joined(table.shards)) == cells


@given(st.lists(st.integers(0, 5000), max_size=5), st.integers(1024, 9000))
def test_what_is_mapped_and_pulled_fits_the_budget(sizes, budget):
    shares = mapped_bytes(dict(enumerate(sizes)), budget)
    held = sum(sizes[k] if share is None else share for k, share in shares.items())
    assert held + pull_limit(budget) * (sum(sizes) > budget) <= budget
    assert (sum(sizes) <= budget) == all(share is None for share in shares.values())


@pytest.mark.parametrize("aligner", ["hmm", "diagonal"])
def test_training_within_a_budget_gives_the_same_bytes(aligner, tmp_path):
    held = {}
    for budget in (None, "72K"):
        resources = phralign.Resources(shards=3, table_memory=budget, work_dir=tmp_path / f"work{budget}")
        phralign.align(TOWN, tmp_path / str(budget), aligner=aligner, format="jsonl", resources=resources)
        records = map(json.loads, (resources.work_dir / "log.jsonl").read_text().splitlines())
        held[budget] = max(record.get("table_bytes", 0) for record in records)
    assert (tmp_path / "None").read_bytes() == (tmp_path / "72K").read_bytes()
    assert held["72K"] <= 72 << 10 < held[None] / 2


@pytest.mark.parametrize("size", ["much", "-1G", "12"])
def test_a_budget_must_be_a_size(size, cli):
    assert "table-memory is" in cli("align", TOWN, f"--table-memory={size}").err
