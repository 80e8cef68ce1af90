"""Candidate terms, and for each occurrence the target spans that may translate it: its *readings*."""

import numpy as np

from phralign.corpus.block import MAX_TOKENS
from phralign.kernels.compiled import Bytes, Doubles, Longs, inline, kernel
from phralign.tables.terms.words import BARRIER, COMMA, CONTENT, FUNCTION, HYPHEN, NUMBER, Side

PART, TERM, TRANSLATION, PAIR, SPANS, SPELLING, NEIGHBOURS, MEASURES = range(COLUMNS := 8)
"""The columns of a record, which is one reading of one occurrence. Some hold several fields, the last in the low bits:

- SPANS, 16 bits each: the start and end of the source span, and of the target span, within the pair.
- NEIGHBOURS, 31 bits each: a hash of the words up to the next content word on the left, and on the right; 0 if none.
  The bit TOUCHING says that no function word lies between.
- MEASURES, 16 bits each: the reading's weight, the content of its edges less the term's function words, the share of
  the term's content words that it translates rather than omits or copies, and its faults as an example.
"""
SCALE = 1000
"""Of the first three measures. Content is raised by 4, so as to be positive."""
TOUCHING = 2

# What a target token adds to a reading, by its link. An unlinked word adds something, so that it joins the translation
# if it stands there nearly every time.
_MUTUAL, _ONE_WAY, _UNLINKED, _ONE_WAY_ELSEWHERE, _MUTUAL_ELSEWHERE = 4.0, 1.0, 0.8, -0.5, -0.4
_LEAST_GAIN, _MARGIN, _MOST_READINGS, _REACH = 0.9, 3.0, 6, 3
_COMMA, _COPIED = -2.0, 0.4
_MARKED_CONTENT = -0.6
"""A function word with more content than this is no article or particle, so a term that always has it is a fragment."""
_MIXER = 0x2545F4914F6CDD1D
_EXAMPLE_CONTEXT = 10
"""The best example has so many tokens besides the term."""


@inline
def _key(side: Side, start: int, end: int) -> int:
    """62 bits that are the same for phrases which differ only in case, hyphens, apostrophes and blanks."""
    key = 0
    for token in range(start, end):
        key = key * side.keys[token, 1] + side.keys[token, 0]
    return key >> 2 & (1 << 62) - 1


@kernel
def candidates(side: Side, least: int, most: int) -> Longs:
    """Rows of key, pair, first token and end token, for each phrase of `least` to `most` words that could be a term."""
    found, size = np.empty((len(side.kinds) * (most - least + 1), 4), np.int64), 0
    for pair in range(len(side.starts) - 1):
        for start in range(side.starts[pair], side.starts[pair + 1]):
            words = 0
            for last in range(start, side.starts[pair + 1] if side.kinds[start] == CONTENT else start):
                words += side.kinds[last] <= NUMBER
                if side.kinds[last] >= COMMA or words > most:
                    break
                if side.kinds[last] == CONTENT and words >= least:
                    found[size, 0], found[size, 1] = _key(side, start, last + 1), pair
                    found[size, 2], found[size, 3] = start, last + 1
                    size += 1
    return found[:size]


@kernel
def matches(side: Side, key: int, tokens: int) -> Longs:
    """The same rows for the phrase that has this key and about so many tokens, whatever its words are."""
    found, size = np.empty((len(side.kinds), 4), np.int64), 0
    for pair in range(len(side.starts) - 1):
        for start in range(side.starts[pair], side.starts[pair + 1]):
            for end in range(start + 1, min(start + 2 * tokens + 2, side.starts[pair + 1]) + 1):
                if side.keys[start, 0] and _key(side, start, end) == key:
                    found[size, 0], found[size, 1], found[size, 2], found[size, 3] = key, pair, start, end
                    size += 1
                    break
    return found[:size]


@kernel
def whole_key(side: Side) -> int:
    return _key(side, 0, len(side.kinds))


@inline
def _gains(source: Side, target: Side, term: Longs, edge: int, gains: Doubles, is_edge: Bytes) -> tuple[int, int]:
    """Set what each target token adds to a reading, and whether it may end one. Gives the linked range."""
    pair, start, end = term[1], term[2], term[3]
    first, low, high = target.starts[pair], target.starts[pair + 1], 0
    for token in range(first, target.starts[pair + 1]):
        partner = target.partners[token]
        is_mutual = partner >= 0 and source.partners[partner] == token
        is_edge[token - first] = target.kinds[token] <= edge
        is_edge[token - first] |= (
            token > first and target.kinds[token - 1] == HYPHEN and target.kinds[token] == FUNCTION
        )
        if start <= partner < end:
            # French est is nearly always a verb, but not where it translates east.
            is_edge[token - first] |= is_mutual and source.content[partner] > 1 and target.kinds[token] == FUNCTION
            gain = _MUTUAL if is_mutual else _ONE_WAY
            low, high = min(low, token), token + 1
        elif partner >= 0:
            gain = _MUTUAL_ELSEWHERE if is_mutual else _ONE_WAY_ELSEWHERE
        else:
            gain = _UNLINKED if target.content[token] > 0.5 else -0.1
        gains[token - first] = gain if is_edge[token - first] else min(gain, 0) / 2
    for token in range(start, end):
        partner = source.partners[token]
        if partner >= 0 and not start <= target.partners[partner] < end and target.kinds[partner] <= edge:
            gains[partner - first] += _ONE_WAY
            low, high = min(low, partner), max(high, partner + 1)
    return low, high


@inline
def _offer(best: Doubles, spans: Longs, gain: float, start: int, end: int) -> None:
    """Keep the best few spans in order."""
    place = len(best)
    while place and gain > max(best[place - 1], _LEAST_GAIN):
        place -= 1
        if place + 1 < len(best):
            best[place + 1], spans[place + 1, 0], spans[place + 1, 1] = best[place], spans[place, 0], spans[place, 1]
        best[place], spans[place, 0], spans[place, 1] = gain, start, end


@inline
def _neighbour(side: Side, pair: int, token: int, step: int) -> int:
    key = 0
    for at in range(token, token + 3 * step, step):
        if not side.starts[pair] <= at < side.starts[pair + 1] or side.kinds[at] >= COMMA:
            break
        kind = side.kinds[at]
        key = (key ^ (1 if kind == NUMBER else side.keys[at, 0])) * _MIXER
        if kind in (CONTENT, NUMBER, HYPHEN) or (kind == FUNCTION and side.content[at] > _MARKED_CONTENT):
            return key >> 33 & (1 << 31) - 4 | TOUCHING * (at == token) | 1
    return 0


@inline
def _content(side: Side, start: int, end: int) -> float:
    return float(max(min(side.content[start], side.content[end - 1], 2), -1)) if start < end else 0.0


@inline
def _translated(source: Side, target: Side, term: Longs, left: int, right: int) -> float:
    words = translated = 0.0
    for token in range(term[2], term[3]):
        if source.kinds[token] == CONTENT:
            is_linked, is_copied = left <= source.partners[token] < right, False
            for other in range(left, right):
                is_linked |= target.partners[other] == token
                is_copied |= target.keys[other, 0] == source.keys[token, 0]
            words, translated = words + 1, translated + (_COPIED if is_copied else 1.0 * is_linked)
    return translated / max(words, 1)


@inline
def _describe(source: Side, target: Side, term: Longs, left: int, right: int, weight: float, record: Longs) -> None:
    pair, start, end = term[1], term[2], term[3]
    i, j, n = source.starts[pair], target.starts[pair], source.starts[pair + 1] - source.starts[pair]
    record[TERM], record[TRANSLATION], record[PAIR] = term[0], _key(target, left, right), pair
    record[SPANS] = (start - i) << 48 | (end - i) << 32 | (left - j) << 16 | right - j
    for token in range(start, end):
        record[SPELLING] = (record[SPELLING] ^ source.keys[token, 2]) * _MIXER
    for token in range(left, right):
        record[SPELLING] = (record[SPELLING] ^ target.keys[token, 2]) * _MIXER
    record[NEIGHBOURS] = _neighbour(source, pair, start - 1, -1) << 31 | _neighbour(source, pair, end, 1)
    faults = abs(n - (end - start) - _EXAMPLE_CONTEXT) + abs(target.starts[pair + 1] - j - n) // 2
    for token in range(i, i + n):
        faults += source.partners[token] < 0 and source.kinds[token] == CONTENT
    content = (_content(source, start, end) + _content(target, left, right)) / 2
    for token in range(start, end):
        content -= source.kinds[token] == FUNCTION
    record[MEASURES] = int(SCALE * weight) << 48 | int(SCALE * max(content + 4, 0)) << 32
    record[MEASURES] |= int(SCALE * _translated(source, target, term, left, right)) << 16 | faults


@kernel
def readings(source: Side, target: Side, terms: Longs) -> Longs:
    """Records for rows of `candidates`. An occurrence without a reading has one record, with an empty target span."""
    records, size = np.zeros((len(terms) * _MOST_READINGS, COLUMNS), np.int64), 0
    gains, best, spans = np.zeros(MAX_TOKENS), np.zeros(_MOST_READINGS), np.zeros((_MOST_READINGS, 2), np.int64)
    is_edge = np.zeros(MAX_TOKENS, np.uint8)
    for k in range(len(terms)):
        pair, start, end = terms[k, 1], terms[k, 2], terms[k, 3]
        first, beyond = target.starts[pair], target.starts[pair + 1]
        # Only a phrase that was asked for can end in a function word, and then so may its translation.
        edge = CONTENT if source.kinds[start] == source.kinds[end - 1] == CONTENT else NUMBER
        low, high = _gains(source, target, terms[k], edge, gains, is_edge)
        for place in range(_MOST_READINGS):
            best[place], spans[place, 0], spans[place, 1] = 0, first, first
        for left in range(max(low - _REACH, first), high):
            gain = 0.0
            for last in range(left, min(high + _REACH, beyond, left + 2 * (end - start) + 5)):
                if target.kinds[last] == BARRIER or not is_edge[left - first]:
                    break
                gain += gains[last - first] + _COMMA * (target.kinds[last] == COMMA)
                if is_edge[last - first]:
                    is_cut = last + 1 < beyond and target.kinds[last + 1] == HYPHEN
                    _offer(best, spans, gain - is_cut, left, last + 1)
        for place in range(_MOST_READINGS):
            if not place or best[place] > max(best[0] - _MARGIN, 0):
                weight = np.exp(best[place] - best[0]) if best[place] else 0.0
                _describe(source, target, terms[k], spans[place, 0], spans[place, 1], weight, records[size])
                size += 1
    return records[:size]


def fields(column: Longs) -> list[Longs]:
    """The four fields of SPANS or MEASURES."""
    return [column >> shift & 0xFFFF for shift in (48, 32, 16, 0)]
