"""Quality, calibration, time and memory of `sentences`."""

import json
from collections.abc import Iterator
from pathlib import Path

from benchmarks.command_line import parser_for, scratch_folder
from benchmarks.markdown import section
from benchmarks.measure import PHRALIGN, Cost, measure
from phralign import score

SETS = ("textberg-de-fr", "1984-hu-en", "textberg-de-fr-dev", "mac-zh-en-dev")
BINS = ((0.0, 0.7), (0.7, 0.9), (0.9, 0.99), (0.99, 1.0))
SIDES = ("source", "target")


def aligned(documents: Path, output: Path) -> Cost:
    return measure(*PHRALIGN, "sentences", documents, "--presplit", "-o", output)


def judged(gold: Path, output: Path) -> Iterator[tuple[float, bool]]:
    """Each pair's score, and whether it is right."""
    for truth, result in zip(
        *(map(json.loads, file.read_bytes().splitlines()) for file in (gold, output)), strict=True
    ):
        beads = {tuple(map(tuple, bead)) for bead in truth["beads"]}
        for pair in result["pairs"]:
            yield pair["score"], tuple(tuple(range(*pair[side])) for side in SIDES) in beads


def quality(data: Path, scratch: Path) -> None:
    rows, output = [], scratch / "out.jsonl"
    for name in SETS:
        aligned(data / name / "documents.jsonl", output)
        pairs = list(judged(data / name / "gold.jsonl", output))
        binned = ([right for p, right in pairs if low < p <= high] for low, high in BINS)
        shares = (f"{sum(rights) / len(rights):.0%} of {len(rights):,}" if rights else None for rights in binned)
        rows.append([name, *score(data / name / "gold.jsonl", output, kind="sentences").figures.values(), *shares])
    header = ["set", "precision", "recall", "strict F1", *(f"right at {low:g} to {high:g}" for low, high in BINS)]
    section("Sentence alignment", header, rows)


def scale(data: Path, scratch: Path) -> None:
    novel, file, output = (
        json.loads((data / "1984-hu-en/documents.jsonl").read_bytes()),
        scratch / "in",
        scratch / "out",
    )
    aligned(data / "textberg-de-fr-dev/documents.jsonl", output)  # Compiles the kernels.
    rows = []
    for times in (1, 10):
        file.write_text(
            json.dumps({side: "\n".join([novel[side]] * times) for side in SIDES}, ensure_ascii=False), "utf-8"
        )
        cost = aligned(file, output)
        rows.append([times, len(json.loads(output.read_bytes())["pairs"]), cost.seconds, round(cost.megabytes)])
    section("A novel as one document", ["copies", "pairs", "seconds", "MB"], rows)


def main(arguments: list[str] | None = None) -> None:
    parts = {"quality": quality, "scale": scale}
    options = parser_for("sentences", __doc__, parts, "sentences").parse_args(arguments)
    with scratch_folder() as scratch:
        for part in options.parts:
            parts[part](options.data / "sentences", scratch)


if __name__ == "__main__":
    main()
