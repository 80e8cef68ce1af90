"""Files that are one document each, and whose text has to be taken out of markup."""

from phralign.errors import InputError
from phralign.formats.documents.docx import docx_text
from phralign.formats.documents.html import decode_html, html_text
from phralign.io.files import open_input
from phralign.io.locations import shown, suffix
from phralign.options import Location

MARKED_UP = (".html", ".htm", ".xhtml", ".docx")
FILE_LIMIT = 256 << 20


def read_marked_up(location: Location, encoding: str | None) -> str:
    """The text of a file whose suffix is one of `MARKED_UP`."""
    file = shown(location)
    with open_input(location) as stream:
        data = b""
        while len(data) <= FILE_LIMIT and (more := stream.read(1 << 24)):
            data += more
    if len(data) > FILE_LIMIT:
        raise InputError(f"this file is over {FILE_LIMIT >> 20} MB", "Take out its pictures, or split it", file)
    return docx_text(data, file) if suffix(location) == ".docx" else html_text(decode_html(data, encoding, file))
