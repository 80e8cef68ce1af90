"""Sentence pairs that were found in documents, as TMX, rows or lines. Each keeps its document, offsets and score."""

import logging
import re
from collections.abc import Iterable, Iterator

from phralign.errors import InputError
from phralign.formats.bitext.writing import PairFormat, PairWriter, SentencePair, language_codes
from phralign.formats.results import Result

_OFFSETS = ("source_start", "source_end", "target_start", "target_end")
_BREAK = re.compile(
    r"(?<![ \t])[ \t]*+[\0-\x08\n-\x1f\x85\u2028\u2029\ufffe\uffff][\0- \x85\u2028\u2029\ufffe\uffff]*+"
)
"""Line breaks, and the control characters that XML cannot hold."""
_BARS = re.compile(r"(?<![^ \t])\|\|\|(?![^ \t])")

logger = logging.getLogger("phralign")


def sentence_writer(format: PairFormat, languages: str | None) -> PairWriter:
    """For `sentence_lines`. `languages`, as in `en,fr`, are checked."""
    codes = language_codes(languages)
    if languages is not None and (codes == language_codes(None) or codes[0].lower() == codes[1].lower()):
        raise InputError(f"languages is {languages!r:.60}", "Give two different codes, as in en,fr or en-GB,pt-BR")
    if format == "tmx" and not languages:
        logger.warning("the TMX names no languages, which most translation tools need. Give --languages en,fr")
    columns = "source", "target", "id", "document", *_OFFSETS, "score"
    return PairWriter(format, "the sentence pairs", languages, columns)


def sentence_lines(writer: PairWriter, results: Iterable[Result]) -> bytes:
    """The part of a file that holds these pairs, whose texts are to be as they were written."""
    return b"".join(writer.lines(pair for result in results for pair in _pairs(result, writer.format)))


def _pairs(result: Result, format: PairFormat) -> Iterator[SentencePair]:
    document = _BREAK.sub(" ", result.id)
    for number, pair in enumerate(result.pairs, 1):
        source, target = (_BREAK.sub(" ", text) for text in (pair.source_text, pair.target_text))
        if format == "lines":  # As Moses escapes them.
            source, target = (_BARS.sub("&#124;" * 3, text) for text in (source, target))
        offsets = dict(zip(_OFFSETS, (*(pair.source_chars or ()), *(pair.target_chars or ())), strict=True))
        properties: dict[str, str | float] = {"document": document, **offsets, "score": round(pair.score, 4)}
        yield SentencePair(source, target, f"{document}:{number}", properties)
