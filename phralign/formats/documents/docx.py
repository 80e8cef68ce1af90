"""The text of a Word document, with tracked changes accepted and notes at the end, but no headers or comments."""

import io
import zipfile

from phralign.errors import InputError
from phralign.formats.documents.html import html_text

XML_LIMIT = 64 << 20
"""The most bytes of unpacked XML. Its tree takes some twenty times as much memory."""


def docx_text(data: bytes, file: str) -> str:
    """An empty line parts the paragraphs and the cells of tables."""
    import mammoth

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(part.file_size for part in archive.infolist() if part.filename.endswith((".xml", ".rels")))
        if size <= XML_LIMIT:
            options = {"include_embedded_style_map": False, "external_file_access": False}
            page = mammoth.convert_to_html(io.BytesIO(data), convert_image=lambda image: [], **options).value
            return html_text(page.encode())
    except Exception as error:  # The zip, XML and Word readers each have exceptions of their own.
        cause = f"this is not a readable .docx file ({str(error) or type(error).__name__:.100})"
        raise InputError(cause, "Save it again as .docx, without a password", file) from error
    raise InputError(f"this document holds over {XML_LIMIT >> 20} MB of XML", "Split it into several files", file)
