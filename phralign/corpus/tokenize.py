"""Splitting raw text into tokens."""

from functools import cache
from typing import Any


@cache
def _token() -> Any:
    import regex

    letter = r"[\p{L}\p{N}\p{M}\u200c\u200d]"
    return regex.compile(rf"{letter}+(?:(?:[-'’]|(?<=\d)[.,:](?=\d)){letter}+)*|[^\s]\p{{M}}*")


def tokenize_lines(text: bytes) -> bytes:
    """The same lines, with a blank between each two tokens."""
    return "\n".join(" ".join(_token().findall(line)) for line in text.decode().split("\n")).encode()
