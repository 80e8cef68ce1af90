"""The vector kernels of the HMM against sums over every path."""

import itertools

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from phralign.corpus.block import MAX_TOKENS, Block
from phralign.engine.counts import UNIT
from phralign.formats.bitext.pairs import PairText
from phralign.kernels.compiled import frozen
from phralign.words.hmm import Hmm, fertility, inference
from phralign.words.hmm.inference import LINK_ODDS, NORMALIZER, NULL, RARITY, Weights, infer
from phralign.words.hmm.jumps import BUCKETS, FIRST, LAST, REACH, TABLES, jump_weights
from phralign.words.pairs import SLACK, Pairs
from phralign.words.vocabulary import ENDING, ENDINGS, JUMP_CLASS, LEVELS, Vocabulary, WordCounts

LINK = 0.8


class Case:
    """Random parameters and counts for pairs of the given shapes."""

    def __init__(self, shapes, seed, beam=0.0):
        random = np.random.default_rng(seed)
        sides = [
            "".join(
                " ".join(f"{random.integers(9)}word{random.integers(3)}" for _ in range(shape[side])) + "\n"
                for shape in shapes
            )
            for side in (0, 1)
        ]
        block = Block.of(PairText(sides[0].encode(), sides[1].encode(), "case", 1))
        vocabularies = [Vocabulary.of(WordCounts(side.words, np.bincount(side.tokens))) for side in block]
        self.pairs, self.shapes = Pairs.encode(block, *vocabularies), shapes
        self.buckets = random.uniform(0.1, 1, (2, TABLES, BUCKETS)) * 1e9
        forms = tuple(frozen(random.uniform(0.1, 2, (v.size, 4)).astype(np.float32)) for v in vocabularies)
        jumps = tuple(jump_weights(counts, prior_weight=1, power=1) for counts in self.buckets)
        affinities = frozen(random.uniform(0.5, 2, ENDINGS**2).astype(np.float32))
        prior_weights = random.uniform(0.5, 2, LEVELS).astype(np.float32)
        self.weights = Weights(
            forms, jumps, affinities, prior_weights, LINK, beam, least_similarity=0.5, similarity_count=0.0
        )
        self.counts = (random.uniform(0, 2, (LEVELS, self.pairs.cells + SLACK)) ** 4).astype(np.float32)

    def run(self, mode):
        cells, jumps = self.counts.copy(), np.zeros((2, TABLES, BUCKETS), np.int64)
        ratios = infer(self.pairs, self.weights, mode, cells, jumps, np.ones(self.pairs.size, np.uint8))
        return cells, jumps / UNIT, ratios

    def matrix(self, cells, k, direction):
        """(positions, steps)"""
        matrix = cells[self.pairs.cell_starts[k] : self.pairs.cell_starts[k + 1]].reshape(self.shapes[k])
        return matrix.T if direction else matrix

    def features(self, k, side):
        tokens = self.pairs[side].cut(k, k + 1)
        return tokens.features[tokens.types]

    def emissions(self, k, direction):
        given_words, words = self.features(k, direction), self.features(k, 1 - direction)
        given_forms, forms = self.weights.forms[direction], self.weights.forms[1 - direction]
        ratio = 1.0
        for level in reversed(range(LEVELS)):
            counts = self.matrix(self.counts[level], k, direction).astype(float)
            ratio = counts * forms[words[:, level], RARITY] + self.weights.prior_weights[level] * ratio
            ratio *= given_forms[given_words[:, level], NORMALIZER][:, None]
            if level == LEVELS - 1:
                affinities = self.weights.affinities.reshape(ENDINGS, ENDINGS)
                ratio *= (affinities.T if direction else affinities)[np.ix_(given_words[:, ENDING], words[:, ENDING])]
        return ratio, forms[words[:, 0], NULL].astype(float)

    def jump_row(self, direction, table, origin, positions):
        buckets = [bucket(i - origin) for i in range(positions)]
        row = np.array([self.buckets[direction, table, b] / buckets.count(b) for b in buckets])
        return row / row.sum()

    def chain(self, k, direction):
        """Start, transition and end weights and emissions of states 0..n-1 (links) and n..2n-1 (NULL)."""
        classes = self.features(k, direction)[:, JUMP_CLASS]
        n = len(classes)
        jumps = LINK * np.array([self.jump_row(direction, classes[i], i, n) for i in range(n)])
        start = np.tile(LINK * self.jump_row(direction, FIRST, -1, n), 2)
        end = np.tile(n * self.jump_row(direction, LAST, -1, n)[::-1], 2)
        linked, nulls = self.emissions(k, direction)
        return start, np.block([[jumps, np.eye(n)]] * 2), end, np.vstack([linked, np.tile(nulls, (n, 1))])


def bucket(jump):
    return int(np.clip(jump, -REACH - 1, REACH + 1)) + REACH + 1


def recursions(start, moves, end, emit):
    alpha, beta = [start * emit[:, 0]], [end]
    for j in range(1, emit.shape[1]):
        alpha.append(alpha[-1] @ moves * emit[:, j])
        beta.insert(0, moves @ (emit[:, -j] * beta[0]))
    total = alpha[-1] @ end
    return alpha, beta, total, (np.array(alpha) * beta).T[: len(emit) // 2] / total


def shapes(longest):
    return st.lists(st.tuples(st.integers(1, longest), st.integers(1, longest)), min_size=1, max_size=3)


@given(shapes(3), st.integers(0, 99))
def test_posteriors_and_best_path_equal_an_enumeration(sizes, seed):
    case = Case(sizes, seed)
    (cells, _, ratios), (best, _, _) = case.run(inference.HMM), case.run(inference.VITERBI)
    for k in range(len(sizes)):
        log_likelihood = 0
        for direction in (0, 1):
            start, moves, end, emit = case.chain(k, direction)
            states, steps = emit.shape
            paths = np.array(list(itertools.product(range(states), repeat=steps)))
            weights = start[paths[:, 0]] * end[paths[:, -1]] * emit[paths, range(steps)].prod(1)
            weights *= moves[paths[:, :-1], paths[:, 1:]].prod(1)
            links = paths[:, None, :] == np.arange(states // 2)[None, :, None]
            expected = np.tensordot(weights, links, 1) / weights.sum()
            assert case.matrix(cells[direction], k, direction) == pytest.approx(expected, abs=1e-4)
            assert (case.matrix(best[direction], k, direction) == links[weights.argmax()]).all()
            log_likelihood += np.log(weights.sum())
        assert ratios[k] == pytest.approx(log_likelihood, abs=1e-3)


@given(shapes(40), st.integers(0, 99))
@example([(70, 131)], 0)
def test_long_pairs_equal_the_textbook_recursions(sizes, seed):
    case = Case(sizes, seed)
    cells, jumps, _ = case.run(inference.HMM)
    expected_jumps = np.zeros_like(jumps)
    for k, direction in itertools.product(range(len(sizes)), (0, 1)):
        start, moves, end, emit = case.chain(k, direction)
        n, steps = len(emit) // 2, emit.shape[1]
        alpha, beta, total, posteriors = recursions(start, moves, end, emit)
        assert case.matrix(cells[direction], k, direction) == pytest.approx(posteriors, abs=1e-3)
        flow = sum((np.outer(alpha[j - 1], emit[:, j] * beta[j]) for j in range(1, steps)), 0 * moves) * moves / total
        classes = case.features(k, direction)[:, JUMP_CLASS]
        for i in range(n):
            expected_jumps[direction, FIRST, bucket(i + 1)] += posteriors[i, 0]
            expected_jumps[direction, LAST, bucket(n - i)] += posteriors[i, -1]
            for origin in range(n):
                expected_jumps[direction, classes[origin], bucket(i - origin)] += flow[origin, i] + flow[n + origin, i]
    assert jumps == pytest.approx(expected_jumps, abs=5e-3)


@given(shapes(90), st.integers(0, 99), st.sampled_from([Hmm.beam, 0.5]))
def test_the_beam_drops_light_positions_and_passes_over_unlikely_links(sizes, seed, beam):
    case = Case(sizes, seed, beam)
    case.counts **= 2
    cells, _, _ = case.run(inference.HMM)
    for k, direction in itertools.product(range(len(sizes)), (0, 1)):
        start, moves, end, emit = case.chain(k, direction)
        n, steps = len(emit) // 2, emit.shape[1]
        share, alpha = beam / max(n, 64), [start * emit[:, 0]]
        for j in range(1, steps):
            alpha[-1] *= np.tile(alpha[-1][:n] + alpha[-1][n:] > share * alpha[-1].sum(), 2)
            emit[:, j] /= alpha[-1].sum()
            alpha.append(alpha[-1] @ moves * emit[:, j])
        expected, beta = np.zeros((n, steps)), end / (alpha[-1] @ end)
        for j in reversed(range(steps)):
            beta *= alpha[j] > 0
            expected[:, j] = (alpha[j] * beta)[:n]
            beta[:n] *= expected[:, j] > 12 * share / max(steps, 64)
            beta = moves @ (emit[:, j] * beta)
        assert case.matrix(cells[direction], k, direction) == pytest.approx(expected, abs=1e-4)


def test_the_beam_leaves_the_longest_and_flattest_pair_its_mass():
    case = Case([(MAX_TOKENS, MAX_TOKENS)], 0)
    case.counts[:] = 0
    exact, _, exact_ratios = case.run(inference.HMM)
    case.weights = case.weights._replace(beam=Hmm.beam)
    pruned, _, ratios = case.run(inference.HMM)
    assert pruned[:2].sum() == pytest.approx(exact[:2].sum(), rel=0.01)
    assert ratios / (2 * MAX_TOKENS) == pytest.approx(exact_ratios / (2 * MAX_TOKENS), abs=1e-3)


@given(shapes(11), st.integers(0, 99))
def test_fertility_weighs_a_link_by_the_number_of_its_word_s_other_links(sizes, seed):
    case = Case(sizes, seed)
    cells, _, ratios = case.run(inference.FERTILITY)
    assert ratios == pytest.approx(case.run(inference.HMM)[2])
    for k, direction in itertools.product(range(len(sizes)), (0, 1)):
        start, moves, end, emit = case.chain(k, direction)
        first = np.minimum(recursions(start, moves, end, emit)[3], fertility.SUREST)
        odds = case.weights.forms[direction][case.features(k, direction)[:, 0], LINK_ODDS]
        for i, j in np.ndindex(first.shape):
            by_number = np.ones(1)
            for posterior in np.delete(first[i], j):
                by_number = np.convolve(by_number, [1 - posterior, posterior])
            weights = np.array([1, *odds[i] * fertility.FURTHER_LINK ** np.arange(len(by_number))])
            emit[i, j] *= fertility.GAIN * (by_number @ weights[1:]) / (by_number @ weights[:-1])
        expected = recursions(start, moves, end, emit)[3]
        assert case.matrix(cells[direction], k, direction) == pytest.approx(expected, abs=1e-3)


@given(shapes(20), st.integers(0, 99))
def test_model1_and_the_lexicon_follow_their_formulas(sizes, seed):
    case = Case(sizes, seed)
    case.counts /= 20  # So that most probabilities stay under their cap of 1.
    case.weights.prior_weights[:] /= 4
    posteriors, probabilities = case.run(inference.MODEL1)[0], case.run(inference.LEXICON)[0]
    for k, direction in itertools.product(range(len(sizes)), (0, 1)):
        linked, nulls = case.emissions(k, direction)
        rarities = case.weights.forms[1 - direction][case.features(k, 1 - direction)[:, 0], RARITY]
        assert case.matrix(probabilities[direction], k, direction) == pytest.approx(
            (linked / rarities).clip(0, 1), 1e-4
        )
        linked *= LINK / len(linked)
        expected = linked / (linked.sum(0) + nulls)
        assert case.matrix(posteriors[direction], k, direction) == pytest.approx(expected, abs=1e-4)
