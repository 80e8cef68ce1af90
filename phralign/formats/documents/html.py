"""The visible text of an HTML page, with an empty line between its blocks."""

import re
from collections.abc import Mapping
from contextlib import suppress

from phralign.errors import InputError
from phralign.io.decoding import UndecodableError, codec_name, to_utf8

_BLOCKS = {
    *("address", "article", "aside", "blockquote", "body", "button", "caption", "center", "dd", "details", "dialog"),
    *("div", "dl", "dt", "fieldset", "figcaption", "figure", "footer", "form", "h1", "h2", "h3", "h4", "h5", "h6"),
    *("header", "hr", "legend", "li", "main", "nav", "ol", "option", "p", "pre", "section", "summary", "table", "td"),
    *("textarea", "th", "title", "tr", "ul"),
}
_UNSEEN = {"script", "style", "template", "noscript", "iframe", "svg", "rt", "rp", "xml"}
_NOTE_LINK = re.compile(r"#(foot|end)note-")
"""How a Word document's note marks, and the arrows that lead back to them, are linked once it is HTML."""
_CHARSET = re.compile(rb"""<(?:meta\s[^<>]{0,200}?charset|\?xml\s[^<>]{0,200}?encoding)\s*=\s*["']?([\w.:-]+)""", re.I)
_HEAD_BYTES = 1 << 13
_BLANKS = re.compile(r"[ \t\r\n\f]+")
_WRAPPED_CJK = re.compile(r"(?<=[\u3001-\u9fff\uff00-\uff60])[ \t\r]*+\n[ \t]*+(?=[\u3001-\u9fff\uff00-\uff60])")


def decode_html(data: bytes, encoding: str | None, file: str) -> bytes:
    """UTF-8. Where the page is not Unicode and no `encoding` is given, its own declaration counts."""
    if encoding is None and (declared := _CHARSET.search(data[:_HEAD_BYTES])):
        with suppress(InputError):
            name = codec_name(declared[1].decode())
            # As in browsers: pages that name these encodings often use their Windows supersets.
            wider = {"iso8859-1": "cp1252", "ascii": "cp1252", "gb2312": "gb18030", "shift_jis": "cp932"}
            encoding = None if name.startswith("utf") else wider.get(name, name)
    pieces: list[bytes] = []
    try:
        pieces += to_utf8(iter([data]), encoding)
    except UndecodableError as error:
        raise InputError(error.cause, error.fix, file, b"".join(pieces).count(b"\n") + 1) from error
    if b"\0" in (text := b"".join(pieces)):
        raise InputError("there is a zero byte, which HTML does not hold", "Check the kind of file", file)
    return text.removeprefix(b"\xef\xbb\xbf")


def html_text(page: bytes) -> str:
    """From UTF-8. Tags, scripts, styles, hidden elements and ruby readings are left out.

    >>> html_text(b"<h1>Tea &amp; cake</h1><p>Open <b>daily</b>,\\n from nine.<br>Do come.")
    'Tea & cake\\n\\nOpen daily, from nine.\\nDo come.'
    """
    from lxml import etree

    # With a target no tree is built, so there is no depth at which the parser would give up.
    parser = etree.HTMLParser(target=_Text(), encoding="utf-8", no_network=True, huge_tree=True)
    return str(etree.fromstring(page, parser)) if page.strip() else ""


class _Text:
    """Receives the parser's events."""

    def __init__(self) -> None:
        self._blocks: list[str] = []
        self._lines: list[list[str]] = [[]]
        self._unseen_depth = self._preformatted = 0

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        is_note = tag == "a" and _NOTE_LINK.match(attributes.get("href", ""))
        if self._unseen_depth or tag in _UNSEEN or "hidden" in attributes or is_note:
            self._unseen_depth += 1
        elif tag == "br":
            self._lines.append([])
        elif tag in _BLOCKS:
            self._end_block()
            self._preformatted += tag == "pre"

    def end(self, tag: str) -> None:
        if self._unseen_depth:
            self._unseen_depth -= 1
        elif tag in _BLOCKS:
            self._end_block()
            self._preformatted -= tag == "pre"

    def data(self, text: str) -> None:
        if not self._unseen_depth:
            first, *rest = text.split("\n") if self._preformatted else [text]
            self._lines[-1].append(first)
            self._lines += ([line] for line in rest)

    def close(self) -> str:
        self._end_block()
        return "\n\n".join(self._blocks)

    def _end_block(self) -> None:
        lines = (_BLANKS.sub(" ", _WRAPPED_CJK.sub("", "".join(parts))).strip() for parts in self._lines)
        if block := "\n".join(lines).strip():
            self._blocks.append(block)
        self._lines = [[]]
