"""The `pair` command."""

import json
import logging
from contextlib import ExitStack
from typing import Annotated, Any

from phralign.engine.driver import open_engine
from phralign.errors import InputError
from phralign.formats.bitext.dictionary import read_dictionary
from phralign.formats.suffixes import output_format
from phralign.ingest.corpus import corpus_identity
from phralign.ingest.documents import DocumentReader, ingest_documents
from phralign.io.outputs import open_output
from phralign.mining.joining import joined_records
from phralign.mining.pairing import match_documents
from phralign.mining.retrieval.glossary import given_glossary
from phralign.options import Location, Option, Reading, Resources
from phralign.tasks.arguments import DictionaryArgument, TokenizeArgument
from phralign.tasks.checking import checked
from phralign.words.model import Model, model_identity, open_model, wants_tokenizing
from phralign.words.staged import stage

SkipBadArgument = Annotated[bool, Option("Name and leave out damaged records and files, instead of stopping.")]

_COLLECTION = "JSON Lines, Gigaword SGML or text files: a file, a folder or a quoted pattern."
_ALL_TIME = 10_000 * 366

logger = logging.getLogger("phralign")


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
    min_score: Annotated[float, Option("Least score of a pair. Raise it where few have a partner.", minimum=0)] = 1.05,
    tokenize: TokenizeArgument = False,
    skip_bad: SkipBadArgument = False,
    reading: Reading = Reading(),
    resources: Resources = Resources(),
) -> list[dict[str, Any]] | None:
    """Match the documents of two collections that tell the same story, and write the pairs as JSON Lines for `mine`.

    Names, numbers and any model or dictionary give the start. A document with no partner is left out.

    >>> pairs = phralign.pair_documents("jobs/sample/gigaword/eng", "jobs/sample/gigaword/fra", tokenize=True)
    """
    if source == target == "-":
        raise InputError("both collections are standard input", "Name a file for one of them")
    output_format(output, ["jsonl"])
    core = None if model is None else open_model(model)
    reader = DocumentReader(reading.encoding, wants_tokenizing(core, tokenize), skip_bad)
    entries = read_dictionary(dictionary, reading) if dictionary else []

    def identity() -> dict[str, object]:
        files = {"source": source, "target": target, "dictionary": dictionary}
        inputs = {name: corpus_identity(file) for name, file in files.items() if file is not None}
        options = {"days": days, "rounds": rounds, "min-score": min_score, "reading": (reading, reader.identity)}
        return {"command": "pair", "model": model_identity(core), **inputs, **options}

    with ExitStack() as stack:
        stream = None if output is None else stack.enter_context(open_output(output))
        engine = stack.enter_context(open_engine(resources, identity))
        collections = [ingest_documents(engine, location, reader) for location in (source, target)]
        given = given_glossary(engine, stage(engine, core) if core else None, entries, reader.tokenize)
        matches = match_documents(engine, collections, given, min(days, _ALL_TIME), rounds)
        records, pairs = [], 0
        for lines in joined_records(engine, collections, matches, min_score):
            pairs += lines.count(b"\n")
            if stream:
                stream.write(lines)
            else:
                records += [json.loads(line) for line in lines.splitlines()]
        sizes = (f"{sum(block.size for block in blocks):,}" for blocks in collections)
        logger.info("found %s pairs among %s source and %s target documents", f"{pairs:,}", *sizes)
        if not pairs:
            logger.warning("no document found a partner. A model, a dictionary, --tokenize or more --days may help")
        return None if stream else records
