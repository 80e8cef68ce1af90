"""Quality of `pair` on documents and on piles of sentences, and how its time, memory and disk grow."""

import datetime
import json
import lzma
import os
import random
import shutil
import string
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

from benchmarks.command_line import parser_for, scratch_folder
from benchmarks.markdown import section
from benchmarks.measure import PHRALIGN, measure
from benchmarks.mining import COSTS, Bench

PARTS = ("news", "few-partners", "sparse-news", "piles", "made-piles", "undated", "dated")
QUALITY = ["precision", "recall", "F1"]
COPY, PER_DAY = 100_000, 1000
MADE_PILES = {
    "kftt-ja-en": (2000, 200, 3000),
    "tsinghua-zh-en": (500, 200, 2000),
    "rwth-de-en": (300, 100, 3000),
    "ges-en-sv": (1000, 1000, 500),
    "xlwa-en-ru": (200, 100, 400),
}
"""The piles that settings were chosen on: pairs in the seed, pairs hidden, and other lines on each side."""


def write_pile(data: Path, name: str, folder: Path) -> Path:
    """In the layout of `piles/`, from distinct pairs of a corpus that have at least five words a side."""
    seed, hidden, others = MADE_PILES[name]
    with lzma.open(data / "words" / name / "corpus.txt.xz", "rt", encoding="utf-8", newline="\n") as file:
        pairs = [[side.strip() for side in line.split("|||", 1)] for line in islice(file, 100_000)]
    for side in 0, 1:
        pairs = list({pair[side]: pair for pair in pairs if len(pair[side].split()) >= 5}.values())
    chance = random.Random(0)
    pairs = chance.sample(pairs, seed + hidden + 2 * others)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "seed.txt").write_text("".join(f"{a} ||| {b}\n" for a, b in pairs[:seed]), "utf-8")
    places = []
    for side, file_name in enumerate(("source.txt", "target.txt")):
        chosen = [*range(seed, seed + hidden), *range(seed + hidden + side, len(pairs), 2)]
        chance.shuffle(chosen)
        (folder / file_name).write_text("".join(pairs[k][side] + "\n" for k in chosen), "utf-8")
        places.append({k: line for line, k in enumerate(chosen, 1)})
    (folder / "gold.tsv").write_text("".join(f"{places[0][k]}\t{places[1][k]}\n" for k in range(seed, seed + hidden)))
    return folder


def scored(bench: Bench, gold: Path, *arguments: object) -> list[float]:
    costs = bench.run("pair", *arguments)
    return [*bench.score("pair", gold, bench.output).values(), *costs]


def trained(bench: Bench, seed: Path) -> Path:
    shutil.rmtree(model := bench.scratch / "model", ignore_errors=True)
    measure(*PHRALIGN, "train", seed, "--tokenize", "-o", model)
    return model


def news(bench: Bench) -> None:
    folder = bench.data / "documents" / "news-si-en"
    files = [folder / name for name in ("gold.tsv", "source.jsonl.xz", "target.jsonl.xz")]
    runs = {"`pair -m`": ["-m", trained(bench, folder / "seed.txt.xz")], "`pair`": ["--tokenize"]}
    rows = [[name, *scored(bench, *files, *flags)] for name, flags in runs.items()]
    section("Pairing news-si-en", ["run", *QUALITY, *COSTS], rows)


def few_partners(bench: Bench) -> None:
    """One document in ten has its partner. Of the other pairs, half lose their source and half their target."""
    *sides, gold = bench.write_collections(count := 19_000 // bench.shrink)
    fates = random.Random(0).choices(range(3), (9, 9, 1), k=count)
    for side, path in enumerate((*sides, gold)):
        lines = zip(path.read_text().splitlines(True), fates, strict=True)
        path.write_text("".join(line for line, fate in lines if fate in (side, 2)))
    runs = {"by default": [], "`--min-score 1.05`": ["--min-score", 1.05]}
    rows = [[name, *scored(bench, gold, *sides, *flags)] for name, flags in runs.items()]
    section("`pair` where one document in ten has a partner", ["choice", *QUALITY, *COSTS], rows)


def write_sparse_news(data: Path, folder: Path) -> list[Path]:
    """news-si-en, whose pairs meet the same fates as in `few_partners`. Gives the true pairs and both sides."""
    news, paths = data / "documents" / "news-si-en", [folder / name for name in ("gold.tsv", "si.jsonl", "en.jsonl")]
    pairs = [line.split("\t") for line in (news / "gold.tsv").read_text().splitlines()]
    fated = list(zip(pairs, random.Random(0).choices(range(3), (9, 9, 1), k=len(pairs)), strict=True))
    paths[0].write_text("".join(f"{source}\t{target}\n" for (source, target), fate in fated if fate == 2))
    for side, name in enumerate(("source", "target")):
        lost = {pair[side] for pair, fate in fated if fate == 1 - side}
        with lzma.open(news / f"{name}.jsonl.xz") as lines:
            paths[1 + side].write_bytes(b"".join(line for line in lines if json.loads(line)["id"] not in lost))
    return paths


def sparse_news(bench: Bench) -> None:
    files = write_sparse_news(bench.data, bench.scratch)
    model = trained(bench, bench.data / "documents" / "news-si-en" / "seed.txt.xz")
    runs = {"`pair -m`": ["-m", model], "`pair`": ["--tokenize"]}
    rows = [[name, *scored(bench, *files, *flags)] for name, flags in runs.items()]
    section("news-si-en with one pair in 19 left whole", ["run", *QUALITY, *COSTS], rows)


def piles(bench: Bench, title: str, folders: list[Path]) -> None:
    rows = []
    for folder in folders:
        files = [folder / name for name in ("gold.tsv", "source.txt", "target.txt")]
        for name, flags in ("of the seed", ["-m", trained(bench, folder / "seed.txt")]), ("none", []):
            rows.append([folder.name, name, *scored(bench, *files, "--lines", *flags)])
    section(title, ["piles", "model", *QUALITY, *COSTS], rows)


def undated(bench: Bench) -> None:
    rows = []
    for count in bench.sizes(10_000):
        *sides, gold = bench.write_collections(count)
        rows.append([count, *scored(bench, gold, *sides)])
    section("`pair` with no model and no dates", ["documents a side", *QUALITY, *COSTS], rows)


def write_dated(bench: Bench, copies: int) -> list[Path]:
    """Each copy of the same pairs has later dates and other capital letters, so that its names are new words."""
    pairs, paths = list(bench.made_up("hansards-en-fr", COPY // bench.shrink)), []
    for side, name in enumerate(("source", "target")):
        paths.append(bench.scratch / f"{name}-{copies}")
        paths[-1].mkdir()
        for copy in range(copies):
            capitals = string.ascii_uppercase.encode()
            respelling = bytes.maketrans(capitals, capitals[copy:] + capitals[:copy])
            with (paths[-1] / f"{copy:02}.jsonl").open("wb") as file:
                for number, texts in enumerate(pairs, copy * len(pairs)):
                    date = datetime.date(2000, 1, 1) + datetime.timedelta(number // PER_DAY + side * (number % 3))
                    record = json.dumps({"id": number, "date": str(date), "text": texts[side]}, ensure_ascii=False)
                    file.write(record.encode().translate(respelling) + b"\n")
    (gold := bench.scratch / "gold.tsv").write_text("".join(f"{k}\t{k}\n" for k in range(copies * len(pairs))))
    return [gold, *paths]


def size_on_disk(folder: Path) -> int:
    total = 0
    for root, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):
                total += os.path.getsize(os.path.join(root, name))
    return total


@contextmanager
def sampled_sizes(folder: Path) -> Iterator[list[int]]:
    sizes, ended = [0], threading.Event()

    def sample() -> None:
        while not ended.wait(2):
            sizes.append(size_on_disk(folder))

    (sampler := threading.Thread(target=sample)).start()
    try:
        yield sizes
    finally:
        ended.set()
        sampler.join()


def dated(bench: Bench) -> None:
    rows: list[list[object]] = []
    for copies in 1, 10:
        files, work, count = write_dated(bench, copies), bench.scratch / "work", copies * (COPY // bench.shrink)
        with sampled_sizes(work) as sizes:
            figures = scored(bench, *files, "--work-dir", work)
        text = sum(map(size_on_disk, files[1:]))
        rows.append([count, *figures, round(figures[-2] / count * 1e6), max(sizes) / text])
        shutil.rmtree(work)
    header = ["documents a side", *QUALITY, *COSTS, "CPU microseconds a document", "work folder over text"]
    section(f"`pair` on {PER_DAY:,} documents a day", header, rows)


def main(arguments: list[str] | None = None) -> None:
    parser = parser_for("pairing", __doc__, PARTS, "documents", "piles", "words")
    parser.add_argument("--workers", help="default: one per core")
    parser.add_argument("--shrink", type=int, default=1, help="divide the made-up collections' sizes by this")
    options = parser.parse_args(arguments)
    with scratch_folder() as scratch:
        data = options.data
        bench = Bench(data, scratch, ["--workers", options.workers] if options.workers else [], options.shrink)
        parts = {
            "news": lambda: news(bench),
            "few-partners": lambda: few_partners(bench),
            "sparse-news": lambda: sparse_news(bench),
            "piles": lambda: piles(bench, "`pair --lines`", sorted((data / "piles").iterdir())),
            "made-piles": lambda: piles(
                bench, "The piles for choosing settings", [write_pile(data, n, scratch / n) for n in MADE_PILES]
            ),
            "undated": lambda: undated(bench),
            "dated": lambda: dated(bench),
        }
        bench.run("pair", *bench.write_collections(200)[:2], "--lines", "--rounds", 1)  # Fills numba's cache.
        for part in options.parts:
            parts[part]()


if __name__ == "__main__":
    main()
