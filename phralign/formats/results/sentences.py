"""Sentence pairs that were found in documents, as TMX, rows or lines. Each keeps its document, offsets and score."""

import io
import logging
import re
from collections.abc import Iterable
from typing import NamedTuple

from phralign.errors import InputError
from phralign.formats.bitext.writing import PairFormat, SentencePair, write_pairs
from phralign.formats.results import PhrasePair, Result

_OFFSETS = ("source_start", "source_end", "target_start", "target_end")
_BREAK = re.compile(r"[ \t]*+[\0-\x08\n-\x1f\x85\u2028\u2029\ufffe\uffff][\0- \x85\u2028\u2029\ufffe\uffff]*+")
"""Line breaks, and the control characters that XML cannot hold."""
_BARS = re.compile(r"(?<![^ \t])\|\|\|(?![^ \t])")
_CODES = re.compile(r"(?i) *([a-z]{2,3}(?:[-_][a-z0-9]{2,8})*) *, *([a-z]{2,3}(?:[-_][a-z0-9]{2,8})*) *")
_END = b"</body>\n</tmx>\n"

logger = logging.getLogger("phralign")


class SentenceWriter(NamedTuple):
    """A file is `head`, any number of `body`, and `tail`, so that workers can write its parts."""

    format: PairFormat
    languages: str | None

    @staticmethod
    def checked(format: PairFormat, languages: str | None) -> "SentenceWriter":
        codes = _CODES.fullmatch(languages or "")
        if languages is not None and (not codes or codes[1].lower() == codes[2].lower()):
            raise InputError(f"languages is {languages!r:.60}", "Give two different codes, as in en,fr or en-GB,pt-BR")
        if format == "tmx" and not languages:
            logger.warning("the TMX names no languages, which most translation tools need. Give --languages en,fr")
        return SentenceWriter(format, languages)

    @property
    def head(self) -> bytes:
        if self.format == "tmx":
            return self._whole([]).removesuffix(_END)
        blank = self._pair("-", 0, PhrasePair((0, 0), (0, 0), "", "", 0.0))
        return self._whole([blank]).partition(b"\n")[0] + b"\n" if self.format in ("csv", "tsv") else b""

    @property
    def tail(self) -> bytes:
        return _END if self.format == "tmx" else b""

    def body(self, results: Iterable[Result]) -> bytes:
        """The pairs' texts are to be as they were written. A line break in one becomes a blank."""
        pairs = [self._pair(result.id, k, pair) for result in results for k, pair in enumerate(result.pairs, 1)]
        return self._whole(pairs).removeprefix(self.head).removesuffix(self.tail) if pairs else b""

    def _whole(self, pairs: Iterable[SentencePair]) -> bytes:
        stream = io.BytesIO()
        write_pairs(stream, pairs, self.format, "the sentence pairs", self.languages)
        return stream.getvalue()

    def _pair(self, document: str, number: int, pair: PhrasePair) -> SentencePair:
        source, target, document = (_BREAK.sub(" ", text) for text in (pair.source_text, pair.target_text, document))
        if self.format == "lines":  # As Moses escapes them.
            source, target = (_BARS.sub("&#124;" * 3, text) for text in (source, target))
        offsets = dict(zip(_OFFSETS, (*(pair.source_chars or (0, 0)), *(pair.target_chars or (0, 0))), strict=True))
        properties: dict[str, str | float] = {"document": document, **offsets, "score": round(pair.score, 4)}
        return SentencePair(source, target, f"{document}:{number}", properties)
