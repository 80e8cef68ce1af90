"""The default aligner's kernels on one core, beside what the processor allows, and where a whole run's time goes."""

import math
import os
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import phralign
from benchmarks.cluster import events, first_pairs
from benchmarks.command_line import parser_for, scratch_folder
from benchmarks.markdown import section
from benchmarks.measure import PHRALIGN, measure
from phralign.corpus.block import Block
from phralign.formats.bitext.corpus import read_pairs
from phralign.kernels.compiled import Floats, kernel
from phralign.kernels.lanes import LANES, lane_sum, load, multiply_add, splat
from phralign.tasks.model import open_model
from phralign.words.decoding import agreed_links
from phralign.words.hmm import FIRST_FORM, HmmScorer, inference
from phralign.words.lookup import Addresses, entries_of, gather, tally
from phralign.words.pairs import SLACK
from phralign.words.vocabulary import LEVELS

LIKENESS_OPERATIONS = 6
EMISSION_OPERATIONS = LIKENESS_OPERATIONS + 2 * (4 * LEVELS + 1)


def least_seconds(work: Callable[[], object], before: Callable[[], object] = tuple) -> float:
    best = math.inf
    for _ in range(15):
        before()
        started = time.perf_counter()
        work()
        best = min(best, time.perf_counter() - started)
    return best


@kernel
def _multiply_adds(numbers: Floats, rounds: int) -> float:
    """Eight independent chains, which keep the processor's vector units full."""
    a, b, c, d = load(numbers, 0), load(numbers, 1), load(numbers, 2), load(numbers, 3)
    e, f, g, h = load(numbers, 4), load(numbers, 5), load(numbers, 6), load(numbers, 7)
    x = splat(0.5)
    for _ in range(rounds):
        a, b, c, d = multiply_add(a, x, x), multiply_add(b, x, x), multiply_add(c, x, x), multiply_add(d, x, x)
        e, f, g, h = multiply_add(e, x, x), multiply_add(f, x, x), multiply_add(g, x, x), multiply_add(h, x, x)
    return float(lane_sum(a + b + c + d + e + f + g + h))


def limits() -> tuple[float, float]:
    """Float32 operations a second in vectors of eight, and bytes a second read and written in a large copy."""
    rounds, large = 1 << 22, np.ones((2, 1 << 28), np.uint8)
    arithmetic = 16 * LANES * rounds / least_seconds(partial(_multiply_adds, np.arange(16, dtype=np.float32), rounds))
    return arithmetic, large.size / least_seconds(partial(np.copyto, large[0], large[1]))


def kernels(data: Path, scratch: Path) -> None:
    corpus = first_pairs(data, 100_000, scratch)
    model = open_model(phralign.train(corpus, spotting=False))
    scorer, pairs = model.scorer, model.encode(Block.of(next(read_pairs(corpus))))
    assert isinstance(scorer, HmmScorer)
    address = partial(Addresses.of, pairs, LEVELS, FIRST_FORM, model.target.size)
    addresses, (posteriors, ratios) = address(), scorer.posteriors(pairs)
    counts, cells = np.zeros((2, LEVELS, pairs.cells + SLACK), np.float32)
    gather(model.table, pairs, addresses, counts)
    agreed = posteriors.forward * posteriors.reverse
    entries, no_jumps = entries_of(pairs, agreed, 1e-3), np.zeros((2, 0, 0), np.int64)
    n, m = pairs.source.lengths, pairs.target.lengths
    recursions = float((n * m * (4 * (n + m) + 18)).sum()) / pairs.cells

    def infer(mode: int) -> Callable[[], object]:
        return partial(inference.infer, pairs, scorer.decoding_weights, mode, cells, no_jumps, np.zeros(0, np.uint8))

    # For each cell: the arithmetic of the equations with no beam, and the bytes of cells read and written.
    runs = {
        "spelling similarity": (partial(inference.add_similarity, pairs, 0.65, 0.5, cells[0]), LIKENESS_OPERATIONS, 8),
        "table lookups, three levels": (lambda: gather(model.table, pairs, address(), cells), 3, 24),
        "Model 1, both directions": (infer(inference.MODEL1), EMISSION_OPERATIONS + 8, 20),
        "HMM, both directions": (infer(inference.HMM), EMISSION_OPERATIONS + recursions, 20),
        "HMM with fertility": (infer(inference.FERTILITY), EMISSION_OPERATIONS + 2 * recursions + 26, 20),
        "picking the cells that count": (partial(entries_of, pairs, agreed, 1e-3), 1, 4),
        "summing counts, three levels": (lambda: [tally(entries, addresses, k) for k in range(LEVELS)], 0, 0),
        "decoding": (partial(agreed_links, pairs, posteriors, ratios), 2, 8),
    }
    (arithmetic, memory), rows = limits(), []
    for name, (work, operations, size) in runs.items():
        rate = pairs.cells / least_seconds(work, partial(np.copyto, cells, counts))
        allowed = [
            round(limit / need / 1e6) if need else None for limit, need in ((arithmetic, operations), (memory, size))
        ]
        rows.append([name, round(rate / 1e6), *allowed])
    title = f"Million cells a second on one core, which does {arithmetic / 1e9:.0f} GFLOP/s and {memory / 1e9:.0f} GB/s"
    section(title, ["kernel", "measured", "arithmetic allows", "memory allows"], rows)


def steps(data: Path, scratch: Path) -> None:
    columns = []
    for size in (100_000, None):
        work = scratch / f"work-{size}"
        cost = measure(*PHRALIGN, "align", first_pairs(data, size, scratch), "-o", os.devnull, "--work-dir", work)
        seconds: dict[str, float] = Counter()
        for step in events(work, "finished"):
            name = step["title"]
            kind = {"(start)": "Model 1", "(model1)": "Model 1", "(hmm)": "HMM"}.get(name.rpartition(" ")[2])
            other = {"read": "reading", "align": "decoding and writing"}.get(name, "vocabularies, word ids and samples")
            seconds[f"{kind} iterations" if kind else other] += step["seconds"]
        columns.append(seconds | {"start, M-steps and exit": cost.seconds - sum(seconds.values())})
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    section("Where `align` spends its seconds", ["step", "100,000 Hansards pairs", "all"], rows)


PARTS = {"kernels": kernels, "steps": steps}


def main(arguments: list[str] | None = None) -> None:
    options = parser_for("kernels", __doc__, PARTS, "words").parse_args(arguments)
    with scratch_folder() as scratch:
        for part in options.parts:
            PARTS[part](options.data, scratch)


if __name__ == "__main__":
    main()
