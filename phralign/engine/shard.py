"""The table shard: does the M-step for its rows, checkpoints them and serves them to the workers."""

from collections.abc import Callable
from dataclasses import dataclass

from phralign.engine.counts import Counts
from phralign.engine.pulling import longest_rows, select
from phralign.engine.runtime import Handle, Shared
from phralign.engine.storage.store import Piece, Store
from phralign.engine.table import Rows, Table
from phralign.io.packed import storable
from phralign.kernels.compiled import Bytes, Ids, Longs

Maximize = Callable[[Counts, Rows], Rows]
"""Gives a shard's new rows from its totals and its previous rows. It must treat each row on its own."""


def as_rows(totals: Counts, previous: Rows) -> Rows:
    """The M-step of a plain count."""
    return Rows.of(totals.keys, totals.amounts)


@storable
@dataclass(frozen=True)
class Checkpoint:
    """A finished table in the work folder."""

    name: str
    pieces: tuple[Piece[Rows], ...]
    dealt: bool = False
    """Whether there is a piece for each shard that made it. Otherwise the pieces are ranges of rows."""
    log_likelihood: float = 0.0
    counted: int = 0
    """How many entries there were before the M-step pruned them."""

    @property
    def entries(self) -> int:
        return sum(piece.size for piece in self.pieces)


class Shard:
    def __init__(self, index: int, shards: int, store: Store, share: Callable[[Rows], Shared]) -> None:
        self._index, self._shards, self._store, self._share = index, shards, store, share
        self._rows: dict[str, Rows] = {}
        self._published: dict[str, dict[int | None, Shared]] = {}

    def rows(self, checkpoint: Checkpoint) -> Rows:
        """This shard's rows of a table. They are read from the checkpoint only after a resume or a loss."""
        if checkpoint.name not in self._rows:
            same_split = checkpoint.dealt and len(checkpoint.pieces) == self._shards
            pieces = [checkpoint.pieces[self._index]] if same_split else checkpoint.pieces
            parts = [rows.owned_by(self._index, self._shards) for rows in self._store.load_all(pieces)]
            self._rows[checkpoint.name] = Rows.joined(parts)
        return self._rows[checkpoint.name]

    def size(self, checkpoint: Checkpoint) -> int:
        return self.rows(checkpoint).nbytes

    def publish(self, checkpoint: Checkpoint, most_bytes: int | None = None) -> Shared:
        """A snapshot for workers to map: all the rows, or the longest that fit in `most_bytes`."""
        rows, published = self.rows(checkpoint), self._published.setdefault(checkpoint.name, {})
        if most_bytes not in published:
            published[most_bytes] = self._share(rows if most_bytes is None else longest_rows(rows, most_bytes))
            if most_bytes is None:
                self._rows[checkpoint.name] = published[None].get()  # So that the node holds them once.
        return published[most_bytes]

    def select(self, checkpoint: Checkpoint, wanted: Ids, mask: Bytes, most_bytes: int) -> tuple[Rows, int]:
        return select(self.rows(checkpoint), wanted, mask, most_bytes)

    def between(self, checkpoint: Checkpoint, first_row: int, end_row: int) -> Rows:
        return self.rows(checkpoint).between(first_row, end_row)

    def row_sizes(self, checkpoint: Checkpoint) -> tuple[Ids, Longs]:
        return Table((self.rows(checkpoint),)).row_sizes()[0]

    def update(
        self, name: str, aggregator: Handle, maximize: Maximize, previous: Checkpoint | None, prior: Checkpoint | None
    ) -> tuple[Piece[Rows], int]:
        """Make this shard's rows of the table `name`. Returns their checkpoint, and the size of the totals."""
        before = self.rows(previous) if previous else Rows.empty()
        totals: Counts = aggregator.submit("drain", name).result()
        if prior:
            totals = totals.plus(self.rows(prior).counts)
        rows = self._rows[name] = maximize(totals, before)
        piece = self._store.save(f"{name}/shard-{self._index}-of-{self._shards}", rows, len(rows.values))
        return piece, len(totals.keys)

    def drop(self, name: str) -> None:
        self._rows.pop(name, None)
        self._published.pop(name, None)
