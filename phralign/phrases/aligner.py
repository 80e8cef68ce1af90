"""What an aligner of the `phrases` command is. A new one is a module with such a class, and a line in `registry.py`."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from phralign.corpus.block import Block
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.worker import Context
from phralign.formats.results import PhrasePair
from phralign.ingest.passages import Needs, Passage, PassageBlock
from phralign.kernels.compiled import Doubles
from phralign.words.pairs import Cells, Pairs
from phralign.words.staged import StagedModel
from phralign.words.trained import WordModel
from phralign.words.training import TrainingText


class TrainingInput(NamedTuple):
    """What an aligner may learn from before it searches."""

    passage_blocks: Sequence[PassageBlock]
    model: StagedModel
    text: TrainingText
    is_given: bool
    """Whether the model was saved earlier, rather than trained on these passage_blocks."""


class Found(NamedTuple):
    """The result for one passage."""

    pairs: Sequence[PhrasePair]
    links: Sequence[tuple[int, int]] | None = None
    """None stands for the word model's links inside the pairs."""


class Finder(Protocol):
    """An aligner that is ready to search. It is picklable, and its `tables` include the word model's."""

    @property
    def tables(self) -> Sequence[Checkpoint]: ...

    def __call__(self, passages: Sequence[Passage], block: Block, context: Context) -> Sequence[Found]: ...


class PhraseAligner(Protocol):
    """A frozen dataclass, whose fields are the options that it takes."""

    needs: ClassVar[Needs]

    def prepare(self, engine: Engine, training: TrainingInput) -> Finder: ...


def pair_of(passage: Passage, source: Sequence[int], target: Sequence[int], score: float, **more: Any) -> PhrasePair:
    """The phrase pair of two ascending lists of positions."""
    return PhrasePair(
        (source[0], source[-1] + 1),
        (target[0], target[-1] + 1),
        " ".join(passage.source.words[k] for k in source),
        " ".join(passage.target.words[k] for k in target),
        float(score),
        tuple(source) if source[-1] - source[0] >= len(source) else None,
        tuple(target) if target[-1] - target[0] >= len(target) else None,
        **more,
    )


def posteriors_of(model: WordModel, block: Block) -> Iterator[tuple[Doubles, Doubles]]:
    """Each pair's link probabilities in both directions, as (source, target) matrices."""
    for pairs, posteriors in model.posteriors_of(block):
        yield from matrices(pairs, posteriors)


def matrices(pairs: Pairs, cells: Cells) -> Iterator[tuple[Doubles, Doubles]]:
    """Both directions of each pair. A pair that cannot be aligned has no rows and no columns."""
    for start, n, m in zip(cells.starts.tolist(), pairs.source.lengths, pairs.target.lengths, strict=False):
        forward, reverse = (side[start : start + n * m].reshape(n, m).astype(np.float64) for side in cells[:2])
        yield forward, reverse
