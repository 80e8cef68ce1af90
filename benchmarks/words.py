"""Accuracy, time and memory of word alignment and phrase tables, beside fast_align and eflomal in the same run."""

import filecmp
import json
import lzma
import statistics
import subprocess
import sys
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from benchmarks.command_line import parser_for, scratch_folder
from benchmarks.markdown import section
from benchmarks.measure import PHRALIGN, Cost, measure

HERE = Path(__file__).parent
HANSARDS, KFTT = "hansards-en-fr", "kftt-ja-en"
ROWS = [
    (HANSARDS, 10_000),
    (HANSARDS, 100_000),
    (KFTT, 100_000),
    ("rwth-de-en", None),
    ("tsinghua-zh-en", None),
    ("ges-en-sv", None),
    ("xlwa-en-es", None),
    ("xlwa-en-hu", None),
    ("xlwa-en-ru", None),
]
PEERS = ("fast_align", "eflomal")
PARTS = ("speed", "accuracy", "scale")
RUNS = 5
"""A run of seconds feels a busy spell of the machine that a peer's minutes average out, so the median is taken."""


@dataclass(frozen=True)
class Corpus:
    name: str
    folder: Path

    @property
    def pairs(self) -> int:
        return count_lines(self.folder / "text")


def count_lines(path: Path) -> int:
    with path.open("rb") as file:
        return sum(1 for _ in file)


class Bench:
    """Makes the inputs and runs the aligners in a scratch folder."""

    def __init__(self, data: Path, scratch: Path, peers_python: Path, most: int | None) -> None:
        self.data, self.scratch, self.peers_python, self.most = data, scratch, peers_python, most
        self.costs: dict[tuple[str, Path], Cost] = {}

    def corpus(self, name: str, lines: int | None) -> Corpus:
        """The first lines of a set, uncompressed, and lower-cased for the peers, which do not fold case themselves."""
        lines = min(filter(None, [lines, self.most]), default=None)
        folder = self.scratch / f"{name}-{lines}"
        if not folder.exists():
            folder.mkdir()
            with (
                lzma.open(self.data / "words" / name / "corpus.txt.xz") as source,
                open(folder / "text", "wb") as text,
                open(folder / "lower", "wb") as lower,
            ):
                for line in islice(source, lines):
                    text.write(line)
                    lower.write(line.decode().lower().encode())
            with open(self.data / "words" / name / "gold.links", "rb") as gold:
                (folder / "gold").write_bytes(b"".join(islice(gold, lines)))
        return Corpus(name, folder)

    def align(self, aligner: str, corpus: Corpus) -> Cost:
        """Runs the aligner only if it has not run on this corpus."""
        return self.costs.get((aligner, corpus.folder)) or self.run(aligner, corpus)

    def run(self, aligner: str, corpus: Corpus) -> Cost:
        folder = corpus.folder
        commands = {
            "phralign": [*PHRALIGN, "align", folder / "text", "-o", folder / "links"],
            "fast_align": [self.peers_python, HERE / "fast_align.py", folder / "lower", folder],
            "eflomal": [
                *(self.peers_python, self.peers_python.with_name("eflomal-align")),
                *("-i", folder / "lower", "-f", folder / "forward", "-r", folder / "reverse"),
            ],
        }
        self.costs[aligner, folder] = measure(*commands[aligner])
        return self.costs[aligner, folder]

    def table(self, corpus: Corpus) -> Cost:
        self.align("phralign", corpus)
        folder = corpus.folder
        return measure(*PHRALIGN, "table", folder / "text", "--links", folder / "links", "-o", folder / "table")

    def error_rate(self, aligner: str, corpus: Corpus) -> float:
        self.align(aligner, corpus)
        folder, labelled = corpus.folder, count_lines(corpus.folder / "gold")
        if aligner == "phralign":
            return self.score(folder / "gold", folder / "links")
        found = folder / f"{aligner}.links"
        if aligner == "fast_align":
            found.write_text(
                measure(self.peers_python, HERE / "fast_align.py", folder / "lower", folder, labelled).output
            )
            return self.score(folder / "gold", found)
        rates = []
        for method in ("intersect", "grow-diag", "grow-diag-final-and"):
            measure(*PHRALIGN, "symmetrize", folder / "forward", folder / "reverse", "--method", method, "-o", found)
            rates.append(self.score(folder / "gold", found))
        return min(rates)

    def score(self, gold: Path, links: Path) -> float:
        command = [sys.executable, self.data.parent / "score.py", "links", gold, links]
        return float(json.loads(subprocess.check_output(command))["aer"])

    def warm_up(self, tables: bool) -> None:
        """Fill numba's cache, so that no measured run compiles."""
        corpus = self.corpus(HANSARDS, 1000)
        measure(*PHRALIGN, "align", corpus.folder / "text", "-o", corpus.folder / "warm")
        if tables:
            links, table = corpus.folder / "warm", corpus.folder / "warm-table"
            measure(*PHRALIGN, "table", corpus.folder / "text", "--links", links, "-o", table)


def accuracy(bench: Bench, peers: list[str]) -> None:
    aligners = [*peers, "phralign"]
    corpora = [bench.corpus(name, lines) for name, lines in ROWS]
    rates = [[bench.error_rate(aligner, corpus) for aligner in aligners] for corpus in corpora]
    rows = [[corpus.name, corpus.pairs, *row] for corpus, row in zip(corpora, rates, strict=True)]
    rows.append(["mean", None, *map(statistics.fmean, zip(*rates, strict=True))])
    section("Alignment error rate (%)", ["set", "pairs", *aligners], rows)
    if peers:
        print(
            "The peers align lower-cased text. fast_align's links are grow-diag-final-and, the only kind that its\n"
            "systran-align build gives. eflomal's are the best of intersect, grow-diag and grow-diag-final-and.\n"
        )


def cost_table(title: str, runs: list[tuple[Corpus, dict[str, Cost]]]) -> None:
    rows = []
    for corpus, costs in runs:
        for job, cost in costs.items():
            ratio = costs["fast_align"].seconds / cost.seconds if "fast_align" in costs else None
            rows.append([corpus.name, corpus.pairs, job, cost.seconds, round(cost.megabytes), ratio])
    section(title, ["set", "pairs", "job", "seconds", "peak MB", "speed against fast_align"], rows)


def median_run(job: str, runs: list[Cost]) -> dict[str, Cost]:
    ordered = sorted(runs, key=lambda cost: cost.seconds)
    return {f"{job} ({ordered[0].seconds:.1f} to {ordered[-1].seconds:.1f} s)": ordered[len(runs) // 2]}


def speed(bench: Bench, peers: list[str], names: list[str]) -> None:
    runs = []
    for corpus in (bench.corpus(name, 100_000) for name in names):
        before = [bench.run("phralign", corpus) for _ in range(RUNS // 2)]
        costs = {peer: bench.align(peer, corpus) for peer in peers}
        after = [bench.run("phralign", corpus) for _ in range(RUNS - len(before))]
        costs |= median_run("`align`", before + after)
        costs["`table --links`"] = bench.table(corpus)
        runs.append((corpus, costs))
    cost_table("Speed: whole process, both directions", runs)
    text, model = runs[0][0].folder / "text", bench.scratch / "model"
    measure(*PHRALIGN, "train", text, "-o", model)
    medians = sorted(float(measure(sys.executable, HERE / "one_pair.py", model, text).output) for _ in range(RUNS))
    spread = f"{medians[RUNS // 2]:.0f} µs ({medians[0]:.0f} to {medians[-1]:.0f})"
    print(f"One {names[0]} pair from Python, with the model loaded, takes a median of {spread}.\n", flush=True)


def scale(bench: Bench, peers: list[str]) -> None:
    corpus = bench.corpus(HANSARDS, None)
    costs = {peer: bench.align(peer, corpus) for peer in peers}
    bench.align("phralign", corpus)
    links, again, same = corpus.folder / "links", corpus.folder / "again", True
    runs: dict[str, list[Cost]] = {"--workers 2": [], "--workers 1": [], "--workers 2 --ray local": []}
    for _ in range(RUNS):
        for flags, found in runs.items():
            found.append(measure(*PHRALIGN, "align", corpus.folder / "text", *flags.split(), "-o", again))
            same &= filecmp.cmp(links, again, shallow=False)
    for flags, found in runs.items():
        costs |= median_run(f"`align {flags}`", found)
    two, one, ray = list(costs.values())[-3:]
    costs["`table --links`"] = bench.table(corpus)
    cost_table("Scale: the whole corpus", [(corpus, costs)])
    print(
        f"Two workers are {one.seconds / two.seconds:.2f} times as fast as one. "
        f"Ray takes {ray.seconds / two.seconds:.2f} times as long as threads.\n"
        f"All runs' links {'are the same bytes' if same else 'DIFFER'}, "
        f"with an error rate of {bench.error_rate('phralign', corpus):.2f}%.\n"
    )
    if not same:
        sys.exit("The links depend on the workers or the runtime.")


def main(arguments: list[str] | None = None) -> None:
    parser = parser_for("words", __doc__, PARTS, "words")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS, help="default: both; give none for none")
    parser.add_argument("--scale-peers", nargs="*", choices=PEERS, default=(), help="peers for the whole Hansards")
    parser.add_argument("--peers-python", type=Path, default=Path(sys.executable), help="a Python that has the peers")
    parser.add_argument("--timed", nargs="+", default=[HANSARDS], metavar="SET", help="the sets of the speed part")
    parser.add_argument("--most", type=int, metavar="N", help="use at most N pairs of each set, for a quick trial")
    options = parser.parse_args(arguments)
    with scratch_folder() as scratch:
        bench = Bench(options.data, scratch, options.peers_python, options.most)
        bench.warm_up(tables=set(options.parts) != {"accuracy"})
        if "speed" in options.parts:  # First, so that the peers run between the runs that they are compared with.
            speed(bench, options.peers, options.timed)
        if "accuracy" in options.parts:
            accuracy(bench, options.peers)
        if "scale" in options.parts:
            scale(bench, options.scale_peers)


if __name__ == "__main__":
    main()
