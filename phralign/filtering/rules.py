"""The faults of a pair that show without a translation model."""

import hashlib
import re
import unicodedata
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from phralign.corpus.block import Block
from phralign.io.packed import storable
from phralign.kernels.compiled import Longs

Reason = Literal["empty", "long", "copy", "language", "numbers", "duplicate", "mismatch", "partial"]
REASONS: tuple[Reason, ...] = get_args(Reason)
"""Of a pair's faults, the first in this order is its reason."""

_NOT_SPELLING = re.compile(r"[\W_]+")
_NUMBER = re.compile(r"\d+(?:(?: ?[.,:] ?|['’\u00a0\u202f]| (?=\d{3}\b))\d+)*")
_DIGITS = re.compile(r"\d+")


def flag(*reasons: Reason) -> int:
    """The bits that stand for these faults."""
    return sum(1 << REASONS.index(reason) for reason in set(reasons))


@storable
class Screened(NamedTuple):
    faults: Longs
    """For each pair, the `flag` of its faults."""
    fingerprints: Longs
    """Not negative, and equal for pairs that differ only in case and spacing."""


def screen(block: Block, is_wrong_language: NDArray[np.bool_]) -> Screened:
    faults = flag("empty") * block.is_empty | flag("long") * block.is_too_long
    faults |= flag("language") * is_wrong_language
    fingerprints = np.zeros(block.size, np.int64)
    sides = ([" ".join(tokens).casefold() for tokens in side.tolist()] for side in block)
    for k, (source, target) in enumerate(zip(*sides, strict=True)):
        digest = hashlib.blake2b(f"{source}\n{target}".replace(" ", "").encode(), digest_size=8).digest()
        fingerprints[k] = int.from_bytes(digest) >> 1
        if _NOT_SPELLING.sub("", source) == _NOT_SPELLING.sub("", target):
            faults[k] |= flag("copy")
        elif numbers_conflict(source, target):
            faults[k] |= flag("numbers")
    return Screened(faults, fingerprints)


def numbers_conflict(source: str, target: str) -> bool:
    """Whether each side has a number that the other lacks. One side alone may have spelt it out or converted it.

    Separators and outer zeros are ignored, so that 1,500.00 is 1 500, and 10万 is 100,000.
    """
    if not _DIGITS.search(source) or not _DIGITS.search(target):
        return False
    first, second = _numbers(source), _numbers(target)
    return _has_own_number(first, second) and _has_own_number(second, first)


def _numbers(text: str) -> list[list[str]]:
    """Each number as its groups of ASCII digits."""
    groups = (_DIGITS.findall(number) for number in _NUMBER.findall(text))
    return [["".join(str(unicodedata.decimal(digit)) for digit in group) for group in number] for number in groups]


def _has_own_number(numbers: list[list[str]], others: list[list[str]]) -> bool:
    """Numbers up to 24 are left out: they are months, and hours of either clock."""
    digits = "".join(group for number in others for group in number)
    return any(
        "".join(number).strip("0") not in digits
        and any(group.strip("0") not in digits and (len(group) > 2 or int(group) > 24) for group in number)
        for number in numbers
    )
