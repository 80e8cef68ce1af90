"""A trained word model at work on blocks. `Model` is its public face."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Literal, cast

from numpy.typing import NDArray

from phralign.corpus.block import Block
from phralign.corpus.tokenize import FIRST_RULES
from phralign.engine.table import Table
from phralign.io.packed import storable
from phralign.kernels.compiled import Floats
from phralign.words.aligner import Lexicon, Scorer, WordAligner, make_aligner
from phralign.words.alignment import BlockLinks
from phralign.words.decoding import agreed_links, path_links
from phralign.words.evidence.encoder import Encoder
from phralign.words.evidence.linker import Linker
from phralign.words.evidence.similarity import NO_SIMILARITY, batches, factors, similarity_of, usable
from phralign.words.hmm import HmmScorer
from phralign.words.pairs import Cells, Pairs
from phralign.words.vocabulary import Vocabulary

Direction = Literal["forward", "reverse"]


@storable
@dataclass(frozen=True)
class Settings:
    aligner: str
    options: dict[str, Any]
    """Every field of the aligner, so that a later change of a default leaves a saved model as it was."""
    tokenize: bool
    token_rules: int = field(default=1, repr=False)
    """1 in a model of 0.1.0, which keeps that version's tokens. From 2 on, a tag is one token and Thai has words."""

    @staticmethod
    def of(name: str, tokenize: bool, **options: Any) -> "Settings":
        aligner: Any = make_aligner(name, options)
        saved = getattr(aligner, "saved_names", {})
        stored = {saved.get(field, field): value for field, value in asdict(aligner).items()}
        return Settings(name, stored, bool(tokenize), 1 if tokenize is FIRST_RULES else 2)

    def tokenizing(self, tokenize: bool = False) -> bool:
        """The value of `tokenize` that gives this model's tokens, if the model or the caller says text is raw."""
        is_raw = bool(tokenize or self.tokenize)
        return FIRST_RULES if is_raw and self.token_rules == 1 else is_raw

    def make_aligner(self) -> WordAligner:
        return make_aligner(self.aligner, self.options)


@dataclass(frozen=True)
class WordModel:
    settings: Settings
    source: Vocabulary
    target: Vocabulary
    table: Table
    extras: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    """What aligners that build on the word model have learnt. Each name begins with its aligner's."""
    loose: Table | None = None
    """The second table, for whole phrases (`words/hmm/loose.py`)."""

    @cached_property
    def scorer(self) -> Scorer:
        return self.settings.make_aligner().scorer(self.table, self.source, self.target)

    @cached_property
    def lexicon(self) -> Lexicon:
        return self.scorer.lexicon()

    @cached_property
    def linker(self) -> Linker:
        return Linker.of(self.extras)

    @cached_property
    def _encoder(self) -> Encoder | None:
        return self.linker.encoder.open() if self.linker.encoder else None

    def encode(self, block: Block) -> Pairs:
        return Pairs.encode(block, self.source, self.target)

    def translations_of(self, block: Block) -> Cells:
        return self.scorer.translations(self.encode(block))

    def posteriors_of(self, block: Block) -> Iterator[tuple[Pairs, Cells]]:
        """The block in batches, with each link's probability given the table and any encoder."""
        for pairs, similarity in batches(self.encode(block), self._similarity(block)):
            if record := self.linker.encoder:
                scorer = cast(HmmScorer, self.scorer)
                yield pairs, scorer.posteriors(pairs, factors(scorer, pairs, similarity, record.weight))[0]
            else:
                yield pairs, self.scorer.posteriors(pairs)[0]

    def _similarity(self, block: Block) -> Floats:
        return similarity_of(self._encoder, block, usable(block)) if self._encoder else NO_SIMILARITY

    def align_block(
        self, block: Block, direction: Direction | None = None, similarity: Floats | None = None
    ) -> BlockLinks:
        """The links that both directions agree on, or one direction's Viterbi links.

        A model with an encoder runs it, unless the block's `similarity` is given.
        """
        if not self.linker:
            return BlockLinks.joined([self.align_pairs(pairs, direction) for pairs in self.encode(block).batches()])
        similarity = self._similarity(block) if similarity is None else similarity
        scorer, parts = cast(HmmScorer, self.scorer), batches(self.encode(block), similarity)
        return BlockLinks.joined([self.linker.link(scorer, *part, direction) for part in parts])

    def align_pairs(self, pairs: Pairs, direction: Direction | None = None) -> BlockLinks:
        """By the table alone."""
        posteriors, ratios = self.scorer.posteriors(pairs)
        if direction:
            path = getattr(self.scorer.viterbi(pairs), direction)
            return path_links(pairs, path, getattr(posteriors, direction), ratios)
        return agreed_links(pairs, posteriors, ratios)
