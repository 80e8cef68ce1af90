"""Both directions of the default model over a batch of pairs, from each cell's counts to its posteriors.

Emissions are ratios to the generated word's background probability u. From the shortest prefix to the whole word,

    r(b | a) = (c(a, b) / u(b) + prior * r at the level before) / (c(a) + prior),    starting from r = 1.

One count c(a, b) serves both directions. The shortest prefix's r is multiplied by the affinity of the words' endings.
"""

from typing import Any, NamedTuple

import numpy as np

from phralign.kernels.compiled import Bytes, Doubles, Floats, Ids, Longs, inline, kernel
from phralign.kernels.lanes import LANES, bit_count, load, multiply_add, pick, smaller, splat, splat_at, store
from phralign.words.hmm.fertility import weigh_by_fertility
from phralign.words.hmm.lattice import (
    Lattice,
    add_jump_counts,
    forward_backward,
    model1,
    new_lattice,
    padded,
    set_jumps,
    transpose,
    viterbi,
)
from phralign.words.pairs import Pairs, Tokens
from phralign.words.vocabulary import ENDING, ENDINGS, JUMP_CLASS, LEVELS, SIGNATURE, WORD

LEXICON, MODEL1, HMM, FERTILITY, VITERBI = range(5)
"""What `infer` leaves in the cells: translation probabilities, one of three models' posteriors, or the best path."""
RARITY, NORMALIZER, NULL, LINK_ODDS = range(4)
"""Of each form: 1 / u, 1 / (c + prior), the emission of NULL times its probability, and the odds of having a link."""
_NULLS, _LINK_ODDS = 2 * LEVELS, 2 * LEVELS + 1


class Weights(NamedTuple):
    forms: tuple[Floats, Floats]
    """(forms, 4), for the source and the target."""
    jumps: tuple[Floats, Floats]
    """Among source positions, and among target positions."""
    affinities: Floats
    """Of endings."""
    prior_weights: Floats
    """By level."""
    link_probability: float
    beam: float
    least_similarity: float
    similarity_count: float


@kernel
def add_similarity(pairs: Pairs, least: float, gain: float, cells: Floats) -> None:
    """Add to each cell `gain` times how far its words' share of common letter pairs (Dice) lies above `least`."""
    source, target = pairs.source, pairs.target
    signatures, sizes = np.zeros(len(target.types), np.int64), np.zeros(len(target.types), np.float32)
    for token in range(len(signatures)):
        signatures[token] = target.features[target.types[token], SIGNATURE]
        sizes[token] = bit_count(signatures[token])
    cell, slope, offset = np.uint64(0), np.float32(2 * gain / (1 - least)), np.float32(gain * least / (1 - least))
    for k in range(len(pairs.cell_starts) - 1):
        first, m = np.uint64(target.starts[k]), np.uint64(target.starts[k + 1] - target.starts[k])
        for token in range(source.starts[k], source.starts[k + 1]):
            signature = source.features[source.types[token], SIGNATURE]
            size = np.float32(bit_count(signature))
            for j in range(m):
                common = np.float32(np.int32(bit_count(signature & signatures[first + j])))
                cells[cell + j] += max(slope * common / (size + sizes[first + j]) - offset, np.float32(0))
            cell += m


class _Words(NamedTuple):
    """What is known of one side's words."""

    by_type: Floats
    """(types, LANES): RARITY and SPREAD at each level, then the whole word's NULL and LINK_ODDS."""
    facts: Floats
    """The same for one sentence's words, as (LANES, padded(words))."""
    endings: Ids


@kernel
def _new_words(side: Tokens, forms: Floats, longest: int) -> _Words:
    by_type = np.empty((len(side.features), LANES), np.float32)
    for kind in range(len(by_type)):
        for level in range(LEVELS):
            for fact in (RARITY, NORMALIZER):
                by_type[kind, 2 * level + fact] = forms[side.features[kind, level], fact]
        word = side.features[kind, WORD]
        by_type[kind, _NULLS], by_type[kind, _LINK_ODDS] = forms[word, NULL], forms[word, LINK_ODDS]
    return _Words(by_type, np.zeros(LANES * padded(longest), np.float32), np.zeros(padded(longest), np.int32))


@inline
def _describe(side: Tokens, k: int, words: _Words, scratch: Floats, positions: Lattice, steps: Lattice) -> int:
    """Fill in sentence k. Its words are the positions of one direction and the steps of the other."""
    first, length = np.uint64(side.starts[k]), side.starts[k + 1] - side.starts[k]
    for i in range(np.uint64(length)):
        kind = np.uint32(side.types[first + i])
        store(scratch, i * LANES, load(words.by_type, kind * LANES))
        words.endings[i], positions.classes[i] = side.features[kind, ENDING], side.features[kind, JUMP_CLASS]
    for at in range(length * LANES, padded(length) * LANES, LANES):
        store(scratch, at, splat(0))
    transpose(scratch, length, LANES, words.facts)
    for i in range(0, length, LANES):
        store(steps.nulls, i, load(words.facts, _NULLS * padded(length) + i))
        store(positions.link_odds, i, load(words.facts, _LINK_ODDS * padded(length) + i))
    return int(length)


@inline
def _emit(
    cells: Floats,
    start: int,
    n: int,
    m: int,
    words: tuple[_Words, _Words],
    weights: Weights,
    out: tuple[Floats, Floats],
) -> None:
    """Both directions' emissions, as (source, target) matrices."""
    source, target = words[0].facts, words[1].facts
    for i in range(n):
        for j in range(0, m, LANES):
            forward = reverse = splat(1)
            for level in range(LEVELS - 1, -1, -1):
                count, prior = (
                    load(cells, level * cells.shape[1] + start + i * m + j),
                    splat_at(weights.prior_weights, level),
                )
                rarity, normalizer = 2 * level + RARITY, 2 * level + NORMALIZER
                forward = multiply_add(count, load(target, rarity * padded(m) + j), prior * forward)
                forward = forward * splat_at(source, normalizer * padded(n) + i)
                reverse = multiply_add(count, splat_at(source, rarity * padded(n) + i), prior * reverse)
                reverse = reverse * load(target, normalizer * padded(m) + j)
                if level == LEVELS - 1:
                    affinity = pick(weights.affinities, words[0].endings[i] * ENDINGS, words[1].endings, j)
                    forward, reverse = forward * affinity, reverse * affinity
            if len(cells) > LEVELS:
                forward = forward * load(cells, LEVELS * cells.shape[1] + start + i * m + j)
                reverse = reverse * load(cells, (LEVELS + 1) * cells.shape[1] + start + i * m + j)
            store(out[0], i * padded(m) + j, forward)
            store(out[1], i * padded(m) + j, reverse)


@inline
def _to_probability(ratios: Floats, at: int, rarity: Any) -> None:
    """Affinities are not normalised, so a rare word's estimate could pass 1."""
    store(ratios, at, smaller(load(ratios, at) / rarity, splat(1)))


@inline
def _write(matrix: Floats, n: int, m: int, cells: Floats, start: int) -> None:
    """Copy a padded matrix to its cells. The overrun of the last row is undone, as the next pair still needs those."""
    following = load(cells, start + n * m)
    for i in range(n):
        for j in range(0, m, LANES):
            store(cells, start + i * m + j, load(matrix, i * padded(m) + j))
    store(cells, start + n * m, following)


@inline
def _longest(pairs: Pairs) -> int:
    longest = 0
    for k in range(len(pairs.cell_starts) - 1):
        for side in (pairs.source, pairs.target):
            longest = max(longest, side.starts[k + 1] - side.starts[k])
    return longest


@kernel
def infer(pairs: Pairs, weights: Weights, mode: int, cells: Floats, jump_counts: Longs, counted: Bytes) -> Doubles:
    """Turn `cells`, the (LEVELS, cells) counts, into the forward result in row 0 and the reverse result in row 1.

    If `cells` has two more rows, they multiply the forward and the reverse emissions.
    The pairs that are marked in `counted`, which may be empty, add to `jump_counts`, (2, TABLES, BUCKETS).
    Returns each pair's log-likelihood ratio, summed over both directions.
    """
    add_similarity(pairs, weights.least_similarity, weights.similarity_count, cells[WORD])
    longest = _longest(pairs)
    lattices = new_lattice(longest), new_lattice(longest)
    source = _new_words(pairs.source, weights.forms[0], longest)
    target = _new_words(pairs.target, weights.forms[1], longest)
    scratch = np.zeros(padded(longest) ** 2, np.float32)
    counts = jump_counts[0], jump_counts[1]
    ratios = np.zeros(len(pairs.cell_starts) - 1)
    forward, reverse = lattices
    for k in range(len(ratios)):
        n = _describe(pairs.source, k, source, scratch, forward, reverse)
        m = _describe(pairs.target, k, target, scratch, reverse, forward)
        start = pairs.cell_starts[k]
        _emit(cells, start, n, m, (source, target), weights, (scratch, reverse.emissions))
        if mode == LEXICON:  # The first row of the facts is the whole word's RARITY.
            for i in range(n):
                for j in range(0, m, LANES):
                    _to_probability(scratch, i * padded(m) + j, load(target.facts, j))
                    _to_probability(reverse.emissions, i * padded(m) + j, splat_at(source.facts, i))
            _write(scratch, n, m, cells, start)
            _write(reverse.emissions, n, m, cells, cells.shape[1] + start)
            continue
        transpose(scratch, n, m, forward.emissions)
        is_counted = k < len(counted) and counted[k] > 0
        for direction in range(2 if n else 0):
            lattice, positions, steps = lattices[direction], (n, m)[direction], (m, n)[direction]
            if mode == MODEL1:
                ratios[k] += model1(lattice, positions, steps, weights.link_probability)
                continue
            set_jumps(lattice, weights.jumps[direction], positions, weights.link_probability)
            if mode == VITERBI:
                viterbi(lattice, positions, steps)
                continue
            for is_second in range(1 + (mode == FERTILITY)):  # A loop, so that the recursions are compiled once.
                if is_second:
                    weigh_by_fertility(lattice, positions, steps)
                ratio = forward_backward(lattice, positions, steps, weights.beam)
                ratios[k] += 0 if is_second else ratio
            if is_counted:
                add_jump_counts(lattice, positions, steps, counts[direction])
        transpose(forward.posteriors, m, n, scratch)
        _write(scratch, n, m, cells, start)
        _write(reverse.posteriors, n, m, cells, cells.shape[1] + start)
    return ratios
