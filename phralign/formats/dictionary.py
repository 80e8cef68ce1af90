"""Bilingual dictionaries: a source and a target on each line."""

import unicodedata

from phralign.errors import InputError
from phralign.formats.files import expand, shown
from phralign.formats.text import read_lines, split_blanks
from phralign.options import Location, Reading


def read_dictionary(location: Location, reading: Reading = Reading()) -> list[tuple[str, str]]:
    """The entries in order, in NFC and with single blanks."""
    entries = []
    for file in expand(location):
        for number, line in read_lines(file, reading.encoding):
            cells = line.strip(" \t").split("\t") if "\t" in line else split_blanks(line)
            sides = [unicodedata.normalize("NFC", " ".join(split_blanks(cell))) for cell in cells]
            if len(sides) == 2:
                entries.append((sides[0], sides[1]))
            elif any(sides):
                raise InputError("this is not a source and a target", "Put one tab between them", shown(file), number)
    return entries
