"""Splitting raw text into sentences and tokens. A token is always a piece of the text, so it can be found again."""

import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

from phralign.corpus.segmenters import segment
from phralign.formats.text import split_blanks

_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}ーｰﾞﾟ"
_INSIDE = r"\p{M}\u200c\u200d\u2060\u00ad\u180e"
"""Combining marks, joiners and the soft hyphen, which stay inside their word."""
_GAPS = r"\s\x1c-\x1f\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff"
_LETTERS_PER_CHARACTER = 4
"""A line goes to a segmenter if its Chinese or Japanese characters, weighed so, outnumber its other letters."""
_TITLES = frozenset(("mrs", "mme", "mlle", "prof", "gen", "gov", "sen", "rep", "rev", "col", "sgt", "sra", "hon"))


class _Patterns(NamedTuple):
    token: Any
    unspaced: Any
    letter: Any
    kana: Any
    ending: Any


@cache
def _patterns() -> _Patterns:
    import regex

    letter = rf"[[\p{{L}}\p{{N}}{_INSIDE}]--[{_UNSPACED}]]"
    elision = r"(?i:[cdjlmnst]|qu)['’](?= ?\p{L})"
    possessive = rf"['’][sS](?!{letter})"
    word = rf"{letter}++(?:(?!{possessive})(?:[-'’]|(?<=\d)[.,:](?=\d)){letter}++)*+"
    token = rf"{elision}|{word}|{possessive}|[{_UNSPACED}][{_UNSPACED}\p{{M}}]*+|[^{_GAPS}][{_INSIDE}]*+"
    ending = (
        r"\p{Sentence_Terminal}[\p{Sentence_Terminal}\p{Pe}\p{Pf}]*+(?:[\"'»“](?!\w))?+(?P<gap>\s*+)(?=(?P<next>\S))"
    )
    sources = token, f"[{_UNSPACED}]", r"\p{L}", r"[\p{Hiragana}\p{Katakana}]", ending
    return _Patterns(*(regex.compile(source, regex.V1) for source in sources))


def tokenize_lines(text: bytes) -> bytes:
    """The same lines, with a blank between each two tokens."""
    return "\n".join(" ".join(tokens_of(line)) for line in text.decode().split("\n")).encode()


def tokens_of(line: str) -> list[str]:
    patterns = _patterns()
    tokens: list[str] = patterns.token.findall(line)
    if line.isascii() or not (characters := len(patterns.unspaced.findall(line))):
        return tokens
    if characters * (_LETTERS_PER_CHARACTER + 1) < len(patterns.letter.findall(line)):
        return tokens
    language = "ja" if patterns.kana.search(line) else "zh"
    return [word for run in tokens for word in (segment(run, language) if patterns.unspaced.match(run) else [run])]


def sentences_of(text: str, tokenize: bool) -> list[list[str]]:
    """The tokens of each sentence that has any. A line break always ends a sentence."""
    lines = [line.removesuffix("\r") for line in text.split("\n")]
    if tokenize:
        return [tokens for line in lines for sentence in _sentences(line) if (tokens := tokens_of(sentence))]
    return [tokens for line in lines if (tokens := split_blanks(line))]


def offsets_of(tokens: Iterable[str], text: str) -> list[tuple[int, int]]:
    """Where each of a text's tokens begins and ends, in characters."""
    offsets, end = [], 0
    for token in tokens:
        start = text.index(token, end)
        end = start + len(token)
        offsets.append((start, end))
    return offsets


def _sentences(line: str) -> Iterator[str]:
    start = 0
    for match in _patterns().ending.finditer(line):
        following, stop = match["next"], match.start()
        if following.islower() or following in ",;:" or unicodedata.category(following)[0] == "M":
            continue
        if line[stop] == "." and not _is_full_stop(line[max(stop - 12, 0) : stop], match["gap"], following):
            continue
        yield line[start : match.end()]
        start = match.end()
    yield line[start:]


def _is_full_stop(before: str, gap: str, following: str) -> bool:
    """Tells it from the dot of an initial, a title, an ordinal or a number."""
    words = unicodedata.normalize("NFC", before).replace(".", " ").split()
    word = words[-1].lstrip("(\"'“‘«") if words and not before[-1].isspace() else ""
    is_short = 0 < len(word) <= 2 and (len(word) == 1 or not word.islower())
    return not is_short and word.lower() not in _TITLES and (bool(gap) or following.isupper())
