"""The dependency model's parameters and their EM (Nakazawa and Kurohashi 2008, section 3).

The table holds counts. Side 0 is the model that generates the source's nodes, and side 1 the target's. The first rows
are the relations. Then each key of the generating node has a row for each side, with its total in column 0.
As published, relations are too many for the first rows, and their rows follow those of the keys.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phralign.engine.counts import UNIT, Counts, fixed_point, run_starts
from phralign.engine.table import Rows, Table
from phralign.engine.worker import Context, Expectation
from phralign.kernels.compiled import Doubles, Ids
from phralign.phrases.syntax.nodes import CONTENT, FEATURES, FUNCTION, MAX_KEY, NodePair, key_of
from phralign.phrases.syntax.relations import (
    FAR,
    LONG_RELATIONS,
    RELATIONS,
    best_alignments,
    descents,
    paths_of,
    relations_used,
)

_FIRST_KEY = 2 * RELATIONS
_NULL_KEYS = np.array([[key_of(feature, "\0")] for feature in FEATURES], np.int32)
_ANY_KEYS = np.array([[key_of(feature, "\0\0")] for feature in FEATURES], np.int32)
_LEAST_COUNT = 1e-3
_UNIFORM = 1e-4
_TRUST = np.array([5.0, 20.0, 5.0, 5.0])[:, None, None]
"""For each feature, how many counts its prior is worth."""
_WEIGHTS = np.array([0.6, 1.0, 1.0, 0.5])[:, None, None]
"""The features overlap, so not all count in full."""
_POSTERIOR_WEIGHT, _POSTERIOR_FLOOR = 0.25, 0.05
_NULL_PENALTY = 1.0
_MOST_NODES_FOR_LONG_PATHS = 128
"""The pairs of distinct paths that a search may meet grow with the cube of the number of nodes."""


class Ranking(NamedTuple):
    """One side's best alignments, with each one's share of their probability."""

    choices: Ids
    weights: Doubles
    log_probability: float


class TreeModel:
    def __init__(self, table: Table, plain: bool, beam: int) -> None:
        self._table, self._plain, self._beam = table, plain, beam
        counts = np.array([table.dense(row, RELATIONS) for row in range(_FIRST_KEY)], np.float64) + 1 / RELATIONS
        self._relations = np.log(counts / counts.sum(1, keepdims=True)).reshape(2, RELATIONS, RELATIONS)

    def emissions(self, pair: NodePair, side: int) -> Doubles:
        """log p(node | each node of the other side, and last NULL): equation 5."""
        rows, columns = self._addresses(pair, side)
        if self._plain:
            plain: Doubles = self._log_frequencies(rows, columns).sum(0)[:, :-1]
            return plain
        counts, totals = self._counts(rows, columns)
        # Each estimate leans on a prior: the word model's lexicon for content, and else how common the value is.
        priors = np.repeat((counts[:, :, -1:] + 0.5) / (totals[:, :, -1:] + 1), counts.shape[2] - 1, 2)
        priors[CONTENT] = pair.lexicons[side] + 1e-12
        logs = np.log((counts[:, :, :-1] + _TRUST * priors) / (totals[:, :, :-1] + _TRUST))
        links = pair.links[np.ix_(pair.source.content, pair.target.content)]
        links = links.T if side else links
        links = np.column_stack([links, np.maximum(1 - links.sum(1), 0)])
        result: Doubles = (_WEIGHTS * logs).sum(0) + _POSTERIOR_WEIGHT * np.log(links + _POSTERIOR_FLOOR)
        result[:, -1] -= _NULL_PENALTY
        return result

    def paths(self, pair: NodePair) -> list[Ids]:
        sides = pair.source, pair.target
        is_long = self._plain and max(len(nodes.content) for nodes in sides) <= _MOST_NODES_FOR_LONG_PATHS
        return [paths_of(nodes.content, nodes.parents, LONG_RELATIONS if is_long else RELATIONS) for nodes in sides]

    def rank(self, pair: NodePair, side: int, paths: Sequence[Ids]) -> Ranking:
        """Model 2."""
        own, other, relations, parents = paths[side], paths[1 - side], self._relations[side], pair.side(side).parents
        # A path that leads to several nodes shares its probability among them. As published, only FAR does.
        if self._plain:
            shares = -np.log(np.maximum((other == FAR).sum(1, keepdims=True) * (other == FAR), 1))
            (given, own), (codes, other) = _numbered(descents(parents, own)), _numbered(other)
            relations = self._log_frequencies(_row_of(MAX_KEY + given, side)[None, None], codes[None, :, None] + 1)[
                0
            ].T.copy()
        else:
            starts = np.arange(len(other))[:, None] * RELATIONS
            shares = -np.log(np.bincount((starts + other).ravel())[starts + other])
        choices, scores = best_alignments(
            self.emissions(pair, side), parents, own, other, shares, relations, self._beam
        )
        total = np.logaddexp.reduce(scores)
        return Ranking(choices, np.exp(scores - total), float(total))

    def expect(self, pair: NodePair, with_relations: bool) -> tuple[list[tuple[Ids, Ids, Doubles]], float]:
        """A pair's counts as rows, columns and amounts, and its log-likelihood."""
        entries, posteriors, log_likelihood = [], [], 0.0
        paths = self.paths(pair) if with_relations else []
        for side in (0, 1):
            if with_relations:
                choices, weights, total = self.rank(pair, side, paths)
                own, other = relations_used(choices, pair.side(side).parents, paths[side], paths[1 - side])
                rows, columns = (
                    (_row_of(MAX_KEY + own, side), other + 1) if self._plain else (own + side * RELATIONS, other)
                )
                entries.append((rows.ravel(), columns.ravel(), np.repeat(weights, own.shape[1])))
                posterior = np.zeros((len(paths[side]) - 1, len(paths[1 - side])))
                np.add.at(posterior, (np.arange(len(posterior)), choices), weights[:, None])
            else:
                emissions = self.emissions(pair, side)
                totals = np.logaddexp.reduce(emissions, 1, keepdims=True)
                posterior, total = np.exp(emissions - totals), float(totals.sum())
            posteriors.append(posterior)
            log_likelihood += total
        if not self._plain:  # As in the word model, a link counts as far as both directions agree on it.
            agreed = posteriors[0][:, :-1] * posteriors[1][:, :-1].T
            posteriors = [np.column_stack([links, 1 - links.sum(1)]) for links in (agreed, agreed.T)]
        for side, posterior in enumerate(posteriors):
            rows, columns = self._addresses(pair, side)
            amounts = np.column_stack([posterior, np.ones(len(posterior))])
            node, choice = np.nonzero(amounts >= _LEAST_COUNT)
            repeated = np.tile(amounts[node, choice], len(rows))
            entries.append((rows[:, 0, choice].ravel(), columns[:, node, 0].ravel(), repeated))
        return entries, log_likelihood

    def _addresses(self, pair: NodePair, side: int) -> tuple[Ids, Ids]:
        """Rows and columns that broadcast to (features, nodes, other nodes + NULL + any)."""
        features = slice(FUNCTION + 1 if self._plain else None)
        rows = _row_of(np.hstack([pair.side(1 - side).keys, _NULL_KEYS, _ANY_KEYS]), side)
        return rows[features, None, :], pair.side(side).keys[features, :, None]

    def _counts(self, rows: Ids, columns: Ids) -> tuple[Doubles, Doubles]:
        """Those of the cells, and their rows' totals."""
        return self._look_up(rows, columns), self._look_up(rows[:, :1], np.zeros((1, 1, 1), np.int32))

    def _log_frequencies(self, rows: Ids, columns: Ids) -> Doubles:
        """A row without counts is uniform."""
        counts, totals = self._counts(rows, columns)
        return np.asarray(np.log((counts + _UNIFORM**2) / (totals + _UNIFORM)))

    def _look_up(self, rows: Ids, columns: Ids) -> Doubles:
        # Cells of one row follow each other, so that the table looks for each row once.
        by_row = [array.swapaxes(1, 2) for array in np.broadcast_arrays(rows, columns)]
        values = self._table.lookup(by_row[0].ravel(), by_row[1].ravel())
        return values.reshape(by_row[0].shape).swapaxes(1, 2).astype(np.float64)


def _row_of(keys: Ids, side: int) -> Ids:
    return _FIRST_KEY + 2 * keys + side


def _numbered(paths: Ids) -> tuple[Ids, Ids]:
    """The distinct codes, and each path's place among them."""
    codes, places = np.unique(paths, return_inverse=True)
    return codes, places.reshape(paths.shape).astype(np.int32)


@dataclass(frozen=True)
class TreeEstimator:
    """An iteration of Model 1, or with relations of Model 2, in both directions."""

    with_relations: bool
    plain: bool
    beam: int

    def prepare(self, table: Table, context: Context) -> TreeModel:
        return TreeModel(table, self.plain, self.beam)

    def expect(self, block: Sequence[NodePair], parameters: TreeModel) -> Expectation:
        found = [parameters.expect(pair, self.with_relations) for pair in block]
        if not found:
            return Expectation(Counts.empty())
        rows, columns, amounts = map(np.concatenate, zip(*(e for entries, _ in found for e in entries), strict=True))
        return Expectation(Counts.of(rows, columns, fixed_point(amounts)), sum(total for _, total in found))

    def maximize(self, totals: Counts, previous: Rows) -> Rows:
        keyed = totals.where(totals.rows >= _FIRST_KEY)
        if len(firsts := run_starts(keyed.rows)):
            totals = totals.plus(Counts(keyed.keys[firsts] >> 32 << 32, np.add.reduceat(keyed.values, firsts)))
        kept = totals.where(totals.values >= _LEAST_COUNT * UNIT)
        return Rows.of(kept.keys, kept.amounts)
