"""A looser second table of the default model, for finding whole phrases.

Agreement leaves every doubtful word to NULL. That makes good links, but a phrase's translation includes such words. So
a few more iterations count the *mean* of both directions' posteriors, and all but forbid NULL. Their counts lie in the
same table as the model's own, from row `FIRST_LOOSE` on.
"""

from dataclasses import dataclass, replace

from phralign.engine.counts import Counts
from phralign.engine.table import Rows, Table
from phralign.engine.worker import Expectation
from phralign.kernels.compiled import frozen
from phralign.words.aligner import Round
from phralign.words.hmm import Hmm, HmmScorer
from phralign.words.pairs import Pairs
from phralign.words.trained import WordModel
from phralign.words.vocabulary import Vocabulary

FIRST_LOOSE = 1 << 30


@dataclass(frozen=True)
class LooseHmm(Hmm):
    null_probability: float = 3e-4
    decoding_null_probability: float = 3e-4
    null_prior_weight: float = 1e6
    """No word is likelier than another to go unlinked."""
    prior_weights: tuple[float, ...] = (50.0, 20.0, 40.0)
    """High, so that a rare word takes the small words that others with its prefix and ending take."""
    jump_power: float = 1.0
    fertility: bool = False
    hmm_floor: float = 1e-2
    stages: tuple[tuple[str, int | None], ...] = (("loose", 100_000), ("loose", 100_000), ("loose", None))

    def scorer(self, table: Table, source: Vocabulary, target: Vocabulary) -> HmmScorer:
        """The first iteration starts from the model's own counts."""
        return _LooseScorer(self, _loose_part(table) or table, source, target)

    def maximize(self, totals: Counts, previous: Rows, round_: Round) -> Rows:
        loose = super().maximize(_moved(totals, -FIRST_LOOSE), previous, round_)
        return Rows.joined([previous.between(0, FIRST_LOOSE), loose._replace(ids=loose.ids + FIRST_LOOSE)])


class _LooseScorer(HmmScorer):
    def expect(self, pairs: Pairs, round_: Round) -> Expectation:
        counts, log_likelihood = super().expect(pairs, round_)
        return Expectation(_moved(counts, FIRST_LOOSE), log_likelihood)

    def prior(self, entries: Pairs) -> Counts:
        return _moved(super().prior(entries), FIRST_LOOSE)


def loosened(model: WordModel) -> WordModel:
    """The model with its loose table in place of its own, if it has one."""
    table = _loose_part(model.table)
    return replace(model, table=table, settings=replace(model.settings, options=vars(LooseHmm()))) if table else model


def _moved(counts: Counts, rows: int) -> Counts:
    return Counts(counts.keys + (rows << 32), counts.values)


def _loose_part(table: Table) -> Table | None:
    """Numbered from row 0. That moves each row to another shard's place, so the shards are rotated."""
    turn, parts = FIRST_LOOSE % len(table.shards), [shard.between(FIRST_LOOSE, 1 << 31) for shard in table.shards]
    shards = tuple(rows._replace(ids=frozen(rows.ids - FIRST_LOOSE)) for rows in parts[turn:] + parts[:turn])
    return Table(shards) if any(len(rows.ids) for rows in shards) else None
