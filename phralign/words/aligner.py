"""What a word aligner is. A new one is a module with these two classes, and a line in `registry.py`."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from phralign import registry
from phralign.engine.counts import Counts
from phralign.engine.table import Rows, Table
from phralign.engine.worker import Expectation
from phralign.kernels.compiled import Doubles, Floats, Ids
from phralign.words.pairs import Cells, Pairs
from phralign.words.vocabulary import Vocabulary

DEFAULT_ALIGNER = "hmm"
ALIGNERS = registry.ALIGNERS["word"]


class Round(NamedTuple):
    """One iteration of EM."""

    stage: str
    """The aligner's own name for what this iteration does."""
    stride: int = 1
    """It reads one pair in this many, from all over the corpus."""
    pairs: int = 0
    """How many pairs of the whole corpus can be aligned."""


class Lexicon(NamedTuple):
    """The word pairs that a model has seen translate each other, by word id, in ascending order."""

    source: Ids
    target: Ids
    forward: Floats
    """p(target | source)."""
    reverse: Floats
    """p(source | target)."""
    counts: Floats
    """How often the two are expected to be linked in the training text."""


class Scorer(Protocol):
    """An aligner with its parameters."""

    def expect(self, pairs: Pairs, round_: Round) -> Expectation: ...

    def prior(self, entries: Pairs) -> Counts:
        """The counts that a dictionary adds in every iteration."""

    def posteriors(self, pairs: Pairs) -> tuple[Cells, Doubles]:
        """Each link's probability, and each pair's log-likelihood ratio to unrelated text, over both directions."""

    def viterbi(self, pairs: Pairs) -> Cells:
        """1 for the links of each direction's likeliest alignment, and 0 elsewhere."""

    def translations(self, pairs: Pairs) -> Cells:
        """t(target | source) and t(source | target), smoothed as the aligner uses them."""

    def lexicon(self) -> Lexicon: ...


class WordAligner(Protocol):
    """A frozen dataclass, whose fields a model records."""

    def schedule(self, pairs: int) -> Sequence[Round]: ...

    def scorer(self, table: Table, source: Vocabulary, target: Vocabulary) -> Scorer:
        """The table is empty before the first iteration."""

    def maximize(self, totals: Counts, previous: Rows, round_: Round) -> Rows: ...


def make_aligner(name: str, options: Mapping[str, Any]) -> WordAligner:
    """`options` may be named as models save them: an aligner's `saved_names` has the fields saved otherwise."""
    kind = registry.find(name, "word")[1]
    names = {saved: field for field, saved in getattr(kind, "saved_names", {}).items()}
    aligner: WordAligner = kind(**{names.get(option, option): value for option, value in options.items()})
    return aligner
