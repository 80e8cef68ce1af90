"""Phrase alignment by merging adjacent rows and columns of a phrase matrix until its total entropy is least."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.corpus.block import Block
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.formats.results import PhrasePair, Span
from phralign.formats.trees.tree import Tree
from phralign.ingest.passages import Needs, Passage
from phralign.io.text import is_punctuation
from phralign.kernels.compiled import Doubles
from phralign.options import Location
from phralign.phrases.aligner import Found, TrainingInput, pair_of, posteriors_of
from phralign.phrases.syntax.matrix import Dictionary, WordLinkCounts, matrices_in_context
from phralign.phrases.syntax.merging import FORBIDDEN, segment
from phralign.phrases.syntax.rules import DEFAULT_RULES, Rules, read_rules, rules_for
from phralign.words.staged import StagedModel

MAX_BEAM = 2000
_ONE = 200
"""A probability of 1 as a cell."""


class _Thresholds(NamedTuple):
    floor: float
    """The noise floor: a smaller probability counts as 0."""
    price: float
    """A merge must lower the entropy, summed over links, by this many bits. Even at 0, the finest of equals wins."""
    share: float
    """A pair must hold this much of its row and its column."""


_PLAIN, _IN_CONTEXT = _Thresholds(0.0, 0.0, 0.0), _Thresholds(0.005, 0.01, 0.6)


@dataclass(frozen=True)
class Entropy:
    beam: int = 300
    max_length: int = 10
    segmentations: int = 1
    rules: Location = DEFAULT_RULES
    within_constituents: bool = False
    plain: bool = False
    needs: ClassVar[Needs] = "words"

    def __post_init__(self) -> None:
        for name in ("beam", "segmentations"):
            if getattr(self, name) > MAX_BEAM:
                raise InputError(f"{name} is {getattr(self, name)}", f"Give at most {MAX_BEAM}")

    def prepare(self, engine: Engine, training: TrainingInput) -> "_EntropyFinder":
        rules = read_rules(self.rules) if training.passage_blocks[0].trees else ()
        return _EntropyFinder(self, training.model, rules, engine.put("dictionary", training.text.dictionary))

    def pairs(self, passage: Passage, cells: Doubles, rules: tuple[Rules, Rules]) -> list[PhrasePair]:
        """Merge a (source words, target words) matrix of probabilities."""
        trees, least = (passage.source, passage.target), _PLAIN if self.plain else _IN_CONTEXT
        units = [np.array(side.units(tree)) for side, tree in zip(rules, trees, strict=True)]
        cells = _summed(np.where(cells >= least.floor, cells, 0), units[0][:, 0], units[1][:, 0])
        matrix = np.rint(cells * _ONE).astype(np.int64)
        if not matrix.any():
            return []
        # An empty row changes no entropy wherever it goes, so it is left to the phrase that comes to surround it.
        units, matrix = [units[0][matrix.any(1)], units[1][matrix.any(0)]], matrix[np.ix_(matrix.any(1), matrix.any(0))]
        rewards = np.zeros((2, max(matrix.shape) + 1, max(matrix.shape) + 1), np.int8)
        for side, spans in enumerate(units):
            own = rewards[side, : len(spans) + 1, : len(spans) + 1]
            if trees[side].word_ids:
                is_bound = self.within_constituents and not (self.plain and side)  # The paper binds only the source.
                own[:] = rules[side].rewards(trees[side], spans.tolist(), is_bound)
            own[:-1, 1:][np.triu(spans[:, 1] - spans[:, :1] > self.max_length, 1)] = FORBIDDEN
        found: dict[tuple[Span, Span], float] = {}
        for rank, best in enumerate(segment(matrix, least.price * _ONE, self.beam, self.segmentations, rewards)):
            for i, j, share in _cells(_summed(matrix, best.rows[:-1], best.columns[:-1]), every=self.plain):
                source = int(units[0][best.rows[i], 0]), int(units[0][best.rows[i + 1] - 1, 1])
                target = int(units[1][best.columns[j], 0]), int(units[1][best.columns[j + 1] - 1, 1])
                if share >= least.share and max(source[1] - source[0], target[1] - target[0]) <= self.max_length:
                    found.setdefault((source, target), share / (1 + rank))
        sources, targets = map(_Names, trees)
        return [
            pair_of(passage, range(*s), range(*t), score, source_node=sources.of(s), target_node=targets.of(t))
            for (s, t), score in found.items()
        ]


@dataclass(frozen=True)
class _EntropyFinder:
    settings: Entropy
    model: StagedModel
    rules: Sequence[Rules]
    dictionary: Piece[Sequence[tuple[str, str]]]

    @property
    def tables(self) -> Sequence[Checkpoint]:
        return self.model.tables

    def __call__(self, passages: Sequence[Passage], block: Block, context: Context) -> list[Found]:
        model, found = self.model.open(context), []
        dictionary = context.once("dictionary", lambda: Dictionary(context.load(self.dictionary)))
        if self.settings.plain:
            counts = context.once("counts", lambda: WordLinkCounts(model.lexicon, model.target.words.size))
            matrices = counts.matrices(passages, model.encode(block), dictionary)
        else:
            matrices = matrices_in_context(passages, posteriors_of(model, block), dictionary)
        for passage, cells in zip(passages, matrices, strict=True):
            rules = rules_for(self.rules, passage.source, 0), rules_for(self.rules, passage.target, 1)
            found.append(Found(self.settings.pairs(passage, cells, rules) if cells.size else []))
        return found


def _summed(matrix: NDArray[np.generic], rows: Any, columns: Any) -> Doubles:
    return np.add.reduceat(np.add.reduceat(matrix, rows, 0, np.float64), columns, 1)


def _cells(matrix: Doubles, every: bool) -> Iterator[tuple[int, int, float]]:
    """Every cell above 0, or only those that lead their row and their column, each with its share of the two."""
    rows, columns, leaders = matrix.sum(1), matrix.sum(0), matrix.argmax(0)
    for i, j in np.argwhere(matrix).tolist() if every else enumerate(matrix.argmax(1).tolist()):
        if every or leaders[j] == i:
            yield i, j, matrix[i, j] / max(rows[i] + columns[j] - matrix[i, j], _ONE)


class _Names:
    """The node of a tree that has a span's words, punctuation apart: the highest phrase, or else a single word."""

    def __init__(self, tree: Tree) -> None:
        self._counted = {k for k, word in enumerate(tree.words) if tree.word_ids and not is_punctuation(word)}
        self._ids = {frozenset([k]): tree.word_ids[k] for k in self._counted}
        self._ids |= {frozenset(self._counted.intersection(p.tokens)): p.id for p in reversed(tree.constituents())}
        self._ids.pop(frozenset(), None)

    def of(self, span: Span) -> str | None:
        return self._ids.get(frozenset(self._counted.intersection(range(*span))))
