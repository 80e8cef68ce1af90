"""Writes sentence pairs as TMX, CSV, TSV, JSON Lines or lines of `source ||| target`."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import chain, islice
from typing import Any, BinaryIO, Literal, NamedTuple
from xml.sax.saxutils import escape, quoteattr

from phralign import __version__
from phralign.errors import InputError
from phralign.formats.bitext.delimited import format_rows
from phralign.formats.bitext.joined import format_pair
from phralign.formats.jsonl import format_record

PairFormat = Literal["lines", "tmx", "csv", "tsv", "jsonl"]
PAIR_FORMATS: tuple[PairFormat, ...] = ("lines", "tmx", "csv", "tsv", "jsonl")
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_BREAK = re.compile(r"(?<! ) *+[\t\r\n][ \t\r\n]*+")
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
    rest = iter(pairs)
    first = list(islice(rest, 1))
    writer, count = PairWriter(format, file, languages, tuple(_fields(*first or [SentencePair("", "")]))), 0
    stream.write(writer.head)
    for count, line in enumerate(writer.lines(chain(first, rest)), 1):  # noqa: B007
        stream.write(line)
    stream.write(writer.tail)
    return count


class PairWriter(NamedTuple):
    """A file of pairs in three parts, so that workers can each format a run of them."""

    format: PairFormat
    file: str
    languages: str | None = None
    columns: tuple[str, ...] = ("source", "target")
    """Of CSV and TSV."""

    @property
    def head(self) -> bytes:
        if self.format == "tmx":
            return (
                f'<?xml version="1.0" encoding="UTF-8"?>\n<tmx version="1.4">\n<header creationtool="phralign" '
                f'creationtoolversion="{__version__}" segtype="sentence" o-tmf="phralign" adminlang="en" '
                f'srclang="{language_codes(self.languages)[0]}" datatype="plaintext"/>\n<body>\n'
            ).encode()
        return next(format_rows([self.columns], self.format)).encode() if self.format in ("csv", "tsv") else b""

    @property
    def tail(self) -> bytes:
        return b"</body>\n</tmx>\n" if self.format == "tmx" else b""

    def lines(self, pairs: Iterable[SentencePair]) -> Iterator[bytes]:
        """One for each pair. An error names a pair by its id, or else by its place among these."""
        if self.format == "jsonl":
            return (format_record(_fields(pair)) for pair in pairs)
        if self.format in ("csv", "tsv"):
            cells = ((fields.get(name, "") for name in self.columns) for fields in map(_fields, pairs))
            rows = ([on_one_line(cell) if isinstance(cell, str) else cell for cell in row] for row in cells)
            return map(str.encode, format_rows(rows, self.format))
        format_one = partial(_tmx_unit, language_codes(self.languages)) if self.format == "tmx" else _joined
        return (format_one(pair, self.file, pair.id or k).encode() for k, pair in enumerate(pairs, 1))


def on_one_line(text: str) -> str:
    """Each line break or tab, with the blanks around it, becomes one blank. Outer blanks go."""
    return _BREAK.sub(" ", text).strip(" ")


def language_codes(languages: str | None) -> list[str]:
    """The two codes of `languages`, as in `en,fr`. If they are not language codes, x-source and x-target."""
    codes = [code.strip().replace("_", "-") for code in (languages or "").split(",")]
    return codes if len(codes) == 2 and all(map(_LANGUAGE.fullmatch, codes)) else ["x-source", "x-target"]


def checked_xml(text: str, what: str, file: str) -> str:
    """Escaped text, unless it has a character that XML forbids. `what` names it in that error."""
    if found := _NOT_XML.search(text):
        cause = f"{what} has the character U+{ord(found[0]):04X}, which XML cannot hold"
        raise InputError(cause, "Remove it, or choose another format", file)
    return text.replace("\r", "&#13;")


def _fields(pair: SentencePair) -> dict[str, str | float]:
    return {"source": pair.source, "target": pair.target, **({"id": pair.id} if pair.id else {}), **pair.properties}


def _joined(pair: SentencePair, file: str, number: Any) -> str:
    source, target = (side.split(" ") if (side := on_one_line(text)) else [] for text in pair[:2])
    return format_pair(source, target, file, number)


def _tmx_unit(codes: list[str], pair: SentencePair, file: str, number: int | str) -> str:
    parts = [f"<tu tuid={quoteattr(pair.id)}>" if pair.id else "<tu>"]
    parts += (f"<prop type={quoteattr(f'x-{k}')}>{escape(str(v))}</prop>" for k, v in pair.properties.items())
    parts += (f'<tuv xml:lang="{codes[k]}"><seg>{escape(text)}</seg></tuv>' for k, text in enumerate(pair[:2]))
    return checked_xml("".join(parts), f"pair {number}", file) + "</tu>\n"
