"""The table shard: does the M-step for its rows, checkpoints them and publishes them to the workers."""

from collections.abc import Callable
from dataclasses import dataclass

from phralign.engine.counts import Counts
from phralign.engine.runtime import Handle, Shared
from phralign.engine.storage.store import Piece, Store
from phralign.engine.table import Rows
from phralign.io.packed import storable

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
        self._published: dict[str, Shared] = {}

    def publish(self, checkpoint: Checkpoint) -> Shared:
        """This shard's rows of a table. They are read from the checkpoint only after a resume or a loss."""
        if checkpoint.name not in self._published:
            same_split = checkpoint.dealt and len(checkpoint.pieces) == self._shards
            pieces = [checkpoint.pieces[self._index]] if same_split else checkpoint.pieces
            parts = [self._store.load(piece).owned_by(self._index, self._shards) for piece in pieces]
            self._published[checkpoint.name] = self._share(Rows.joined(parts))
        return self._published[checkpoint.name]

    def update(
        self, name: str, aggregator: Handle, maximize: Maximize, previous: Checkpoint | None, prior: Checkpoint | None
    ) -> tuple[Piece[Rows], int]:
        """Make this shard's rows of the table `name`. Returns their checkpoint, and the size of the totals."""
        before = self.publish(previous).get() if previous else Rows.empty()
        totals: Counts = aggregator.submit("drain", name).result()
        if prior:
            totals = totals.plus(self.publish(prior).get().counts)
        rows = maximize(totals, before)
        self._published[name] = self._share(rows)
        piece = self._store.save(f"{name}/shard-{self._index}-of-{self._shards}", rows, len(rows.values))
        return piece, len(totals.keys)

    def drop(self, name: str) -> None:
        self._published.pop(name, None)
