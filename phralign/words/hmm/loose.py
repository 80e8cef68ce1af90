"""A looser second table of the default model, for finding whole phrases.

Agreement leaves every doubtful word to NULL. That makes good links, but a phrase's translation includes such words. So
a few more iterations count the *mean* of both directions' posteriors, and all but forbid NULL.
"""

from dataclasses import dataclass, replace

from phralign.words.hmm import Hmm
from phralign.words.trained import WordModel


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


def loosened(model: WordModel) -> WordModel:
    """The model with its loose table in place of its own, if it has one."""
    settings = replace(model.settings, options=vars(LooseHmm()))
    return replace(model, table=model.loose, settings=settings) if model.loose else model
