"""The `pair` command."""

import json
import logging
from contextlib import ExitStack
from typing import Annotated, Any

from phralign.engine.driver import open_engine
from phralign.engine.output import open_destination
from phralign.errors import InputError
from phralign.formats.bitext.dictionary import read_dictionary
from phralign.formats.suffixes import output_format
from phralign.ingest.corpus import corpus_identity
from phralign.ingest.documents import DocumentReader, ingest_documents
from phralign.mining.pairing import match_documents
from phralign.mining.pairing.documents import USUAL_DOCUMENT_SCORE, are_partners_rare, rescore_documents
from phralign.mining.pairing.joining import meet_partners, records_of
from phralign.mining.pairing.lines import USUAL_LINE_SCORE, match_lines
from phralign.mining.pairing.search import PartnerSearch
from phralign.mining.pairing.threshold import choose_threshold
from phralign.mining.retrieval.glossary import given_glossary
from phralign.options import Location, Option, Reading, Resources
from phralign.tasks.arguments import DictionaryArgument, TokenizeArgument
from phralign.tasks.checking import checked
from phralign.tasks.model import Model, model_identity, open_model, wants_tokenizing
from phralign.words.retraining import Trainer
from phralign.words.staged import stage

SkipBadArgument = Annotated[bool, Option("Name and leave out damaged records and files, instead of stopping.")]

_COLLECTION = "JSON Lines, Gigaword SGML or text files: a file, a folder or a quoted pattern."
_HELP = {False: "A model, a dictionary, --tokenize or more --days", True: "A model or a dictionary"}
_ALL_TIME = 10_000 * 366

logger = logging.getLogger("phralign")


class _Unset(float):
    """A default that can be told from the same number when it is given."""


_FROM_THE_SCORES = _Unset(USUAL_DOCUMENT_SCORE)


@checked
def pair_documents(
    source: Annotated[Location, Option(f"The source documents, as {_COLLECTION}", positional=True, role="input")],
    target: Annotated[Location, Option("The target documents, likewise.", positional=True, role="input")],
    output: Annotated[Location | None, Option("File for the pairs.", short="-o", role="output", stdout=True)] = None,
    *,
    model: Annotated[
        Model | Location | None, Option("A model whose lexicon to start from.", "-m", role="input")
    ] = None,
    dictionary: DictionaryArgument = None,
    days: Annotated[int, Option("Most days between two documents that both have a date.", minimum=0)] = 3,
    rounds: Annotated[int, Option("How often to relearn the lexicon from confident matches.", minimum=0)] = 4,
    min_score: Annotated[
        float, Option("Least score of a pair. Default: chosen from the scores, and at least 1.05.", minimum=0)
    ] = _FROM_THE_SCORES,
    lines: Annotated[bool, Option("Pair the lines of two text files, each of which is a raw sentence.")] = False,
    tokenize: TokenizeArgument = False,
    skip_bad: SkipBadArgument = False,
    reading: Reading = Reading(),
    resources: Resources = Resources(),
) -> list[dict[str, Any]] | None:
    """Match the documents of two collections that tell the same story, and write the pairs as JSON Lines for `mine`.

    Names, numbers and any model or dictionary give the start. A document with no partner is left out.
    With `lines`, find the translations among two piles of sentences.

    >>> pairs = phralign.pair_documents("jobs/sample/gigaword/eng", "jobs/sample/gigaword/fra", tokenize=True)
    """
    if source == target == "-":
        raise InputError("both collections are standard input", "Name a file for one of them")
    output_format(output, ["jsonl"])
    core = None if model is None else open_model(model)
    reader = DocumentReader(reading.encoding, wants_tokenizing(core, tokenize or lines), skip_bad, lines=lines)
    entries = read_dictionary(dictionary, reading) if dictionary else []

    def identity() -> dict[str, object]:
        files = {"source": source, "target": target, "dictionary": dictionary}
        inputs = {name: corpus_identity(file) for name, file in files.items() if file is not None}
        options = {"days": days, "rounds": rounds, "min-score": min_score, "reading": (reading, reader.identity)}
        return {"command": "pair", "model": model_identity(core), **inputs, **options}

    with ExitStack() as stack:
        destination = stack.enter_context(open_destination(output))
        engine = stack.enter_context(open_engine(resources, identity))
        collections = [ingest_documents(engine, location, reader) for location in (source, target)]
        seed = stage(engine, core) if core else None
        given = given_glossary(engine, seed, entries, reader.tokenize)
        search = PartnerSearch.of(engine, collections, min(days, _ALL_TIME))
        trainer = Trainer(seed, entries, reader.tokenize)
        if lines:
            matches = match_lines(engine, collections, search, trainer, given, rounds)
        else:
            matches = (matched := match_documents(engine, search, given, rounds)).matches
        search.remove(engine)
        least, kept = float(min_score), None
        if isinstance(min_score, _Unset):
            threshold = choose_threshold(engine, matches, collections[1], USUAL_LINE_SCORE if lines else least)
            if not lines and are_partners_rare(threshold, collections):
                kept = rescore_documents(engine, collections, search, matched, threshold, trainer, rounds > 0)
            if kept:
                logger.info("few documents have a partner, so the word model chose; --min-score goes by score alone")
            else:
                least = threshold.score
                logger.info("keeping the pairs that score at least %.2f; --min-score sets another threshold", least)
        # A run's identity does not tell the default threshold from the same number when it is given.
        name = "rescored pairs" if kept else f"pairs from {least}"
        meetings = meet_partners(engine, name, collections, kept or matches, least)
        pairs, unit = sum(meeting.size for meeting in meetings), "lines" if lines else "documents"
        sizes = (f"{sum(block.size for block in blocks):,}" for blocks in collections)
        logger.info("found %s pairs among %s source and %s target %s", f"{pairs:,}", *sizes, unit)
        if not pairs:
            logger.warning("no %s found a partner. %s may help", unit[:-1], _HELP[lines])
        if destination:
            destination.render(engine, f"write {name}", records_of, meetings)
            return None
        records = engine.map(f"write {name}", records_of, meetings, unit="records")
        return [json.loads(line) for text in engine.store.load_all(records) for line in text.splitlines()]
