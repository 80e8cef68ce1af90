"""The comparable-sentences paper's Table 2 on our data, how well scores tell an absent translation, and the speed."""

import json
import lzma
import sys
import time
from collections.abc import Iterator
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any
from unittest.mock import patch

import phralign
from benchmarks.command_line import parser_for, scratch_folder
from benchmarks.markdown import section
from benchmarks.measure import measure
from benchmarks.spot_queries import places
from benchmarks.translation import treebank
from phralign.options import Resources
from phralign.phrases.spotting import pesa

SETS = {"en-fr": "hansards-en-fr", "ja-en": "kftt-ja-en"}
OTHER_DOMAIN = {"en-fr": "pud-en-fr", "ja-en": "pud-en-ja"}
LINES = 100_000
HELD_OUT = 2_000
"""The test phrases come from these first lines, so training begins after them."""
LEXICONS = {"all": LINES, "1/3": LINES // 3, "1/9": LINES // 9, "1/27": LINES // 27, "other domain": 0}
METHODS = ("viterbi", "classifier", "pesa", "pesa-inside")
PAPER, DEFAULT = {"aligner": "classifier", "plain": True}, {"aligner": "classifier"}
FLOORS = (1e-6, 1e-3)
COPIES = 5
"""The speed is measured on this many copies of the queries."""


class Bench:
    """Trains each model once."""

    def __init__(self, data: Path, scratch: Path, workers: int) -> None:
        self.data, self.scratch, self.resources = data, scratch, Resources(workers=workers)
        self.model = cache(self._model)

    def pairs(self, name: str, first: int, lines: int) -> list[list[str]]:
        with lzma.open(
            self.data / "words" / SETS[name] / "corpus.txt.xz", "rt", encoding="utf-8", newline="\n"
        ) as file:
            return [line.strip("\n").split(" ||| ") for line in islice(file, first, first + lines)]

    def _model(self, name: str, lines: int = LINES, first: int = HELD_OUT, **options: Any) -> phralign.Model:
        """No lines stand for the text of the other domain."""
        folder = self.scratch / "-".join(map(str, [name, lines, first, *options.values()]))
        if not folder.exists():
            sides = (treebank(self.data / "trees" / OTHER_DOMAIN[name] / f"{side}.conllu") for side in name.split("-"))
            pairs = self.pairs(name, first, lines) if lines else zip(*sides, strict=True)
            phralign.train(list(map(tuple, pairs)), folder, resources=self.resources, **options)
        return phralign.load(folder)

    def spot(self, queries: Path, model: phralign.Model, aligner: str = "spot") -> Path:
        results = self.scratch / f"{aligner}-{queries.name}"
        phralign.spot(queries, results, model=model, aligner=aligner, resources=self.resources)
        return results

    def score(self, kind: str, gold: Path, results: Path) -> dict[str, float]:
        return dict(json.loads(measure(sys.executable, self.data.parent / "score.py", kind, gold, results).output))

    def figure(self, folder: Path, model: phralign.Model, aligner: str = "spot") -> str:
        scores = self.score("spot", folder / "answers.txt", self.spot(folder / "queries.jsonl", model, aligner))
        return "{f1:.1f} / {exact:.1f}".format(**scores)

    def shared(self, name: str) -> Path:
        return self.data / "spot" / name


def accuracy(bench: Bench) -> None:
    models = {name: bench.model(name, **DEFAULT) for name in SETS}
    rows: list[list[object]] = [
        [f"`{aligner}`", *(bench.figure(bench.shared(name), models[name], aligner) for name in SETS)]
        for aligner in ("spot", *METHODS)
    ]
    section("Spotting with the default word model: F1 / exact match", ["aligner", *SETS], rows)
    rows = []
    for name, model in models.items():
        results = (bench.spot(bench.shared(name) / file, model) for file in ("queries.jsonl", "absent.jsonl"))
        rows.append([name, bench.score("auc", *results)["auc"]])
    section("Spotting: telling that a translation is absent", ["set", "AUC of `spot`"], rows)


def paper(bench: Bench) -> None:
    rows = [
        [name, lexicon, *(bench.figure(bench.shared(name), bench.model(name, lines, **PAPER), m) for m in METHODS)]
        for name in SETS
        for lexicon, lines in LEXICONS.items()
    ]
    section("One Model 1 lexicon (the paper's Table 2): F1 / exact match", ["set", "lexicon", *METHODS], rows)


def floor(bench: Bench) -> None:
    """PESA multiplies the probabilities of all unrelated words too, so the least probability that it allows matters."""
    rows = []
    for least in FLOORS:
        with patch.object(pesa, "FLOOR", least):
            figures = [bench.figure(bench.shared(name), bench.model(name, LINES, **PAPER), "pesa") for name in SETS]
        rows.append([f"{least:g}", *figures])
    section("`pesa` on Model 1 with a higher floor: F1 / exact match", ["floor", *SETS], rows)


def in_context(bench: Bench, name: str) -> Iterator[tuple[str, list[dict[str, object]]]]:
    """Each test phrase whose own sentence pair is found: its answer, and its query in each of three contexts.

    A half related target is the phrase's own on one side of the answer, and the unrelated sentence on the other.
    """
    labelled = (bench.data / "words" / SETS[name] / "gold.links").read_bytes().count(b"\n")
    own = [[f" {' '.join(side.lower().split())} " for side in pair] for pair in bench.pairs(name, 0, labelled)]
    queries, answers = (
        (bench.shared(name) / f).read_text("utf-8").split("\n")[:-1] for f in ("queries.jsonl", "answers.txt")
    )
    seen = set()
    for query, answer in zip(map(json.loads, queries), answers, strict=True):
        words, other = query["source"].split()[slice(*query["span"])], query["target"].split()
        if (phrase := " ".join(words), answer) in seen:
            continue
        seen.add((phrase, answer))
        once = (pair for pair in own if pair[0].count(f" {phrase} ") == pair[1].count(f" {answer} ") == 1)
        if pair := next(once, None):
            source, target = map(str.split, pair)
            span, (here, _), (there, _) = (
                places(words, source)[0],
                *(places(answer.split(), t)[0] for t in (target, other)),
            )
            half = target[:here] + other[there:] if len(seen) % 2 else other[:there] + target[here:]
            yield answer, [{"source": pair[0], "target": " ".join(t), "span": span} for t in (other, half, target)]


def context(bench: Bench) -> None:
    rows, folder = [], bench.scratch
    for name in SETS:
        cases, model = list(in_context(bench, name)), bench.model(name, LINES, **PAPER)
        (folder / "answers.txt").write_text("".join(f"{answer}\n" for answer, _ in cases), "utf-8")
        for k, label in enumerate(["unrelated", "half related", "translations"]):
            (folder / "queries.jsonl").write_text("".join(json.dumps(queries[k]) + "\n" for _, queries in cases))
            figures = [bench.figure(folder, model, method) for method in METHODS]
            rows.append([name, len(cases), label, *figures, bench.figure(folder, bench.model(name, **DEFAULT))])
    header = ["set", "phrases", "sentences", *METHODS, "`spot`, default model"]
    section("The same phrases in sentences that correspond more: F1 / exact match", header, rows)


def memory(bench: Bench) -> None:
    runs = {
        "default": DEFAULT,
        "`--no-spotting`": {"spotting": False},
        "trained on the phrases' own lines": {"first": 0},
    }
    rows = [
        [label, *(bench.figure(bench.shared(name), bench.model(name, **options)) for name in SETS)]
        for label, options in runs.items()
    ]
    section("What helps `spot`: F1 / exact match", ["model", *SETS], rows)


def speed(bench: Bench) -> None:
    """From a file to a file, with the model loaded and the kernels compiled. The median of three runs."""
    rows = []
    for name in SETS:
        model, queries = bench.model(name, **DEFAULT), bench.scratch / "many.jsonl"
        text = (bench.shared(name) / "queries.jsonl").read_bytes() * COPIES
        queries.write_bytes(text)
        rates = []
        for _ in range(4):
            started = time.perf_counter()
            bench.spot(queries, model)
            rates.append(round(text.count(b"\n") / (time.perf_counter() - started)))
        rows.append([name, bench.resources.workers, sorted(rates[1:])[1]])
    section("Spotting: speed of `spot`", ["set", "workers", "queries a second"], rows)


PARTS = {part.__name__: part for part in (accuracy, paper, floor, context, memory, speed)}


def main(arguments: list[str] | None = None) -> None:
    parser = parser_for("spot", __doc__, PARTS, "spot", "words", "trees")
    parser.add_argument("--workers", type=int, default=2, help="default: 2")
    parser.add_argument("--cache", type=Path, help="keep the models in this folder, and train none that is there")
    options = parser.parse_args(arguments)
    with scratch_folder() as scratch:
        folder = options.cache or scratch
        folder.mkdir(parents=True, exist_ok=True)
        bench = Bench(options.data, folder, options.workers)
        for part in options.parts:
            PARTS[part](bench)


if __name__ == "__main__":
    main()
