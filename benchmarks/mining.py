"""Quality, time and memory of `mine`, and how they grow with the number of documents."""

import json
import lzma
import random
import resource
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import phralign
from benchmarks.command_line import parser_for, scratch_folder
from benchmarks.markdown import section
from benchmarks.measure import PHRALIGN, measure
from phralign.mining.bootstrap import Bootstrap
from phralign.registry import ALIGNERS

PARTS = ("quality", "streamed", "mine-scale", "seeded-scale")
COSTS = ["wall seconds", "CPU seconds", "MB"]
RUN, KEPT = 10, 6


@dataclass
class Bench:
    data: Path
    scratch: Path
    flags: list[str]
    shrink: int = 1

    def sizes(self, smaller: int) -> tuple[int, int]:
        return smaller // self.shrink, 10 * (smaller // self.shrink)

    @property
    def kyoto(self) -> Path:
        return self.data / "documents" / "kyoto-ja-en"

    @property
    def output(self) -> Path:
        return self.scratch / "output.jsonl"

    def lines(self, name: str) -> Iterator[str]:
        with lzma.open(self.data / "words" / name / "corpus.txt.xz", "rt", encoding="utf-8", newline="\n") as file:
            yield from file

    @cached_property
    def seed(self) -> Path:
        """Trained on sentences that have no gold links."""
        (self.scratch / "seed.txt").write_text("".join(islice(self.lines("kftt-ja-en"), 1000, 101_000)), "utf-8")
        measure(*PHRALIGN, "train", self.scratch / "seed.txt", "-o", self.scratch / "seed")
        return self.scratch / "seed"

    def run(self, *arguments: object) -> list[float]:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        cost = measure(*PHRALIGN, *arguments, "-o", self.output, *self.flags)
        return [cost.seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, cost.megabytes]

    def score(self, kind: str, *files: Path) -> dict[str, float]:
        return dict(json.loads(subprocess.check_output([sys.executable, self.data.parent / "score.py", kind, *files])))

    def score_mining(self) -> list[object]:
        scores = self.score("mine", self.kyoto / "documents.jsonl", self.kyoto / "gold.jsonl", self.output)
        return [scores["precision"], scores["coverage"], f"{scores['mean_length']:.2f}"]

    def made_up(self, name: str, count: int) -> Iterator[tuple[str, str]]:
        """Document pairs. Each side keeps 6 of 10 consecutive sentences, and the target's are shuffled."""
        chance, lines = random.Random(0), self.lines(name)
        for _ in range(count):
            sources, targets = zip(*(line.rstrip("\n").split("|||", 1) for line in islice(lines, RUN)), strict=True)
            source = [sources[k] for k in sorted(chance.sample(range(RUN), KEPT))]
            yield "\n".join(map(str.strip, source)), "\n".join(map(str.strip, chance.sample(targets, KEPT)))

    def warm_up(self) -> None:
        """Fill numba's cache, so that no measured run compiles."""
        self.run("mine", self.write_pairs(200), "--iterations", 1)

    def write_collections(self, count: int) -> list[Path]:
        """The source's, the target's and the true pairs."""
        paths = [self.scratch / name for name in ("source.jsonl", "target.jsonl", "gold.tsv")]
        with paths[0].open("w") as sources, paths[1].open("w") as targets:
            for number, texts in enumerate(self.made_up("hansards-en-fr", count)):
                for file, text in zip((sources, targets), texts, strict=True):
                    print(json.dumps({"id": str(number), "text": text}), file=file)
        paths[2].write_text("".join(f"{number}\t{number}\n" for number in range(count)))
        return paths

    def write_pairs(self, count: int) -> Path:
        with (self.scratch / "pairs.jsonl").open("w", encoding="utf-8") as file:
            for source, target in self.made_up("kftt-ja-en", count):
                print(json.dumps({"source": source, "target": target}, ensure_ascii=False), file=file)
        return self.scratch / "pairs.jsonl"


def quality(bench: Bench) -> None:
    runs: list[tuple[str, Sequence[object]]] = [
        ("`mine`", []),
        ("`mine -m`", ["-m", bench.seed]),
    ]
    rows = []
    for name, flags in runs:
        costs = bench.run("mine", bench.kyoto / "documents.jsonl", *flags)
        rows.append([name, *bench.score_mining(), *costs])
    section("Mining kyoto-ja-en", ["run", "precision", "coverage", "mean length", *COSTS], rows)


def streamed(bench: Bench) -> None:
    """The gold documents are left out of the sample, as most of a large corpus is."""

    class AllButTheLast(Bootstrap):
        def draw(self, blocks: int, tokens: int) -> list[bool]:
            return [k < blocks - 1 for k in range(blocks)]

    ALIGNERS["miner"]["streamed"], folder, rows = AllButTheLast, bench.scratch / "streamed", []
    folder.mkdir()
    with (bench.kyoto / "documents.jsonl").open("rb") as file:
        (folder / "2.jsonl").write_bytes(b"".join(islice(file, 100)))
    for count in (size // bench.shrink for size in (2000, 8000, 24_000)):
        with (folder / "1.jsonl").open("w") as sample:
            for k, (source, target) in enumerate(islice(bench.made_up("kftt-ja-en", count + 200), 200, None)):
                print(json.dumps({"id": f"made up {k}", "source": source, "target": target}), file=sample)
        phralign.mine(folder, bench.output, aligner="streamed")
        bench.output.write_bytes(b"".join(bench.output.read_bytes().splitlines(True)[-100:]))
        rows.append([count, *bench.score_mining()])
    section(
        "`mine` on documents outside its sample", ["pairs learnt from", "precision", "coverage", "mean length"], rows
    )


def growth(title: str, header: Sequence[str], rows: Sequence[Sequence[float]]) -> None:
    """Two runs whose last columns are `COSTS`, and how many times the first one's the second one's are."""
    ratios = [large / small for small, large in zip(*(row[-len(COSTS) :] for row in rows), strict=True)]
    section(title, [*header, *COSTS], [*rows, ["times", *[None] * (len(header) - 1), *ratios]])


def mine_scale(bench: Bench, *flags: object) -> None:
    rows = [[count, *bench.run("mine", bench.write_pairs(count), *flags)] for count in bench.sizes(2000)]
    shown = " ".join(flag.name if isinstance(flag, Path) else str(flag) for flag in ("mine", *flags))
    growth(f"`{shown}` on more documents", ["document pairs"], rows)


def main(arguments: list[str] | None = None) -> None:
    parser = parser_for("mining", __doc__, PARTS, "documents", "words")
    parser.add_argument("--workers", help="default: one per core")
    parser.add_argument("--iterations", help="of mine in the scale parts, for a quicker trial")
    parser.add_argument("--shrink", type=int, default=1, help="divide the scale parts' sizes by this, likewise")
    options = parser.parse_args(arguments)
    with scratch_folder() as scratch:
        bench = Bench(options.data, scratch, ["--workers", options.workers] if options.workers else [], options.shrink)
        rounds = ["--iterations", options.iterations] if options.iterations else []
        parts = {
            "quality": lambda: quality(bench),
            "streamed": lambda: streamed(bench),
            "mine-scale": lambda: mine_scale(bench, *rounds),
            "seeded-scale": lambda: mine_scale(bench, "-m", bench.seed, *rounds),
        }
        bench.warm_up()
        for part in options.parts:
            parts[part]()


if __name__ == "__main__":
    main()
