"""Combining the links of two directions (Koehn, Och and Marcu 2003), in the order of atools or of Moses' symal."""

from typing import Literal, get_args

import numpy as np

from phralign.engine.table import find
from phralign.errors import InputError
from phralign.formats.links.pharaoh import (
    KEYED_LINES,
    POSITION_BITS,
    POSITION_MASK,
    Links,
    join_links,
    keyed_links,
    link_keys,
)
from phralign.kernels.compiled import Bytes, Longs, inline, kernel
from phralign.options import suggest

Method = Literal["intersect", "union", "grow", "grow-diag", "grow-diag-final", "grow-diag-final-and"]
Like = Literal["atools", "moses"]

FORWARD, REVERSE, BOTH, ACCEPTED = 1, 2, 3, 4
NO_FINAL = 3
FREE_WORDS_FOR_FINAL = {"grow-diag-final": 1, "grow-diag-final-and": 2}
# symal's order, as (row, column) steps with the target as the row. The first four are straight.
NEIGHBOURS = np.array([(-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1)])


def check_method(method: str, like: str) -> None:
    for name, value, valid in (("method", method, get_args(Method)), ("like", like, get_args(Like))):
        if value not in valid:
            raise InputError(f"{name} is {value!r}", suggest(value, valid))
    if method == "grow" and like != "moses":
        raise InputError("atools has no method grow", "Add --like moses, or use grow-diag")


def combine(forward: Links, reverse: Links, method: Method, like: Like = "atools") -> Links:
    """Both directions are source first, in any order. The result is sorted by source, then target."""
    check_method(method, like)
    lines = forward.lines
    if lines != reverse.lines:
        raise InputError(f"forward has {lines} lines, but reverse has {reverse.lines}", "Give links of one corpus")
    if lines > KEYED_LINES:
        cuts = [(start, start + KEYED_LINES) for start in range(0, lines, KEYED_LINES)]
        return join_links([combine(forward.cut(*cut), reverse.cut(*cut), method, like) for cut in cuts])
    by_target = like == "moses" and method.startswith("grow")
    if by_target:
        forward, reverse = forward.swapped(), reverse.swapped()
    keys, flags = union(forward, reverse)
    if method == "intersect":
        keys = keys[flags == BOTH]
    elif method != "union":
        size = 1 + int(max(forward.pairs.max(initial=0), reverse.pairs.max(initial=0)))
        steps = NEIGHBOURS[: 4 if method == "grow" else 8] @ np.array([1 << POSITION_BITS, 1])
        covered = np.zeros((2, size), np.uint8)
        grow_lines(keys, flags, steps, by_target, FREE_WORDS_FOR_FINAL.get(method, NO_FINAL), covered)
        keys = keys[flags >= ACCEPTED]
    if by_target:
        keys = np.sort(link_keys(keyed_links(keys, lines).swapped()))
    return keyed_links(keys, lines)


def union(forward: Links, reverse: Links) -> tuple[Longs, Bytes]:
    """The sorted keys of all links, and for each the directions that have it."""
    tagged = np.concatenate([link_keys(forward) << 1, link_keys(reverse) << 1 | 1])
    tagged.sort()
    keys, flags = tagged >> 1, (tagged & 1).astype(np.uint8) + np.uint8(1)
    edges = np.ones(len(keys) + 1, np.bool_)
    edges[1:-1] = keys[1:] != keys[:-1]
    first, last = np.flatnonzero(edges[:-1]), np.flatnonzero(edges[1:])
    return keys[first], flags[first] | flags[last]


@inline
def free_words(key: int, covered: Bytes) -> int:
    return 2 - int(covered[0, key >> POSITION_BITS & POSITION_MASK] + covered[1, key & POSITION_MASK])


@inline
def cover(key: int, covered: Bytes, value: int) -> None:
    covered[0, key >> POSITION_BITS & POSITION_MASK] = value
    covered[1, key & POSITION_MASK] = value


@kernel
def grow_lines(keys: Longs, flags: Bytes, steps: Longs, like_moses: bool, final_free: int, covered: Bytes) -> None:
    """Sets ACCEPTED in `flags`. `covered` is (2, positions) of zeros.

    atools sweeps the candidates, looking for an accepted neighbour. symal sweeps the accepted links, looking for
    candidates. A step off the edge gives a position past the limit, which no link has.
    """
    start = 0
    while start < len(keys):
        end = start
        while end < len(keys) and keys[end] >> 2 * POSITION_BITS == keys[start] >> 2 * POSITION_BITS:
            if flags[end] == BOTH:
                flags[end] |= ACCEPTED
                cover(keys[end], covered, 1)
            end += 1
        grown = True
        while grown:
            grown = False
            for link in range(start, end):
                if flags[link] < ACCEPTED if like_moses else free_words(keys[link], covered) == 0:
                    continue
                for step in steps:
                    other = find(keys, start, end, keys[link] + step)
                    old, new = (link, other) if like_moses else (other, link)
                    if other >= 0 and flags[old] >= ACCEPTED and free_words(keys[new], covered) > 0:
                        flags[new] |= ACCEPTED
                        cover(keys[new], covered, 1)
                        grown = True
        for direction in range(FORWARD, REVERSE + 1):
            for link in range(start, end):
                if flags[link] == direction and free_words(keys[link], covered) >= final_free:
                    flags[link] |= ACCEPTED
                    cover(keys[link], covered, 1)
        for link in range(start, end):
            cover(keys[link], covered, 0)
        start = end
