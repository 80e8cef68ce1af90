"""Feeds each parser damaged samples, and lists whatever ends in neither a result nor a clear error.

    python -m benchmarks.fuzz [--seconds 60] [--seed 0] [SAMPLE ...]

The samples and the damage are those of tests/formats/test_fuzz.py. A seed gives the same inputs in the same order.
"""

import argparse
import logging
import random
import sys
import tempfile
import time
from pathlib import Path

from tests.formats.test_fuzz import SAMPLES, try_damage


def fuzz(name: str, file: Path, seconds: float, seed: int) -> tuple[int, dict[str, bytes]]:
    """The number of inputs tried in `seconds` of processor time, and the first input for each fault."""
    chance, end = random.Random(f"{name} {seed}"), time.process_time() + seconds
    rounds, faults = 0, dict[str, bytes]()
    while time.process_time() < end:
        rounds += 1
        try:
            try_damage(name, file, chance)
        except Exception as error:
            faults.setdefault(f"{type(error).__name__}: {error!s:.80}", file.read_bytes())
    return rounds, faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("samples", nargs="*", metavar="SAMPLE", help=f"default: all of {', '.join(SAMPLES)}")
    parser.add_argument("--seconds", type=float, default=60, help="for each sample")
    parser.add_argument("--seed", type=int, default=0)
    options, failed = parser.parse_args(), False
    if unknown := set(options.samples) - set(SAMPLES):
        parser.error(f"there is no sample {', '.join(unknown)}")
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        for name in options.samples or SAMPLES:
            rounds, faults = fuzz(name, Path(folder, name), options.seconds, options.seed)
            print(f"{name}: {rounds:,} inputs, {len(faults)} faults", flush=True)
            for fault, data in faults.items():
                print(f"  {fault}\n    {data!r}")
            failed |= bool(faults)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
