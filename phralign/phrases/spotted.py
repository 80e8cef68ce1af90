"""The aligners of `spot`, asked about every source phrase of a sentence pair."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from phralign.corpus.block import Block
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.worker import Context
from phralign.ingest.passages import Needs, Passage
from phralign.phrases.aligner import Found, TrainingInput
from phralign.phrases.spotting.classifier import learn as learn_classifier
from phralign.phrases.spotting.every_phrase import find_every_phrase
from phralign.phrases.spotting.training import learn as learn_spotting
from phralign.words.staged import StagedModel

_LEARNERS = {"classifier": learn_classifier} | dict.fromkeys(("pesa", "pesa-inside", "spot"), learn_spotting)


@dataclass(frozen=True)
class Spotting:
    name: str
    max_length: int = 7
    needs: ClassVar[Needs] = "words"

    def prepare(self, engine: Engine, training: TrainingInput) -> "_SpottingFinder":
        learn = None if training.is_given else _LEARNERS.get(self.name)
        return _SpottingFinder(self, learn(engine, training.text, training.model) if learn else training.model)


@dataclass(frozen=True)
class _SpottingFinder:
    settings: Spotting
    model: StagedModel

    @property
    def tables(self) -> Sequence[Checkpoint]:
        return self.model.tables

    def __call__(self, passages: Sequence[Passage], block: Block, context: Context) -> list[Found]:
        found = find_every_phrase(self.settings.name, block, self.model.open(context), self.settings.max_length)
        return [Found(pairs) for pairs in found]
