"""Bytes in any encoding to UTF-8."""

import codecs
from collections.abc import Iterator
from itertools import chain

from phralign.errors import InputError

# The UTF-32 marks come first, since one of them begins with a UTF-16 mark.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
NOT_TEXT = {
    b"PK\x03\x04": ("a zip archive or an Office file", "Unpack it, or if it is a workbook, give it the suffix .xlsx"),
    b"\xd0\xcf\x11\xe0": ("an Office file", "Save it as .xlsx, text or CSV"),
    b"%PDF-": ("a PDF file", "Extract its text first"),
    b"{\\rtf": ("an RTF file", "Save it as plain text"),
    b"PAR1\x15": ("a Parquet file", "Give it the suffix .parquet, if it is a corpus"),
}
TAR_MARKS, TAR_MARK_OFFSET = (b"ustar\0", b"ustar  \0"), 257
# Plain ASCII in most encodings, but not in UTF-16, UTF-7, HZ or the ISO 2022 family.
ASCII_PROBE = b"a+AGE-~{0!~}\x1b$B0!\x1b(B\n"


class UndecodableError(Exception):
    """Raised after all the text before the fault has been given out, so that the caller knows the line."""

    def __init__(self, cause: str, fix: str) -> None:
        super().__init__(cause, fix)
        self.cause, self.fix = cause, fix


def codec_name(encoding: str) -> str:
    try:
        b"\n\n\n\n".decode(encoding, "ignore")
        return codecs.lookup(encoding).name.removesuffix("-sig")
    except (LookupError, ValueError) as error:
        fix = "Give --encoding a name such as cp1252, latin-1, shift_jis or gb18030"
        raise InputError(f"{encoding!r} is not a known text encoding", fix) from error


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes beside the blanks and line ends of UTF-16."""
    for mark, encoding in MARKS.items():
        if head.startswith(mark):
            return encoding
    if b"\0" not in head:
        return None
    sample = head[: min(len(head), 1 << 16) // 4 * 4 or 2]
    texts = {name: sample.decode(name, "replace") for name in MARKS.values() if name != "utf-8"}
    blanks = {name: sum(map(text.count, " \t\r\n")) for name, text in texts.items() if "\0" not in text}
    best = max(blanks, key=blanks.__getitem__, default=None)
    # A stray zero byte in UTF-8 also makes one such unit, but leaves most blanks unexplained.
    return best if best and 2 * blanks[best] > sum(map(sample.count, b" \t\r\n")) else None


def to_utf8(pieces: Iterator[bytes], encoding: str | None) -> Iterator[bytes]:
    """Valid UTF-8. `encoding` is for a file that is not Unicode, so one setting serves a mix of old and new files."""
    fallback = codec_name(encoding) if encoding else "utf-8"
    head = b""
    for piece in pieces:
        head += piece
        if len(head) >= 16 or (b"\n" in head and b"\0" not in head and head[0] < 0xFE):
            break
    for magic, (kind, fix) in NOT_TEXT.items():
        if head.startswith(magic):
            raise UndecodableError(f"this is {kind}, not text", fix)
    if head.startswith(TAR_MARKS, TAR_MARK_OFFSET):
        raise UndecodableError("this is a tar archive, not text", "Unpack it, and name the files in it")
    pieces = chain([head], pieces)
    if marked := marked_encoding(head):
        yield from transcode(pieces, marked)
    elif fallback == "utf-8":
        yield from transcode(pieces, fallback)
    elif ASCII_PROBE.decode(fallback, "replace") != ASCII_PROBE.decode():
        is_utf8 = reads_as_utf8(head) and (
            not head.isascii() or (fallback[:6] in ("utf-16", "utf-32") and b"\n" in head)
        )
        yield from transcode(pieces, "utf-8" if is_utf8 else {"utf-16": "utf-16-le"}.get(fallback, fallback))
    else:
        for piece in pieces:
            if piece.isascii():
                yield piece
                continue
            while piece[-1] >= 0x80 and len(piece) < 1 << 22 and (more := next(pieces, b"")):
                piece += more
            complete = piece[-1] < 0x80 or len(piece) < 1 << 22
            yield from transcode(chain([piece], pieces), "utf-8" if reads_as_utf8(piece, complete) else fallback)


def reads_as_utf8(data: bytes, complete: bool = False) -> bool:
    try:
        codecs.utf_8_decode(data, "strict", complete)
    except UnicodeDecodeError:
        return False
    return True


def transcode(pieces: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    seen_utf8 = False
    for piece in chain(filter(None, pieces), [b""]):
        state = decoder.getstate()
        try:
            if encoding != "utf-8":
                yield decoder.decode(piece, final=not piece).encode()
            elif not state[0] and piece.isascii():
                yield piece
            else:
                decoder.decode(piece, final=not piece)
                data = state[0] + piece
                yield data[: len(data) - len(decoder.getstate()[0])]
                seen_utf8 = True
        except UnicodeDecodeError as error:
            before = error.object[: error.start].decode(encoding, "ignore").encode(errors="ignore")
            yield before
            cause = f"the byte 0x{error.object[error.start]:02X} is not valid {encoding.upper()}"
            if encoding == "utf-8" and (seen_utf8 or len(before) - len(before.decode()) > 3):
                fix = "The text before it is UTF-8, so repair this line, or else give the file's --encoding"
            else:
                fix = f"Name the file's encoding with --encoding{likely_encoding(error.object, error.start)}"
            raise UndecodableError(cause, fix) from error
        except UnicodeError as error:
            raise UndecodableError(f"this is not valid {encoding.upper()}", "Check --encoding") from error


def likely_encoding(data: bytes, position: int) -> str:
    """Only a hint. Code pages for the Latin script are too alike to guess, so the commonest stands for them."""
    start = data.rfind(b"\n", max(0, position - 1000), position) + 1 or max(0, position - 1000)
    sample = data[start : start + (1 << 15)]
    if 10 * sum(byte >= 0x80 for byte in sample) > len(sample) > 100:
        from charset_normalizer import from_bytes

        if best := from_bytes(sample[: sample.rfind(b"\n") + 1] or sample).best():
            return f", perhaps {best.encoding}"
    return ", such as cp1252"
