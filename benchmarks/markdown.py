"""Markdown tables, as the benchmarks print them."""

import os
import platform
from collections.abc import Iterable, Sequence
from pathlib import Path


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Floats get one decimal, integers get commas, and None is a figure that was not measured."""
    body = list(rows)
    numeric = [all(not isinstance(row[column], str) for row in body) for column in range(len(header))]
    lines = [list(header), ["---:" if right else "---" for right in numeric], *([*map(cell, row)] for row in body)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.1f}"
    if isinstance(value, int):
        return f"{value:,}"
    return "–" if value is None else str(value).replace("|", "\\|")


def section(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"### {title}\n\n{table(header, rows)}", flush=True)


def machine() -> str:
    """The hardware that the figures hold for."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((line.partition(":")[2].strip() for line in lines if line.startswith("model name")), platform.machine())
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return f"{name}, {cores} cores, Python {platform.python_version()}"
