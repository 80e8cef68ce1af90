"""Accuracy and speed of the syntax-aware aligners, and what each of their parts contributes."""

import json
import lzma
import re
import resource
import subprocess
import sys
from functools import cached_property
from itertools import islice, product
from pathlib import Path

from benchmarks.command_line import parser_for, scratch_folder
from benchmarks.markdown import section
from benchmarks.measure import PHRALIGN, measure

PUD = ("pud-en-ja", "pud-en-fr")
TIGER = {
    "smultron-en-sv": ("smultron_en_banana.xml", "smultron_sv_banana.xml", "alignments_banana_en_sv.xml"),
    "squoia-de-es": ("DW_SQUOIA_DE.xml", "DW_SQUOIA_ES.xml", "DW_alignments_squoia_de_es.xml"),
}
KFTT, KFTT_LINES = "kftt-ja-en", 100_000
LONG, SCORED = 150, 250
PASSES = {"entropy": 1, "dependency": 5, "constituent-filter": 3, "constituent": 4}
"""How often each aligner goes through the corpus, given a word model."""


class Bench:
    """Runs each command once in a scratch folder, and scores its output with score.py."""

    def __init__(self, data: Path, scratch: Path) -> None:
        self.data, self.scratch = data, scratch
        self.outputs: dict[tuple[object, ...], Path] = {}

    def run(self, *arguments: object) -> Path:
        if arguments not in self.outputs:
            self.outputs[arguments] = self.scratch / f"output-{len(self.outputs)}"
            measure(*PHRALIGN, *arguments, "-o", self.outputs[arguments])
        return self.outputs[arguments]

    def score(self, *arguments: object) -> dict[str, float]:
        command = [sys.executable, str(self.data.parent / "score.py"), *map(str, arguments)]
        return dict(json.loads(subprocess.run(command, capture_output=True, check=True).stdout))

    def write(self, name: str, text: str) -> Path:
        (self.scratch / name).write_text(text, encoding="utf-8")
        return self.scratch / name

    def trees(self, name: str) -> list[Path]:
        files = TIGER[name][:2] if name in TIGER else ("en.conllu", f"{name[-2:]}.conllu")
        return [self.data / "trees" / name / file for file in files]

    @cached_property
    def edict(self) -> Path:
        with lzma.open(self.data / "dictionaries" / "edict-ja-en.tsv.xz", "rt", encoding="utf-8") as file:
            return self.write("edict.tsv", "".join("\t".join(line[:-1].split("\t")[::-1]) + "\n" for line in file))

    @cached_property
    def kftt(self) -> list[object]:
        """The labelled pairs, with a model of the first lines."""
        folder = self.data / "words" / KFTT
        with lzma.open(folder / "corpus.txt.xz", "rt", encoding="utf-8", newline="\n") as file:
            lines = list(islice(file, KFTT_LINES))
        labelled = lines[: (folder / "gold.links").read_bytes().count(b"\n")]
        model = self.run("train", self.write("kftt.txt", "".join(lines)))
        return [self.write("labelled.txt", "".join(labelled)), "-m", model]

    def phrases(self, name: str, *options: object) -> dict[str, float]:
        corpus, folder = (self.kftt, "words") if name == KFTT else (self.trees(name), "trees")
        output = self.run("phrases", *corpus, "--aligner", "entropy", *options)
        return self.score("phrases", self.data / folder / name / "gold.links", output)

    def links(self, name: str, *options: object, command: str = "phrases") -> float:
        own = ("--aligner", "dependency", "--format", "links") if command == "phrases" else ()
        output = self.run(command, *self.trees(name), *own, *options)
        return self.score("links", self.data / "trees" / name / "gold.links", output, "--labelled-only")["f1"]

    def nodes(self, name: str, aligner: str, *options: object) -> dict[str, float]:
        folder = self.data / "trees" / name
        paired = "--sentences", folder / "sentences.tsv", "--format", "treealigner"
        output = self.run("phrases", *self.trees(name), "--aligner", aligner, *paired, *options)
        return self.score("nodes", *self.trees(name), folder / TIGER[name][2], output)


def summary(bench: Bench) -> None:
    rows: list[list[object]] = [
        ["`entropy`", KFTT, "phrases F1", bench.phrases(KFTT)["f1"]],
        [
            "`entropy` with trees and EDICT",
            PUD[0],
            "phrases F1",
            bench.phrases(PUD[0], "--dictionary", bench.edict)["f1"],
        ],
    ]
    rows += [["`dependency`", name, "links F1", bench.links(name)] for name in PUD]
    for aligner, name in product(("constituent-filter", "constituent"), TIGER):
        rows.append([f"`{aligner}`", name, "nodes F0.5", bench.nodes(name, aligner)["f05"]])
    section("Syntax-aware aligners", ["aligner", "set", "figure", "measured"], rows)


def entropy(bench: Bench) -> None:
    edict, no_rules = ("--dictionary", bench.edict), ("--rules", bench.write("none.yaml", "[]\n"))
    runs = [
        (KFTT, "default", ()),
        (KFTT, "`--beam 1`", ("--beam", 1)),
        (KFTT, "`--max-length 5`", ("--max-length", 5)),
        (PUD[0], "dictionary and rules", edict),
        (PUD[0], "rules alone", ()),
        (PUD[0], "dictionary alone", (*edict, *no_rules)),
        (PUD[0], "both, `--within-constituents`", (*edict, "--within-constituents")),
    ]
    rows = [[name, label, *bench.phrases(name, *options).values()] for name, label, options in runs]
    section("What helps `entropy`", ["set", "settings", "precision", "recall", "F1", "mean length"], rows)


def plain(bench: Bench) -> None:
    """Japanese is the source, as in the paper."""
    with lzma.open(bench.data / "dictionaries" / "edict-ja-en.tsv.xz", "rt", encoding="utf-8") as file:
        edict = "--dictionary", bench.write("edict-ja-en.tsv", file.read())
    links = (bench.data / "trees" / PUD[0] / "gold.links").read_text()
    gold = bench.write("ja-en.links", re.sub(r"(\d+)([-?])(\d+)", r"\3\2\1", links))
    runs = {
        "rules alone": (),
        "dictionary and rules": edict,
        "both, `--within-constituents`": (*edict, "--within-constituents"),
        "both, `--max-length 1024`": (*edict, "--max-length", 1024),
    }
    rows = [[KFTT, "no trees", *bench.phrases(KFTT, "--plain").values()]]
    for label, options in runs.items():
        output = bench.run("phrases", *bench.trees(PUD[0])[::-1], "--aligner", "entropy", "--plain", *options)
        rows.append([PUD[0], label, *bench.score("phrases", gold, output).values()])
    section("`entropy --plain`", ["set", "settings", "precision", "recall", "F1", "mean length"], rows)


def training_size(bench: Bench) -> None:
    """Whether `dependency --plain` lacks text: the first PUD pairs are scored, and more and more pairs follow them."""
    rows, gold = [], (bench.data / "trees" / PUD[0] / "gold.links").read_text().splitlines(keepends=True)
    sides = [file.read_text(encoding="utf-8").strip().split("\n\n") for file in bench.trees(PUD[0])]
    sizes = [SCORED, 2 * SCORED, len(gold)]
    labels = bench.write("scored.links", "".join(gold[:SCORED]))
    for size in sizes:
        corpus = [
            bench.write(f"{size}-{k}.conllu", "\n\n".join(trees[:size]) + "\n\n") for k, trees in enumerate(sides)
        ]
        outputs = [bench.run("phrases", *corpus, "--aligner", "dependency", "--plain", "--format", "links")]
        outputs += [bench.run("align", *corpus, "--aligner", aligner) for aligner in ("model1", "diagonal", "hmm")]
        rows.append([size, *(bench.score("links", labels, output, "--labelled-only")["f1"] for output in outputs)])
    header = ["training pairs", "`dependency --plain`", "`model1`", "`diagonal`", "`hmm`"]
    section(f"Links F1 on the first {SCORED} pairs of {PUD[0]}", header, rows)


def dependency(bench: Bench) -> None:
    settings = ["--n-best 1 --no-grow", "--n-best 1", "--n-best 3", "--no-grow", "", "--plain"]
    rows = [["`align`, for comparison", *(bench.links(name, command="align") for name in PUD)]]
    for flags in settings:
        label = f"`{flags}`" if flags else "default: 5 best, grown"
        rows.append([label, *(bench.links(name, *flags.split()) for name in PUD)])
    section("What helps `dependency`: links F1", ["settings", *PUD], rows)


def constituent(bench: Bench) -> None:
    methods = "forward", "reverse", "union", "intersection", "and", "sum", "sym1", "sym2"
    settings = ["", "--max-length 30", "--max-length 10", *(f"--combine {method}" for method in methods)]
    runs = [(f"`{flags}`" if flags else "default: `or`, 60", "constituent-filter", flags) for flags in settings]
    rows = []
    for label, aligner, flags in [*runs, ("`constituent`, for comparison", "constituent", "")]:
        scores = [bench.nodes(name, aligner, *flags.split()) for name in TIGER]
        rows.append([label, *(score[key] for score in scores for key in ("precision", "recall", "f05"))])
    header = ["settings", *(f"{name[-5:]} {figure}" for name in TIGER for figure in ("P", "R", "F0.5"))]
    section("What helps `constituent-filter`", header, rows)


def speed(bench: Bench) -> None:
    """Whole commands with a saved word model: starting, reading, every pass of the aligner's own, and writing."""
    corpus = bench.trees(PUD[1])
    model = bench.run("train", *corpus)
    texts = [file.read_text(encoding="utf-8") for file in corpus]
    long = [bench.write(f"long-{side}.conllu", one_long_tree(text)) for side, text in enumerate(texts)]
    rows = []
    for aligner, passes in PASSES.items():
        options = "--aligner", aligner, "-m", model
        cpu_seconds(*long, *options)  # Compiles, if need be.
        rate = round(texts[0].count("# sent_id") / cpu_seconds(*corpus, *options))
        rows.append([f"`{aligner}`", rate, passes, rate * passes, cpu_seconds(*long, *options)])
    header = ["aligner", "pairs a CPU second", "passes", "per pass", f"CPU seconds, {LONG} tokens"]
    section(f"Speed on {PUD[1]}", header, rows)


def cpu_seconds(*arguments: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    measure(*PHRALIGN, "phrases", *arguments)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def one_long_tree(conllu: str) -> str:
    """The first words of a treebank as one sentence. Those whose head is a root or is cut off hang from the first."""
    words = (row for line in conllu.split("\n") if (row := line.split("\t"))[0].isdigit())
    lines = []
    for number, row in enumerate(islice(words, LONG), 1):
        head = int(row[6]) + number - int(row[0])
        row[0], row[6] = str(number), str(0 if number == 1 else 1 if row[6] == "0" or head > LONG else head)
        lines.append("\t".join(row) + "\n")
    return "".join(lines)


PARTS = {part.__name__: part for part in (summary, entropy, plain, dependency, training_size, constituent, speed)}


def main(arguments: list[str] | None = None) -> None:
    parser = parser_for("syntax", __doc__, PARTS, "trees", "words")
    options = parser.parse_args(arguments)
    with scratch_folder() as scratch:
        bench = Bench(options.data, scratch)
        for part in options.parts:
            PARTS[part](bench)


if __name__ == "__main__":
    main()
