"""XLIFF 1.2 and 2, whose targets get the inline codes of their sources. All else in the file stays as it is."""

import re
from collections.abc import Iterator, Sequence
from copy import deepcopy
from itertools import islice
from typing import BinaryIO
from xml.sax.saxutils import escape

from phralign.formats.bitext.memories import xliff_segments
from phralign.formats.spans import MarkedPair, Placement
from phralign.formats.spans.tags import Code, marks_of, with_tags
from phralign.formats.xml import Element, local_name, read_elements, split_elements

_UNITS = {"trans-unit", "unit"}
_CONTAINERS = {"g", "pc", "mrk"}
_OPENING, _CLOSING = {"bpt", "bx", "sc", "sm"}, {"ept", "ex", "ec", "em"}
_DECLARATION = re.compile(rb'\s+xmlns(?::([\w.-]+))?="([^"]*)"')


def read_xliff(location: str, encoding: str | None, foreign: list[int]) -> Iterator[MarkedPair]:
    """A pair for each segment. `foreign` gains the lines of targets that have codes which their source lacks."""
    for unit in read_elements(location, _UNITS, encoding):
        name, segments = unit.get("id"), list(xliff_segments(unit))
        for number, segment in enumerate(segments, 1):
            source, target, marks, is_foreign = marks_of(list(_content(segment.source)), list(_content(segment.target)))
            foreign += [unit.sourceline] * is_foreign
            own = f"{name}#{number}" if name and segments[1:] else name
            yield MarkedPair(source, target, marks if target.strip() else [], True, unit.sourceline, own)


def _content(element: Element) -> Iterator[str | Code]:
    from lxml import etree

    if element is None:
        return
    yield element.text or ""
    for child in element:
        kind = local_name(child)
        name = child.get("startRef") or child.get("rid") or child.get("id") or child.get("mid") or ""
        label = child.get("ctype") or child.get("subType") or child.get("mtype") or kind
        if kind in _CONTAINERS:
            shell = etree.Element(child.tag, child.attrib, child.nsmap)
            shell.text = ""
            etree.cleanup_namespaces(shell)
            opening, _, closing = etree.tostring(shell, encoding="unicode").rpartition("</")
            yield Code("opening", f"{kind} {name}", label, opening)
            yield from _content(child)
            yield Code("closing", f"{kind} {name}", label, f"</{closing}")
        else:
            markup = etree.tostring(deepcopy(child), encoding="unicode", with_tail=False)
            yield Code(
                "opening" if kind in _OPENING else "closing" if kind in _CLOSING else "alone", name, label, markup
            )
        yield child.tail or ""


def write_xliff(
    location: str, encoding: str | None, projected: Iterator[tuple[MarkedPair, Sequence[Placement]]], stream: BinaryIO
) -> None:
    """The file again, in UTF-8, with the placements of the pairs that `read_xliff` gave."""
    from lxml import etree

    units = read_elements(location, _UNITS, encoding)
    for piece, is_unit in split_elements(location, _UNITS, encoding):
        unit = deepcopy(original := next(units)) if is_unit else None
        segments, is_changed = list(xliff_segments(unit)) if is_unit else [], False
        for segment, (pair, placements) in zip(segments, islice(projected, len(segments)), strict=True):
            if pair.marks:
                markup = with_tags(pair.target, pair.marks, placements, lambda text: escape(text, {"\r": "&#13;"}))
                filled = etree.fromstring(f"<target>{markup}</target>")
                segment.target.text, segment.target[:], is_changed = filled.text, list(filled), True
        stream.write(_serialised(unit, original.getparent().nsmap) if is_changed else piece)


def _serialised(unit: Element, inherited: dict[str | None, str]) -> bytes:
    """Without the namespace declarations that hold at its place anyway."""
    from lxml import etree

    def unless_inherited(found: re.Match[bytes]) -> bytes:
        return b"" if inherited.get((found[1] and found[1].decode()) or None) == found[2].decode() else found[0]

    tag, bracket, rest = etree.tostring(unit, encoding="utf-8", with_tail=False).partition(b">")
    return bytes(_DECLARATION.sub(unless_inherited, tag) + bracket + rest)
