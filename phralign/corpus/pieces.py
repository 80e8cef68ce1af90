"""Two tokenisations of one text, such as words and subword pieces, and how links pass from one to the other."""

import html
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import accumulate, product

_BYTE = re.compile(r"<0x([0-9A-F]{2})>")
_INVISIBLE = re.compile(r"[\s\u00ad\u200b-\u200f\ufeff▁]+")
_LEAST_SIMILARITY = 0.75

_MARKERS: tuple[Callable[[str], str], ...] = (
    str,
    lambda token: token.removesuffix("@@").removesuffix("</w>"),
    lambda token: token.removeprefix("##") or token,
)
"""How to take off the markers of BPE and of WordPiece. SentencePiece's counts as a blank in any text."""


@lru_cache(maxsize=1 << 17)
def _spelling(token: str, marker: int) -> bytes:
    """A token's share of the text, in a form that Unicode normalisation, case and Moses' escapes do not change."""
    if byte := _BYTE.fullmatch(token):
        return bytes.fromhex(byte[1]).lower().strip()
    text = _MARKERS[marker](token)
    text = text[1:-1] if text in ("@-@", "@,@", "@.@") else html.unescape(text) if text.endswith(";") else text
    return _INVISIBLE.sub("", unicodedata.normalize("NFKD", text).casefold()).encode()


def overlaps(tokens: Sequence[str], others: Sequence[str]) -> list[list[int]] | None:
    """For each token, the others that share some of the text with it. None if the two are not the same text.

    A token without text, such as a lone ▁, belongs to what follows it. Small differences, such as <unk>, are bridged.

    >>> overlaps(["unhappy", "cat."], ["▁un", "happy", "▁", "cat", "."])
    [[0, 1], [2, 3, 4]]
    """
    tried = []
    for markers in product(range(len(_MARKERS)), repeat=2):
        spelt = [[_spelling(token, k) for token in side] for side, k in zip((tokens, others), markers, strict=True)]
        own, other = map(b"".join, spelt)
        if own == other:
            return _sharing(*map(_ranges, spelt))
        tried.append((len(own) + len(other), spelt))
    spelt = min(tried)[1]
    own, other = map(b"".join, spelt)
    matcher = SequenceMatcher(None, own, other, autojunk=len(other) > 2000)
    if matcher.ratio() < _LEAST_SIMILARITY:
        return None
    starts, ends = [0] * len(own), [0] * len(own)
    for kind, i, i_end, j, j_end in matcher.get_opcodes():
        starts[i:i_end] = range(j, j_end) if kind == "equal" else [j] * (i_end - i)
        ends[i:i_end] = range(j + 1, j_end + 1) if kind == "equal" else [j_end] * (i_end - i)
    return _sharing([(starts[start], ends[end - 1]) for start, end in _ranges(spelt[0])], _ranges(spelt[1]))


def _ranges(spelt: Sequence[bytes]) -> list[tuple[int, int]]:
    ends = list(accumulate(map(len, spelt)))
    starts = [min(end - len(text), ends[-1] - 1) for text, end in zip(spelt, ends, strict=True)]
    return [(start, max(end, start + 1)) for start, end in zip(starts, ends, strict=True)]


def _sharing(ranges: Sequence[tuple[int, int]], others: Sequence[tuple[int, int]]) -> list[list[int]]:
    found, first = [], 0
    for start, end in ranges:
        while first < len(others) and others[first][1] <= start:
            first += 1
        last = first
        while last < len(others) and others[last][0] < end:
            last += 1
        found.append(list(range(first, last)))
    return found


def mapped_links(
    links: Iterable[tuple[int, int]], source: Sequence[Sequence[int]], target: Sequence[Sequence[int]]
) -> list[tuple[int, int]]:
    """Each link joins all the `overlaps` of its two tokens. The result is sorted."""
    return sorted({link for i, j in links for link in product(source[i], target[j])})


def is_piece(token: str) -> bool:
    """Whether a token bears a subword marker."""
    return token.startswith(("▁", "##")) or token.endswith(("@@", "</w>"))


def joined_pieces(tokens: Sequence[str]) -> str:
    """The text that was cut into these pieces."""
    text = " ".join(tokens)
    if "▁" in text:
        data = (bytes.fromhex(byte[1]) if (byte := _BYTE.fullmatch(token)) else token.encode() for token in tokens)
        return " ".join(b"".join(data).decode(errors="replace").replace("▁", " ").split())
    if "</w>" in text:
        return text.replace(" ", "").replace("</w>", " ")
    return text.replace("@@ ", "") if "@@ " in text else text.replace(" ##", "")
