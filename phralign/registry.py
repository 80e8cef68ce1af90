"""Every aligner by kind and name: ours, and those that other packages offer as entry points."""

from collections.abc import Mapping
from dataclasses import fields
from importlib import import_module
from typing import Any, Literal, NamedTuple

from phralign.errors import InputError
from phralign.options import suggest

Kind = Literal["word", "second stage", "spotter", "phrase", "miner"]


class Lazy(NamedTuple):
    """One of ours. It is imported on use, so that a run loads only its own aligner."""

    module: str
    name: str

    def load(self) -> Any:
        return getattr(import_module(f"phralign.{self.module}"), self.name)

    def __call__(self, **options: Any) -> Any:
        return self.load()(**options)


ALIGNERS: dict[Kind, dict[str, Any]] = {
    "word": {
        "hmm": Lazy("words.hmm", "Hmm"),
        "diagonal": Lazy("words.diagonal", "Diagonal"),
        "model1": Lazy("words.diagonal", "Model1"),
    },
    "second stage": {
        "classifier": Lazy("phrases.spotting.classifier", "learn"),
        "dependency": Lazy("phrases.syntax.dependency", "learn"),
    },
    "spotter": {
        "viterbi": Lazy("phrases.spotting.viterbi", "locate"),
        "classifier": Lazy("phrases.spotting.classifier", "locate"),
        "pesa": Lazy("phrases.spotting.pesa", "locate"),
        "pesa-inside": Lazy("phrases.spotting.pesa", "locate_inside"),
        "spot": Lazy("phrases.spotting.default", "locate"),
    },
    "phrase": {
        "entropy": Lazy("phrases.syntax.entropy", "Entropy"),
        "dependency": Lazy("phrases.syntax.dependency", "Dependency"),
        "constituent-filter": Lazy("phrases.syntax.table_filter", "ConstituentFilter"),
        "constituent": Lazy("phrases.syntax.constituent", "Constituent"),
    },
    "miner": {"bootstrap": Lazy("mining.bootstrap", "Bootstrap"), "joint": Lazy("mining.joint", "JointMiner")},
}
ENTRY_POINTS: dict[Kind, str] = {
    "word": "phralign.aligners",
    "second stage": "phralign.second_stages",
    "spotter": "phralign.spotters",
    "phrase": "phralign.phrase_aligners",
    "miner": "phralign.miners",
}


def find(name: str, *kinds: Kind) -> tuple[Kind, Any]:
    """The aligner of that name among the given kinds, and its kind. Ours come before other packages'."""
    for kind in kinds:
        if found := ALIGNERS[kind].get(name):
            return kind, found.load() if isinstance(found, Lazy) else found
    from importlib.metadata import entry_points

    names = [name for kind in kinds for name in ALIGNERS[kind]]
    for kind in kinds:
        offered = entry_points(group=ENTRY_POINTS[kind])
        if name in offered.names:
            return kind, offered[name].load()
        names += offered.names
    raise InputError(f"there is no aligner named {name!r}", suggest(name, names))


def configure(name: str, aligner: Any, options: Mapping[str, Any]) -> Any:
    """Make an aligner whose dataclass fields are its options. One that it does not have is refused by name."""
    valid = [field.name.replace("_", "-") for field in fields(aligner) if field.name != "name"]
    for option in (option.replace("_", "-") for option in options if option != "name"):
        if option not in valid:
            fix = f"Leave it out. Its own are {', '.join(valid)}" if valid else "Leave it out"
            raise InputError(f"{option} is not an option of the aligner {name}", fix)
    return aligner(**options)
