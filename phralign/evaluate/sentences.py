"""Scores of sentence alignments."""

from collections import Counter
from typing import Any

from phralign.errors import InputError
from phralign.evaluate.scores import Scores, Scoring, harmonic, share
from phralign.formats.jsonl import read_records
from phralign.formats.results import read_results
from phralign.io.locations import shown
from phralign.options import Location

_Bead = tuple[tuple[int, ...], tuple[int, ...]]
_SHAPE = '{"id": "a", "beads": [[[0], [0, 1]], [[1], []]]}'


def score_sentences(gold: Location, output: Location, scoring: Scoring) -> Scores:
    """Strict F1, as Sennrich and Volk (2010) count it: a bead is right if both its sides are exactly the gold's.

    The gold lists each document's beads, as the numbers of their source and of their target sentences, and may give
    the documents' `sizes`. A sentence in no pair is a bead with an empty side, which counts for precision only.
    """
    results = {result.id: result.pairs for _, result in read_results(output, scoring.reading.encoding)}
    counts: Counter[str] = Counter()
    for line, record in read_records(gold, scoring.reading.encoding):
        beads, name = _beads(record.get("beads")), str(record.get("id", line))
        sizes = record.get("sizes") or [1 + max((k for b in beads or () for k in b[s]), default=-1) for s in (0, 1)]
        if beads is None or not _is_numbers(sizes) or len(sizes) != 2:
            raise InputError("this record is no list of beads", f"Give {_SHAPE}", shown(gold), line)
        if name not in results:
            raise InputError(f"{shown(output)} has no document {name!r:.60}", "Check the ids", shown(gold), line)
        if any(pair.source[1] > sizes[0] or pair.target[1] > sizes[1] for pair in results[name]):
            cause = f"{name!r:.60} has more sentences in {shown(output)} than here"
            raise InputError(cause, "Align the gold's own sentences, with --presplit", shown(gold), line)
        found = {(tuple(range(*pair.source)), tuple(range(*pair.target))) for pair in results[name]}
        paired = {(side, k) for bead in found for side in (0, 1) for k in bead[side]}
        lone = {(side, k) for bead in beads if not all(bead) for side in (0, 1) for k in bead[side]}
        counts.update(documents=1, gold=sum(map(all, beads)), recalled=len(found & beads), lone=len(lone - paired))
        counts.update(found=len(found) + sum(sizes) - len(paired))
    if not counts["gold"]:
        raise InputError("there is no gold bead with two sides", f"Give {_SHAPE}", shown(gold))
    precision = share(counts["recalled"] + counts["lone"], counts["found"])
    recall = share(counts["recalled"], counts["gold"])
    figures = {"precision": precision, "recall": recall, "f1": harmonic(precision, recall)}
    return Scores(figures, {"kind": "sentences", "documents": counts["documents"]})


def _beads(value: Any) -> set[_Bead] | None:
    if isinstance(value, list) and all(isinstance(b, list) and len(b) == 2 and all(map(_is_numbers, b)) for b in value):
        return {(tuple(source), tuple(target)) for source, target in value}
    return None


def _is_numbers(value: Any) -> bool:
    return isinstance(value, list) and all(type(number) is int and number >= 0 for number in value)
