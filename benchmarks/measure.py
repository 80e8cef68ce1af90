"""Runs a command, and tells how long the whole process took and how much memory it and its children held."""

import os
import shlex
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from typing import NamedTuple

import psutil

PHRALIGN = (sys.executable, "-m", "phralign")
SAMPLE_SECONDS = 0.2
REST = 30
"""Reading many processes' pages takes a core from the command, so the sampler rests this many times as long."""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def measure(*command: object) -> Cost:
    """Peak memory is the larger of the biggest process's exact peak and the sampled sum over the process tree.

    On Linux a child's peak starts from its parent's, so the caller should not hold much itself.
    """
    words = [str(word) for word in command]
    print("$", shlex.join(words), file=sys.stderr, flush=True)
    ended, samples = threading.Event(), [0]
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        started = time.perf_counter()
        with subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=output, stderr=errors) as process:
            sampler = threading.Thread(target=sample, args=(psutil.Process(process.pid), ended, samples), daemon=True)
            sampler.start()
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
            process.returncode = os.waitstatus_to_exitcode(status)
        ended.set()
        sampler.join()
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise RuntimeError(
                f"{shlex.join(words)} exited {process.returncode}:\n{errors.read()[-2000:].decode(errors='replace')}"
            )
        largest = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Cost(seconds, max(largest, *samples) / 1e6, output.read().decode())


def sample(root: psutil.Process, ended: threading.Event, samples: list[int]) -> None:
    while not ended.wait(SAMPLE_SECONDS):
        with suppress(psutil.Error):
            if children := root.children(recursive=True):
                started = time.perf_counter()
                samples.append(sum(map(held, [root, *children])))
                ended.wait(REST * (time.perf_counter() - started))


def held(process: psutil.Process) -> int:
    """Proportional size where the system has it, so that pages which processes share count once."""
    try:
        memory = process.memory_full_info()
    except psutil.Error:
        return 0
    return int(getattr(memory, "pss", memory.rss))
