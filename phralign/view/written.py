"""Raw text as the tokens of an item, such that the page shows it as it was written."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import regex

from phralign.view.find import SPELLING
from phralign.view.passages import Item

# No model's tokens are needed here, only pieces small enough to mark what a search finds.
_PIECE = regex.compile(rf"(?:(?!{SPELLING['unspaced']}){SPELLING['letter']})+|[^ \t\r\n]\p{{M}}*")


class WrittenSide:
    """One side of an item, built of texts that each begin a new line."""

    def __init__(self, *texts: str) -> None:
        self.tokens: list[str] = []
        self.breaks: list[int] = []
        self.glued: list[int] = []
        for text in texts:
            self.add(text)

    def add(self, text: str, cuts: Iterable[int] = ()) -> dict[int, int]:
        """Appends a text. Tokens end at `cuts`, which count characters; returns the token position of each cut."""
        places, end = {}, -1
        if self.tokens:
            self.breaks.append(len(self.tokens))
        for start, stop in pairwise([0, *sorted(cuts), len(text)]):
            for piece in _PIECE.finditer(text, start, stop):
                if piece.start() == end:
                    self.glued.append(len(self.tokens))
                elif end >= 0 and text.count("\n", end, piece.start()) > 1:  # One line break may be mere wrapping.
                    self.breaks.append(len(self.tokens))
                self.tokens.append(piece[0])
                end = piece.end()
            places[stop] = len(self.tokens)
        return places


def written_item(name: str, sides: Sequence[WrittenSide]) -> Item:
    layout = {"breaks": [side.breaks for side in sides], "glued": [side.glued for side in sides]}
    return {"id": name, "source": sides[0].tokens, "target": sides[1].tokens, **layout}
