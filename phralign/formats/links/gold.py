"""A whole file of links in any known format, told by its content and brought to positions counted from 0."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Annotated, Literal

import numpy as np

from phralign.errors import InputError
from phralign.formats.bitext.corpus import Corpus, corpus_files
from phralign.formats.links import giza, naacl
from phralign.formats.links.pharaoh import GoldLinks, Links, join_links, parse_gold
from phralign.io.locations import expand, is_stream, shown, suffix
from phralign.io.text import TextChunk, read_text
from phralign.options import Location, Option

PairWords = tuple[list[str], list[str]]

logger = logging.getLogger("phralign")


@dataclass(frozen=True)
class Numbering:
    """How a file of links counts, where it does not say."""

    base: Annotated[
        Literal[0, 1] | None, Option("What i-j links count from. Default: 1 if no position is 0. From 1, 0 is NULL.")
    ] = None
    first_id: Annotated[int | None, Option("In a NAACL .wa file, the id of the first sentence.", minimum=0)] = None


DETECTED = Numbering()


def found_numbering(location: Location, first_id: int | None = None) -> Numbering:
    """How an aligner's output counts: from 0, even if no position is 0, unless it is named as TALP."""
    return Numbering(None if suffix(location) == ".talp" else 0, first_id)


def link_chunks(location: Location, encoding: str | None) -> tuple[str, Iterator[TextChunk]]:
    """The format's name, and the text. TALP differs from Pharaoh only in where it counts from."""
    chunks = (chunk for file in expand(location) for chunk in read_text(file, encoding))
    first = next(chunks, None)
    if first is None:
        raise InputError("the file is empty", "Give a file of links", shown(location))
    line = first.data.lstrip(b" \t\n").partition(b"\n")[0].decode()
    name = "giza" if giza.HEADING.match(line) else "naacl" if naacl.LINK.fullmatch(line) else "pharaoh"
    return name, chain([first], chunks)


def read_gold(
    location: Location,
    encoding: str | None = None,
    numbering: Numbering = DETECTED,
    corpus: Corpus | None = None,
    lines: int | None = None,
) -> GoldLinks:
    """Sure and possible links. `corpus` may give the sentences' ids. Reading may stop once there are `lines` lines."""
    file = shown(location)
    name, chunks = link_chunks(location, encoding)
    if name == "giza":
        return giza.read_giza(chunks, file)
    if name == "naacl":
        return naacl.read_naacl(chunks, file, numbering.first_id, text_ids(corpus, encoding))
    runs, count = [], 0
    for chunk in chunks:
        runs.append(parse_gold(chunk))
        count += runs[-1].possible.lines
        if lines is not None and count >= lines:
            break
    gold = GoldLinks(*map(join_links, zip(*runs, strict=True)))
    if numbering.base is None and gold.possible.pairs.size and gold.possible.pairs.min() > 0:
        message = "%s: no position is 0, so these links are read as counted from 1. If they are not, give --base 0."
        logger.warning(message, file)
    elif numbering.base != 1:
        return gold
    return GoldLinks(*(shifted(links, -1) for links in gold))


def text_ids(corpus: Corpus | None, encoding: str | None) -> list[int]:
    names = [] if corpus is None else corpus_files(corpus) or []
    if len(names) != 2 or is_stream(names[0]):
        return []
    return naacl.sentence_ids(chunk for file in expand(names[0]) for chunk in read_text(file, encoding))


def shifted(links: Links, step: int) -> Links:
    """Both positions moved by `step`, without the links that fall before the start."""
    moved = Links(links.starts, links.pairs + np.int32(step))
    return moved.where(moved.pairs.min(axis=1) >= 0)


def fitted(links: Links, corpus: Iterable[PairWords], file: str) -> Iterator[PairWords]:
    """The corpus's first pairs, one for each line of links, each shown to be long enough for its links."""
    pairs = iter(corpus)
    for line in range(links.lines):
        pair = next(pairs, None)
        if pair is None:
            cause = f"there are links for {links.lines} pairs, but the corpus has {line}"
            raise InputError(cause, "Give the corpus that the links belong to", file)
        last = links.pairs[links.starts[line] : links.starts[line + 1]].max(axis=0, initial=-1)
        for side, tokens, position in zip(("source", "target"), pair, last.tolist(), strict=True):
            if position >= len(tokens):
                cause = f"pair {line + 1} has {len(tokens)} {side} tokens, but a link to token {position + 1}"
                fix = "Check the tokenisation and the order of the sides. If links count from 1, give --base 1"
                raise InputError(cause, fix, file)
        yield pair
