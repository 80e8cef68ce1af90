"""The default aligner: Model 1 and then an HMM, both directions trained by agreement (Liang, Taskar and Klein 2006).

A cell's count is the product of its two posteriors, so a link that only one direction likes earns almost nothing. What
is left of a word's mass goes to NULL. The table holds counts, from which `inference` derives both directions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from phralign.engine.counts import UNIT, Counts, RunningSum
from phralign.engine.table import Rows, Table
from phralign.engine.worker import Expectation
from phralign.kernels.compiled import Doubles, Floats, Ids, Longs, frozen
from phralign.kernels.runs import in_sample, ranges
from phralign.words.aligner import Lexicon, Round
from phralign.words.hmm import inference
from phralign.words.hmm.endings import affinities, count_endings
from phralign.words.hmm.inference import LINK_ODDS, NORMALIZER, NULL, RARITY, Weights, infer
from phralign.words.hmm.jumps import BUCKETS, TABLES, jump_weights
from phralign.words.lookup import Addresses, Entries, by_word, entries_of, gather, tally, totals_by_word
from phralign.words.pairs import SLACK, Cells, Pairs, Tokens, dictionary_cells
from phralign.words.vocabulary import ENDINGS, LEVELS, WORD, Vocabulary

# The table's first rows come in twos, for the source and the target: how often each word was linked, how often it was
# seen, and the jumps. Then come the links by endings, and a row for each source form, whose columns are target forms.
_LINKED, _SEEN, _JUMPS, _ENDINGS, FIRST_FORM = 0, 2, 4, 6, 7
_MODEL1_STAGES = "start", "model1"
_MEAN_STAGES = "start", "loose"
"""These count the mean of both posteriors. At the start, the product of two flat ones would leave most to NULL."""
_NO_JUMPS, _NONE = np.zeros((2, 0, 0), np.int64), np.zeros(0, np.uint8)
_LINK_ODDS = 0.05, 9.0
"""The least and the greatest."""
_JUMP_SAMPLE = 10_000
"""Jumps are counted in about this many pairs."""


@dataclass(frozen=True)
class Hmm:
    null_probability: float = 0.15
    """While training."""
    decoding_null_probability: float = 0.3
    null_prior_weight: float = 2.0
    """How many counts the overall share of unlinked words is worth in a word's own share."""
    prior_weights: tuple[float, ...] = (15.0, 7.0, 20.0)
    """For each level, how many counts the estimate of the next coarser level is worth."""
    ending_prior_weight: float = 20.0
    least_similarity: float = 0.65
    similarity_count: float = 0.5
    """The extra count of two words that are spelt the same. It falls to 0 at `least_similarity`."""
    jump_prior_weight: float = 15.0
    jump_power: float = 0.85
    """Flattens the jump tables while training."""
    beam: float = 0.002
    """The largest share of a step's mass that the forward recursion may drop. At 0 inference is exact."""
    fertility: bool = True
    model1_floor: float = 2e-4
    """Smaller counts are dropped from cells and pruned from the table."""
    hmm_floor: float = 1e-3
    stages: tuple[tuple[str, int | None], ...] = (
        ("start", 10_000),
        ("model1", 10_000),
        ("model1", 25_000),
        ("hmm", 25_000),
        ("hmm", 50_000),
        ("hmm", None),
    )
    """Each iteration, and about how many pairs it reads. The early ones only need to settle the common words."""
    last_stride: int = 4
    """The last iteration but one reads at least one pair in this many, which settles a large corpus's rarer words."""
    most_words: ClassVar = 1 << 20
    """Of a side. Rarer words are aligned by their prefixes and spelling, as new words are."""
    saved_names: ClassVar = {
        "null_prior_weight": "null_trust",
        "prior_weights": "trust",
        "ending_prior_weight": "ending_trust",
        "least_similarity": "least_likeness",
        "similarity_count": "likeness_count",
        "jump_prior_weight": "jump_trust",
    }

    def schedule(self, pairs: int) -> Sequence[Round]:
        strides = [max(pairs // (sample or pairs), 1) for _, sample in self.stages]
        strides[-2:-1] = [min(stride, self.last_stride) for stride in strides[-2:-1]]
        return [Round(stage, stride, pairs) for (stage, _), stride in zip(self.stages, strides, strict=True)]

    def floor(self, round_: Round) -> float:
        return self.model1_floor if round_.stage in _MODEL1_STAGES else self.hmm_floor

    def scorer(self, table: Table, source: Vocabulary, target: Vocabulary) -> "HmmScorer":
        return HmmScorer(self, table, source, target)

    def maximize(self, totals: Counts, previous: Rows, round_: Round) -> Rows:
        kept = totals.where((totals.values >= self.floor(round_) * UNIT) | (totals.keys < FIRST_FORM << 32))
        return Rows.of(kept.keys, kept.amounts)


class HmmScorer:
    def __init__(self, settings: Hmm, table: Table, source: Vocabulary, target: Vocabulary) -> None:
        self._settings, self._table, self._vocabularies = settings, table, (source, target)
        self.decoding_mode = inference.FERTILITY if settings.fertility else inference.HMM

    @cached_property
    def training_weights(self) -> Weights:
        return self._weigh(self._settings.null_probability, self._settings.jump_power)

    @cached_property
    def decoding_weights(self) -> Weights:
        return self._weigh(self._settings.decoding_null_probability, 1.0)

    @cached_property
    def without_null(self) -> "HmmScorer":
        """The same table with NULL all but forbidden, which shows where the unlinked words would go."""
        settings = replace(self._settings, decoding_null_probability=1e-3, null_prior_weight=1e6, fertility=False)
        return HmmScorer(settings, self._table, *self._vocabularies)

    @cached_property
    def word_facts(self) -> list[Floats]:
        """For each side, (words + 1, 2): the logarithm of each word's share of the text, and its odds of a link."""
        forms = [
            forms[: side.words.size + 1]
            for forms, side in zip(self.decoding_weights.forms, self._vocabularies, strict=True)
        ]
        return [np.column_stack([-np.log(side[:, RARITY]), side[:, LINK_ODDS]]) for side in forms]

    def expect(self, pairs: Pairs, round_: Round, factors: Cells | None = None) -> Expectation:
        """Here and below, `factors` multiply the emissions: they are evidence from outside the corpus."""
        addresses = self._addresses(pairs)
        jumps = np.zeros((2, TABLES, BUCKETS), np.int64)
        mode = inference.MODEL1 if round_.stage in _MODEL1_STAGES else inference.HMM
        jump_stride = max(round_.pairs // round_.stride // _JUMP_SAMPLE, 1)
        (forward, reverse, _), ratios = self._infer(pairs, addresses, mode, jumps, jump_stride, factors)
        agreed = (forward + reverse) / 2 if round_.stage in _MEAN_STAGES else np.multiply(forward, reverse, out=forward)
        counts = self._counts(pairs, addresses, entries_of(pairs, agreed, self._settings.floor(round_)))
        log_likelihood = float(ratios.sum())
        for side, vocabulary in zip(pairs[:2], self._vocabularies, strict=True):
            log_likelihood += np.log(vocabulary.background[side.features[:, WORD]]).take(side.types).sum()
        return Expectation(counts.plus(Counts.of_dense(_JUMPS, jumps.reshape(2, -1))), log_likelihood)

    def prior(self, entries: Pairs) -> Counts:
        return self._counts(entries, self._addresses(entries), entries_of(entries, dictionary_cells(entries), 0))

    def posteriors(self, pairs: Pairs, factors: Cells | None = None) -> tuple[Cells, Doubles]:
        return self._infer(pairs, self._addresses(pairs), self.decoding_mode, factors=factors)

    def viterbi(self, pairs: Pairs, factors: Cells | None = None) -> Cells:
        return self._infer(pairs, self._addresses(pairs), inference.VITERBI, factors=factors)[0]

    def translations(self, pairs: Pairs) -> Cells:
        return self._infer(pairs, self._addresses(pairs), inference.LEXICON)[0]

    def emissions(self, pairs: Pairs) -> Cells:
        """Each translation probability over the generated word's share of the text. There is no slack."""
        forward, reverse, starts = self.translations(pairs)
        source, target = (
            forms[side.forms(WORD), RARITY] for forms, side in zip(self.decoding_weights.forms, pairs[:2], strict=True)
        )
        widths = np.repeat(pairs.target.lengths, pairs.source.lengths)
        firsts = np.repeat(pairs.target.starts[:-1], pairs.source.lengths)
        by_column, by_row = target[ranges(firsts, firsts + widths)[0]], np.repeat(source, widths)
        return Cells(forward[: pairs.cells] * by_column, reverse[: pairs.cells] * by_row, starts)

    def lexicon(self) -> Lexicon:
        words = self._vocabularies[0].words.size
        rows = self._table.between(FIRST_FORM, FIRST_FORM + words + 1)
        source = np.repeat(rows.ids - FIRST_FORM, np.diff(rows.starts))
        forward = rows.values / self._by_word(_LINKED, 0)[source]
        reverse = rows.values / self._by_word(_LINKED, 1)[rows.columns]
        return Lexicon(source, rows.columns, forward, reverse, rows.values)

    def _by_word(self, row: int, side: int) -> Floats:
        return self._table.dense(row + side, self._vocabularies[side].words.size + 1)

    def _weigh(self, null_probability: float, jump_power: float) -> Weights:
        settings = self._settings
        counts = (self._table.dense(_JUMPS + side, TABLES * BUCKETS).reshape(TABLES, BUCKETS) for side in (0, 1))
        forward, reverse = (jump_weights(side.astype(float), settings.jump_prior_weight, jump_power) for side in counts)
        return Weights(
            forms=(self._describe_forms(0, null_probability), self._describe_forms(1, null_probability)),
            jumps=(forward, reverse),
            affinities=affinities(self._table.dense(_ENDINGS, ENDINGS * ENDINGS), settings.ending_prior_weight),
            prior_weights=np.array(settings.prior_weights, np.float32),
            link_probability=1.0 - null_probability,
            beam=float(settings.beam),
            least_similarity=settings.least_similarity,
            similarity_count=settings.similarity_count,
        )

    def _describe_forms(self, side: int, null_probability: float) -> Floats:
        settings, vocabulary = self._settings, self._vocabularies[side]
        linked, seen = self._by_word(_LINKED, side).astype(float), self._by_word(_SEEN, side).astype(float)
        forms = np.zeros((vocabulary.size, 4), np.float32)
        forms[:, RARITY] = 1 / vocabulary.background
        for level in reversed(range(LEVELS)):
            ids = vocabulary.features[:, level]
            totals = np.bincount(ids, linked)[ids]
            forms[ids, NORMALIZER] = 1 / (totals + settings.prior_weights[level])
        # t(word | NULL) / u(word) = p(NULL | word) / p(NULL)
        unlinked = np.maximum(seen - linked, 0)
        overall = (unlinked.sum() + 1) / (seen.sum() + 2)
        by_word = (unlinked + settings.null_prior_weight * overall) / (seen + settings.null_prior_weight)
        forms[: len(seen), NULL] = null_probability * by_word / overall
        forms[: len(seen), LINK_ODDS] = np.clip((1 - by_word) / by_word, *_LINK_ODDS)
        return frozen(forms)

    def _addresses(self, pairs: Pairs) -> Addresses:
        return Addresses.of(pairs, LEVELS, FIRST_FORM, self._vocabularies[1].size)

    def _infer(
        self,
        pairs: Pairs,
        addresses: Addresses,
        mode: int,
        jumps: Longs = _NO_JUMPS,
        jump_stride: int = 0,
        factors: Cells | None = None,
    ) -> tuple[Cells, Doubles]:
        cells = np.empty((LEVELS + (2 if factors else 0), pairs.cells + SLACK), np.float32)
        gather(self._table, pairs, addresses, cells[:LEVELS])
        if factors:
            cells[LEVELS:, : pairs.cells], cells[LEVELS:, pairs.cells :] = factors[:2], 1
        counted = in_sample(pairs.first + np.arange(pairs.size), jump_stride).view(np.uint8) if jump_stride else _NONE
        ratios = infer(
            pairs, self.training_weights if jump_stride else self.decoding_weights, mode, cells, jumps, counted
        )
        return Cells(cells[0], cells[1], pairs.cell_starts), ratios

    def _counts(self, pairs: Pairs, addresses: Addresses, entries: Entries) -> Counts:
        if is_pruned := not all(side.features[:, WORD].all() for side in pairs[:2]):
            pairs = pairs._replace(source=_without_pruned(pairs.source), target=_without_pruned(pairs.target))
            addresses = self._addresses(pairs)
        counts = RunningSum()
        counts.add(totals_by_word(entries, pairs, _LINKED, _LINKED + 1))
        for side, tokens in enumerate((pairs.source, pairs.target)):
            counts.add(by_word(np.bincount(tokens.types) * UNIT, tokens.features, _SEEN + side))
        counts.add(Counts.of_dense(_ENDINGS, count_endings(entries, pairs)[None]))
        for level in range(LEVELS):
            counts.add(tally(entries, addresses, level))
        total = counts.total()
        if is_pruned:
            return total.where((total.rows != FIRST_FORM) & ~(is_by_form(total.rows) & (total.columns == 0)))
        return total


def is_by_form(rows: Ids) -> np.typing.NDArray[np.bool_]:
    """Which rows of the table have forms for columns, and not jumps or endings."""
    return (rows < _JUMPS) | (rows >= FIRST_FORM)


def _without_pruned(side: Tokens) -> Tokens:
    """A word that the vocabulary left out is counted at no level, so all its forms become 0, for unknown."""
    features = side.features.copy()
    features[features[:, WORD] == 0, :LEVELS] = 0
    return side._replace(features=frozen(features))
