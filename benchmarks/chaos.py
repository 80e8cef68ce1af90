"""Kills a part of a Ray run at a random moment, many times over, and compares each output with an undisturbed run's.

A run counts only if it had to recover, by a retry or a resume, or if it failed. Any other is drawn again.
It needs Linux and root: the cluster is two hosts in network namespaces, which share the work folder.
"""

import itertools
import json
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.cluster import first_pairs
from benchmarks.command_line import parser_for
from benchmarks.hosts import RAY_ADDRESS, Host, network, until
from benchmarks.markdown import machine, section
from benchmarks.measure import PHRALIGN
from benchmarks.news import stories, write_news
from phralign.engine.storage.log import read_log
from phralign.engine.storage.store import Store

VICTIMS = ("worker", "shard", "aggregator", "queue", "node", "driver")
COMMANDS = ("align", "table", "pair", "mine")
SAMPLE = Path(__file__).parents[1] / "jobs" / "sample" / "town.en-fr.txt"
FILES = 12
"""The corpus is cut into this many files."""


class Trial(NamedTuple):
    victim: str
    command: str
    step: str
    """Where the run was when it was hit."""
    retries: int
    rebuilds: int
    same: bool


def cut(corpus: Path, pairs: int, folder: Path) -> str:
    """Write the corpus's first pairs as several files, and give their pattern."""
    with corpus.open("rb") as file:
        lines = list(itertools.islice(file, pairs))
    folder.mkdir()
    for k in range(FILES):
        (folder / f"{k:02d}.txt").write_bytes(b"".join(lines[len(lines) * k // FILES : len(lines) * (k + 1) // FILES]))
    return f"{folder}/*.txt"


def write_inputs(data: Path, pairs: int, documents: int, folder: Path) -> dict[str, list[str]]:
    """Each command's arguments."""
    corpus = cut(first_pairs(data, pairs, folder), pairs, folder / "corpus")
    write_news(data, documents, folder)
    with (folder / "pairs.jsonl").open("w") as file:
        for source, target in itertools.islice(stories(data), documents):
            print(json.dumps({"source": "\n".join(source), "target": "\n".join(target)}), file=file)
    news, mined = [f"{folder}/eng", f"{folder}/fra"], [f"{folder}/pairs.jsonl"]
    return {"align": [corpus], "table": [corpus], "pair": news, "mine": mined}


def contents(output: Path) -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in output.iterdir()} if output.is_dir() else {"": output.read_bytes()}


class Arena:
    def __init__(self, hosts: list[Host], inputs: dict[str, list[str]], scratch: Path) -> None:
        self.hosts, self.inputs, self.scratch = hosts, inputs, scratch
        self._undisturbed: dict[str, tuple[dict[str, bytes], list[bool]]] = {}

    def undisturbed(self, command: str) -> tuple[dict[str, bytes], list[bool]]:
        """The output of a run in one process, and whether each of its steps counts."""
        if command not in self._undisturbed:
            output, work = self.scratch / command, self.scratch / f"{command}-work"
            self.hosts[0].run(*PHRALIGN, command, *self.inputs[command], "-o", output, "--work-dir", work)
            log = read_log(Store(str(work), 0))
            counting = {record["step"] for record in log if record["event"] == "checkpoint"}
            steps = [record["step"] in counting for record in log if record["event"] == "step"]
            self._undisturbed[command] = contents(output), steps
        return self._undisturbed[command]

    def trial(self, victim: str, command: str, chance: random.Random) -> Trial | None:
        """None if the run never felt the blow: it was over, or had no more use for the victim."""
        expected, steps = self.undisturbed(command)
        if victim in ("aggregator", "shard"):  # After the last count, nothing would miss them.
            steps = steps[: len(steps) - steps[::-1].index(True)]
        after_steps, delay = chance.randrange(len(steps)) + 1, chance.uniform(0, 0.2)
        self.hosts[1].revive()
        until(lambda: not any(self._processes(role) for role in VICTIMS[:4]))
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        store, output = Store(str(folder / "work"), 0), folder / "output"
        line = [
            *PHRALIGN,
            command,
            *self.inputs[command],
            "-o",
            str(output),
            "--work-dir",
            store.root,
            "--patience=300",
        ]
        shards = 2 if victim == "node" else chance.choice([1, 1, 2])  # The second shard is on the second host.
        with (folder / "messages").open("w+") as messages:
            driver = self.hosts[0].popen(*line, f"--ray={RAY_ADDRESS}", f"--shards={shards}", stderr=messages)
            until(
                lambda: driver.poll() is not None or sum(r["event"] == "step" for r in read_log(store)) >= after_steps
            )
            time.sleep(delay)
            until(lambda: driver.poll() is not None or self._kill(victim, driver, chance))
            at = (read_log(store) or [{}])[-1]
            if resumed := victim == "driver" and driver.wait(900) == -signal.SIGKILL:
                runtime = chance.choice([[f"--ray={RAY_ADDRESS}"], []])
                counts = [f"--shards={3 - shards}", f"--workers={chance.randint(1, 2)}"]
                driver = self.hosts[0].popen(*line, *runtime, *counts, stderr=messages)
            same = driver.wait(900) == 0 and contents(output) == expected
            if not same:
                messages.seek(0)
                print(messages.read(), file=sys.stderr)
        log = read_log(store)
        rebuilds = sum(record["event"] == "recovery" for record in log)
        trial = Trial(victim, command, at.get("step", ""), log[-1]["retries"], rebuilds, same)
        shutil.rmtree(folder)
        felt = resumed and at["event"] != "done" if victim == "driver" else trial.retries > 0
        return trial if felt or not same else None

    def _processes(self, role: str) -> list[psutil.Process]:
        return [process for host in self.hosts for process in host.processes(f"ray::{role.capitalize()}")]

    def _kill(self, victim: str, driver: "subprocess.Popen[str]", chance: random.Random) -> bool:
        if victim == "node":
            self.hosts[1].crash()
            return True
        title = "worker.call" if victim == "worker" else victim  # A worker at work: an idle one is no loss.
        with suppress(psutil.Error):
            if found := psutil.Process(driver.pid).children() if victim == "driver" else self._processes(title):
                found[int(chance.random() * len(found))].kill()
                return True
        return False


def main(arguments: list[str] | None = None) -> int:
    parser = parser_for("chaos", __doc__, COMMANDS, "words")
    parser.add_argument("--pairs", type=int, default=100_000, help="of the Hansards, for align and table")
    parser.add_argument("--documents", type=int, default=10_000, help="a side, for pair and mine")
    parser.add_argument("--runs", type=int, default=24, help="24 meet each victim with each command")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args(arguments)
    trials: list[Trial] = []
    with tempfile.TemporaryDirectory(prefix="chaos-") as scratch, network(2) as hosts:
        for host in hosts:
            host.start_ray(1)
        arena = Arena(hosts, write_inputs(options.data, options.pairs, options.documents, Path(scratch)), Path(scratch))
        for run in range(options.runs):
            victim, command = VICTIMS[run % len(VICTIMS)], options.parts[(run + run // 12) % len(options.parts)]
            tries = (arena.trial(victim, command, random.Random(f"{options.seed} {run} {k}")) for k in range(10))
            trials.append(next(filter(None, tries)))
            print(f"run {run + 1}: {trials[-1]}", file=sys.stderr, flush=True)
    groups = {victim: [trial for trial in trials if trial.victim == victim] for victim in VICTIMS}
    groups |= {f"any, in `{name}`": [trial for trial in trials if trial.command == name] for name in options.parts}
    rows = [
        [victim, len(group), sum(trial.rebuilds > 0 for trial in group), sum(trial.same for trial in group)]
        for victim, group in groups.items()
    ]
    section(f"Chaos, seed {options.seed}: {machine()}", ["killed", "runs", "with a rebuild", "same bytes"], rows)
    return 0 if all(trial.same for trial in trials) else 1


if __name__ == "__main__":
    sys.exit(main())
