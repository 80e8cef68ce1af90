"""Prints the tables of docs/benchmarks.md. Each benchmark can also be run alone, and has further parts."""

import subprocess
import sys
from pathlib import Path

from benchmarks.command_line import parser_for

PAGE = {
    "words": ["accuracy", "speed"],
    "encoder": ["encoder", "gold", "further"],
    "translation": [],
    "spot": ["accuracy"],
    "syntax": ["summary"],
    "pairing": ["news", "few-partners", "sparse-news", "piles", "undated"],
    "mining": ["quality", "streamed"],
    "joint": ["quality"],
    "sentences": [],
    "uses": ["filter", "terms", "project", "speed"],
    "view": [],
}
"""Each benchmark's parts that the page shows. An empty list stands for all."""
WITH_PEERS = ("words", "translation")


def main() -> None:
    parser = parser_for("", __doc__, PAGE, "words")
    parser.prog = "python -m benchmarks"
    parser.add_argument("--peers-python", type=Path, default=Path(sys.executable), help="a Python that has the peers")
    options = parser.parse_args()
    for name in options.parts:
        flags = ["--parts", *PAGE[name]] * bool(PAGE[name]) + ["--peers-python", options.peers_python] * (
            name in WITH_PEERS
        )
        flags += ["--decode-only"] * (name == "encoder")
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}", options.data, *flags], check=True)


if __name__ == "__main__":
    main()
