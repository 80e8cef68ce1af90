"""The comparable-sentences paper's Table 2 on our data, how well scores tell an absent translation, and the speed."""

import json
import lzma
import sys
import time
from itertools import islice, product
from pathlib import Path
from typing import Any

import phralign
from benchmarks.command_line import parser_for, scratch_folder
from benchmarks.markdown import section
from benchmarks.measure import measure
from phralign.options import Resources
from phralign.phrases.spotting.spotters import SPOTTERS

SETS = {"en-fr": "hansards-en-fr", "ja-en": "kftt-ja-en"}
LINES = 100_000
LEXICONS = {"all": 1, "1/3": 3, "1/9": 9, "1/27": 27}
TARGETS = {"pesa": ("80 / 45", "64 / 35"), "classifier": ("83 / 54", "68 / 45"), "spot": ("92 / 75", "79 / 60")}
HELD_OUT = 2_000
"""The test phrases come from these first lines."""
COPIES = 5
"""The speed is measured on this many copies of the queries."""


class Bench:
    def __init__(self, data: Path, scratch: Path, workers: int) -> None:
        self.data, self.scratch, self.resources = data, scratch, Resources(workers=workers)

    def model(self, name: str, lines: int, first: int = 0, **options: Any) -> phralign.Model:
        with lzma.open(self.data / "words" / SETS[name] / "corpus.txt.xz") as file:
            (self.scratch / "text").write_bytes(b"".join(islice(file, first, first + lines)))
        return phralign.train(self.scratch / "text", resources=self.resources, **options)

    def spot(self, queries: Path, model: phralign.Model, aligner: str = "spot") -> Path:
        results = self.scratch / f"{aligner}-{queries.name}"
        phralign.spot(queries, results, model=model, aligner=aligner, resources=self.resources)
        return results

    def score(self, kind: str, gold: Path, results: Path) -> dict[str, float]:
        return dict(json.loads(measure(sys.executable, self.data.parent / "score.py", kind, gold, results).output))


def accuracy(bench: Bench) -> None:
    scores, separation = {}, []
    for (lexicon, part), name in product(LEXICONS.items(), SETS):
        folder, model = bench.data / "spot" / name, bench.model(name, LINES // part, aligner="classifier")
        results = {aligner: bench.spot(folder / "queries.jsonl", model, aligner) for aligner in SPOTTERS}
        for aligner, file in results.items():
            scores[name, aligner, lexicon] = bench.score("spot", folder / "answers.txt", file)
            print(name, aligner, lexicon, scores[name, aligner, lexicon], file=sys.stderr, flush=True)
        if part == 1:
            auc = bench.score("auc", results["spot"], bench.spot(folder / "absent.jsonl", model))["auc"]
            separation.append([name, auc, "90" if name == "en-fr" else "–"])
            print(name, "AUC", auc, file=sys.stderr, flush=True)
    rows = []
    for aligner in SPOTTERS:
        reached = ["{f1:.1f} / {exact:.1f}".format(**scores[name, aligner, "all"]) for name in SETS]
        targets = TARGETS.get(aligner, ("–", "–"))
        rows.append([f"`{aligner}`", reached[0], targets[0], reached[1], targets[1]])
    section("Spotting: F1 / exact match", ["aligner", "en-fr", "target", "ja-en", "target"], rows)
    section("Spotting: telling that a translation is absent", ["set", "AUC of `spot`", "target"], separation)
    header = ["aligner", "lexicon", *(f"{name} {figure}" for name in SETS for figure in ("exact", "P", "R", "F1"))]
    figures = [(name, figure) for name in SETS for figure in ("exact", "precision", "recall", "f1")]
    table = [
        [f"`{aligner}`", lexicon, *(scores[name, aligner, lexicon][figure] for name, figure in figures)]
        for aligner in SPOTTERS
        for lexicon in LEXICONS
    ]
    section("Spotting with less training text (the paper's Table 2)", header, table)


def memory(bench: Bench) -> None:
    rows = []
    for first, spotting in product((0, HELD_OUT), (True, False)):
        rows.append(["no" if first else "yes", "default" if spotting else "`--no-spotting`"])
        for name in SETS:
            folder, model = bench.data / "spot" / name, bench.model(name, LINES, first, spotting=spotting)
            scores = bench.score("spot", folder / "answers.txt", bench.spot(folder / "queries.jsonl", model))
            rows[-1].append("{f1:.1f} / {exact:.1f}".format(**scores))
    section("What helps `spot`: F1 / exact match", ["trained on the phrases' own lines", "model", *SETS], rows)


def speed(bench: Bench) -> None:
    """From a file to a file, with the model loaded and the kernels compiled. The median of three runs."""
    rows = []
    for name in SETS:
        model, queries = bench.model(name, LINES), bench.scratch / "many.jsonl"
        text = (bench.data / "spot" / name / "queries.jsonl").read_bytes() * COPIES
        queries.write_bytes(text)
        rates = []
        for _ in range(4):
            started = time.perf_counter()
            bench.spot(queries, model)
            rates.append(round(text.count(b"\n") / (time.perf_counter() - started)))
        rows.append([name, bench.resources.workers, sorted(rates[1:])[1], 10_000])
    section("Spotting: speed of `spot`", ["set", "workers", "queries a second", "target"], rows)


PARTS = {"accuracy": accuracy, "memory": memory, "speed": speed}


def main(arguments: list[str] | None = None) -> None:
    parser = parser_for("spot", __doc__, PARTS, "spot", "words")
    parser.add_argument("--workers", type=int, default=2, help="default: 2")
    options = parser.parse_args(arguments)
    with scratch_folder() as scratch:
        for part in options.parts:
            PARTS[part](Bench(options.data, scratch, options.workers))


if __name__ == "__main__":
    main()
