"""The standard phrase extraction: both directions' Viterbi links, grow-diag-final, then a span consistent with them."""

import numpy as np

from phralign.formats.links.pharaoh import Links, kernel_arrays
from phralign.kernels.compiled import Ids, Longs, kernel
from phralign.phrases.spotting.search import END, LONGEST, PAIR, START, BestSpans, Searches, every_search, offer
from phralign.words.pairs import Pairs
from phralign.words.symmetrize import combine


def locate(batch: Searches, top: int) -> BestSpans:
    """The score is the share of both phrases' words that have a link, so the fewest unaligned words win."""
    forward, reverse = (batch.model.align_pairs(batch.pairs, direction).links for direction in ("forward", "reverse"))
    return consistent_spans(batch.pairs, combine(forward, reverse, "grow-diag-final", "moses"), batch.searches, top)


def consistent_spans(pairs: Pairs, links: Links, searches: Longs, top: int) -> BestSpans:
    found = BestSpans.empty(len(searches), top)
    _consistent(*kernel_arrays(links), pairs.target.lengths, searches, found)
    return found


def tight_pairs(pairs: Pairs, links: Links, max_length: int) -> tuple[Longs, Longs]:
    """The phrase pairs that are consistent with `links` and have a link at all four edges: searches and answers."""
    searches = every_search(pairs.source.lengths, max_length)
    found, starts = consistent_spans(pairs, links, searches, 1), pairs.source.starts
    is_linked = np.zeros(starts[-1], np.bool_)
    is_linked[np.repeat(starts[:-1], np.diff(links.starts)) + links.pairs[:, 0]] = True
    first = starts[searches[:, PAIR]]
    keep = is_linked[first + searches[:, START]] & is_linked[first + searches[:, END] - 1] & (found.scores[:, 0] > 0)
    return searches[keep], found.spans[keep, 0]


@kernel
def _consistent(link_starts: Longs, links: Ids, target_lengths: Longs, searches: Longs, found: BestSpans) -> None:
    inside, outside = 1, 2
    for search in range(len(searches)):
        k, first, last = searches[search, PAIR], searches[search, START], searches[search, END]
        m, longest = target_lengths[k], searches[search, LONGEST]
        partners, is_linked = np.zeros(m, np.int64), np.zeros(last - first, np.int64)
        low, high, linked = m, 0, 0
        for link in range(link_starts[k], link_starts[k + 1]):
            i, j = links[link, 0], links[link, 1]
            if first <= i < last:
                linked += (partners[j] == 0) + (is_linked[i - first] == 0)
                partners[j] |= inside
                is_linked[i - first] = 1
                low, high = min(low, j), max(high, j + 1)
            else:
                partners[j] |= outside
        is_consistent = low < high
        for j in range(low, high):
            is_consistent &= partners[j] < outside
        start = low
        while is_consistent and start >= 0 and (start == low or partners[start] == 0):
            end = high
            while end <= min(m, start + longest) and (end == high or partners[end - 1] == 0):
                offer(found, search, start, end, linked / (last - first + end - start))
                end += 1
            start -= 1
