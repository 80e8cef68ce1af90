"""What must hold at full size: a table over the budget, a driver that only directs, and the Gigaword job."""

import filecmp
import gzip
import json
import shutil
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from benchmarks.cluster import events, first_pairs
from benchmarks.command_line import parser_for, scratch_folder
from benchmarks.hosts import RAY_ADDRESS, network
from benchmarks.markdown import section
from benchmarks.measure import PHRALIGN, measure
from benchmarks.news import write_news

JOB = Path(__file__).parents[1] / "jobs/gigaword.yaml"
STEPS = "pair", "mine", "table"
GIGAWORD_BYTES = 2 * 4e9 * 6
"""Four billion words a side."""
DRIVER_SCRIPT = """
import json, resource, sys
from phralign.cli import run
assert run(sys.argv[1:]) == 0
counts = dict(line.split(": ") for line in open("/proc/thread-self/io"))
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
print(json.dumps([peak, int(counts["rchar"]) + int(counts["wchar"])]))
"""
"""Runs a command, and gives its peak memory and all the bytes that its main thread has read and written."""


def budget(data: Path, scratch: Path, pairs: int | None) -> None:
    corpus, rows = first_pairs(data, pairs, scratch), list[list[Any]]()
    with network(3) as hosts:
        for host, cpus in zip(hosts, (0, 1, 1), strict=True):
            host.start_ray(cpus)
        for name in ("whole", "budget"):
            flags = [f"--ray={RAY_ADDRESS}", "--shards=3", "--work-dir", scratch / name]
            flags += [f"--table-memory={rows[0][1] // 3}"] if rows else []
            started = time.perf_counter()
            hosts[0].run(*PHRALIGN, "align", corpus, "-o", scratch / f"{name}.links", *flags)
            held = max(step["table_bytes"] for step in events(scratch / name, "finished"))
            same = filecmp.cmp(scratch / "whole.links", scratch / f"{name}.links", False)
            rows.append([f"{rows[0][1] // 3:,}" if rows else "none", held, time.perf_counter() - started, str(same)])
    section("`align` on three hosts", ["budget (bytes)", "most held by a worker", "seconds", "same bytes"], rows)


def job_lines(data: Path, folder: Path) -> dict[str, list[object]]:
    """The commands of jobs/gigaword.yaml for the collections in `folder`, with outputs in parts."""
    seed = folder.parent / "seed"
    if not seed.exists():
        measure(*PHRALIGN, "train", first_pairs(data, 10_000, folder.parent), "--no-spotting", "-o", seed)
    places = {"sample/gigaword": folder, "../out/gigaword/seed": seed, "../out/gigaword": folder}
    parts = {"pairs.jsonl": "pairs/*.jsonl.gz", "phrases.jsonl": "phrases/*.jsonl.gz", "/table": "/table/*.gz"}
    text, lines = JOB.read_text(), {}
    for old, new in (places | parts | {"sentences.txt": "sentences/*.txt.gz"}).items():
        text = text.replace(old, str(new))
    for step in yaml.safe_load(text)["steps"][1:]:
        [(command, options)] = step.items()
        inputs = [options.pop(name) for name in ("source", "target", "documents", "corpus") if name in options]
        lines[command] = [command, *inputs, *(f"--{k}" if v is True else f"--{k}={v}" for k, v in options.items())]
    return lines


def driver(data: Path, scratch: Path, documents: int) -> None:
    figures: dict[str, list[tuple[float, int, int]]] = {step: [] for step in STEPS}
    for count in (documents, 10 * documents):
        text = write_news(data, count, folder := scratch / f"driver-{count}")
        for step, line in job_lines(data, folder).items():
            peak, moved = json.loads(measure(sys.executable, "-c", DRIVER_SCRIPT, *line, "--ray=local").output)
            figures[step].append((peak / 1e6, moved, text))
        shutil.rmtree(folder)
    rows = [
        [
            f"`{step}`",
            small[0],
            large[0],
            100 * (large[0] / small[0] - 1),
            100 * (large[1] - small[1]) / (large[2] - small[2]),
        ]
        for step, (small, large) in figures.items()
    ]
    header = [
        "step",
        f"MB at {documents:,}",
        f"MB at {10 * documents:,}",
        "growth (%)",
        "added bytes moved (% of added text)",
    ]
    section("The driver on Ray, with many files in and parts out", header, rows)


class StepCost(NamedTuple):
    seconds: float
    megabytes: float
    work_bytes: int
    """The work folder at its largest."""
    log: list[dict[str, Any]]


def run_step(line: list[object], work: Path) -> StepCost:
    largest, ended = [0], threading.Event()

    def watch() -> None:
        while not ended.wait(2):
            with suppress(IndexError):
                largest.append(int(subprocess.run(["du", "-sb", work], capture_output=True).stdout.split()[0]))

    threading.Thread(target=watch, daemon=True).start()
    cost = measure(*PHRALIGN, *line, "--ray=local", "--work-dir", work)
    ended.set()
    log = events(work, "finished")
    shutil.rmtree(work)
    return StepCost(cost.seconds, cost.megabytes, max(largest), log)


def true_share(folder: Path, documents: int) -> float:
    """The F1 of the pairs that were written."""
    lines = (line for file in folder.glob("pairs/*.gz") for line in gzip.open(file))  # noqa: SIM115
    right = [record["source_id"][7:] == record["target_id"][7:] for record in map(json.loads, lines)]
    return 200 * sum(right) / (len(right) + documents)


def gigaword(data: Path, scratch: Path, sizes: list[int]) -> None:
    rows, runs = [], []
    for count in sizes:
        text = write_news(data, count, folder := scratch / f"news-{count}")
        costs = {step: run_step(line, scratch / "work") for step, line in job_lines(data, folder).items()}
        for step, cost in costs.items():
            figures = [
                cost.seconds,
                f"{1000 * cost.seconds / count:.2f}",
                round(cost.megabytes),
                cost.work_bytes / text,
            ]
            rows.append([count, f"`{step}`", *figures, true_share(folder, count) if step == "pair" else None])
        runs.append((text, costs))
        shutil.rmtree(folder)
    header = ["documents a side", "step", "seconds", "ms a document", "MB", "work folder over text", "F1"]
    section("The Gigaword job on made-up news", header, rows)
    if len(runs) > 1:
        projection(*runs[-2:])


def projection(small: tuple[int, dict[str, StepCost]], large: tuple[int, dict[str, StepCost]]) -> None:
    """Each figure is extended to Gigaword along the line through both runs, for 100 machines of 8 cores.

    A step with fewer items than cores takes at least as long as one item. What is left of a run's time beside its
    workers' is taken to be the driver's and the shards', which more machines are not counted on to shorten.
    """
    rows = []
    for command in STEPS:
        spread = serial = 0.0
        totals: list[dict[str, list[float]]] = [{}, {}]
        for total, (_, costs) in zip(totals, (small, large), strict=True):
            for step in costs[command].log:
                total[str(step["step"])] = [float(step["worker_seconds"]), float(step["items"] or step["batches"])]
            total[""] = [costs[command].seconds - sum(float(step["seconds"]) for step in costs[command].log), 1]
        for name, figures in totals[1].items():
            grown = (
                now + max(now - before, 0) * (GIGAWORD_BYTES - large[0]) / (large[0] - small[0])
                for before, now in zip(totals[0].get(name, [0, 0]), figures, strict=True)
            )
            seconds, items = grown
            spread += seconds / 800 * (items >= 800)
            serial += seconds / max(items, 1) * (items < 800)
        rows.append([f"`{command}`", round(spread), round(serial)])
    header = ["step", "seconds that more machines shorten", "seconds that they do not"]
    section("Projection for four billion words a side on 100 machines of 8 cores", header, rows)


def main(arguments: list[str] | None = None) -> None:
    parser = parser_for("scale", __doc__, ("budget", "driver", "gigaword"), "words")
    parser.add_argument("--pairs", type=int, help="for budget, which needs root. Default: the whole Hansards")
    parser.add_argument("--driver-documents", type=int, default=20_000, help="the smaller of the two sizes")
    parser.add_argument("--documents", type=int, nargs="+", default=[100_000, 1_000_000], help="for gigaword")
    options = parser.parse_args(arguments)
    with scratch_folder() as scratch:
        if "budget" in options.parts:
            budget(options.data, scratch, options.pairs)
        if "driver" in options.parts:
            driver(options.data, scratch, options.driver_documents)
        if "gigaword" in options.parts:
            gigaword(options.data, scratch, options.documents)


if __name__ == "__main__":
    main()
