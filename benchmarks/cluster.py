"""What a run on Ray costs: its overhead, the shards' shares, the driver's memory, and the cost model's figures."""

import filecmp
import lzma
import math
import os
import shutil
import subprocess
import time
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from benchmarks.command_line import parser_for, scratch_folder
from benchmarks.hosts import titled
from benchmarks.markdown import section
from benchmarks.measure import PHRALIGN, measure
from phralign.engine.step import MAX_BATCH, batch_size
from phralign.engine.storage.log import read_log
from phralign.engine.storage.store import Store

SIZES = (10_000, 100_000, None)
SHARDS = 4
COUNT_BYTES, ENTRY_BYTES = 16, 8


class Profile(NamedTuple):
    """One `align` in one process. Sizes are in bytes, and a pass is one iteration over the whole corpus."""

    pairs: int
    blocks: int
    passes: int
    core_seconds: float
    text: int
    stored: int
    """The blocks as read, and again in the model's word ids, which are of about the same size."""
    encoded: int
    counts_sent: int
    """In one pass."""
    links: int
    entries: int
    vocabularies: int


def first_pairs(data: Path, count: int | None, scratch: Path) -> Path:
    corpus = scratch / f"{count}.txt"
    if not corpus.exists():
        with lzma.open(data / "words" / "hansards-en-fr" / "corpus.txt.xz") as source, corpus.open("wb") as file:
            file.writelines(islice(source, count))
    return corpus


def events(work: Path, name: str) -> list[dict[str, Any]]:
    return [record for record in read_log(Store(str(work), 0)) if record["event"] == name]


def profile(corpus: Path, scratch: Path) -> Profile:
    work, links = scratch / "profile", scratch / "profile.links"
    shutil.rmtree(work, ignore_errors=True)
    before = os.times()
    measure(*PHRALIGN, "align", corpus, "-o", links, "--work-dir", work)
    after = os.times()
    steps = events(work, "finished")
    pairs, blocks = steps[-1]["total"], steps[-1]["items"]
    passes = [step for step in steps if step["counts_sent"] and step["total"] == pairs]

    def size(pattern: str) -> int:
        return sum(file.stat().st_size for file in work.glob(f"{pattern}/*"))

    return Profile(
        pairs,
        blocks,
        len(passes),
        after.children_user + after.children_system - before.children_user - before.children_system,
        corpus.stat().st_size,
        2 * size("*.blocks"),
        size("*.blocks"),
        passes[-1]["counts_sent"] * COUNT_BYTES,
        links.stat().st_size,
        steps[-1]["table_size"],
        size("*.vocabulary"),
    )


def costs(profiles: list[Profile]) -> None:
    rows = {
        "blocks": lambda p: p.blocks,
        "passes over the whole corpus": lambda p: p.passes,
        "compute, whole process (core s)": lambda p: p.core_seconds,
        "compute (core µs a pair)": lambda p: 1e6 * p.core_seconds / p.pairs,
        "text (kB a block)": lambda p: p.text // p.blocks // 1000,
        "read in a pass (kB a block)": lambda p: p.encoded // p.blocks // 1000,
        "counts sent in a pass (kB a block)": lambda p: p.counts_sent // p.blocks // 1000,
        "links (kB a block)": lambda p: p.links // p.blocks // 1000,
        "table (entries)": lambda p: p.entries,
        "vocabularies (MB)": lambda p: p.vocabularies / 1e6,
    }
    header = ["pairs", *(f"{p.pairs:,}" for p in profiles)]
    section("Cost of align", header, [[name, *map(figure, profiles)] for name, figure in rows.items()])


class Rates(NamedTuple):
    counts: float
    """Bytes of counts that one aggregator sums in a second."""
    leases: float
    """Leases that the queue gives in a second of its CPU."""
    driver_blocks: float
    """Blocks that the driver hands out in a second of its CPU."""
    driver_text: float
    """Bytes of text that the driver reads and cuts in a second."""


def rates(corpus: Path) -> Rates:
    import numpy as np

    from phralign import Resources
    from phralign.engine.aggregator import Aggregator
    from phralign.engine.counts import Counts
    from phralign.engine.driver import open_engine
    from phralign.engine.storage.store import Piece
    from phralign.engine.table import Rows
    from phralign.engine.worker import Expectation
    from phralign.formats.bitext.corpus import read_pairs

    next(read_pairs(corpus))  # Loads the kernels.
    started = time.process_time()
    text = sum(len(run.source) + len(run.target) for run in read_pairs(corpus)) / (time.process_time() - started)
    chance, aggregator = np.random.default_rng(1), Aggregator()
    lots = [Counts.of(*chance.zipf(1.2, (2, 200_000)) % 50_000, np.ones(200_000, np.int64)) for _ in range(64)]
    lots[0].plus(lots[1])
    started = time.process_time()
    for number, lot in enumerate(lots):
        aggregator.add("", number, lot)
    aggregator.drain("")
    counts = sum(len(lot.keys) for lot in lots) * COUNT_BYTES / (time.process_time() - started)

    with open_engine(Resources(2, "local"), dict) as engine:

        def queue_seconds() -> float:
            return sum(sum(queue.cpu_times()[:2]) for queue in titled(psutil.Process().children(True), "ray::Queue"))

        def idle_step(blocks: int) -> tuple[float, float]:
            began, used = queue_seconds(), time.process_time()
            pieces: list[Piece[None]] = [Piece(f"blocks/{k}", 1, f"a.txt, lines {k}") for k in range(blocks)]
            engine.count("idle", lambda *_: Expectation(Counts.empty()), lambda *_: Rows.empty(), pieces)
            return queue_seconds() - began, time.process_time() - used

        idle_step(64)
        blocks = 320 * MAX_BATCH
        seconds, driver_seconds = idle_step(blocks)
        leases = events(Path(engine.store.root), "finished")[-1]["batches"]
    return Rates(counts, leases / seconds, blocks / driver_seconds, text)


def projection(profiles: list[Profile], measured: Rates) -> None:
    """The model of docs/scaling.md: a billion pairs on 100 machines of 8 cores, of which 8 are stable."""
    pairs, machines, cores, shards = 1e9, 100, 800, 64
    link, transfer = 8 * 10e9 / 8, 100e6  # Bytes a second: the stable machines' network, and one stream to storage.
    small, large = profiles[-2:]
    scale, rounds = pairs / large.pairs, large.passes + 1

    def grown(before: float, after: float) -> float:
        return float(after * scale ** (math.log(after / before) / math.log(large.pairs / small.pairs)))

    entries, blocks = grown(small.entries, large.entries), large.blocks * scale
    batch = batch_size(round(blocks), cores)
    counts = large.counts_sent * scale * large.passes
    traffic = (large.text + 2 * large.stored + large.encoded * large.passes + 3 * large.links) * scale
    rows: list[tuple[str, str, float]] = [
        ("workers", "compute", large.core_seconds * scale / cores),
        ("workers", "reading and writing the work folder", traffic / (cores * transfer)),
        ("aggregators", "summing counts", counts / (shards * measured.counts)),
        ("stable machines' network", "counts in", counts / link),
        ("stable machines' network", "the table out to each machine", entries * ENTRY_BYTES * machines * rounds / link),
        ("queue", "leases", blocks / batch * (rounds + 3) / measured.leases),
        ("driver", "handing out blocks", blocks * (rounds + 3) / measured.driver_blocks),
        ("driver, with one input file", "reading it", large.text * scale / min(transfer, measured.driver_text)),
        ("driver, with one output file", "copying the links", 2 * large.links * scale / transfer),
    ]
    title = f"Projection for a billion pairs: {blocks:,.0f} blocks, a table of {entries * ENTRY_BYTES / 1e9:.1f} GB"
    title += f" and vocabularies of {grown(small.vocabularies, large.vocabularies) / 1e9:.1f} GB"
    section(title, ["part", "work", "seconds"], [[part, work, round(s)] for part, work, s in rows])


def driver_megabytes(*command: object) -> float:
    """The peak resident size of the command's own process, which Linux keeps for as long as that lives."""
    peak = 0
    with psutil.Popen([str(word) for word in command], stderr=subprocess.DEVNULL) as driver:
        while driver.poll() is None:
            with suppress(OSError, IndexError):
                peak = int(Path(f"/proc/{driver.pid}/status").read_text().split("VmHWM:")[1].split()[0])
            time.sleep(0.2)
    if driver.returncode:
        raise RuntimeError(f"{command} exited {driver.returncode}")
    return peak * 1024 / 1e6


def on_ray(corpus: Path, scratch: Path) -> None:
    line, work = [*PHRALIGN, "align", corpus, "-o"], scratch / "sharded"
    threads = measure(*line, scratch / "threads.links")
    ray = measure(*line, scratch / "ray.links", "--ray=local")
    memory = driver_megabytes(*line, scratch / "shards.links", "--ray=local", f"--shards={SHARDS}", "--work-dir", work)
    sizes = events(work, "checkpoint")[-1]["shard_sizes"]
    same = all(filecmp.cmp(scratch / "threads.links", scratch / f"{name}.links", False) for name in ("ray", "shards"))
    rows = [
        ["in one process (s)", threads.seconds],
        ["with --ray local (s)", ray.seconds],
        ["ratio", f"{ray.seconds / threads.seconds:.2f}"],
        [f"largest of {SHARDS} shards (% of the table)", 100 * max(sizes) / sum(sizes)],
        [f"driver's peak with {SHARDS} shards (MB)", memory],
        ["same bytes in all three runs", "yes" if same else "NO"],
    ]
    section(f"Ray, on {events(work, 'finished')[-1]['total']:,} Hansards pairs", ["figure", "value"], rows)


def main(arguments: list[str] | None = None) -> None:
    parser = parser_for("cluster", __doc__, ("ray", "model"), "words")
    parser.add_argument("--sizes", nargs="+", type=int, default=SIZES, help="pairs; Ray is timed on the last size")
    options = parser.parse_args(arguments)
    if "model" in options.parts and len(options.sizes) < 2:
        parser.error("the model needs two sizes to see growth")
    with scratch_folder() as scratch:
        warm = first_pairs(options.data, 10_000, scratch)
        measure(*PHRALIGN, "align", warm, "-o", scratch / "warm.links", "--shards=2")  # Compiles the kernels.
        corpora = [first_pairs(options.data, size, scratch) for size in options.sizes]
        if "ray" in options.parts:
            on_ray(corpora[-1], scratch)
        if "model" in options.parts:
            profiles = [profile(corpus, scratch) for corpus in corpora]
            costs(profiles)
            measured = rates(corpora[-1])
            rows = [
                ["an aggregator sums counts (MB/s)", round(measured.counts / 1e6)],
                ["the queue gives leases (a second)", round(measured.leases)],
                ["the driver hands out blocks (a second)", round(measured.driver_blocks)],
                ["the driver reads text (MB/s)", round(measured.driver_text / 1e6)],
            ]
            section("Rates of single processes", ["rate", "value"], rows)
            projection(profiles, measured)


if __name__ == "__main__":
    main()
