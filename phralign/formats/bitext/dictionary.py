"""Bilingual dictionaries: a source and a target on each line, or any kind of corpus file."""

import logging
import unicodedata
from collections.abc import Iterator

from phralign.errors import InputError
from phralign.formats.bitext.columns import column_number, parse_columns
from phralign.formats.bitext.corpus import file_parts, record_reader
from phralign.formats.bitext.delimited import (
    BARS,
    filled,
    find_layout,
    first_rows,
    has_quoted_cells,
    row_pairs,
    sampled,
    split_rows,
    tab_rows,
)
from phralign.formats.bitext.pairs import Pair
from phralign.io.locations import shown
from phralign.io.text import lines_of, read_text, split_blanks
from phralign.options import Location, Reading

logger = logging.getLogger("phralign")


def read_dictionary(location: Location, reading: Reading = Reading()) -> list[tuple[str, str]]:
    """The entries in order, in NFC and with single blanks."""
    entries, halves = [], 0
    for file in file_parts(location):
        for pair in (record_reader(file) or read_entries)(file, reading):
            source, target = (
                unicodedata.normalize("NFC", " ".join(split_blanks(s.replace("\n", " ").replace("\r", " "))))
                for s in pair[:2]
            )
            if source and target:
                entries.append((source, target))
            elif source or target:
                halves += 1
    if not entries:
        raise InputError("the dictionary has no entries", "Write a source, a tab and a target a line", shown(location))
    if halves:
        logger.warning("%s: left out %d entries with an empty side.", shown(location), halves)
    return entries


def read_entries(location: str, reading: Reading) -> Iterator[Pair]:
    """A tab or ||| parts the columns. On a line with neither, a blank does."""
    file, wanted = shown(location), parse_columns(reading.columns)
    sample, chunks = sampled(read_text(location, reading.encoding))
    tabs, bars = (sum(mark in line.strip(" \t") for _, line in sample) for mark in ("\t", BARS))
    separator = BARS if bars > tabs else "\t"
    quoted = separator == "\t" and has_quoted_cells(sample)
    head = first_rows(sample, separator, quoted)
    rows = tab_rows(chunks, file) if separator == "\t" else split_rows(lines_of(chunks), separator, False, file)
    if not tabs and not bars:
        head = [(line, split_blanks(cells[0])) for line, cells in head]
        rows = ((line, split_blanks(cells[0]) if filled(cells) == len(cells) == 1 else cells) for line, cells in rows)
        if len(marks := {cells[0][-1] for _, cells in head if cells}) == 1 and marks < set(",;:") and len(head) > 1:
            fix = "Put only a tab between source and target, or name the file .csv and give it a header"
            raise InputError(f"each source word ends in {marks.pop()!r}", fix, file, head[0][0])
    # The same --columns serves the corpus, which may have more of them.
    if wanted and all(filled(cells) <= 2 for _, cells in head) and any((column_number(n) or 0) > 1 for n in wanted):
        wanted = None
    if layout := find_layout(head, wanted, file):
        yield from row_pairs(rows, layout, file)
        return
    without_tab = []
    for line, cells in rows:
        texts = [cell for cell in cells if cell.strip(" \t")]
        if len(texts) == 1 and len(words := split_blanks(texts[0])) == 2 and (len(cells) == 1 or not tabs):
            texts = words
            without_tab.append(line)
        if len(texts) == 2:
            yield Pair(texts[0], texts[1], line)
        elif len(texts) == 1 and len(cells) > 1:
            yield Pair(texts[0], "", line)
        elif texts:
            fix = "Put one tab between the source and the target, or choose two columns, as in --columns 1,2"
            raise InputError("this is not one source and one target", fix, file, line)
    if without_tab and (tabs or bars):
        message = "%s: %d lines, unlike the others, were split at a blank. The first is line %d."
        logger.warning(message, file, len(without_tab), without_tab[0])
