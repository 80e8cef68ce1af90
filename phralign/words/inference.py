"""Both directions of the default model over a batch of pairs, from each cell's counts to its posteriors.

Emissions are ratios to the generated word's background probability u. From the shortest prefix to the whole word,

    r(b | a) = (c(a, b) / u(b) + trust * r at the level before) / (c(a) + trust),    starting from r = 1.

One count c(a, b) serves both directions. The shortest prefix's r is multiplied by the affinity of the words' endings.
"""

from typing import Any, NamedTuple

import numpy as np

from phralign.compiled import Doubles, Floats, Ids, Longs, inline, kernel
from phralign.lanes import LANES, bit_count, load, multiply_add, pick, smaller, splat, splat_at, store
from phralign.words.fertility import weigh_by_fertility
from phralign.words.lattice import (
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
RARITY, SPREAD, NULL, LINK_ODDS = range(4)
"""Of each form: 1 / u, 1 / (c + trust), the emission of NULL times its probability, and the odds of having a link."""


class Weights(NamedTuple):
    forms: tuple[Floats, Floats]
    """(forms, 4), for the source and the target."""
    jumps: tuple[Floats, Floats]
    """Among source positions, and among target positions."""
    affinities: Floats
    """Of endings."""
    trust: Floats
    """By level."""
    link_probability: float


@kernel
def add_likeness(pairs: Pairs, least: float, gain: float, cells: Floats) -> None:
    """Set each cell to `gain` times how far its words' share of common letter pairs (Dice) lies above `least`."""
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
                cells[cell + j] = max(slope * common / (size + sizes[first + j]) - offset, np.float32(0))
            cell += m


class _Words(NamedTuple):
    """What is known of one sentence's words, next to each other."""

    forms: Floats
    """(LEVELS, 2, tokens): RARITY and SPREAD."""
    endings: Ids


@inline
def _describe(side: Tokens, k: int, forms: Floats, words: _Words, positions: Lattice, steps: Lattice) -> int:
    """Fill in sentence k. Its words are the positions of one direction and the steps of the other."""
    length = side.starts[k + 1] - side.starts[k]
    for i in range(length):
        kind = side.types[side.starts[k] + i]
        for level in range(LEVELS):
            form = side.features[kind, level]
            words.forms[level, RARITY, i], words.forms[level, SPREAD, i] = forms[form, RARITY], forms[form, SPREAD]
        word = side.features[kind, WORD]
        words.endings[i], positions.classes[i] = side.features[kind, ENDING], side.features[kind, JUMP_CLASS]
        positions.link_odds[i], steps.nulls[i] = forms[word, LINK_ODDS], forms[word, NULL]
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
    source, target, stride = words[0].forms, words[1].forms, len(words[0].endings)
    for i in range(n):
        for j in range(0, m, LANES):
            forward = reverse = splat(1)
            for level in range(LEVELS - 1, -1, -1):
                count, trust = load(cells, level * cells.shape[1] + start + i * m + j), splat_at(weights.trust, level)
                rarity, spread = (2 * level + RARITY) * stride, (2 * level + SPREAD) * stride
                forward = multiply_add(count, load(target, rarity + j), trust * forward) * splat_at(source, spread + i)
                reverse = multiply_add(count, splat_at(source, rarity + i), trust * reverse) * load(target, spread + j)
                if level == LEVELS - 1:
                    affinity = pick(weights.affinities, words[0].endings[i] * ENDINGS, words[1].endings, j)
                    forward, reverse = forward * affinity, reverse * affinity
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


@kernel
def infer(pairs: Pairs, weights: Weights, mode: int, cells: Floats, jump_counts: Longs, jump_stride: int) -> Doubles:
    """Turn `cells`, the (LEVELS, cells) counts, into the forward result in row 0 and the reverse result in row 1.

    Every `jump_stride`-th pair of the corpus adds to `jump_counts`, (2, TABLES, BUCKETS); none does if that is 0.
    Returns each pair's log-likelihood ratio, summed over both directions.
    """
    longest = 0
    for k in range(len(pairs.cell_starts) - 1):
        for side in (pairs.source, pairs.target):
            longest = max(longest, side.starts[k + 1] - side.starts[k])
    lattices = new_lattice(longest), new_lattice(longest)
    forms, endings = np.zeros((2, LEVELS, 2, padded(longest)), np.float32), np.zeros((2, padded(longest)), np.int32)
    source, target = _Words(forms[0], endings[0]), _Words(forms[1], endings[1])
    scratch = np.zeros(padded(longest) ** 2, np.float32)
    counts = jump_counts[0], jump_counts[1]
    ratios = np.zeros(len(pairs.cell_starts) - 1)
    forward, reverse = lattices
    for k in range(len(ratios)):
        n = _describe(pairs.source, k, weights.forms[0], source, forward, reverse)
        m = _describe(pairs.target, k, weights.forms[1], target, reverse, forward)
        start = pairs.cell_starts[k]
        _emit(cells, start, n, m, (source, target), weights, (scratch, reverse.emissions))
        if mode == LEXICON:
            for i in range(n):
                for j in range(0, m, LANES):
                    _to_probability(scratch, i * padded(m) + j, load(target.forms[WORD, RARITY], j))
                    _to_probability(reverse.emissions, i * padded(m) + j, splat(source.forms[WORD, RARITY, i]))
            _write(scratch, n, m, cells, start)
            _write(reverse.emissions, n, m, cells, cells.shape[1] + start)
            continue
        transpose(scratch, n, m, forward.emissions)
        is_counted = jump_stride > 0 and (pairs.first + k) % jump_stride == 0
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
                ratio = forward_backward(lattice, positions, steps)
                ratios[k] += 0 if is_second else ratio
            if is_counted:
                add_jump_counts(lattice, positions, steps, counts[direction])
        transpose(forward.posteriors, m, n, scratch)
        _write(scratch, n, m, cells, start)
        _write(reverse.posteriors, n, m, cells, cells.shape[1] + start)
    return ratios
