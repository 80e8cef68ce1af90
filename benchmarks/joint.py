"""Quality of `mine --aligner joint`, what more text teaches it, and its time and memory at any size."""

import json
import random
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, count, islice
from pathlib import Path

from benchmarks.command_line import parser_for, scratch_folder
from benchmarks.markdown import section
from benchmarks.mining import COSTS, KEPT, RUN, Bench

PARTS = ("quality", "languages", "paper", "sample", "scale")
PAPER = [(1000, 3.841, 1), (1000, 3.841, 3), (1000, 3.841, 5), (1000, 2.706, 5), (1000, 0.4549, 5), (2000, 3.841, 3)]
"""The conditions of Kumano et al.'s Table 2: document pairs, threshold and iterations."""
FIGURES = ["precision", "coverage", "mean length"]
LANGUAGES = ("hansards-en-fr", "rwth-de-en", "tsinghua-zh-en", "ges-en-sv")
JOINT = ("--aligner", "joint")
RESPELT = 10
"""In each copy of a corpus, one word in so many is spelt anew."""


def write(path: Path, pairs: Iterable[Sequence[str]]) -> Path:
    with path.open("w", encoding="utf-8") as file:
        for number, (source, target) in enumerate(pairs):
            print(json.dumps({"id": str(number), "source": source, "target": target}, ensure_ascii=False), file=file)
    return path


def kyoto(bench: Bench, size: int) -> list[tuple[str, str]]:
    with (bench.kyoto / "documents.jsonl").open(encoding="utf-8", newline="\n") as file:
        return [(record["source"], record["target"]) for record in map(json.loads, islice(file, size))]


def figures(bench: Bench, documents: Path, *flags: object) -> list[object]:
    """The documents begin with those of kyoto-ja-en."""
    bench.run("mine", documents, *JOINT, *flags)
    return bench.score_mining()


def quality(bench: Bench) -> None:
    rows = []
    for size, flags in [
        (2000, ""),
        *((size, f"--min-score 0 --iterations {k}") for size in (2000, 1000) for k in (2, 5)),
        (2000, "--plain --min-score 0"),
    ]:
        documents = write(bench.scratch / "pairs.jsonl", kyoto(bench, size))
        rows.append([f"`{flags}`" if flags else "none", size, *figures(bench, documents, *flags.split())])
    section("The joint model on kyoto-ja-en", ["flags", "document pairs", *FIGURES], rows)


def languages(bench: Bench) -> None:
    """Documents made as kyoto-ja-en's are. The gold of each is the words that are linked in its run of sentences."""
    rows = []
    for name in LANGUAGES:
        links, gold = (bench.data / "words" / name / "gold.links").read_text().splitlines(), []
        lines = [[side.split() for side in line.split("|||", 1)] for line in islice(bench.lines(name), RUN * 2000)]
        for number in range(len(links) // RUN):
            run = range(RUN * number, RUN * (number + 1))
            points = ((k, *map(int, re.split("[-?]", link))) for k in run for link in links[k].split())
            gold.append({"id": str(number), "words": sorted({(lines[k][0][i], lines[k][1][j]) for k, i, j in points})})
        (bench.scratch / "gold.jsonl").write_text("".join(json.dumps(record) + "\n" for record in gold))
        documents = write(bench.scratch / "pairs.jsonl", bench.made_up(name, len(lines) // RUN))
        bench.run("mine", documents, *JOINT)
        scores = bench.score("mine", documents, bench.scratch / "gold.jsonl", bench.output)
        rows.append([name, len(lines) // RUN, scores["precision"], scores["coverage"], f"{scores['mean_length']:.2f}"])
    section("The joint model on other languages", ["made from", "document pairs", *FIGURES], rows)


def paper(bench: Bench) -> None:
    rows = []
    for size, threshold, iterations in PAPER:
        documents = write(bench.scratch / "pairs.jsonl", kyoto(bench, size))
        flags = "--plain", "--min-score", 0, "--llr", threshold, "--iterations", iterations
        rows.append([size, str(threshold), iterations, *figures(bench, documents, *flags)])
    section(
        "`--plain --min-score 0` under the paper's conditions", ["document pairs", "LLR", "iterations", *FIGURES], rows
    )


def comparable(lines: Iterator[str], chance: random.Random) -> Iterator[tuple[str, str]]:
    while len(run := [line.split("|||", 1) for line in islice(lines, RUN)]) == RUN:
        source, target = (run[k][0] for k in sorted(chance.sample(range(RUN), KEPT))), chance.sample(run, KEPT)
        yield "\n".join(map(str.strip, source)), "\n".join(line[1].strip() for line in target)


def sample(bench: Bench, sizes: Sequence[int]) -> None:
    """kyoto-ja-en, and then documents from the lines of its corpus that it does not use."""
    rows, first = [], kyoto(bench, 2000)
    for size in sizes:
        more = comparable(islice(bench.lines("kftt-ja-en"), RUN * 2100, None), random.Random(0))
        documents = write(bench.scratch / "pairs.jsonl", islice(chain(first, more), size))
        costs = bench.run("mine", documents, *JOINT)
        rows.append([size, *bench.score_mining(), *costs[1:]])
    section("What more text teaches the joint model", ["document pairs", *FIGURES, *COSTS[1:]], rows)


def endless(bench: Bench) -> Iterator[tuple[str, str]]:
    """Copies of the Hansards, cut differently each time. The respelt words make the vocabulary grow."""
    for copy in count():

        @cache
        def respelt(word: str, copy: int = copy) -> str:
            return f"{word}{copy}" if copy and zlib.crc32(f"{copy} {word}".encode()) % RESPELT == 0 else word

        for pair in comparable(bench.lines("hansards-en-fr"), random.Random(copy)):
            source, target = ("\n".join(" ".join(map(respelt, s.split())) for s in text.split("\n")) for text in pair)
            yield source, target


def up_to(pairs: Iterator[tuple[str, str]], tokens: float) -> Iterator[tuple[str, str]]:
    """Until both sides have that many."""
    held = [0, 0]
    while min(held) < tokens:
        yield (pair := next(pairs))
        held = [before + len(text.split()) for before, text in zip(held, pair, strict=True)]


def scale(bench: Bench, millions: Sequence[float]) -> None:
    rows = []
    for size in millions:
        documents, work = (
            write(bench.scratch / "pairs.jsonl", up_to(endless(bench), size * 1e6)),
            bench.scratch / str(size),
        )
        costs = bench.run("mine", documents, *JOINT, "--work-dir", work)
        steps = [step for step in map(json.loads, (work / "log.jsonl").open()) if step["event"] == "finished"]
        learning = sum(step["worker_seconds"] for step in steps if step["step"].startswith("joint model"))
        linking = sum(step["worker_seconds"] for step in steps if step["title"] == "link phrases")
        left = sum(file.stat().st_size for file in work.rglob("*")) / documents.stat().st_size
        rows.append([f"{size:g}", *costs, learning, linking, left])
    header = ["million tokens a side", *COSTS, "workers' seconds learning", "and linking", "work folder / input"]
    section("The joint model on more text", header, rows)


def main(arguments: list[str] | None = None) -> None:
    parser = parser_for("joint", __doc__, PARTS, "documents", "words")
    parser.add_argument("--workers", help="default: one per core")
    parser.add_argument("--documents", type=int, nargs="+", default=[2000, 5000, 15_000, 45_000], help="of sample")
    parser.add_argument("--millions", type=float, nargs="+", default=[10, 100], help="tokens a side, of scale")
    options = parser.parse_args(arguments)
    with scratch_folder() as scratch:
        bench = Bench(options.data, scratch, ["--workers", options.workers] if options.workers else [])
        parts = {
            "quality": lambda: quality(bench),
            "languages": lambda: languages(bench),
            "paper": lambda: paper(bench),
            "sample": lambda: sample(bench, options.documents),
            "scale": lambda: scale(bench, options.millions),
        }
        bench.run(
            "mine", write(scratch / "pairs.jsonl", kyoto(bench, 200)), *JOINT
        )  # So that no measured run compiles.
        for part in options.parts:
            parts[part]()


if __name__ == "__main__":
    main()
