"""The `eval` command."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Literal

from phralign.errors import InputError
from phralign.evaluate.links import score_links
from phralign.evaluate.scores import Scores, Scoring
from phralign.formats.corpus import Corpus
from phralign.formats.gold import DETECTED, Numbering
from phralign.options import Location, Option, Reading, checked, suggest

KINDS: dict[str, Callable[[Location, Location, Scoring], Scores]] = {"links": score_links}


@checked
def score(
    gold: Annotated[
        Location, Option("The right answers. Links: Pharaoh, TALP, NAACL or GIZA.", positional=True, role="input")
    ],
    output: Annotated[Location, Option("The results. They may go on past the gold.", positional=True, role="input")],
    *,
    kind: Annotated[str, Option(f"What is scored: {', '.join(KINDS)}.")] = "links",
    corpus: Annotated[Corpus | None, Option("The text, to check that the answers fit it.", role="input")] = None,
    labelled_only: Annotated[bool, Option("Ignore links to words that have no gold link.")] = False,
    format: Annotated[Literal["text", "json"], Option("How to print the figures.")] = "text",
    numbering: Numbering = DETECTED,
    reading: Reading = Reading(),
) -> Scores:
    """Score results against gold answers, in percent, with a signature of the settings.

    Links get their alignment error rate (AER), precision, recall and F1.
    """
    if kind not in KINDS:
        raise InputError(f"kind is {kind!r}", suggest(kind, KINDS))
    if gold == output == "-":
        raise InputError("the gold and the output are both standard input", "Name a file for one of them")
    return replace(KINDS[kind](gold, output, Scoring(corpus, labelled_only, numbering, reading)), format=format)
