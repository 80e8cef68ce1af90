"""What `filter`, `terms` and `project` achieve on real text, their time, and the fit of `project`'s weights."""

import json
import lzma
import random
import sys
import zlib
from collections import Counter
from itertools import islice
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

import phralign
from benchmarks.command_line import parser_for, scratch_folder
from benchmarks.markdown import section
from benchmarks.measure import PHRALIGN, measure
from phralign.options import Resources
from phralign.phrases.projection import scoring, steps

NOISE = {"untouched": 80, "shuffled": 10, "copied": 5, "cut": 5}
FILTERED = {"ges-en-sv": None, "kftt-ja-en": 20_000}
SPANS = "europarl-en-de", "xsid-en-tr", "xsid-en-zh"
SHORTLIST = 40


class Bench:
    def __init__(self, data: Path, scratch: Path, workers: int) -> None:
        self.data, self.scratch, self.resources = data, scratch, Resources(workers=workers)

    def text(self, name: str, lines: int | None) -> Path:
        with lzma.open(self.data / "words" / name / "corpus.txt.xz") as file:
            return self.saved("text", b"".join(islice(file, lines)).decode().splitlines())

    def saved(self, name: str, lines: list[str]) -> Path:
        (self.scratch / name).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
        return self.scratch / name

    def score(self, kind: str, gold: Path, results: Path) -> dict[str, float]:
        return dict(json.loads(measure(sys.executable, self.data.parent / "score.py", kind, gold, results).output))


def lines_of(path: Path) -> list[str]:
    return path.read_text(encoding="utf-8").split("\n")[:-1]


def with_noise(pairs: list[tuple[str, ...]]) -> tuple[list[tuple[str, str]], list[str]]:
    """The pairs with some targets spoilt, and what was done to each."""
    chance = random.Random(7)
    kinds = chance.choices(list(NOISE), list(NOISE.values()), k=len(pairs))
    shuffled = [k for k, kind in enumerate(kinds) if kind == "shuffled"]
    chance.shuffle(shuffled)
    partners, noisy, seen = dict(zip(shuffled, shuffled[1:] + shuffled[:1], strict=True)), [], set()
    for k, (source, target) in enumerate(pairs):
        half = " ".join(target.split()[: len(target.split()) // 2])
        spoilt = {"shuffled": pairs[partners.get(k, k)][1], "copied": source, "cut": half}
        noisy.append((source, spoilt.get(kinds[k], target)))
        kinds[k] = "repeated" if kinds[k] == "untouched" and noisy[k] in seen else kinds[k]
        seen.add(noisy[k])
    return noisy, kinds


def filtering(bench: Bench) -> None:
    rows = []
    for name, lines in FILTERED.items():
        pairs = [tuple(map(str.strip, line.split("|||"))) for line in lines_of(bench.text(name, lines))]
        noisy, kinds = with_noise(pairs)
        verdicts = phralign.filter_corpus(noisy, resources=bench.resources)
        right = Counter(kind for kind, v in zip(kinds, verdicts, strict=True) if v.keep == (kind == "untouched"))
        rows.append([name, len(pairs), *(100 * right[kind] / kinds.count(kind) for kind in NOISE)])
    header = ["set", "pairs", "untouched kept", "shuffled rejected", "copied rejected", "cut rejected"]
    section("Filtering", header, rows)


def terms(bench: Bench) -> None:
    found, gold = bench.scratch / "terms.tsv", lines_of(bench.data / "terms/kyoto-ja-en/gold.tsv")
    phralign.extract_terms(bench.text("kftt-ja-en", 100_000), found, min_words=2, resources=bench.resources)
    unseen = [line for line in gold if not zlib.crc32(line.partition("\t")[0].encode()) % 2]
    rows = [
        [name, len(entries), *bench.score("terms", bench.saved("gold.tsv", entries), found).values()]
        for name, entries in (("the half that chose no setting", unseen), ("all", gold))
    ]
    section("Terms", ["gold entries", "number", "accuracy", "coverage", "F1"], rows)


def speed(bench: Bench) -> None:
    text, options = (
        bench.text("kftt-ja-en", 100_000),
        ["-o", bench.scratch / "out", "--workers", bench.resources.workers],
    )
    commands = {"align": ["align", text], "terms": ["terms", text, "--min-words", 2], "filter": ["filter", text]}
    costs = {name: min(measure(*PHRALIGN, *words, *options) for _ in range(2)) for name, words in commands.items()}
    rows = [[name, *cost[:2], cost.seconds / costs["align"].seconds] for name, cost in costs.items()]
    section("Terms and filtering: 100,000 pairs", ["command", "seconds", "MB", "times align's time"], rows)


def projection(bench: Bench) -> None:
    rows = []
    for name in SPANS:
        folder, found = bench.data / "spans" / name, bench.scratch / "spans.jsonl"
        phralign.project(folder / "pairs.jsonl", found, resources=bench.resources)
        halves = [bench.saved(f"half{k}", lines_of(file)[::2]) for k, file in enumerate((folder / "gold.jsonl", found))]
        rows.append(
            [name, bench.score("spans", *halves)["f1"], *bench.score("spans", folder / "gold.jsonl", found).values()]
        )
    section("Projection", ["set", "F1, lines that were not fitted", "precision", "recall", "F1"], rows)


def examples_of(bench: Bench, name: str) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each round's likeliest candidates for the spans of every second line, and which are right. The last is none."""
    folder, examples, linked_pairs = bench.data / "spans" / name, [], steps.linked_pairs
    gold = [json.loads(line)["target_spans"] for line in lines_of(folder / "gold.jsonl")]

    def recording(*arguments):  # type: ignore[no-untyped-def]
        for pair, spans, linked in linked_pairs(*arguments):
            for mark, span in zip(pair.marks, spans, strict=True) if pair.line % 2 == 0 else ():
                starts, ends, features = candidates = linked.candidates(*span, mark.label)
                best = np.argsort(-candidates.probabilities)[:SHORTLIST]
                is_right = [[starts[k], ends[k], mark.label] in gold[pair.line - 1] for k in best]
                first = is_right.index(True) if any(is_right) else len(best)
                examples.append(
                    (np.vstack([features.T[best], np.zeros(len(features))]), np.arange(len(best) + 1) == first)
                )
            yield pair, spans, linked

    steps.linked_pairs = recording
    phralign.project(folder / "pairs.jsonl", resources=Resources(workers=1))
    steps.linked_pairs = linked_pairs
    return examples


def fitted(examples: list[tuple[np.ndarray, np.ndarray]]) -> dict[str, float]:
    features, truth = map(np.concatenate, zip(*examples, strict=True))
    sizes = [len(own) for own, _ in examples]
    firsts = np.cumsum([0, *sizes[:-1]])

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        scores = features @ weights
        logs = scores - np.repeat(np.logaddexp.reduceat(scores, firsts), sizes)
        return 3 * weights @ weights - logs[truth].sum(), 6 * weights + features.T @ (np.exp(logs) - truth)

    weights = minimize(loss, np.array(list(scoring.WEIGHTS.values())), jac=True, method="L-BFGS-B").x
    return dict(zip(scoring.WEIGHTS, weights.round(2).tolist(), strict=True))


def fit(bench: Bench) -> None:
    """Prints the weights for `scoring.py`, and how weights fitted without a set do on it."""
    examples, shipped, rows = {name: examples_of(bench, name) for name in SPANS}, dict(scoring.WEIGHTS), []
    print(json.dumps(fitted([each for own in examples.values() for each in own]), indent=4))
    for name in SPANS:
        scoring.WEIGHTS.update(fitted([each for other in SPANS if other != name for each in examples[other]]))
        folder, found = bench.data / "spans" / name, bench.scratch / "spans.jsonl"
        phralign.project(folder / "pairs.jsonl", found, resources=bench.resources)
        rows.append([name, bench.score("spans", folder / "gold.jsonl", found)["f1"]])
        scoring.WEIGHTS.update(shipped)
    section("Projection, with weights fitted on the other two sets", ["set", "F1"], rows)


PARTS = {"filter": filtering, "terms": terms, "project": projection, "speed": speed, "fit": fit}


def main(arguments: list[str] | None = None) -> None:
    parser = parser_for("uses", __doc__, PARTS, "spans", "terms", "words")
    parser.add_argument("--workers", type=int, default=2, help="default: 2")
    options = parser.parse_args(arguments)
    with scratch_folder() as scratch:
        for part in options.parts:
            PARTS[part](Bench(options.data, scratch, options.workers))


if __name__ == "__main__":
    main()
