"""One-to-one links between constituents, from the word model's posteriors, learnt category pairs and the two trees.

A node is a set of positions, so it may be discontinuous or of any length, and two nodes with the same words are told
apart by where their words' links go. Each pair of nodes gets a log-linear weight. Belief propagation turns the weights
into probabilities under which a node has at most one partner.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.corpus.block import Block
from phralign.engine.counts import Counts, fixed_point
from phralign.engine.driver import Engine
from phralign.engine.em import Iteration, run_em
from phralign.engine.shard import Checkpoint, as_rows
from phralign.engine.table import Rows, Table
from phralign.engine.worker import Context, Expectation
from phralign.formats.trees.tree import NO_PARENT, Tree
from phralign.ingest.passages import Needs, Passage, PassageBlock
from phralign.io.packed import storable
from phralign.io.text import is_punctuation
from phralign.kernels.compiled import Doubles, Ids, kernel
from phralign.phrases.aligner import Found, TrainingInput, pair_of, posteriors_of
from phralign.phrases.syntax.nodes import TAG, key_of
from phralign.words.staged import StagedModel

_ITERATIONS = 2
_ROUNDS = 8
_TOTAL = 0
"""The row and the column of the table that count each category's nodes."""
_LIKELY = 0.5
_FUZZY_LEAK, _FUZZY_MISMATCH = 1.5, 1.5

# The weights of a pair's features.
_BIAS = 1.0
_AGREED_SHARE, _LOG_SHARE = 1.5, 0.5
"""The share of the two nodes' link mass that joins them to each other."""
_LEAK = -1.5
"""The logarithm of one more than the mass that leaves them."""
_MISMATCH = -0.5
"""The difference of their lengths in letters, over the root of their sum (Gale and Church 1993)."""
_FIRST_WORDS_LINKED, _BOTH_ROOTS = 0.75, 2.5
_LOG_CATEGORY_RATE, _PARENTS_LINKED, _ANCESTORS_ELSEWHERE = 0.5, 0.75, -1.5


@storable
class Candidates(NamedTuple):
    """All pairs of a source node and a target node."""

    scores: Doubles
    """What their words say, as a log weight."""
    is_fuzzy: NDArray[np.bool_]
    """Whether one node seems to say more than the other."""
    parents: tuple[Ids, Ids]
    categories: tuple[Ids, Ids]


@dataclass(frozen=True)
class Constituent:
    needs: ClassVar[Needs] = "trees"

    def prepare(self, engine: Engine, training: TrainingInput) -> "_ConstituentFinder":
        def train() -> Checkpoint:
            blocks = list(
                engine.map(
                    "candidates", _EncodeCandidates(training.model), training.passage_blocks, training.model.tables
                )
            )
            return run_em(engine, [Iteration(f"categories {k + 1}", _Categories(), blocks) for k in range(_ITERATIONS)])

        return _ConstituentFinder(training.model, engine.remember("category training", train))


def candidates_of(passage: Passage, forward: Doubles, reverse: Doubles) -> Candidates:
    trees = passage.source, passage.target
    (source, target), letters = map(_members, trees), [_letters(tree) for tree in trees]
    counted = np.outer(letters[0] > 0, letters[1] > 0)
    mean, agreed = _exact(counted * (forward + reverse) / 2), _exact(counted * forward * reverse)
    (inside, touching), (agreed_inside, agreed_touching) = (_masses(links, source, target) for links in (mean, agreed))
    left = (source @ letters[0] + 1)[:, None]
    right = (target @ letters[1] + 1) * (letters[0].sum() + 50) / (letters[1].sum() + 50)
    phrases = [tree.constituents() for tree in trees]
    parents = [np.array([phrase.parent for phrase in side], np.int32) for side in phrases]
    categories = [np.array([key_of(TAG, phrase.label) for phrase in side], np.int32) for side in phrases]
    leak, mismatch = touching - inside, np.abs(left - right) / np.sqrt(left + right)
    scores = (
        _BIAS
        + _AGREED_SHARE * agreed_inside / (agreed_touching + 0.3)
        + _LOG_SHARE * np.log((inside + 0.05) / (touching + 0.5))
        + _LEAK * np.log1p(leak)
        + _MISMATCH * mismatch
        + _FIRST_WORDS_LINKED * mean[np.ix_(source.argmax(1), target.argmax(1))]
        + _BOTH_ROOTS * np.outer(parents[0] == NO_PARENT, parents[1] == NO_PARENT)
    )
    is_fuzzy = (leak > _FUZZY_LEAK) | (mismatch > _FUZZY_MISMATCH)
    scores[~np.outer(source.any(1), target.any(1))] = -np.inf
    return Candidates(scores, is_fuzzy, (parents[0], parents[1]), (categories[0], categories[1]))


def probabilities_of(candidates: Candidates, table: Table) -> Doubles:
    """Match once, and again with each pair drawn to its parents' link and pushed off by its ancestors' other links."""
    (source, target), (n, m) = candidates.categories, candidates.scores.shape
    rows, columns = np.repeat(np.append(source, _TOTAL), m + 1), np.tile(np.append(target, _TOTAL), n + 1)
    counts = table.lookup(rows, columns).reshape(n + 1, m + 1).astype(np.float64)
    rates = (counts[:n, :m] + 1) / (np.minimum(counts[:n, m:], counts[n:, :m]) + 3)
    scores = candidates.scores + _LOG_CATEGORY_RATE * np.log(rates)
    first = _exact(matched(np.exp(scores)))
    left, right = map(_ancestors, candidates.parents)
    conflicts = left @ first @ (1 - right - np.eye(m)).T + (1 - left - np.eye(n)) @ first @ right.T
    support = np.zeros((n + 1, m + 1))
    support[:n, :m] = first
    scores += _PARENTS_LINKED * support[np.ix_(*candidates.parents)] + _ANCESTORS_ELSEWHERE * np.log1p(conflicts)
    return matched(np.exp(scores))


@kernel
def matched(weights: Doubles) -> Doubles:
    """Each cell's probability among all one-to-one matchings, in which an unmatched row or column has the weight 1."""
    n, m = weights.shape
    offers, sent, sums = np.empty((n, m)), np.zeros((n, m)), np.ones(m)
    for _ in range(_ROUNDS):
        for i in range(n):
            total = 1.0
            for j in range(m):
                offers[i, j] = weights[i, j] / (sums[j] - sent[i, j])
                total += offers[i, j]
            for j in range(m):
                message = weights[i, j] / (total - offers[i, j])
                sums[j] += message - sent[i, j]
                sent[i, j], offers[i, j] = message, offers[i, j] / total
    return offers


def chosen(probabilities: Doubles, parents: tuple[Ids, Ids]) -> list[tuple[int, int]]:
    """The likely links, best first, but none that shares a node with a better one or differs on who is above whom."""
    left, right = map(_ancestors, parents)
    links: list[tuple[int, int]] = []
    for s, t in sorted(
        np.argwhere(probabilities > _LIKELY).tolist(), key=lambda link: -probabilities[link[0], link[1]]
    ):
        if all(s != a and t != b and left[s, a] == right[t, b] and left[a, s] == right[b, t] for a, b in links):
            links.append((s, t))
    return sorted(links)


def _exact(matrix: Doubles) -> Doubles:
    """Rounded so that sums are exact, in whatever order a matrix product takes them."""
    return np.rint(matrix * 65536) / 65536


def _letters(tree: Tree) -> Doubles:
    return np.array([0 if is_punctuation(word) else len(word) + 1 for word in tree.words], np.float64)


def _members(tree: Tree) -> Doubles:
    """(nodes, words): 1 where a node holds a word that is not punctuation."""
    phrases = tree.constituents()
    members = np.zeros((len(phrases), len(tree.words)))
    for row, phrase in zip(members, phrases, strict=True):
        row[list(phrase.tokens)] = 1
    return members * (_letters(tree) > 0)


def _masses(links: Doubles, source: Doubles, target: Doubles) -> tuple[Doubles, Doubles]:
    """For each pair of nodes, the link mass inside it, and all that touches either node."""
    inside = source @ links @ target.T
    return inside, (source @ links.sum(1))[:, None] + target @ links.sum(0) - inside


def _ancestors(parents: Ids) -> Doubles:
    above = np.zeros((len(parents), len(parents)))
    for node, parent in enumerate(parents.tolist()):
        if parent != NO_PARENT:
            above[node] = above[parent]
            above[node, parent] = 1
    return above


def _each(
    passages: Sequence[Passage], block: Block, model: StagedModel, context: Context
) -> Iterator[Candidates | None]:
    for passage, (forward, reverse) in zip(passages, posteriors_of(model.open(context), block), strict=True):
        yield candidates_of(passage, forward, reverse) if forward.size else None


@dataclass(frozen=True)
class _EncodeCandidates:
    model: StagedModel

    def __call__(self, passage_block: PassageBlock, context: Context) -> list[Candidates]:
        return list(
            filter(None, _each(passage_block.passages(context), context.load(passage_block.block), self.model, context))
        )


class _Categories:
    """EM for how often each source category is linked to each target category."""

    def prepare(self, table: Table, context: Context) -> Table:
        return table

    def expect(self, block: Sequence[Candidates], parameters: Table) -> Expectation:
        entries = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
        for candidates in block:
            rows, columns = (np.append(side, _TOTAL) for side in candidates.categories)
            amounts = np.ones((len(rows), len(columns)))
            amounts[:-1, :-1] = probabilities_of(candidates, parameters)
            entries.append((np.repeat(rows, len(columns)), np.tile(columns, len(rows)), amounts.ravel()))
        rows, columns, amounts = map(np.concatenate, zip(*entries, strict=True))
        return Expectation(Counts.of(rows, columns, fixed_point(amounts)))

    def maximize(self, totals: Counts, previous: Rows) -> Rows:
        return as_rows(totals, previous)


@dataclass(frozen=True)
class _ConstituentFinder:
    model: StagedModel
    categories: Checkpoint

    @property
    def tables(self) -> Sequence[Checkpoint]:
        return *self.model.tables, self.categories

    def __call__(self, passages: Sequence[Passage], block: Block, context: Context) -> list[Found]:
        return [
            _found(passage, candidates, context.table(self.categories)) if candidates else Found([])
            for passage, candidates in zip(passages, _each(passages, block, self.model, context), strict=True)
        ]


def _found(passage: Passage, candidates: Candidates, table: Table) -> Found:
    probabilities, pairs = probabilities_of(candidates, table), []
    sources, targets = passage.source.constituents(), passage.target.constituents()
    for s, t in chosen(probabilities, candidates.parents):
        kind = "fuzzy" if candidates.is_fuzzy[s, t] else "good"
        named = {"source_node": sources[s].id, "target_node": targets[t].id, "type": kind}
        pairs.append(pair_of(passage, sources[s].tokens, targets[t].tokens, probabilities[s, t], **named))
    return Found(pairs)
