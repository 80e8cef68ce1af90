"""Shows that huge and deeply nested input is refused quickly, by processes that may map 1 GB. Needs 1 GB of disk.

python -m benchmarks.limits
"""

import io
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import PHRALIGN
from phralign.io.archives import SUFFIXES, compressing

CAP = 1 << 30
DEPTH = 100_000
COMMANDS = [
    "align line.txt",
    *(f"align line{suffix}" for suffix in SUFFIXES),
    "align line.gz line.gz",
    "align line.csv",
    "align line.jsonl",
    "align line.tmx",
    "align line.conllu line.conllu",
    "align line.mrg line.mrg",
    "align small.txt --dictionary line.gz",
    "table small.txt --links line.gz -o table",
    "symmetrize line.gz line.gz",
    "eval line.gz line.gz",
    "mine line.gz",
    "pair line.gz line.gz",
    "view line.gz",
    "fast-align -i small.txt -f line.gz",
    "run line.gz",
    "run deep.yaml",
    "phrases small.mrg small.mrg --aligner entropy --rules deep.yaml",
    "align deep.jsonl",
    "mine deep.jsonl",
    "view deep.jsonl",
    "align deep.tmx",
    "align deep.tiger deep.tiger",
    "align deep.mrg deep.mrg",
]


def write_inputs(folder: Path) -> None:
    piece = b"a " * (1 << 19)
    with (folder / "line.txt").open("wb") as file:
        file.writelines([piece] * (CAP // len(piece)))
    for suffix, compression in SUFFIXES.items():
        with compressing(packed := io.BytesIO(), compression) as stream:
            stream.write(piece)
        (folder / f"line{suffix}").write_bytes(packed.getvalue() * (CAP // len(piece)))
    for suffix in "csv", "jsonl", "tmx", "conllu", "mrg":
        os.link(folder / "line.txt", folder / f"line.{suffix}")
    brackets, elements = "[" * DEPTH + "]" * DEPTH, "<a>" * DEPTH + "</a>" * DEPTH
    texts = {
        "small.txt": "a ||| x",
        "small.mrg": "(S (X a))",
        "deep.yaml": f"steps: {brackets}",
        "deep.jsonl": f'{{"source": {brackets}}}',
        "deep.tmx": f"<tmx><body><tu>{elements}</tu></body></tmx>",
        "deep.tiger": f"<corpus><body><s>{elements}</s></body></corpus>",
        "deep.mrg": "(S " * DEPTH + "a" + ")" * DEPTH,
    }
    for name, text in texts.items():
        (folder / name).write_text(text + "\n")


def cap_memory() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))


def main() -> int:
    failed = False
    print("| command | exit | processor seconds | MB | message |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        write_inputs(Path(folder))
        for command in COMMANDS:
            words, quiet = [*PHRALIGN, *command.split()], subprocess.DEVNULL
            with subprocess.Popen(
                words, cwd=folder, stdout=quiet, stderr=subprocess.PIPE, preexec_fn=cap_memory
            ) as run:
                message = run.stderr.read().decode().strip().rpartition("\n")[2]
                _, status, usage = os.wait4(run.pid, 0)
                run.returncode = os.waitstatus_to_exitcode(status)
            cost = f"{usage.ru_utime + usage.ru_stime:.1f} | {usage.ru_maxrss >> 10}"
            print(f"| `{command}` | {run.returncode} | {cost} | {message:.110} |", flush=True)
            failed |= run.returncode != 2
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
