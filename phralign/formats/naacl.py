"""The `.wa` format of the NAACL 2003 shared task: `sentence source target [S|P] [confidence]`, counted from 1."""

import logging
import re
from array import array
from collections.abc import Iterable, Iterator

import numpy as np

from phralign.errors import InputError
from phralign.formats.links import KEYED_LINES, GoldLinks, marked_lines, numbered_links
from phralign.formats.text import TextChunk, lines_of

LINK = re.compile(
    r"[ \t]*0*(\d{1,9})[ \t]+0*(\d{1,6})[ \t]+0*(\d{1,6})(?:[ \t]+([SP]))?(?:[ \t]+[\d.,]++(?:E[-+]?\d+)?)?[ \t]*",
    re.ASCII | re.IGNORECASE,
)
SENTENCE_TAGS = re.compile(rb"^[ \t]*<s snum=[^>\n]*>|</s>[ \t]*$", re.MULTILINE)
# Sets that start at 101 or 1001 are numbered as parts of a larger one. A smaller gap is sentences without links.
LARGEST_GAP = 100


def read_naacl(chunks: Iterable[TextChunk], file: str, first_id: int | None = None) -> GoldLinks:
    """Links to position 0, which is NULL, are left out. `first_id` is the id of the corpus's first line."""
    numbers = array("i")
    for number, line in lines_of(chunks):
        if match := LINK.fullmatch(line):
            numbers.extend((int(match[1]), int(match[2]) - 1, int(match[3]) - 1, match[4] not in ("P", "p")))
        elif line.strip(" \t"):
            fix = "Write 'sentence source target', then S or P if you wish"
            raise InputError(f"{line[:40]!r} is not a link", fix, file, number)
    rows = np.array(numbers, np.int32).reshape(-1, 4)
    lowest, highest = int(rows[:, 0].min()), int(rows[:, 0].max())
    if first_id is None:
        first_id = min(lowest, 1) if lowest <= LARGEST_GAP else lowest
        if lowest > 1:
            message = "%s: the lowest sentence id is %d, and the first line is taken to be %d. If not, give --first-id."
            logging.getLogger("phralign").warning(message, file, lowest, first_id)
    if lowest < first_id or highest - first_id >= KEYED_LINES:
        fix = f"Number at most {KEYED_LINES:,} sentences in order, from --first-id ({first_id})"
        raise InputError(f"the sentence ids run from {lowest} to {highest}", fix, file)
    rows = rows[(rows[:, 1] >= 0) & (rows[:, 2] >= 0)]
    sure, possible = (
        numbered_links(part[:, 0] - first_id, part[:, 1:3], highest - first_id + 1)
        for part in (rows[rows[:, 3] == 1], rows)
    )
    return GoldLinks(sure, possible)


def format_naacl(gold: GoldLinks) -> Iterator[str]:
    for number, links in enumerate(marked_lines(gold), 1):
        yield "".join(f"{number:04} {i + 1} {j + 1} {'S' if sure else 'P'}\n" for i, j, sure in links)


def without_sentence_tags(chunks: Iterable[TextChunk]) -> Iterator[TextChunk]:
    """The task's text files wrap each line in `<s snum=1> </s>`, which would shift every position."""
    tagged = None
    for chunk in chunks:
        if tagged is None:
            tagged = chunk.data.lstrip(b" \t").startswith(b"<s snum=")
        yield chunk._replace(data=SENTENCE_TAGS.sub(b"", chunk.data)) if tagged else chunk
