"""CoNLL files: a token on each line with its tag in the last column, and an empty line after each sentence."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, zip_longest

from phralign.errors import InputError
from phralign.formats.spans import Mark, MarkedPair, Placement
from phralign.formats.suffixes import SUFFIXES
from phralign.io.locations import shown, suffix
from phralign.io.text import read_lines, split_blanks

_TAG = re.compile(r"O|([BIESLU])[-_](.+)")
_Rows = list[tuple[int, list[str]]]


def read_conll(source: str, target: str, encoding: str | None) -> Iterator[MarkedPair]:
    """The target is a CoNLL file too if its suffix says so, whose tags are ignored. Otherwise a line is a sentence."""
    if suffix(target) in SUFFIXES["conll"]:
        targets = ((rows[0][0], " ".join(_tokens(rows))) for rows in _sentences(target, encoding))
    else:
        targets = (line for line in read_lines(target, encoding))
    for number, (rows, text) in enumerate(zip_longest(_sentences(source, encoding), targets), 1):
        if rows is None and not text[1].strip():
            continue
        if rows is None or text is None:
            cause = f"{shown(target if rows else source)} ends after {number - 1:,} sentences, but this file goes on"
            fix = "Give a target sentence for each source sentence"
            raise InputError(cause, fix, shown(source if rows else target), (rows or [text])[0][0])
        if not text[1].strip():
            fix = "Give its translation, since CoNLL cannot hold an empty sentence"
            raise InputError("this sentence is empty", fix, shown(target), text[0])
        yield MarkedPair(" ".join(_tokens(rows)), text[1], _marks(rows, shown(source)), False, rows[0][0])


def _sentences(location: str, encoding: str | None) -> Iterator[_Rows]:
    for is_text, lines in groupby(read_lines(location, encoding), lambda line: bool(line[1].strip())):
        rows = [(number, _cells(line)) for number, line in lines if is_text]
        while rows and rows[0][1][0].startswith("#") and _is_comment(rows[0][1]):
            del rows[0]
        if rows := [row for row in rows if row[1][0] != "-DOCSTART-"]:
            yield rows


def _cells(line: str) -> list[str]:
    """A blank inside a token becomes a no-break space, so that the token stays one."""
    if "\t" not in line.strip():
        return split_blanks(line)
    return [cell.strip(" ").replace(" ", "\u00a0") or "_" for cell in line.strip("\t ").split("\t")]


def _is_comment(cells: list[str]) -> bool:
    """A hashtag has a tag after it, or stands alone."""
    return (len(cells) > 1 or "\u00a0" in cells[0]) and not _TAG.fullmatch(cells[-1])


def _tokens(rows: _Rows) -> list[str]:
    is_numbered = all(len(cells) > 2 and cells[0] == str(k) for k, (_, cells) in enumerate(rows, 1))
    return [cells[is_numbered] for _, cells in rows]


def _marks(rows: _Rows, file: str) -> list[Mark]:
    """From tags in BIO, IOB1, BIOES or BILOU."""
    marks, is_open = list[Mark](), False
    for k, (line, cells) in enumerate(rows):
        if len(cells) < 2 or not (tag := _TAG.fullmatch(cells[-1])):
            raise InputError(f"{cells[-1]!r:.40} is not a tag", "End each line in O, B-LABEL or I-LABEL", file, line)
        if tag[1] and is_open and tag[1] in "IEL" and marks[-1].label == tag[2]:
            marks[-1] = marks[-1]._replace(end=k + 1)
        elif tag[1]:
            marks.append(Mark(k, k + 1, tag[2]))
        is_open = tag[1] in ("B", "I")
    return marks


def format_conll(tokens: Sequence[str], marks: Sequence[Mark], placements: Sequence[Placement]) -> str:
    """A target sentence in BIO."""
    tags = ["O"] * len(tokens)
    for mark, placed in zip(marks, placements, strict=True):
        for k in range(placed.start, placed.end):
            tags[k] = f"{'B' if k == placed.start else 'I'}-{mark.label}"
    return "".join(f"{token}\t{tag}\n" for token, tag in zip(tokens, tags, strict=True)) + "\n"
