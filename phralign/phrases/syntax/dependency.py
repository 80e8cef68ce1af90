"""Alignment of dependency trees, node by node (Nakazawa and Kurohashi 2008)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from phralign.corpus.block import Block
from phralign.engine.driver import Engine
from phralign.engine.em import Iteration, run_em
from phralign.engine.shard import Checkpoint
from phralign.engine.table import Rows
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.formats.bitext.corpus import corpus_files
from phralign.formats.links.pharaoh import Link
from phralign.formats.trees.treebanks import are_treebanks
from phralign.ingest.corpus import corpus_name
from phralign.ingest.passages import Needs, Passage, PassageBlock, ingest_trees
from phralign.io.locations import is_stream
from phralign.phrases.aligner import Found, TrainingInput, pair_of
from phralign.phrases.syntax.growing import symmetrized
from phralign.phrases.syntax.nodes import FUNCTION_WORDS, NodePair, is_determiner, node_pairs
from phralign.phrases.syntax.tree_model import TreeEstimator, TreeModel
from phralign.words.staged import StagedModel
from phralign.words.training import TrainingText

MAX_BEAM = 1000
_STAGES, _PLAIN_STAGES = (1, 2, 2), (1, 1, 1, 1, 1, 2, 2, 2)
"""The model of each iteration. The word model has done most of Model 1's work, and more iterations overfit."""
_LIKELY_WORD_LINK = 0.15
_INFLECTING = ("aux", "cop")
_SAVED = "dependency."


@dataclass(frozen=True)
class Dependency:
    beam: int = 20
    n_best: int = 5
    grow: bool = True
    plain: bool = False
    function_words: str = FUNCTION_WORDS
    needs: ClassVar[Needs] = "dependencies"

    def __post_init__(self) -> None:
        if self.width > MAX_BEAM:
            raise InputError(f"a beam of {self.width} is too wide", f"Give at most {MAX_BEAM} for beam and n-best")

    @property
    def width(self) -> int:
        return max(self.beam, self.n_best)

    @property
    def relations(self) -> frozenset[str]:
        return frozenset(self.function_words.replace(",", " ").split())

    @property
    def signature(self) -> NDArray[np.uint8]:
        """The version of the saved tables, and the settings that they hold for."""
        return np.frombuffer(f"1 {self.plain} {sorted(self.relations)}".encode(), np.uint8)

    def prepare(self, engine: Engine, training: TrainingInput) -> "_DependencyFinder":
        saved: Mapping[str, Any] = engine.store.load(training.model.extras) if training.model.extras else {}
        if not np.array_equal(saved.get(_SAVED + "signature", ()), self.signature):
            return _DependencyFinder(self, training.model, self.train(engine, training.passage_blocks, training.model))
        rows = Rows(*(saved[_SAVED + name] for name in Rows._fields))
        piece = engine.put("tree rows", rows, len(rows.values))
        return _DependencyFinder(self, training.model, Checkpoint(engine.unique("tree table"), (piece,)))

    def train(self, engine: Engine, passage_blocks: Sequence[PassageBlock], model: StagedModel) -> Checkpoint:
        def run() -> Checkpoint:
            blocks = list(engine.map("nodes", _EncodeNodes(model, self), passage_blocks, model.tables))
            stages = _PLAIN_STAGES if self.plain else _STAGES
            iterations = [
                Iteration(
                    f"tree iteration {k} (model {stage})", TreeEstimator(stage == 2, self.plain, self.beam), blocks
                )
                for k, stage in enumerate(stages, 1)
            ]
            return run_em(engine, iterations)

        return engine.remember("plain tree training" if self.plain else "tree training", run)

    def find(self, passage: Passage, pair: NodePair, model: TreeModel) -> Found:
        paths, (source, target) = model.paths(pair), (pair.source, pair.target)
        best = [model.rank(pair, side, paths).choices[: self.n_best].tolist() for side in (0, 1)]
        points = symmetrized(best[0], best[1], (source.parents.tolist(), target.parents.tolist()), self.grow)
        pairs = [
            pair_of(
                passage,
                source.words(i),
                target.words(j),
                votes / (len(best[0]) + len(best[1])),
                source_node=passage.source.word_ids[source.content[i]],
                target_node=passage.target.word_ids[target.content[j]],
            )
            for (i, j), votes in points.items()
        ]
        return Found(sorted(pairs, key=lambda found: found[:2]), self._word_links(passage, pair, list(points)))

    def _word_links(self, passage: Passage, pair: NodePair, points: Sequence[Link]) -> list[Link]:
        """Content to content. Then whatever the word model links inside linked nodes.

        As published it is function to function instead, and articles stay alone.
        """
        source, target = pair.source, pair.target
        linked = np.zeros((len(source.content) + 1, len(target.content) + 1), bool)
        linked[[i for i, _ in points], [j for _, j in points]] = True
        inside = linked[np.ix_(source.owners, target.owners)]
        links = inside & (self.plain or pair.links > _LIKELY_WORD_LINK)
        if self.plain:
            for tree, nodes, own in (passage.source, source, links), (passage.target, target, links.T):
                own[nodes.content] = own[[is_determiner(tree, word) for word in range(len(own))]] = False
        links[np.ix_(source.content, target.content)] = linked[:-1, :-1]
        # An auxiliary with no link of its own stands for an inflection of the other side's content word.
        sides = (passage.source, target, links, inside), (passage.target, source, links.T, inside.T)
        for tree, other, own, allowed in () if self.plain else sides:
            for word, relation in enumerate(tree.relations):
                if relation.startswith(_INFLECTING) and not own[word].any():
                    own[word, other.content] = allowed[word, other.content]
        return [(i, j) for i, j in np.argwhere(links).tolist()]


def learn(engine: Engine, text: TrainingText, staged: StagedModel) -> StagedModel:
    """Train on top of a word model, and keep the tables in it."""
    names, aligner = corpus_files(text.corpus) or [], Dependency()
    if not are_treebanks(names) or any(map(is_stream, names)):
        raise InputError("the aligner dependency needs trees", "Give two CoNLL-U files", corpus_name(text.corpus))
    table = aligner.train(engine, ingest_trees(engine, names, None, text.reading, aligner.needs), staged)
    rows = Rows.joined([engine.store.load(piece) for piece in table.pieces])
    arrays = {"signature": aligner.signature, **rows._asdict()}
    return staged.with_extras(engine, {_SAVED + name: array for name, array in arrays.items()})


@dataclass(frozen=True)
class _EncodeNodes:
    model: StagedModel
    settings: Dependency

    def __call__(self, passage_block: PassageBlock, context: Context) -> list[NodePair]:
        passages, block = passage_block.passages(context), context.load(passage_block.block)
        pairs = node_pairs(passages, block, self.model.open(context), self.settings.relations, self.settings.plain)
        return [pair for pair in pairs if pair]


@dataclass(frozen=True)
class _DependencyFinder:
    settings: Dependency
    model: StagedModel
    table: Checkpoint

    @property
    def tables(self) -> Sequence[Checkpoint]:
        return *self.model.tables, self.table

    def __call__(self, passages: Sequence[Passage], block: Block, context: Context) -> list[Found]:
        settings = self.settings
        model = context.once("trees", lambda: TreeModel(context.table(self.table), settings.plain, settings.width))
        pairs = node_pairs(passages, block, self.model.open(context), settings.relations, settings.plain)
        return [
            settings.find(passage, pair, model) if pair else Found([], [])
            for passage, pair in zip(passages, pairs, strict=True)
        ]
