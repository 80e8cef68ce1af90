"""Splitting raw text into sentences and tokens. A token is always a piece of the text, so it can be found again."""

import re
import unicodedata
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from enum import IntEnum
from functools import cache
from itertools import accumulate, chain
from typing import Any, NamedTuple, cast

from sentencex import get_sentence_boundaries

from phralign.corpus.segmenters import segment
from phralign.io.text import split_blanks

_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}ーｰﾞﾟ"
_SOUTHEAST = r"[[\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]&&[\p{L}\p{M}]]"
"""Letters and marks of the other scripts that put no blanks between words."""
_TAG = (
    r"</?[A-Za-z][\w:.-]*+(?:\s[^<>=]*+=(?:[^<>\"']|\"[^<\"]*+\"|'[^<']*+')*+|\s*+/?)>|</?\d+/?>|\{\d+>|<\d+\}"
    r"|\{\{\s?[\w.-]++\s?\}\}|[$%]?\{[\w.]*+(?:[:!][^\s{}]++)?\}"
    r"|(?<!\d)(?!(?<=\d\s)%[a-z]{2})%(?:\d+\$|\(\w+\))?[-+#]?\d*+(?:\.\d+)?l{0,2}(?:[sd@]|[ifuxX](?![A-Za-z]))"
)
"""XML and HTML tags, translation tools' numbered tags, and the placeholders of format strings and of printf."""
_BLANKS_IN_TAGS = str.maketrans(" \t\r\n", "\u00a0" * 4)
_AS_BLANK = str.maketrans("\u00a0\t\r\n", " " * 4)
_BETWEEN_BLANKS = re.compile(r"[^ \t\r\n]+")
_INSIDE = r"\p{M}\u200c\u200d\u2060\u00ad\u180e"
"""Combining marks, joiners and the soft hyphen, which stay inside their word."""
_GAPS = r"\s\x1c-\x1f\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff"
_LETTERS_PER_CHARACTER = 4
"""A line goes to a segmenter if its Chinese or Japanese characters, weighed so, outnumber its other letters."""
_NEEDS_CONTEXT = re.compile("[\n<{%\u0e00-\u0eff\u1000-\u109f\u1780-\u19ff\u2e80-\U0010ffff]")
"""What may begin a tag, or be of a script without blanks."""
_MAY_END_SENTENCE = re.compile(r"[.!?\u0589-\u2017\u2020-\U0010ffff].", re.DOTALL)
_MOST_KNOWN = 1 << 17
_CONTEXT = 40
"""How many characters on each side of a dot sentencex sees. Its time is quadratic in a run without blanks."""


class _Rules(IntEnum):
    FIRST = 1

    def __repr__(self) -> str:
        return "True"


FIRST_RULES = cast(bool, _Rules.FIRST)
"""A value for `tokenize` that asks for the tokens of 0.1.0, whose models know no tags and no words of Thai.

It equals True and prints as True, so the identity of a work folder that such a model began is unchanged.
"""


class _Patterns(NamedTuple):
    token: Any
    first_token: Any
    tag: Any
    southeast: Any
    unspaced: Any
    letter: Any
    kana: Any
    ending: Any
    enclosing: Any
    inner_dot: Any


@cache
def _patterns() -> _Patterns:
    import regex

    def tokens(unspaced: str, tried_first: str = "") -> str:
        letter = rf"[[\p{{L}}\p{{N}}{_INSIDE}]--[{unspaced}]]"
        elision = r"(?i:[cdjlmnst]|qu)['’](?= ?\p{L})"
        possessive = rf"['’][sS](?!{letter})"
        word = rf"{letter}++(?:(?!{possessive})(?:[-'’]|(?<=\d)[.,:](?=\d)){letter}++)*+"
        run = rf"[{_UNSPACED}][{_UNSPACED}\p{{M}}]*+"
        return rf"{elision}|{word}|{possessive}|{tried_first}{run}|[^{_GAPS}][{_INSIDE}]*+"

    tag, southeast = rf"(?=[<{{$%])(?:{_TAG})[{_INSIDE}]*+", rf"{_SOUTHEAST}[{_SOUTHEAST}{_INSIDE}]*+"
    token = tokens(_UNSPACED + _SOUTHEAST, f"{tag}|{southeast}|")
    ending = r"\p{Sentence_Terminal}[\p{Sentence_Terminal}\p{Pe}\p{Pf}]*+(?:[\"'»“](?!\w))?+\s*+(?=(?P<next>\S))"
    enclosing = r"[\p{Quotation_Mark}\p{Ps}\p{Pe}](?<!\w['’](?=\w))"
    inner_dot = r"(?<=(?<![\w'’])\p{L}\p{M}*)\.|\.[\p{L}--\p{Lu}]|\.\d"
    scripts = _SOUTHEAST, f"[{_UNSPACED}]", r"\p{L}", r"[\p{Hiragana}\p{Katakana}]"
    sources = token, tokens(_UNSPACED), tag, *scripts, ending, enclosing, inner_dot
    return _Patterns(*(regex.compile(source, regex.V1) for source in sources))


def tokenize_lines(text: bytes, tokenize: bool = True) -> bytes:
    """The same lines, with a blank between each two tokens."""
    return "\n".join(" ".join(tokens_of(line, tokenize)) for line in text.decode().split("\n")).encode()


def tokens_of(line: str, tokenize: bool = True) -> list[str]:
    """The tokens of raw text, or without `tokenize` what lies between blanks. A blank in a tag is a no-break space.

    >>> tokens_of("Open <b>%s</b>, then {0}.")
    ['Open', '<b>', '%s', '</b>', ',', 'then', '{0}', '.']
    """
    if not tokenize:
        return split_blanks(line.replace("\r", " ").replace("\n", " "))
    if not _NEEDS_CONTEXT.search(line):  # An apostrophe stays with the next word, which decides whether it elides.
        return list(
            chain.from_iterable(map(_KNOWN.__getitem__, line.replace("' ", "'\n").replace("’ ", "’\n").split(" ")))
        )
    return _tokens_in_context(line, tokenize)


class _KnownTokens(dict[str, list[str]]):
    """The tokens of what lies between two blanks. Most of a text is the same few thousand such strings."""

    def __missing__(self, text: str) -> list[str]:
        if len(self) > _MOST_KNOWN:
            self.clear()
        tokens: list[str] = _patterns().first_token.findall(text.replace("\n", " "))
        return self.setdefault(text, tokens) if len(text) <= _CONTEXT else tokens


_KNOWN = _KnownTokens()


def _tokens_in_context(line: str, tokenize: bool) -> list[str]:
    patterns = _patterns()
    if tokenize is FIRST_RULES:
        return _with_unspaced_words(patterns.first_token.findall(line), line)
    tokens: list[str] = patterns.token.findall(line)
    if "<" in line or "{" in line:
        tokens, line = [token.translate(_BLANKS_IN_TAGS) for token in tokens], patterns.tag.sub("", line)
    if not line.isascii() and patterns.southeast.search(line):
        tokens = [word for run in tokens for word in (segment(run, "th") if patterns.southeast.match(run) else [run])]
    return _with_unspaced_words(tokens, line)


def token_offsets(line: str, tokenize: bool = True) -> list[tuple[int, int]]:
    """Where each of `tokens_of(line, tokenize)` begins and ends, in characters.

    >>> token_offsets('<a id="x">Hi!')
    [(0, 10), (10, 12), (12, 13)]
    """
    if tokenize:
        return _find_in_turn(tokens_of(line, tokenize), line)
    return [match.span() for match in _BETWEEN_BLANKS.finditer(line)]


def split_at_tags(text: str) -> Iterator[tuple[str, bool]]:
    """The pieces of a text, each with whether it is an inline tag or a placeholder."""
    end = 0
    for tag in _patterns().tag.finditer(text):
        yield from ((text[end : tag.start()], False), (tag[0], True))
        end = tag.end()
    yield text[end:], False


def is_tag(token: str) -> bool:
    """Whether a token is an inline tag or a placeholder."""
    return token[:1] in "<{$%" and _patterns().tag.fullmatch(token) is not None


def _with_unspaced_words(tokens: list[str], line: str) -> list[str]:
    """The tokens with each run of Chinese or Japanese cut into words, if the line is in that language."""
    patterns = _patterns()
    if line.isascii() or not (characters := len(patterns.unspaced.findall(line))):
        return tokens
    if characters * (_LETTERS_PER_CHARACTER + 1) < len(patterns.letter.findall(line)):
        return tokens
    language = "ja" if patterns.kana.search(line) else "zh"
    return [word for run in tokens for word in (segment(run, language) if patterns.unspaced.match(run) else [run])]


def sentences_of(text: str, tokenize: bool) -> list[list[str]]:
    """The tokens of each sentence that has any. A line break always ends a sentence."""
    if tokenize:
        return [tokens for start, end in sentence_spans(text) if (tokens := tokens_of(text[start:end], tokenize))]
    return [tokens for line in text.replace("\r", " ").split("\n") if (tokens := split_blanks(line))]


def sentence_spans(text: str) -> Iterator[tuple[int, int]]:
    """Where each sentence of raw text begins and ends, in characters. Only white space lies outside them.

    >>> list(sentence_spans("Dr. Li left.  It rained.\\nThe end"))
    [(0, 12), (14, 24), (25, 32)]
    """
    start = 0
    for line in text.split("\n"):
        for sentence in _sentences(line):
            if sentence.strip():
                yield start + len(sentence) - len(sentence.lstrip()), start + len(sentence.rstrip())
            start += len(sentence)
        start += 1


def offsets_of(tokens: Iterable[str], text: str) -> list[tuple[int, int]]:
    """Where each of a text's tokens begins and ends, in characters. They may be the text's tokens put in NFC."""
    if not unicodedata.is_normalized("NFC", text):
        places = [0, *accumulate(len(_decomposed(character)) for character in text)]
        found = _find_in_turn(map(_decomposed, tokens), _decomposed(text))
        return [(bisect_left(places, start), bisect_left(places, end)) for start, end in found]
    return _find_in_turn(tokens, text)


def _decomposed(text: str) -> str:
    return unicodedata.normalize("NFD", text)


def _find_in_turn(tokens: Iterable[str], text: str) -> list[tuple[int, int]]:
    offsets, end, text = [], 0, text.translate(_AS_BLANK)
    for token in tokens:
        start = text.index(token.replace("\u00a0", " "), end)
        end = start + len(token)
        offsets.append((start, end))
    return offsets


def _sentences(line: str) -> Iterator[str]:
    """Cut after each closing mark that no lower-case letter follows. Joined again, the parts are the line."""
    start = 0
    for match in _patterns().ending.finditer(line) if _MAY_END_SENTENCE.search(line) else ():
        following, stop = match["next"], match.start()
        if following.islower() or following in ",;:" or unicodedata.category(following)[0] == "M":
            continue
        if line[stop] == "." and not _is_full_stop(line, stop, match.end()):
            continue
        yield line[start : match.end()]
        start = match.end()
    yield line[start:]


def _is_full_stop(line: str, dot: int, following: int) -> bool:
    """Whether sentencex ends a sentence between a dot and the following word, going by its English abbreviations."""
    if _patterns().inner_dot.match(line, dot):  # It knows no initials in scripts without capitals.
        return False
    first = max(dot - _CONTEXT, 0)
    # sentencex never cuts within quotation marks or brackets, which would make one sentence of a whole speech.
    context = _patterns().enclosing.sub(" ", line[first : following + _CONTEXT])
    ends = (
        first + found["start_index"] + len(found["text"].rstrip()) for found in get_sentence_boundaries("en", context)
    )
    return any(dot < end <= following for end in ends)
