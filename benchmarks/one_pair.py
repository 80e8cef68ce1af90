"""`python one_pair.py MODEL CORPUS`: the median microseconds to align one pair from Python, with the model loaded."""

import statistics
import sys
import time
from itertools import islice

import phralign

PAIRS = 2000


def main(folder: str, corpus: str) -> None:
    model = phralign.load(folder)
    with open(corpus, encoding="utf-8", newline="\n") as file:
        pairs = [line.rstrip("\n").split(" ||| ") for line in islice(file, PAIRS)]
    seconds = []
    for source, target in pairs:
        started = time.perf_counter()
        model.align(source, target)
        seconds.append(time.perf_counter() - started)
    print(statistics.median(seconds) * 1e6)


if __name__ == "__main__":
    main(*sys.argv[1:])
