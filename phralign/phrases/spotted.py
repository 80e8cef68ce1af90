"""The aligners of `spot`, asked about every source phrase of a sentence pair."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from phralign import registry
from phralign.corpus.block import Block
from phralign.engine.driver import Engine
from phralign.engine.shard import Checkpoint
from phralign.engine.worker import Context
from phralign.ingest.passages import Needs, Passage
from phralign.phrases.aligner import Found, TrainingInput
from phralign.phrases.spotting.every_phrase import find_every_phrase
from phralign.phrases.spotting.training import learn as learn_spotting
from phralign.words.staged import StagedModel


@dataclass(frozen=True)
class Spotting:
    name: str
    max_length: int = 7
    needs: ClassVar[Needs] = "words"

    def prepare(self, engine: Engine, training: TrainingInput) -> "_SpottingFinder":
        if training.is_given or self.name == "viterbi":  # That one reads nothing but the word model.
            return _SpottingFinder(self, training.model)
        has_stage = self.name in registry.ALIGNERS["second stage"]
        learn = registry.find(self.name, "second stage")[1] if has_stage else learn_spotting
        return _SpottingFinder(self, learn(engine, training.text, training.model))


@dataclass(frozen=True)
class _SpottingFinder:
    settings: Spotting
    model: StagedModel

    @property
    def tables(self) -> Sequence[Checkpoint]:
        return self.model.all_tables

    def __call__(self, passages: Sequence[Passage], block: Block, context: Context) -> list[Found]:
        found = find_every_phrase(self.settings.name, block, self.model.open(context), self.settings.max_length)
        return [Found(pairs) for pairs in found]
