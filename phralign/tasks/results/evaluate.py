"""The `eval` command."""

from dataclasses import replace
from importlib import import_module
from typing import Annotated, Literal

from phralign.errors import InputError
from phralign.evaluate.scores import Match, Scores, Scoring
from phralign.formats.bitext.corpus import Corpus
from phralign.formats.links.gold import DETECTED, Numbering
from phralign.options import Location, Option, Reading, suggest
from phralign.tasks.checking import checked

KINDS = {
    "links": ("links", "score_links"),
    "spot": ("spot", "score_spotting"),
    "auc": ("spot", "score_separation"),
    "phrases": ("phrases", "score_phrases"),
    "nodes": ("nodes", "score_nodes"),
    "mine": ("mining", "score_mining"),
    "sentences": ("sentences", "score_sentences"),
    "pair": ("mining", "score_pairing"),
}
"""Each kind's module in `phralign.evaluate`, and its function `(gold, output, Scoring) -> Scores`."""


@checked
def score(
    gold: Annotated[
        Location, Option("The right answers. Links: Pharaoh, TALP, NAACL or GIZA.", positional=True, role="input")
    ],
    output: Annotated[Location, Option("The results. They may go on past the gold.", positional=True, role="input")],
    *,
    kind: Annotated[str, Option(f"What is scored: {', '.join(KINDS)}.")] = "links",
    corpus: Annotated[
        Corpus | None,
        Option("The text: sentence pairs, the documents for mine, two treebanks for nodes.", role="input"),
    ] = None,
    labelled_only: Annotated[bool, Option("Ignore links to words that have no gold link.")] = False,
    match: Annotated[Match, Option("For spot: credit all shared tokens, or the longest common run.")] = "tokens",
    format: Annotated[Literal["text", "json"], Option("How to print the figures.")] = "text",
    numbering: Numbering = DETECTED,
    reading: Reading = Reading(),
) -> Scores:
    """Score results against gold answers, in percent, with a signature of the settings.

    Links get their alignment error rate (AER), precision, recall and F1. For spot, the gold has one right
    translation on each line. For auc, it is the results of queries that have a translation, and the output is the
    results of queries that have none.

    >>> phralign.align("jobs/sample/town.en-fr.txt", "out/town.links")
    >>> report = phralign.score("out/town.links", "out/town.links").report()
    """
    if kind not in KINDS:
        raise InputError(f"kind is {kind!r}", suggest(kind, KINDS))
    if gold == output == "-":
        raise InputError("the gold and the output are both standard input", "Name a file for one of them")
    module, name = KINDS[kind]
    measure = getattr(import_module(f"phralign.evaluate.{module}"), name)
    scores: Scores = measure(gold, output, Scoring(corpus, labelled_only, numbering, reading, match))
    return replace(scores, format=format)
