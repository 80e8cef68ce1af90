"""BLEU of English-French translation with each aligner's phrase table, through Thot's decoder.

All systems share the language model, the tuning text and the way of tuning. Only the table's counts differ.
"""

import gzip
import json
import lzma
import random
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path

from benchmarks.command_line import parser_for, scratch_folder
from benchmarks.markdown import section
from benchmarks.measure import PHRALIGN, measure
from benchmarks.mining import KEPT, RUN

HERE = Path(__file__).parent
FIRST, HELD_OUT, STRIDE = 2_000, 300_000, 100
"""Training text begins after the labelled lines. Tuning and test sentences are every STRIDE-th from HELD_OUT on."""
SHORTEST, LONGEST = 6, 25
MAX_LENGTH, TRANSLATIONS = 7, 20
TESTS = {"hansards": "Hansards", "pud": "PUD"}

Pair = tuple[str, str]


def write_lines(path: Path, lines: Iterable[str]) -> None:
    path.write_text("".join(f"{line}\n" for line in lines), "utf-8")


def like_hansards(words: Iterable[str]) -> str:
    """The Hansards spell out elisions and contractions, and split at hyphens."""
    text = " ".join(words).lower().replace("’", "'")
    text = re.sub(r"\b([cdjlmnst]|\w*qu)' ", r"\1e ", re.sub("[“”«»]", '"', text))
    spelt_out = {"des": "de les", "du": "de le", "au": "à le", "aux": "à les"}
    return " ".join(spelt_out.get(word, word) for word in text.replace("-", " - ").split())


def treebank(path: Path) -> Iterator[str]:
    for tree in path.read_text("utf-8").strip().split("\n\n"):
        yield like_hansards(row[1] for line in tree.split("\n") if (row := line.split("\t"))[0].isdigit())


class Bench:
    """Keeps every file that it makes in one folder, and makes none twice."""

    def __init__(self, data: Path, folder: Path, peers_python: Path, sizes: dict[str, int], flags: list[str]) -> None:
        self.data, self.peers_python, self.sizes, self.flags = data, peers_python, sizes, flags
        self.folder = folder / "-".join(map(str, sizes.values()))
        self.folder.mkdir(parents=True, exist_ok=True)

    def made(self, name: str, make: Callable[[Path], object]) -> Path:
        path, done = self.folder / name, self.folder / f"{name}.done"
        if not done.exists():
            make(path)
            done.touch()
        return path

    def run(self, name: str, *arguments: object) -> Path:
        return self.made(name, lambda path: measure(*PHRALIGN, *arguments, *self.flags, "-o", path))

    def decoder(self, *arguments: object) -> str:
        return measure(self.peers_python, HERE / "decoder.py", *arguments).output

    def hansards(self, start: int, stop: int | None, step: int = 1) -> Iterator[Pair]:
        with lzma.open(self.data / "words/hansards-en-fr/corpus.txt.xz", "rt", encoding="utf-8", newline="\n") as file:
            for line in islice(file, start, stop, step):
                source, _, target = line.lower().partition("|||")
                yield " ".join(source.split()), " ".join(target.split())

    @cached_property
    def training(self) -> list[Pair]:
        return list(self.hansards(FIRST, FIRST + self.sizes["pairs"]))

    def corpus(self, name: str, pairs: Iterable[Pair]) -> Path:
        return self.made(name, lambda path: write_lines(path, map(" ||| ".join, pairs)))

    @property
    def text(self) -> Path:
        return self.corpus("text", self.training)

    @property
    def seed(self) -> Path:
        return self.corpus("seed", self.training[: self.sizes["seed"]])

    def write_texts(self, folder: Path) -> None:
        """The tuning and test sentences, none of which is in the training text, and the language model."""
        folder.mkdir(exist_ok=True)
        known, tune, test = dict(self.training), self.sizes["tune"], self.sizes["test"]
        pud = zip(*(treebank(self.data / f"trees/pud-en-fr/{side}.conllu") for side in ("en", "fr")), strict=True)
        held_out, pud = (
            [
                pair
                for pair in dict(pairs).items()
                if SHORTEST <= len(pair[0].split()) <= LONGEST and pair[0] not in known
            ]
            for pairs in (self.hansards(HELD_OUT, None, STRIDE), pud)
        )
        random.Random(0).shuffle(held_out)
        for name, pairs in ("tune", held_out[:tune]), ("hansards", held_out[tune : tune + test]), ("pud", pud[:test]):
            write_lines(folder / f"{name}.source", (source for source, _ in pairs))
            write_lines(folder / f"{name}.target", (target for _, target in pairs))
        write_lines(folder / "french", (target for _, target in self.training))
        self.decoder("language-model", folder / "french", folder)

    @property
    def texts(self) -> Path:
        return self.made("texts", self.write_texts)

    def write_documents(self, path: Path) -> None:
        """From the training lines after the seed. Each side keeps 6 of 10 sentences, and the target's are shuffled."""
        chance, documents = random.Random(0), []
        for first in range(self.sizes["seed"], len(self.training) - RUN + 1, RUN):
            sources, targets = zip(*self.training[first : first + RUN], strict=True)
            source = [sources[k] for k in sorted(chance.sample(range(RUN), KEPT))]
            documents.append({"source": "\n".join(source), "target": "\n".join(chance.sample(targets, KEPT))})
        write_lines(path, map(json.dumps, documents))

    def fast_align(self, path: Path) -> None:
        command = self.peers_python, HERE / "fast_align.py", self.text, self.folder
        measure(*command)
        path.write_text(measure(*command, self.sizes["pairs"]).output)

    def eflomal(self, path: Path) -> None:
        forward, reverse, python = self.folder / "forward", self.folder / "reverse", self.peers_python
        measure(python, python.with_name("eflomal-align"), "-i", self.text, "-f", forward, "-r", reverse, "--overwrite")
        measure(*PHRALIGN, "symmetrize", forward, reverse, "--method", "grow-diag-final-and", "-o", path)

    def table(self, name: str, corpus: Path, *options: object) -> Counter[Pair]:
        counts = Counter[Pair]()
        with gzip.open(self.run(f"{name}.table", "table", corpus, *options) / "phrase-table.gz") as file:
            for line in file:
                source, target, _, _, numbers = line.decode().split(" ||| ")[:5]
                counts[source, target] = round(float(numbers.split()[2]))
        return counts

    def write_system(self, folder: Path, counts: Counter[Pair]) -> None:
        """Thot's table holds the commonest translations of each phrase that it will be asked for."""
        folder.mkdir(exist_ok=True)
        lines = [line.split() for file in self.texts.glob("*.source") for line in file.read_text("utf-8").split("\n")]
        asked = {
            " ".join(words[k : k + n + 1]) for words in lines for k in range(len(words)) for n in range(MAX_LENGTH)
        }
        totals, options = Counter[str](), defaultdict[str, list[str]](list)
        for (source, target), count in counts.most_common():
            totals[target] += count
            if source in asked and len(options[source]) < TRANSLATIONS:
                options[source].append(target)
        rows = (f"{t} ||| {s} ||| {totals[t]} {counts[s, t]}" for s, targets in options.items() for t in targets)
        write_lines(folder / "tm.ttable", rows)
        self.decoder("translate", self.texts, folder, *TESTS)
        (folder / "entries").write_text(str(len(counts)))

    def report(self, title: str, systems: Sequence[tuple[str, str, Callable[[], Counter[Pair]]]]) -> None:
        """Each system has a name, a label and its counts. The others are compared with the first."""
        folders = [self.made(name, lambda path, of=of: self.write_system(path, of())) for name, _, of in systems]
        rows = [[label, int((f / "entries").read_text())] for (_, label, _), f in zip(systems, folders, strict=True)]
        for test in TESTS:
            results = json.loads(self.decoder("compare", self.texts / f"{test}.target", *(f / test for f in folders)))
            for row, (score, p) in zip(rows, results, strict=True):
                row += [f"{score:.2f}", None if p is None else f"{score - results[0][0]:+.2f} (p = {p:.3f})"]
        columns = (column for test in TESTS.values() for column in (f"{test} BLEU", "against the first row"))
        section(title, ["table", "phrase pairs", *columns], rows)


def ours(bench: Bench) -> Counter[Pair]:
    return bench.table("ours", bench.text, "-m", bench.run("model", "train", bench.text, "--no-spotting"))


def links(bench: Bench) -> None:
    def peer(name: str) -> Counter[Pair]:
        return bench.table(name, bench.text, "--links", bench.made(f"{name}.links", getattr(bench, name)))

    systems = [
        ("ours.system", "our links", lambda: ours(bench)),
        ("fast_align.system", "fast_align's links", lambda: peer("fast_align")),
        ("eflomal.system", "eflomal's links", lambda: peer("eflomal")),
    ]
    bench.report(f"Tables from {bench.sizes['pairs']:,} sentence pairs", systems)


def found_in(results: Path) -> list[Pair]:
    with results.open(encoding="utf-8", newline="\n") as file:
        return [(pair["source_text"], pair["target_text"]) for line in file for pair in json.loads(line)["pairs"]]


def entropy(bench: Bench) -> None:
    def phrases(name: str, *options: str) -> list[Pair]:
        model = bench.run("model", "train", bench.text, "--no-spotting")
        return found_in(
            bench.run(f"{name}.jsonl", "phrases", bench.text, "-m", model, "--aligner", "entropy", *options)
        )

    def alone() -> Counter[Pair]:
        return bench.table("plain", bench.corpus("plain.text", phrases("plain", "--plain")))

    systems = [
        ("ours.system", "our links", lambda: ours(bench)),
        ("entropy.system", "with `entropy`'s phrases", lambda: ours(bench) + Counter(phrases("entropy"))),
        ("alone.system", "trained on those of `--plain` alone, as in the paper", alone),
    ]
    bench.report("Entropy merging's phrases", systems)


def mined(bench: Bench, miners: Sequence[str] = ("bootstrap",)) -> None:
    def with_phrases(miner: str) -> Counter[Pair]:
        documents = bench.made("documents.jsonl", bench.write_documents)
        seeded = ["-m", bench.run("seed.model", "train", bench.seed)] if miner == "bootstrap" else []
        results = bench.run(f"{miner}.jsonl", "mine", documents, "--aligner", miner, *seeded)
        return bench.table("seed", bench.seed) + Counter(found_in(results))

    systems = [("seed.system", "the seed", lambda: bench.table("seed", bench.seed))]
    for miner in miners:
        label = "with the phrases of `mine -m`" if miner == "bootstrap" else f"with those of `mine --aligner {miner}`"
        systems.append((f"{miner}.system", label, lambda miner=miner: with_phrases(miner)))
    documents = (bench.sizes["pairs"] - bench.sizes["seed"]) // RUN
    bench.report(f"A seed of {bench.sizes['seed']:,} pairs, and {documents:,} pairs of comparable documents", systems)


PARTS = {
    "links": links,
    "entropy": entropy,
    "mined": mined,
    "joint": lambda bench: mined(bench, ("bootstrap", "joint")),
}
SIZES = {
    "pairs": (20_000, "training pairs"),
    "seed": (1_000, "of those, the seed; the rest become documents"),
    "tune": (300, "tuning sentences"),
    "test": (1_000, "most sentences of each test"),
}


def main(arguments: list[str] | None = None) -> None:
    parser = parser_for("translation", __doc__, PARTS, "words", "trees")
    for name, (default, meaning) in SIZES.items():
        parser.add_argument(f"--{name}", type=int, default=default, metavar="N", help=f"{meaning}; default: {default}")
    parser.add_argument("--peers-python", type=Path, default=Path(sys.executable), help="a Python that has the peers")
    parser.add_argument("--cache", type=Path, help="keep each row's files here, and run no row that is there")
    parser.add_argument("--workers", help="default: one per core")
    options = parser.parse_args(arguments)
    sizes, flags = (
        {name: getattr(options, name) for name in SIZES},
        ["--workers", options.workers] * bool(options.workers),
    )
    with scratch_folder() as scratch:
        bench = Bench(options.data, options.cache or scratch, options.peers_python, sizes, flags)
        for part in options.parts:
            PARTS[part](bench)


if __name__ == "__main__":
    main()
