"""Accuracy of --encoder, --gold, --encoder-sample and train -m, and the encoder's speed beside SimAlign's.

The first 100 gold lines of each set are those that --gold learns from. The others are scored.
"""

import hashlib
import json
import resource
import statistics
import subprocess
import sys
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from unittest.mock import patch

import numpy as np

import phralign
from benchmarks.command_line import parser_for, scratch_folder
from benchmarks.markdown import section
from benchmarks.measure import PHRALIGN, measure
from benchmarks.words import HANSARDS, HERE, ROWS, Bench
from phralign.formats.bitext.corpus import read_tokens
from phralign.words.evidence import encoding, similarity

PARTS = ("gold", "encoder", "sample", "further", "speed")
NAMED = {f"{name}-{lines}" if lines else name: (name, lines) for name, lines in ROWS}
LEARNT = 100


def head(file: Path, lines: int, out: Path) -> Path:
    with file.open("rb") as source:
        out.write_bytes(b"".join(islice(source, lines)))
    return out


class Row:
    def __init__(self, bench: Bench, name: str, resources: phralign.Resources) -> None:
        self.bench, self.name, self.resources = bench, name, resources
        self.folder = bench.corpus(*NAMED[name]).folder
        self.text, self.gold = self.folder / "text", (self.folder / "gold").read_text().splitlines()
        self.learnt = head(self.folder / "gold", LEARNT, self.folder / "learnt")
        self.labelled = head(self.text, len(self.gold), self.folder / "labelled")

    def score(self, links: Iterable[object]) -> float:
        for name, lines in (("held", self.gold), ("found", links)):
            (self.folder / name).write_text("".join(f"{line}\n" for line in islice(lines, LEARNT, len(self.gold))))
        rate = self.bench.score(self.folder / "held", self.folder / "found")
        print(f"{self.name}: {rate:.2f}", file=sys.stderr, flush=True)
        return rate

    def aligned(self, corpus: Path, **options: object) -> float:
        phralign.align(corpus, self.folder / "links", resources=self.resources, **options)
        return self.score((self.folder / "links").read_text().splitlines())

    def model(self, **options: object) -> phralign.Model:
        return phralign.train(self.text, spotting=False, resources=self.resources, **options)

    def simalign(self, encoder: str) -> float:
        """The better of its methods Argmax and Itermax."""
        held = self.folder / "held-text"
        held.write_bytes(b"".join(self.labelled.read_bytes().splitlines(keepends=True)[LEARNT:]))
        measure(self.bench.peers_python, HERE / "simalign_links.py", encoder, held, self.folder)
        methods = ((self.folder / method).read_text().splitlines() for method in ("inter", "itermax"))
        return min(self.score([""] * LEARNT + links) for links in methods)


def remembering(folder: Path):
    """Keeps the encoder's results on disk, so that the columns of a row encode its text once."""

    def similarity_of(encoder, block, numbers):
        sides = block.source.tolist(), block.target.tolist()
        key = [encoder.checksum, similarity.SHARPNESS, [[side[k] for k in numbers] for side in sides]]
        file = folder / f"{hashlib.sha256(json.dumps(key).encode()).hexdigest()}.npy"
        if not file.exists():
            np.save(file, similarity.similarity_of(encoder, block, numbers))
        return np.load(file)

    folder.mkdir(exist_ok=True)
    return patch.object(encoding, "similarity_of", similarity_of)


def report(title: str, header: Sequence[str], rows: Sequence[Row], rates: Sequence[Sequence[float | None]]) -> None:
    means = [None if None in column else statistics.fmean(column) for column in zip(*rates, strict=True)]
    body = [[row.name, *own] for row, own in zip(rows, rates, strict=True)]
    section(f"{title}: alignment error rate (%)", ["set", *header], [*body, ["mean", *means]])


def with_encoder(row: Row, encoder: str, has_peer: bool, decode_only: bool) -> list[float | None]:
    corpus, options = (row.labelled, {"model": row.model()}) if decode_only else (row.text, {})
    rates = [row.aligned(corpus, **options), row.simalign(encoder) if has_peer else None]
    return rates + [row.aligned(corpus, encoder=encoder, gold=gold, **options) for gold in (None, row.learnt)]


def further(bench: Bench, resources: phralign.Resources) -> None:
    folder, found = bench.data / "trees" / "pud-en-fr", bench.scratch / "pud.links"
    old, new = (
        list(read_tokens(corpus, phralign.Reading()))
        for corpus in (bench.corpus(HANSARDS, 100_000).folder / "text", (folder / "en.conllu", folder / "fr.conllu"))
    )
    gold, rows = bench.scratch / "pud.gold", []
    gold.write_text("".join((folder / "gold.links").read_text().splitlines(keepends=True)[LEARNT:]))
    saved = phralign.train(old, spotting=False, resources=resources)
    ways = {"the new text alone": (new, None), "train -m": (new, saved), "both texts": (old + new, None)}
    models = {"the saved model": saved}
    models |= {
        way: phralign.train(text, model=seed, spotting=False, resources=resources) for way, (text, seed) in ways.items()
    }
    for way, model in models.items():
        found.write_text("".join(f"{links}\n" for links in model.align_many(new[LEARNT:])))
        command = [sys.executable, bench.data.parent / "score.py", "links", gold, found, "--labelled-only"]
        rows.append([way, float(json.loads(subprocess.check_output(command))["aer"])])
    section("From 100,000 Hansards pairs to PUD English-French", ["model", "alignment error rate (%)"], rows)


def speed(row: Row, encoder: str, pairs: int) -> None:
    """Whole commands, with loading, on one thread each."""
    text, rows = head(row.text, pairs, row.folder / "timed"), []
    commands = {
        "phralign": [*PHRALIGN, "align", text, "--encoder", encoder, "--workers", 1, "-o", row.folder / "links"],
        "SimAlign": [row.bench.peers_python, HERE / "simalign_links.py", encoder, text, row.folder],
    }
    for name, command in commands.items():
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        seconds = measure(*command).seconds
        rows.append([name, seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before])
    rows.append(["ratio", *(peer / own for own, peer in zip(rows[0][1:], rows[1][1:], strict=True))])
    section(f"The first {pairs:,} pairs of {row.name}", ["aligner", "seconds", "CPU seconds"], rows)


def main() -> None:
    parser = parser_for("encoder", __doc__, PARTS, "words", "trees")
    parser.add_argument("--rows", nargs="+", choices=NAMED, default=list(NAMED), help="default: all; speed: the first")
    parser.add_argument("--encoder", default="google-bert/bert-base-multilingual-cased")
    parser.add_argument("--simalign-python", type=Path, help="a Python that has SimAlign; without it, no peer is run")
    parser.add_argument("--decode-only", action="store_true", help="encode only the gold lines, with a default model")
    parser.add_argument("--sample", type=int, default=2000, help="pairs to encode for the part sample")
    parser.add_argument("--timed", type=int, default=1000, help="pairs to align for the part speed")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the encoder's results between runs")
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    resources, has_peer = phralign.Resources(workers=given.workers), bool(given.simalign_python)
    with scratch_folder() as scratch, remembering(given.cache or scratch / "cache"):
        bench = Bench(given.data, scratch, given.simalign_python, None)
        rows = [Row(bench, name, resources) for name in given.rows]
        if "gold" in given.parts:
            rates = [
                [row.aligned(row.labelled, model=row.model(gold=gold)) for gold in (None, row.learnt)] for row in rows
            ]
            report("Gold links", ["default", "--gold"], rows, rates)
        if "encoder" in given.parts:
            rates = [with_encoder(row, given.encoder, has_peer, given.decode_only) for row in rows]
            title = "An encoder in decoding only" if given.decode_only else "An encoder"
            report(title, ["default", "SimAlign", "--encoder", "--encoder --gold"], rows, rates)
        if "sample" in given.parts:
            ways = {}, {"encoder": given.encoder, "encoder_sample": given.sample}
            rates = [[row.aligned(row.labelled, model=row.model(**way)) for way in ways] for row in rows]
            report("A sample", ["default", f"--encoder-sample {given.sample}"], rows, rates)
        if "further" in given.parts:
            further(bench, resources)
        if "speed" in given.parts and has_peer:
            speed(rows[0], given.encoder, given.timed)


if __name__ == "__main__":
    main()
