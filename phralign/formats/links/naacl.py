"""The `.wa` format of the NAACL 2003 shared task: `sentence source target [S|P] [confidence]`, counted from 1."""

import logging
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile

import numpy as np

from phralign.errors import InputError
from phralign.formats.links.pharaoh import KEYED_LINES, GoldLinks, marked_lines, numbered_links
from phralign.io.text import TextChunk, lines_of
from phralign.kernels.compiled import Ids, Longs

LINK = re.compile(
    r"[ \t]*0*(\d{1,9})[ \t]+0*(\d{1,6})[ \t]+0*(\d{1,6})(?:[ \t]+([SP]))?(?:[ \t]+[\d.,]++(?:E[-+]?\d+)?)?[ \t]*",
    re.ASCII | re.IGNORECASE,
)
SENTENCE_TAGS = re.compile(rb"^[ \t]*<s snum=[^>\n]*>|</s>[ \t]*$", re.MULTILINE)
SENTENCE_ID = re.compile(r"[ \t]*<s snum=\"?([0-9]{1,9})")
# Ids that start at 101 or 1001 are names taken from a larger set. Lower ones are line numbers.
LARGEST_FIRST_LINE = 100

logger = logging.getLogger("phralign")


def read_naacl(chunks: Iterable[TextChunk], file: str, first_id: int | None, text_ids: Sequence[int]) -> GoldLinks:
    """Links to position 0, which is NULL, are left out."""
    numbers = array("i")
    for number, line in lines_of(chunks):
        if match := LINK.fullmatch(line):
            numbers.extend((int(match[1]), int(match[2]) - 1, int(match[3]) - 1, match[4] not in ("P", "p")))
        elif line.strip(" \t"):
            fix = "Write 'sentence source target', then S or P if you wish"
            raise InputError(f"{line[:40]!r} is not a link", fix, file, number)
    rows = np.array(numbers, np.int32).reshape(-1, 4)
    rows[:, 0] = sentence_lines(rows[:, 0], file, first_id, text_ids)
    lines = int(rows[:, 0].max()) + 1
    rows = rows[(rows[:, 1] >= 0) & (rows[:, 2] >= 0)]
    return GoldLinks(*(numbered_links(part[:, 0], part[:, 1:3], lines) for part in (rows[rows[:, 3] == 1], rows)))


def sentence_lines(ids: Ids, file: str, first_id: int | None, text_ids: Sequence[int]) -> Longs:
    """The line, from 0, of each id. Only the text's own ids can tell a skipped id from a sentence without links."""
    distinct, ranks = np.unique(ids, return_inverse=True)
    lowest, highest = int(distinct[0]), int(distinct[-1])
    if first_id is None and text_ids:
        places = {name: line for line, name in enumerate(text_ids)}
        if unknown := [name for name in distinct.tolist() if name not in places]:
            raise InputError(f"sentence {unknown[0]} is not in the corpus", "Give the text of these links", file)
        return np.array([places[name] for name in distinct.tolist()])[ranks]
    if first_id is None and lowest > LARGEST_FIRST_LINE:
        message = "%s: the ids start at %d, so each is taken for the next line. If not, give --first-id."
        logger.warning(message, file, lowest)
        return ranks
    if first_id is None:
        first_id = min(lowest, 1)
        if absent := highest - first_id + 1 - len(distinct):
            message = "%s: %d ids do not occur, and are taken for lines without links. If not, give --corpus."
            logger.warning(message, file, absent)
    if lowest < first_id or highest - first_id >= KEYED_LINES:
        fix = f"Number at most {KEYED_LINES:,} sentences in order, from --first-id ({first_id})"
        raise InputError(f"the sentence ids run from {lowest} to {highest}", fix, file)
    return ids.astype(np.int64) - first_id


def sentence_ids(chunks: Iterable[TextChunk]) -> list[int]:
    """The id of each line of a text in `<s snum=1>` tags, as far as they go."""
    matches = takewhile(bool, (SENTENCE_ID.match(line) for _, line in lines_of(chunks)))
    return [int(match[1]) for match in matches if match]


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
