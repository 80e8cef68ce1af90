"""Writes sentence pairs as TMX, CSV, TSV, JSON Lines or lines of `source ||| target`."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import BinaryIO, Literal, NamedTuple
from xml.sax.saxutils import escape, quoteattr

from phralign import __version__
from phralign.errors import InputError
from phralign.formats.bitext.delimited import format_rows
from phralign.formats.bitext.joined import format_pair
from phralign.formats.jsonl import format_record
from phralign.io.text import split_blanks

PairFormat = Literal["lines", "tmx", "csv", "tsv", "jsonl"]
PAIR_FORMATS: tuple[PairFormat, ...] = ("lines", "tmx", "csv", "tsv", "jsonl")
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_LINE_BREAK = re.compile(r"\r\n?|\n")
_LANGUAGE = re.compile(r"(?!src|tgt|trg)[a-z]{2,3}([-_][a-z0-9]{2,8})*", re.IGNORECASE)


class SentencePair(NamedTuple):
    """`id` and `properties` become a TMX unit's tuid and props, or further columns or fields. Lines leave them out."""

    source: str
    target: str
    id: str | None = None
    properties: Mapping[str, str | float] = {}


def write_pairs(
    stream: BinaryIO, pairs: Iterable[SentencePair], format: PairFormat, file: str, languages: str | None = None
) -> int:
    """Write the pairs and return their number. `output_format(output, PAIR_FORMATS)` gives `format` by the suffix.

    `file` is where the pairs came from, for errors. `languages`, as in `en,fr`, are for TMX, which otherwise gets
    x-source and x-target. In CSV and TSV the first pair decides the columns.
    """
    count = 0

    def counted() -> Iterator[SentencePair]:
        nonlocal count
        for pair in pairs:
            count += 1
            yield pair

    if format == "jsonl":
        stream.writelines(format_record(_fields(pair)) for pair in counted())
        return count
    if format == "tmx":
        lines = _tmx(counted(), languages, file)
    elif format == "lines":
        sides = ([split_blanks(_LINE_BREAK.sub(" ", side)) for side in pair[:2]] for pair in counted())
        lines = (format_pair(source, target, file, count) for source, target in sides)
    else:
        lines = format_rows(_rows(counted()), format)
    stream.writelines(line.encode() for line in lines)
    return count


def _fields(pair: SentencePair) -> dict[str, str | float]:
    return {"source": pair.source, "target": pair.target, **({"id": pair.id} if pair.id else {}), **pair.properties}


def _rows(pairs: Iterator[SentencePair]) -> Iterator[list[str | float]]:
    first = next(pairs, None)
    names = list(_fields(first or SentencePair("", "")))
    yield [*names]
    for fields in map(_fields, chain([first] if first else [], pairs)):
        cells = (fields.get(name, "") for name in names)
        yield [" ".join(split_blanks(_LINE_BREAK.sub(" ", c))) if isinstance(c, str) else c for c in cells]


def _tmx(pairs: Iterable[SentencePair], languages: str | None, file: str) -> Iterator[str]:
    codes = [code.strip().replace("_", "-") for code in (languages or "").split(",")]
    if len(codes) != 2 or not all(map(_LANGUAGE.fullmatch, codes)):
        codes = ["x-source", "x-target"]
    yield (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<tmx version="1.4">\n<header creationtool="phralign" '
        f'creationtoolversion="{__version__}" segtype="sentence" o-tmf="phralign" adminlang="en" '
        f'srclang="{codes[0]}" datatype="plaintext"/>\n<body>\n'
    )
    for number, pair in enumerate(pairs, 1):
        parts = [f"<tu tuid={quoteattr(pair.id)}>" if pair.id else "<tu>"]
        parts += (f"<prop type={quoteattr(f'x-{k}')}>{escape(str(v))}</prop>" for k, v in pair.properties.items())
        parts += (f'<tuv xml:lang="{codes[k]}"><seg>{escape(text)}</seg></tuv>' for k, text in enumerate(pair[:2]))
        unit = "".join(parts).replace("\r", "&#13;")
        if found := _NOT_XML.search(unit):
            cause = f"pair {number} has the character U+{ord(found[0]):04X}, which XML cannot hold"
            raise InputError(cause, "Remove it, or choose another format", file)
        yield unit + "</tu>\n"
    yield "</body>\n</tmx>\n"
