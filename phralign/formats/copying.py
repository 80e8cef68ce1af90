"""Copying some of a corpus file's pairs with all that the file says of them: other columns, fields and inline codes."""

from collections.abc import Iterator
from typing import BinaryIO

from phralign.formats.bitext.corpus import Corpus, corpus_files, record_reader
from phralign.formats.suffixes import names_a_format
from phralign.formats.xml import split_elements
from phralign.io.locations import expand, is_stream, suffix
from phralign.io.text import read_lines
from phralign.options import Location

_COPIED_RECORDS = ".csv", ".jsonl", ".ndjson", ".tmx"


def file_to_copy(corpus: Corpus, output: Location) -> str | None:
    """The corpus's file, if it has only one, that can be read again, and the output's name asks for no other format."""
    names = corpus_files(corpus) or []
    if len(names) != 1 or is_stream(names[0]) or len(files := expand(names[0])) != 1:
        return None
    is_alike = is_stream(output) or suffix(output) == suffix(files[0])
    if record_reader(files[0]) is None:
        return files[0] if is_alike or not names_a_format(output) else None
    return files[0] if is_alike and suffix(files[0]) in _COPIED_RECORDS else None


def copy_pairs(file: str, encoding: str | None, choices: Iterator[tuple[int, bool]], stream: BinaryIO) -> None:
    """`choices` has each pair's first line and whether to copy it. What precedes the first pair is always copied."""
    if suffix(file) == ".tmx":
        between = b""
        for piece, is_unit in split_elements(file, {"tu"}, encoding):
            if is_unit:
                stream.write(between + piece if next(choices)[1] else between.rstrip())
            between = b"" if is_unit else between + piece
        stream.write(between)
        return
    is_copied, coming = True, next(choices, None)
    for number, line in read_lines(file, encoding):
        if coming and coming[0] == number:
            is_copied, coming = coming[1], next(choices, None)
        if is_copied:
            stream.write(f"{line}\n".encode())
