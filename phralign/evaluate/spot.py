"""Scores of spotted translations, as in section 3.1 of the comparable-sentences paper."""

import math
import unicodedata
from bisect import bisect_left, bisect_right
from collections import Counter
from difflib import SequenceMatcher

from phralign.errors import InputError
from phralign.evaluate.scores import Match, Scores, Scoring, harmonic, share
from phralign.formats.results import PhrasePair, read_results
from phralign.io.locations import shown
from phralign.io.text import read_lines, split_blanks
from phralign.options import Location


def score_spotting(gold: Location, output: Location, scoring: Scoring) -> Scores:
    """Each query's first answer against its line of `gold`, in any case. A query with no answer scores zero."""
    truths = [_tokens(line) for _, line in read_lines(gold, scoring.reading.encoding)]
    while truths and not truths[-1]:
        truths.pop()
    answers = [_tokens(pair.target_text) if pair else [] for pair in _first_answers(output, scoring)]
    if not truths:
        raise InputError("there is no answer here", "Give one right translation on each line", shown(gold))
    if len(answers) < len(truths):
        cause = f"there are {len(answers):,} results, but {shown(gold)} has {len(truths):,} answers"
        raise InputError(cause, "Give the results of the same queries", shown(output))
    exact = precision = recall = 0.0
    for line, (truth, answer) in enumerate(zip(truths, answers, strict=False), 1):
        if not truth:
            raise InputError("this line is empty", "Give one right translation on each line", shown(gold), line)
        common = overlap(truth, answer, scoring.match)
        exact += truth == answer
        precision += share(common, len(answer)) / len(truths)
        recall += share(common, len(truth)) / len(truths)
    figures = {"exact": share(exact, len(truths)), "precision": precision, "recall": recall}
    settings: dict[str, int | str] = {"kind": "spot", "queries": len(truths), "match": scoring.match}
    return Scores(figures | {"f1": harmonic(precision, recall)}, settings)


def overlap(truth: list[str], answer: list[str], match: Match) -> int:
    if match == "run":
        return SequenceMatcher(None, truth, answer, autojunk=False).find_longest_match().size
    return (Counter(truth) & Counter(answer)).total()


def score_separation(gold: Location, output: Location, scoring: Scoring) -> Scores:
    """How often a query with a translation (`gold`) outscores one without (`output`). Ties count half."""
    present, absent = (
        sorted(pair.score if pair else -math.inf for pair in _first_answers(file, scoring)) for file in (gold, output)
    )
    wins = sum(bisect_left(absent, score) + bisect_right(absent, score) for score in present) / 2
    auc = share(wins, len(present) * len(absent))
    return Scores({"auc": auc}, {"kind": "auc", "present": len(present), "absent": len(absent)})


def _first_answers(location: Location, scoring: Scoring) -> list[PhrasePair | None]:
    answers = [next(iter(result.pairs), None) for _, result in read_results(location, scoring.reading.encoding)]
    if not answers:
        raise InputError("there is no result here", "Give what spot wrote", shown(location))
    return answers


def _tokens(text: str) -> list[str]:
    return split_blanks(unicodedata.normalize("NFC", text.lower()))
