"""What every kind of evaluation takes and gives."""

import json
from dataclasses import dataclass, field
from typing import Literal

from phralign import __version__
from phralign.formats.bitext.corpus import Corpus
from phralign.formats.links.gold import DETECTED, Numbering
from phralign.options import Reading

LABELS = {"aer": "AER", "auc": "AUC", "f05": "F0.5", "f1": "F1"}

Match = Literal["tokens", "run"]


@dataclass(frozen=True)
class Scoring:
    """The settings of `eval`. Each kind reads those that concern it."""

    corpus: Corpus | None = None
    labelled_only: bool = False
    numbering: Numbering = DETECTED
    reading: Reading = Reading()
    match: Match = "tokens"


@dataclass(frozen=True)
class Scores:
    """Figures by name, as in `scores["aer"]`. Two results can be compared if their signatures are equal."""

    figures: dict[str, float]
    settings: dict[str, int | str]
    format: str = field(default="text", compare=False, repr=False)

    def __getitem__(self, name: str) -> float:
        return self.figures[name]

    @property
    def signature(self) -> str:
        return "|".join(f"{name}:{value}" for name, value in {**self.settings, "version": __version__}.items())

    def report(self) -> str:
        if self.format == "json":
            rounded = {name: round(value, 2) for name, value in self.figures.items()}
            return json.dumps({**rounded, "signature": self.signature})
        figures = "  ".join(
            f"{LABELS.get(name, name.replace('_', ' '))} {value if isinstance(value, int) else format(value, '.2f')}"
            for name, value in self.figures.items()
        )
        return f"{figures}\n{self.signature}"


def share(part: float, whole: float) -> float:
    return 100 * part / whole if whole else 0.0


def harmonic(precision: float, recall: float, weight: float = 1.0) -> float:
    return (1 + weight) * precision * recall / (weight * precision + recall) if recall else 0.0
