"""Alignment error rate, precision and recall against sure and possible links (Och and Ney 2003)."""

import logging
from collections import deque
from typing import NamedTuple

import numpy as np

from phralign.errors import InputError
from phralign.evaluate.scores import Scores, Scoring, harmonic, share
from phralign.formats.bitext.corpus import read_tokens
from phralign.formats.links.gold import fitted, found_numbering, read_gold, shifted
from phralign.formats.links.pharaoh import POSITION_BITS, POSITION_LIMIT, POSITION_MASK, GoldLinks, Links, link_keys
from phralign.io.locations import shown
from phralign.kernels.compiled import Longs
from phralign.options import Location

# Fewer matches than this can double by chance.
TELLING_MATCHES = 20

logger = logging.getLogger("phralign")


class LinkCounts(NamedTuple):
    found: int
    sure: int
    in_sure: int
    in_possible: int


def link_statistics(gold: GoldLinks, found: Links, labelled_only: bool = False) -> Longs:
    """A row of LinkCounts for each line. Rows add up, so any sample of lines can be scored."""
    sure, possible, keys = (np.unique(link_keys(links)) for links in (*gold, found))
    if labelled_only:
        for other_side in (POSITION_MASK, POSITION_MASK << POSITION_BITS):
            keys = keys[np.isin(keys | other_side, possible | other_side)]
    columns = keys, sure, keys[np.isin(keys, sure)], keys[np.isin(keys, possible)]
    return np.stack([np.bincount(column >> 2 * POSITION_BITS, minlength=found.lines) for column in columns], axis=1)


def link_scores(totals: LinkCounts) -> dict[str, float]:
    """AER = 1 - (|A ∩ S| + |A ∩ P|) / (|A| + |S|). All are percentages."""
    precision, recall = share(totals.in_possible, totals.found), share(totals.in_sure, totals.sure)
    aer = 100 - share(totals.in_sure + totals.in_possible, totals.found + totals.sure)
    return {"aer": aer, "precision": precision, "recall": recall, "f1": harmonic(precision, recall)}


def link_totals(gold: GoldLinks, found: Links, labelled_only: bool = False) -> LinkCounts:
    return LinkCounts(*link_statistics(gold, found, labelled_only).sum(axis=0).tolist())


def score_links(gold_file: Location, output: Location, scoring: Scoring) -> Scores:
    """Scores as many of the output's first lines as the gold has."""
    gold = read_gold(gold_file, scoring.reading.encoding, scoring.numbering, scoring.corpus)
    lines = gold.possible.lines
    if not gold.possible.pairs.size:
        raise InputError("there are no gold links", "Give a file with links", shown(gold_file))
    if gold.possible.starts[-2] == gold.possible.starts[-1]:
        message = "%s: the last line is blank, so it counts as a pair in which every link is wrong."
        logger.warning(message, shown(gold_file))
    numbering = found_numbering(output, scoring.numbering.first_id)
    found = read_gold(output, scoring.reading.encoding, numbering, scoring.corpus, lines).possible
    if found.lines < lines:
        cause = f"{shown(gold_file)} has links for {lines} pairs, but {shown(output)} for {found.lines}"
        raise InputError(cause, "Name the gold first, and give an output whose first lines are the gold's pairs")
    found = found.cut(0, lines)
    if scoring.corpus is not None:
        pairs = fitted(gold.possible, read_tokens(scoring.corpus, scoring.reading), shown(gold_file))
        deque(fitted(found, pairs, shown(output)), maxlen=0)
    warn_if_misnumbered(gold, found, shown(gold_file))
    totals = link_totals(gold, found, scoring.labelled_only)
    settings = {
        "pairs": lines,
        "sure": totals.sure,
        "possible": len(np.unique(link_keys(gold.possible))) - totals.sure,
        "labelled-only": "yes" if scoring.labelled_only else "no",
    }
    return Scores(link_scores(totals), {"kind": "links", **settings})


def warn_if_misnumbered(gold: GoldLinks, found: Links, file: str) -> None:
    """Some faults of a gold file show only in how it fits the output."""
    found = found.where(found.pairs.max(axis=1) < POSITION_LIMIT - 1)
    matches = link_totals(gold, found).in_possible
    for links, change, fix in (
        (found.swapped(), "source and target swapped", "Check that both files put the source first"),
        (shifted(found, 1), "each position one higher", "If the gold counts from 1, give --base 1"),
        (shifted(found, -1), "each position one lower", "Check that the output counts from 0"),
    ):
        if link_totals(gold, links).in_possible > max(1.25 * matches, TELLING_MATCHES):
            logger.warning("%s: the output fits much better with %s. %s.", file, change, fix)
