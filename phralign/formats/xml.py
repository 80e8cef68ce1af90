"""XML as a stream of elements. It never expands an entity, loads a DTD or touches the network."""

import codecs
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any, TypeAlias
from xml.parsers import expat

from phralign.errors import InputError
from phralign.io.decoding import UndecodableError, codec_name, to_utf8
from phralign.io.files import open_input
from phralign.io.locations import shown
from phralign.options import Location

Element: TypeAlias = Any
"""An lxml element. Its `sourceline` is for messages."""

XML_NAMESPACE = "{http://www.w3.org/XML/1998/namespace}"
DEPTH_LIMIT = 100
ELEMENT_LIMIT = 8 << 20
"""The most bytes in a wanted element, or between two of them."""
READ_BYTES = 1 << 16
DECLARATION = re.compile(rb"(?:\xef\xbb\xbf|\s)*+<\?xml\s[^>]*>")
DECLARED_ENCODING = re.compile(rb"""\s*+<\?xml\s[^>]*?encoding\s*=\s*["']([\w.:-]+)""")
_CONTROLS = bytes(code for code in range(1, 32) if code not in b"\t\n\r")
_REFERENCES = re.compile(rb"(?:&#(?:x[0-9a-fA-F]{1,8}|[0-9]{1,8});){1,1000}")


def local_name(element: Element) -> str:
    """The tag without its namespace."""
    return str(element.tag).rpartition("}")[2]


def read_elements(location: Location, names: Collection[str], encoding: str | None = None) -> Iterator[Element]:
    """Each whole element that has one of these local names and is not inside another such.

    Its ancestors' attributes can be read. It leaves the tree when the next is asked for, so memory stays flat.
    """
    from lxml import etree

    file = shown(location)
    safe = {"resolve_entities": False, "load_dtd": False, "no_network": True, "huge_tree": False}
    parser = etree.XMLPullParser(
        ("start", "end"), encoding="utf-8", remove_comments=True, remove_pis=True, collect_ids=True, **safe
    )
    depth = wanted_depth = unused = 0
    line = 1
    finished = None
    try:
        for piece in chain(without_controls(xml_text(location, encoding)), [None]):
            if piece is None:
                parser.close()
            else:
                parser.feed(piece)
                line, unused = line + piece.count(b"\n"), unused + len(piece)
            for fault in parser.feed_error_log:
                if "UNDECLARED_ENTITY" in fault.type_name:
                    raise InputError(fault.message.strip(), "Write the character itself", file, fault.line)
            for event, element in parser.read_events():
                if event == "start":
                    depth += 1
                    check_start(element, depth, file)
                    if not wanted_depth and local_name(element) in names:
                        wanted_depth = depth
                    continue
                if depth == wanted_depth:
                    yield element
                    wanted_depth = unused = 0
                if not wanted_depth:
                    # The parser may still be adding text after this element, so only the one before it is removed.
                    if finished is not None:
                        finished.getparent().remove(finished)
                    finished = element
                depth -= 1
            if unused > ELEMENT_LIMIT:
                cause = f"no {' or '.join(sorted(names))} element ends within the limit of {ELEMENT_LIMIT >> 20} MB"
                raise InputError(cause, "Check the kind of file, and take out embedded files", file, line)
    except UndecodableError as error:
        raise InputError(error.cause, error.fix, file, line) from error
    except etree.XMLSyntaxError as error:
        reason = re.sub(r",? (line \d+, column \d+|(use|try) XML_PARSE_HUGE.*)", "", str(error.msg)).strip()
        fix = "Repair it, or export it again"
        raise InputError(f"this is not well-formed XML ({reason})", fix, file, error.lineno or None) from error


def check_start(element: Element, depth: int, file: str) -> None:
    if depth > DEPTH_LIMIT:
        raise InputError(f"the XML is nested more than {DEPTH_LIMIT} deep", "Flatten it", file, element.sourceline)
    if depth == 1 and (dtd := element.getroottree().docinfo.internalDTD) is not None and dtd.entities():
        raise InputError("the XML declares entities, which are not expanded", "Write their text in place", file)


def xml_text(location: Location, encoding: str | None) -> Iterator[bytes]:
    """UTF-8 without the declaration, which editors leave unchanged when they save in another encoding."""
    with open_input(location) as stream:
        head = stream.read(READ_BYTES)
        if encoding is None and (declared := DECLARED_ENCODING.match(head)):
            with suppress(InputError):
                encoding = codec_name(declared[1].decode())
            if encoding and encoding.startswith("utf"):
                encoding = None
            # As in browsers: files that say Latin-1 often hold Windows' quotes and dashes.
            encoding = "cp1252" if encoding in ("iso8859-1", "ascii") and is_cp1252(head) else encoding
        pieces = to_utf8(chain([head], iter(lambda: stream.read(READ_BYTES), b"")), encoding)
        first = next(pieces, b"").removeprefix(codecs.BOM_UTF8)
        if declaration := DECLARATION.match(first):
            first = b"\n" * declaration[0].count(b"\n") + first[declaration.end() :]
        yield first
        yield from pieces


def stand_in(code: int) -> str:
    """The character with this code. One that XML forbids is a blank, except for Word's two special hyphens."""
    if code in (9, 10, 13) or 32 <= code < 0xD800 or 0xE000 <= code < 0xFFFE or 0xFFFF < code < 0x110000:
        return chr(code)
    return {0x1E: "-", 0x1F: ""}.get(code, " ")


def without_controls(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Translation tools write characters that XML forbids, raw or as references. Each becomes its `stand_in`."""
    blanks = bytes.maketrans(_CONTROLS, b" " * len(_CONTROLS))

    def repaired(data: bytes) -> bytes:
        data = data.replace(b"\x1e", b"-").translate(blanks, b"\x1f")
        return _REFERENCES.sub(_allowed_references, data) if b"&#" in data else data

    held = b""
    try:
        for piece in pieces:
            piece = held + piece
            end = piece.rfind(b">") + 1 or len(piece)  # A reference must not be cut in two.
            held = piece[end:]
            yield repaired(piece[:end])
    except UndecodableError:
        yield repaired(held)
        raise
    yield repaired(held)


def _allowed_references(run: re.Match[bytes]) -> bytes:
    """A character beyond U+FFFF may have been written as its two surrogates."""
    codes = [int(code[1:], 16) if code[:1] == b"x" else int(code) for code in run[0][2:-1].split(b";&#")]
    if all(code < 0x110000 and stand_in(code) == chr(code) for code in codes):
        return run[0]
    text = "".join(chr(code) if 0xD800 <= code < 0xE000 else stand_in(code) for code in codes)
    joined = text.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")
    return b"".join(b"&#%d;" % ord(character) for character in joined)


def is_cp1252(data: bytes) -> bool:
    return "\ufffd" not in data.decode("cp1252", "replace")


def split_elements(location: Location, names: Collection[str], encoding: str | None) -> Iterator[tuple[bytes, bool]]:
    """A file that `read_elements` has accepted, as UTF-8 in pieces, each with whether it is one of those elements.

    Joined, they are the file as it was written, under a new declaration.
    """
    parser, held, cuts = expat.ParserCreate("utf-8"), bytearray(), list[tuple[int, bool]]()
    passed = depth = 0

    def start(name: str, attributes: object) -> None:
        nonlocal depth
        if not depth and name.rpartition(":")[2] in names:
            cuts.append((parser.CurrentByteIndex, False))
        depth += depth > 0 or name.rpartition(":")[2] in names

    def end(name: str) -> None:
        nonlocal depth
        if depth == 1:  # The index is at the end tag, or just after an element that has none.
            tag = re.compile(rb"</%s\s*>|" % re.escape(name.encode())).match(held, parser.CurrentByteIndex - passed)
            cuts.append((passed + (tag.end() if tag else 0), True))
        depth -= depth > 0

    parser.StartElementHandler, parser.EndElementHandler = start, end
    yield b'<?xml version="1.0" encoding="UTF-8"?>', False
    for piece in chain(xml_text(location, encoding), [None]):
        held += piece or b""
        parser.Parse(piece or b"", piece is None)
        for cut, is_element in cuts:
            yield bytes(held[: cut - passed]), is_element
            del held[: cut - passed]
            passed = cut
        cuts.clear()
    yield bytes(held), False
