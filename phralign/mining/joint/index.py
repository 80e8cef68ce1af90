"""The phrases of the whole corpus, counted by a suffix array, and the documents in which each occurs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phralign.corpus.strings import intern
from phralign.engine.counts import run_starts
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.ingest.documents import DocumentBlock
from phralign.io.packed import storable
from phralign.kernels.compiled import Bytes, Doubles, Ids, Longs, frozen
from phralign.kernels.runs import owners
from phralign.mining.joint.prior import NOTHING, expected_counts
from phralign.mining.spans import windows
from phralign.words.spelling import fold

WINDOW_TOKENS = 500
"""The model's cost is quadratic, so a longer pair is cut into windows, each of which counts as a document pair."""
ABSENT = -1


@storable
class Occurrences(NamedTuple):
    """One side of a run of windows."""

    phrases: Ids
    """(tokens, max_length): the phrase of each length that starts at each token, or `ABSENT`."""
    shapes: Bytes
    """Likewise."""
    starts: Longs
    """Each window's first token."""

    def cut(self, first: int, end: int) -> "Occurrences":
        tokens = slice(self.starts[first], self.starts[end])
        return Occurrences(self.phrases[tokens], self.shapes[tokens], self.starts[first : end + 1] - tokens.start)


@storable
class Windows(NamedTuple):
    source: Occurrences
    target: Occurrences
    priors: Doubles
    """(windows, shapes, shapes): the initial expected count of a concept, by the shapes of its phrases."""


def suffix_array(tokens: Ids, room: Longs, depth: int) -> tuple[Longs, Longs]:
    """The suffixes in the order of their first `depth` tokens, and how many each shares with the one before.

    A suffix ends with its sentence: `room` tokens are left there.
    """
    columns = [np.where(room > k, np.roll(tokens, -k), ABSENT) for k in range(depth)]
    order = np.lexsort(columns[::-1])
    shared, is_same = np.zeros(len(order), np.int64), np.ones(len(order), bool)
    for column in columns:
        ordered = column[order]
        is_same &= (np.diff(ordered, prepend=ABSENT) == 0) & (ordered != ABSENT)
        shared += is_same
    return order, shared


def number_phrases(tokens: Ids, room: Longs, max_length: int, min_count: int) -> tuple[Ids, int]:
    """Number the phrases: first those seen `min_count` times, of which there are the second result, then rarer words.

    The occurrences of one phrase are one interval of the suffix array.
    """
    order, shared = suffix_array(tokens, room, max_length)
    phrases, frequent = np.full((len(tokens), max_length), ABSENT, np.int32), 0
    for length in range(max_length, 0, -1):
        intervals = np.cumsum(shared < length) - 1
        is_frequent = (np.bincount(intervals) >= min_count) & (room[order[run_starts(intervals)]] >= length)
        before, frequent = frequent, frequent + int(is_frequent.sum())
        rare = frequent + np.cumsum(~is_frequent) - 1 if length == 1 else ABSENT
        phrases[order, length - 1] = np.where(is_frequent, before + np.cumsum(is_frequent) - 1, rare)[intervals]
    return phrases, frequent


@storable
class PhraseIndex(NamedTuple):
    occurrences: Occurrences
    sentences: Longs
    """How many each window has."""
    frequent: int
    """Only the phrases below this number may be part of a bilingual concept."""
    phrases: int
    firsts: Longs
    """Each block's first window."""


def index_side(
    blocks: Sequence[Piece[DocumentBlock]], max_length: int, min_count: int, side: int, context: Context
) -> PhraseIndex:
    tokens, words, breaks, starts, firsts = [], [], [], [], [0]
    size = known = 0
    for piece in blocks:
        sides = context.load(piece).sides
        sentences = sides[side].sentences
        tokens.append(sentences.tokens + known)
        words.append(fold(sentences.words).data.data)
        breaks.append(sentences.starts + size)
        starts.append(windows(sides, WINDOW_TOKENS)[side][:-1] + size)
        firsts.append(firsts[-1] + len(starts[-1]))
        size, known = size + len(sentences.tokens), known + sentences.words.size
    bounds = np.concatenate([*starts, [size]])
    cuts = np.unique(np.concatenate([*breaks, bounds]))
    sentence, positions = owners(cuts), np.arange(size)
    room, is_inner = cuts[sentence + 1] - positions, positions > cuts[sentence]
    phrases, frequent = number_phrases(intern(b"".join(words))[0][np.concatenate(tokens)], room, max_length, min_count)
    shapes = np.stack([(3 * k + 1 + is_inner + (room > k + 1)).astype(np.uint8) for k in range(max_length)], axis=1)
    counts = np.diff(np.searchsorted(cuts, bounds))
    return PhraseIndex(
        Occurrences(phrases, shapes, bounds), counts, frequent, int(phrases.max(initial=-1)) + 1, np.array(firsts)
    )


def windows_of(source: PhraseIndex, target: PhraseIndex, block: int) -> Windows:
    first, end = source.firsts[block : block + 2]
    max_length = source.occurrences.phrases.shape[1]
    sides = [side.occurrences.cut(first, end) for side in (source, target)]
    sizes = [
        zip(np.diff(part.starts).tolist(), side.sentences[first:end].tolist(), strict=True)
        for part, side in zip(sides, (source, target), strict=True)
    ]
    priors = np.zeros((end - first, 3 * max_length + 1, 3 * max_length + 1))
    for k, (source_size, target_size) in enumerate(zip(*sizes, strict=True)):
        priors[k] = expected_counts(source_size, target_size, max_length)
    priors[:, NOTHING, NOTHING] = 0
    return Windows(sides[0], sides[1], frozen(priors))
