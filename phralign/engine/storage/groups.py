"""Several pieces as one item of a step."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from phralign.engine.storage.store import Piece

Item = TypeVar("Item")


class Group(NamedTuple):
    """Consecutive pieces, with the `size`, `place` and `first` of them all."""

    pieces: Sequence[Piece[Any]]
    size: int
    place: str
    first: int

    @staticmethod
    def of(pieces: Sequence[Piece[Any]]) -> "Group":
        place = " to ".join(dict.fromkeys(piece.place for piece in (*pieces[:1], *pieces[-1:])))
        return Group(tuple(pieces), sum(piece.size for piece in pieces), place, pieces[0].first if pieces else 0)


def groups_of(pieces: Sequence[Piece[Any]], count: int) -> list[Group]:
    """Groups of `count` pieces each, but for the last."""
    return [Group.of(pieces[k : k + count]) for k in range(0, len(pieces), count)]


def grouped(items: Iterable[Item], size_of: Callable[[Item], int], limit: int) -> Iterator[list[Item]]:
    """Consecutive items. A group ends with the item that takes it to `limit`."""
    group, held = [], 0
    for item in items:
        group.append(item)
        held += size_of(item)
        if held >= limit:
            yield group
            group, held = [], 0
    if group:
        yield group
