"""fast_align's recipe `-d -o -v` in both directions, through its multi-threaded build systran-align.

`python fast_align.py CORPUS FOLDER` trains both directions, five passes each. Only this is timed.
`python fast_align.py CORPUS FOLDER LINES` then prints the links of the first lines, by grow-diag-final-and.
It stands alone, because the peers may live in another environment.
"""

import sys
from itertools import islice

import systran_align


def main(corpus: str, folder: str, lines: str | None = None) -> None:
    tables = f"{folder}/forward.table", f"{folder}/reverse.table"
    if lines is None:
        recipe = {"favor_diagonal": True, "optimize_tension": True, "variational_bayes": True}
        systran_align.generate_alignment_probabilities(corpus, *tables, **recipe)
        return
    with open(corpus, encoding="utf-8", newline="\n") as file:
        pairs = [line.rstrip("\n").split(" ||| ") for line in islice(file, int(lines))]
    sides = [[[token for token in pair[side].split(" ") if token] for pair in pairs] for side in (0, 1)]
    for result in systran_align.Aligner(*tables).align_batch(*sides):
        print(" ".join(f"{source}-{target}" for source, target in result["alignments"]))


if __name__ == "__main__":
    main(*sys.argv[1:])
