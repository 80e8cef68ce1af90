"""Scores of phrase pairs against gold word links."""

from collections.abc import Iterator, Sequence
from itertools import islice

from phralign.errors import InputError
from phralign.evaluate.scores import Scores, Scoring, harmonic, share
from phralign.formats.links.gold import read_gold
from phralign.formats.results import PhrasePair, read_results
from phralign.io.locations import shown
from phralign.options import Location

_MAX_LENGTH = 10


def score_phrases(gold: Location, output: Location, scoring: Scoring) -> Scores:
    """A pair is right if it holds three quarters of the gold links that touch it. Recall counts links in right pairs.

    A pair is not counted if it overlaps a better one, touches no gold link or has a side of over ten tokens.
    """
    truths = read_gold(gold, scoring.reading.encoding, scoring.numbering, scoring.corpus).possible.tolist()
    results = [result for _, result in islice(read_results(output, scoring.reading.encoding), len(truths))]
    if not any(truths):
        raise InputError("there are no gold links", "Give a file with links", shown(gold))
    if len(results) < len(truths):
        cause = f"{shown(gold)} has links for {len(truths)} pairs, but {shown(output)} has {len(results)} results"
        raise InputError(cause, "Name the gold first, and give an output whose first records are the gold's pairs")
    pairs = right = covered = links = tokens = 0
    for truth, result in zip(map(set, truths), results, strict=True):
        links += len(truth)
        for source, target in disjoint(result.pairs):
            touching = sum(i in source or j in target for i, j in truth)
            inside = sum(i in source and j in target for i, j in truth)
            if touching and max(len(source), len(target)) <= _MAX_LENGTH:
                is_right = 4 * inside >= 3 * touching
                pairs, right, covered = pairs + 1, right + is_right, covered + is_right * inside
                tokens += len(source) + len(target)
    precision, recall = share(right, pairs), share(covered, links)
    figures = {"precision": precision, "recall": recall, "f1": harmonic(precision, recall)}
    return Scores(figures | {"mean_length": tokens / max(2 * pairs, 1)}, {"kind": "phrases", "pairs": len(truths)})


def disjoint(pairs: Sequence[PhrasePair]) -> Iterator[tuple[range, range]]:
    """Each pair's two spans, the best score first, without any pair that overlaps a better one."""
    kept: list[PhrasePair] = []
    for pair in sorted(pairs, key=lambda pair: -pair.score):
        if not any(a[0] < b[1] and b[0] < a[1] for other in kept for a, b in zip(pair[:2], other[:2], strict=True)):
            kept.append(pair)
            yield range(*pair.source), range(*pair.target)
