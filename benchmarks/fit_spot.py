"""Fits the default spotter's network and PESA's λ on queries made from plain sentence pairs. It reads no labels.

For each language pair, a model of the whole text gives links and so phrase pairs. A second model, of half the text,
answers the queries. Their target sentences come from the other half, and so do some of their phrases, which therefore
hold words that it has never seen.
"""

import argparse
import lzma
import sys
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import phralign
from benchmarks.spot_queries import Case, block_of, make_cases, searches_of
from phralign.kernels.compiled import Floats
from phralign.phrases.spotting import pesa
from phralign.phrases.spotting.evidence import close_ups, shortlist
from phralign.phrases.spotting.fitted import FILE, Fitted, Network, format_fitted
from phralign.phrases.spotting.search import MAX_LENGTH, BestSpans
from phralign.phrases.spotting.spotters import batches_of
from phralign.phrases.spotting.viterbi import tight_pairs
from phralign.tasks.model import open_model
from phralign.words.hmm.loose import loosened
from phralign.words.symmetrize import combine
from phralign.words.trained import WordModel

QUERIES = {
    "hansards-en-fr": 16_000,
    "kftt-ja-en": 16_000,
    "rwth-de-en": 6_000,
    "tsinghua-zh-en": 6_000,
    "ges-en-sv": 6_000,
    "xlwa-en-hu": 2_000,
    "xlwa-en-ru": 2_000,
}
LINES = 100_000
HELD_OUT = {"hansards-en-fr": 2_000, "kftt-ja-en": 2_000}
"""The test queries' phrases come from these first lines, which are therefore not read."""
KNOWN_PAIRS, NEW_PAIRS = 3_000, 1_000
"""Phrase pairs come from about this many sentence pairs that the second model has and has not read."""
PLAIN = 0.1
"""The share of the queries that a model without a loose table and a memory answers."""
LAMBDAS = np.linspace(0.05, 0.95, 19).round(2).tolist()
UNITS, EPOCHS, BATCH, RATE, DECAY = 48, 8, 128, 0.004, 0.05

Mask = NDArray[np.bool_]
Text = list[tuple[str, str]]


class Examples(NamedTuple):
    features: NDArray[np.float16]
    is_listed: Mask
    is_right: Mask


def read_text(data: Path, name: str, lines: int) -> Text:
    with lzma.open(data / "words" / name / "corpus.txt.xz", "rt", encoding="utf-8", newline="\n") as file:
        rows = [line.lower().partition("|||") for line in islice(file, HELD_OUT.get(name, 0), lines)]
    return [(source.strip(), target.strip()) for source, _, target in rows if source.strip() and target.strip()]


def cases_of(known: Text, new: Text, count: int) -> list[Case]:
    trainer = loosened(open_model(phralign.train(known + new)))
    block = block_of(known[:: max(len(known) // KNOWN_PAIRS, 1)] + new[:: max(len(new) // NEW_PAIRS, 3)])
    forward, reverse = (trainer.align_block(block, direction).links for direction in ("forward", "reverse"))
    searches, spans = tight_pairs(trainer.encode(block), combine(forward, reverse, "union"), MAX_LENGTH)
    return list(islice(make_cases(block, searches, spans, [target.split() for _, target in new], 0), count))


def right_in(found: BestSpans, cases: list[Case]) -> Mask:
    rows = zip(found.spans.tolist(), cases, strict=True)
    return np.array([[tuple(span) in case.answers for span in spans] for spans, case in rows])


def examples_of(model: WordModel, cases: list[Case]) -> Examples:
    parts = []
    for numbers, batch in batches_of(model, *searches_of(cases)):
        listed, described = zip(*map(shortlist, close_ups(batch)), strict=True)
        found, features = BestSpans.joined(listed), np.concatenate(described)
        is_right = right_in(found, [cases[k] for k in numbers])
        parts.append((features.astype(np.float16), np.isfinite(found.scores), is_right))
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))


def pesa_matches(model: WordModel, cases: list[Case], outside: bool) -> list[float]:
    """The share of exact matches for each λ."""
    numbers, batch = next(batches_of(model, *searches_of(cases)))
    asked = [cases[k] for k in numbers]
    return [float(right_in(pesa.best_spans(batch, 1, weight, outside), asked).mean()) for weight in LAMBDAS]


def gradients(network: Network, features: Floats, is_listed: Mask, is_right: Mask) -> tuple[float, Network]:
    """The mean of -log p(a right span), or of -log p(none) where none is listed, and its gradient."""
    inputs = features.reshape(-1, features.shape[2])
    units = np.maximum(inputs @ network.hidden + network.bias, 0)
    odds = np.exp(np.clip(units @ network.output, -40, 40)).reshape(is_listed.shape) * is_listed
    total = 1 + odds.sum(1, keepdims=True)
    right = (odds * is_right).sum(1, keepdims=True) + ~is_right.any(1, keepdims=True)
    slopes = (odds / total - odds * is_right / right).reshape(-1) / len(features)
    inner = (units > 0) * slopes[:, None]
    gradient = Network(inputs.T @ inner * network.output, inner.sum(0) * network.output, slopes @ units)
    return float(np.log(total / right).mean()), gradient


def fit_network(examples: Examples, epochs: int = EPOCHS) -> Network:
    """Adam with weight decay, on standardised features."""
    chance, (queries, _, features) = np.random.default_rng(0), examples.features.shape
    sample = examples.features[::10].reshape(-1, features).astype(np.float64)
    mean, spread = sample.mean(0).astype(np.float32), (sample.std(0) + 0.01).astype(np.float32)
    start = chance.normal(0, features**-0.5, (features, UNITS)), np.zeros(UNITS), chance.normal(0, 0.1, UNITS)
    network = Network(*(array.astype(np.float32) for array in start))
    moments = [(np.zeros_like(array), np.zeros_like(array)) for array in network]
    batches = [
        rows for _ in range(epochs) for rows in np.array_split(chance.permutation(queries), -(-queries // BATCH))
    ]
    for step, rows in enumerate(batches, 1):
        inputs = (examples.features[rows].astype(np.float32) - mean) / spread
        _, gradient = gradients(network, inputs, examples.is_listed[rows], examples.is_right[rows])
        rate = RATE * (1 - step / len(batches))
        for array, slope, (first, second) in zip(network, gradient, moments, strict=True):
            first += 0.1 * (slope - first)
            second += 0.01 * (slope * slope - second)
            array -= rate * (first / (np.sqrt(second / (1 - 0.99**step)) + 1e-8) + DECAY * array)
    return Network(network.hidden / spread[:, None], network.bias - (mean / spread) @ network.hidden, network.output)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fit_spot", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds words/")
    parser.add_argument("-o", "--output", type=Path, default=FILE, help="default: the file that the package reads")
    options = parser.parse_args(arguments)
    parts, matches = [], []
    for name, count in QUERIES.items():
        text = read_text(options.data, name, LINES)
        known, new = text[: len(text) // 2], text[len(text) // 2 :]
        cases, student = cases_of(known, new, count), open_model(phralign.train(known))
        parts.append(examples_of(student, cases))
        plain = open_model(phralign.train(known, spotting=False))
        parts.append(examples_of(plain, cases[:: round(1 / PLAIN)]))
        answered = [case for case in cases if case.answers][: count // 20]
        matches.append([pesa_matches(student, answered, outside) for outside in (True, False)])
        print(f"{name}: {len(cases):,} queries", file=sys.stderr)
    lambdas = [LAMBDAS[best] for best in np.average(matches, 0, list(QUERIES.values())).argmax(1)]
    network = fit_network(Examples(*map(np.concatenate, zip(*parts, strict=True))))
    options.output.write_text(format_fitted(Fitted(lambdas[0], lambdas[1], network)))


if __name__ == "__main__":
    main()
