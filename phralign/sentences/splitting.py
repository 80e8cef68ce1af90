"""Raw documents as sentences: their terms, their places in the text, and what each boundary between two looks like."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from phralign.corpus.tokenize import sentence_spans
from phralign.io.packed import storable
from phralign.kernels.compiled import Ids, Longs
from phralign.sentences.spelling import spellings_of
from phralign.sentences.terms import as_tokens, has_terms, terms_of
from phralign.words.pairs import Tokens

_STOPS = (".。।۔።։", "?؟", "!", ":", ";؛", ",、،")
"""Closing marks that mean the same, in NFKC."""
_FIRST_OPENING = 2 * (len(_STOPS) + 1)
PARAGRAPH = _FIRST_OPENING + 4
CLASSES = PARAGRAPH + 1
"""A boundary has three classes: how the sentence before ends, how the next opens, and whether a paragraph begins."""
_LINE = re.compile(r"\S(?:[^\n]*\S)?")
_BRACKET = re.compile("[()（）]")
_EMPTY_LINE = re.compile(r"\n[^\S\n]*+\n")
"""Where a text has these, a single line break is not taken for the end of a paragraph."""
_WIDEST_WRAP, _NARROWEST_WRAP = 132, 30


@storable
class SplitTexts(NamedTuple):
    """One side of some document pairs. Document d is the sentences `firsts[d]:firsts[d + 1]`."""

    firsts: Longs
    terms: Ids
    starts: Longs
    """Where each sentence's terms begin."""
    spellings: Ids
    spelling_starts: Longs
    """Each of the other arrays has a row for each sentence."""
    chars: Longs
    """(sentences, 2): offsets in the document."""
    numbers: Longs
    """What a result calls each sentence: its line if lines are sentences, else its rank. Both count from 0."""
    lengths: Longs
    """In characters other than white space."""
    letters: Longs
    brackets: Longs
    """1 if the sentence leaves a bracket open that the next one closes: it was most likely cut at an abbreviation."""
    classes: Longs
    """(sentences, 3): those of the boundary after each sentence."""

    @staticmethod
    def of(documents: Sequence[str], presplit: bool) -> "SplitTexts":
        sentences: list[str] = []
        rows: list[tuple[int, ...]] = []
        firsts = [0]
        for document in documents:
            text = document if presplit else unwrapped(document)
            spans = [line.span() for line in _LINE.finditer(text)] if presplit else sentence_spans(text)
            visible = [(start, end) for start, end in spans if has_terms(text[start:end])]
            sentences += (text[start:end] for start, end in visible)
            rows += _describe(text, visible, presplit)
            firsts.append(len(rows))
        table = np.array(rows, np.int64).reshape(-1, 9)
        columns = table[:, :2], *table[:, 2:6].T, table[:, 6:]
        return SplitTexts(
            np.array(firsts), *terms_of(sentences), *spellings_of(sentences), *(column.copy() for column in columns)
        )

    def document(self, d: int) -> slice:
        """The sentences of document d."""
        return slice(int(self.firsts[d]), int(self.firsts[d + 1]))

    @property
    def tokens(self) -> Tokens:
        return as_tokens(self.terms, self.starts)


def unwrapped(text: str) -> str:
    """The text with a blank for each line break that only wraps a paragraph at a fixed width, as in e-mail.

    Such a break follows a line on which the next word would not have fitted. The text counts as wrapped if at least
    a third of its lines are so full, and most of those have no closing mark.
    """
    lines = text.split("\n")
    widths = sorted(len(line.rstrip()) for line in lines if line.strip())
    width = widths[len(widths) * 19 // 20] if widths else 0
    if not _NARROWEST_WRAP <= width <= _WIDEST_WRAP:
        return text
    full = [
        bool(line.strip() and following.strip()) and len(line.rstrip()) + 1 + len(following.split()[0]) > 0.85 * width
        for line, following in pairwise(lines)
    ]
    unclosed = sum(is_full and _ending(line.rstrip()) < 2 for line, is_full in zip(lines, full, strict=False))
    if 3 * sum(full) < len(widths) or 2 * unclosed <= sum(full) or unclosed < 2:
        return text
    return "".join(line + (" " if is_full else "\n") for line, is_full in zip(lines, full, strict=False)) + lines[-1]


def _describe(text: str, sentences: Sequence[tuple[int, int]], presplit: bool) -> Iterator[tuple[int, ...]]:
    number = text.count("\n", 0, sentences[0][0]) if presplit and sentences else 0
    within_paragraph = presplit or len(_EMPTY_LINE.findall(text.strip())) > 1
    for k, (start, end) in enumerate(sentences):
        following, following_end = sentences[k + 1] if k + 1 < len(sentences) else (len(text), len(text))
        ours, theirs = _BRACKET.findall(text, start, end), _BRACKET.findall(text, following, following_end)
        is_bracketed = bool(ours and theirs) and ours[-1] in "(（" and theirs[0] in ")）"
        breaks = text.count("\n", end, following)
        paragraph = PARAGRAPH if breaks > within_paragraph and following < len(text) else PARAGRAPH - 1
        classes = _ending(text[start:end]), _opening(text[following : following + 1]), paragraph
        letters = sum(unicodedata.category(character)[0] in "LM" for character in text[start:end])
        yield start, end, number, sum(map(len, text[start:end].split())), letters, is_bracketed, *classes
        number += breaks if presplit else 1


def _ending(sentence: str) -> int:
    """Twice the kind of closing mark, which is 0 for none, plus 1 if a quotation mark or a bracket follows it."""
    is_enclosed = False
    for character in reversed(unicodedata.normalize("NFKC", sentence[-6:])):
        if _encloses(character):
            is_enclosed = True
        elif not character.isspace():
            return 2 * next((k for k, marks in enumerate(_STOPS, 1) if character in marks), 0) + is_enclosed
    return is_enclosed


def _opening(character: str) -> int:
    """Tells apart a small letter, and the dash or quotation mark that opens a speech."""
    is_speech = bool(character) and (_encloses(character) or unicodedata.category(character) == "Pd")
    return _FIRST_OPENING + character.islower() + 2 * is_speech


def _encloses(character: str) -> bool:
    return character in "\"'<>" or unicodedata.category(character) in ("Ps", "Pe", "Pi", "Pf")
