"""Gigaword's SGML: a run of <DOC> elements with no root. It is not XML, since a bare & or < may occur."""

import re
from collections.abc import Iterable, Iterator
from html import unescape
from html.entities import html5
from typing import NamedTuple

from phralign.errors import InputError
from phralign.io.text import LINE_LIMIT

OPENING = re.compile(r"\s*<DOC[\s>]", re.IGNORECASE)
_DOC = re.compile(r"(<DOC(?:\s[^<>]*)?>|</DOC\s*>)", re.IGNORECASE)
_PART = re.compile(r"<(/?(?:HEADLINE|DATELINE|TEXT|P))\s*>", re.IGNORECASE)
_ATTRIBUTE = re.compile(r"""\b(id|type)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]+))""", re.IGNORECASE)
_ENTITY = re.compile(r"&(#[0-9]{1,7};|#[xX][0-9a-fA-F]{1,6};|[A-Za-z0-9]{2,32};)")
_DATE = re.compile(r"(?<![0-9])([0-9]{4})([0-9]{2})([0-9]{2})\.")
_WRAP_IN_WORD = re.compile("(?<=[\u3000-\u9fff\uff00-\uffef])\n(?=[\u3000-\u9fff\uff00-\uffef])")
_CLOSE = "Add </DOC> at the document's end"


class Story(NamedTuple):
    id: str
    type: str
    date: str | None
    text: str
    """The headline and then each paragraph, unwrapped, on a line of its own."""
    line: int


def parse_stories(lines: Iterable[tuple[int, str]], file: str) -> Iterator[Story | InputError]:
    """Each document, or in its place what is wrong with it."""
    tag, opened, size, is_astray = "", 0, 0, False
    body: list[str] = []
    for number, line in lines:
        for index, part in enumerate(_DOC.split(line + "\n") if "<" in line else [line + "\n"]):
            is_tag = index % 2
            if is_tag and part[1] != "/":
                if tag:
                    yield InputError(
                        f"this <DOC> is not closed before the next, on line {number}", _CLOSE, file, opened
                    )
                tag, opened, size, is_astray, body = part, number, 0, False, []
            elif tag and is_tag:
                yield _story(tag, "".join(body), file, opened)
                tag = ""
            elif tag:
                body.append(part)
                size += len(part)
                if size > LINE_LIMIT:
                    yield InputError(f"this <DOC> is not closed within {LINE_LIMIT >> 20} MB", _CLOSE, file, opened)
                    tag, is_astray = "", True
            elif part.strip() and not is_astray:
                is_astray = True
                yield InputError("this stands outside any <DOC>", 'Begin a document with <DOC id="...">', file, number)
    if tag:
        yield InputError("this <DOC> is not closed before the file ends", _CLOSE, file, opened)


def _story(tag: str, body: str, file: str, line: int) -> Story | InputError:
    attributes = {name.lower(): "".join(values) for name, *values in _ATTRIBUTE.findall(tag)}
    if not attributes.get("id"):
        return InputError("this <DOC> has no id", 'Write it as <DOC id="..." type="story">', file, line)
    parts = ["", *_PART.split(body)]
    kept = (text for name, text in zip(parts[::2], parts[1::2], strict=True) if name.upper() != "DATELINE")
    text = "\n".join(filter(None, map(_paragraph, kept)))
    date = _DATE.search(attributes["id"])
    return Story(
        attributes["id"], attributes.get("type", "story").lower(), date and "-".join(date.groups()), text, line
    )


def _paragraph(text: str) -> str:
    lines = "\n".join(filter(None, (line.strip(" \t") for line in text.split("\n"))))
    return _ENTITY.sub(_character, _WRAP_IN_WORD.sub("", lines).replace("\n", " "))


def _character(entity: re.Match[str]) -> str:
    name = entity[1]
    return unescape(entity[0]) if name[0] == "#" else html5.get(name) or html5.get(name.lower(), entity[0])
