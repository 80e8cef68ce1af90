"""The log-likelihood of each iteration, from the log in a run's work folder."""

import math
from typing import NamedTuple

from phralign.formats.jsonl import parse_records
from phralign.io.locations import shown
from phralign.io.text import read_lines
from phralign.options import Location


class Likelihood(NamedTuple):
    step: str
    log_likelihood: float
    size: int
    """How many records the iteration read, which is fewer where it took a sample."""
    unit: str


def read_likelihoods(log: Location) -> list[Likelihood]:
    """In the order of the run. Steps that only count have no likelihood, and are left out."""
    found = {}
    # A run that is still going, or was killed, may have left half a line.
    whole = ((number, line) for number, line in read_lines(log) if line.endswith("}"))
    for _, record in parse_records(whole, shown(log)):
        step, value, size = str(record.get("step")), record.get("log_likelihood"), record.get("total")
        if record.get("event") == "checkpoint" and isinstance(value, float) and math.isfinite(value) and value:
            size = size if isinstance(size, int) and 0 < size < 1 << 53 else 1
            found[step] = Likelihood(step, value, size, str(record.get("unit", "pairs")))
    return list(found.values())
