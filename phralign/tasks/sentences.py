"""The `sentences` command."""

import logging
import os
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Annotated

from phralign.engine.driver import open_engine
from phralign.engine.output import open_destination
from phralign.errors import InputError
from phralign.formats.bitext.delimited import format_rows
from phralign.formats.bitext.dictionary import read_dictionary
from phralign.formats.bitext.writing import PairFormat
from phralign.formats.documents.translations import Translations
from phralign.formats.results import Result
from phralign.formats.results.sentences import sentence_writer
from phralign.formats.suffixes import output_format
from phralign.ingest.corpus import corpus_identity
from phralign.io.locations import suffix
from phralign.options import Location, Option, Reading, Resources
from phralign.sentences.reading import split_documents
from phralign.sentences.reporting import UNMATCHED_FIELDS, Reporter, Summary
from phralign.sentences.rounds import align_blocks
from phralign.tasks.arguments import DictionaryArgument, LanguagesArgument
from phralign.tasks.checking import checked
from phralign.tasks.model import Model, model_identity, open_model
from phralign.tasks.pair import SkipBadArgument
from phralign.words.staged import stage

_FORMATS: Sequence[PairFormat] = ("jsonl", "tmx", "tsv", "csv", "lines")
_NAMED = 5

logger = logging.getLogger("phralign")


@checked
def align_sentences(
    documents: Annotated[
        Translations,
        Option("Two files or two folders of text, HTML or .docx; or what `pair` wrote.", positional=True, role="input"),
    ],
    output: Annotated[
        Location | None,
        Option("File for the pairs: .jsonl, .tmx, .tsv, .csv or .txt.", "-o", role="output", stdout=True),
    ] = None,
    *,
    model: Annotated[
        Model | Location | None, Option("A model whose lexicon to start from.", "-m", role="input")
    ] = None,
    dictionary: DictionaryArgument = None,
    presplit: Annotated[bool, Option("Each line is a sentence, and an empty line ends a paragraph.")] = False,
    languages: LanguagesArgument = None,
    format: Annotated[PairFormat | None, Option("Default: by the output's suffix, else jsonl.")] = None,
    min_score: Annotated[float, Option("Least probability of a pair that is kept.", minimum=0)] = 0.0,
    unmatched: Annotated[
        Location | None, Option("File for the sentences with no partner: .tsv, .csv or .jsonl.", role="output")
    ] = None,
    skip_bad: SkipBadArgument = False,
    reading: Reading = Reading(),
    resources: Resources = Resources(),
) -> list[Result] | None:
    """Find which sentences of translated documents translate each other.

    It needs no model, dictionary or language name, since it learns from all the documents that it is given. Each pair
    has its text as it was written, its offsets, and the probability that it is exactly right.

    >>> results = phralign.align_sentences(("jobs/sample/museum/en", "jobs/sample/museum/fr"))
    >>> results[0].pairs[0].target_text
    'La maison du meunier'
    """
    sides = list(documents) if isinstance(documents, tuple | list) else [documents]
    if len(sides) not in (1, 2) or not all(isinstance(side, str | os.PathLike) for side in sides):
        raise InputError("documents is not one path or two", "Give a file of document pairs, or (source, target)")
    if min_score > 1:
        raise InputError(f"min-score is {min_score}", "Give a probability, from 0 to 1")
    if output is not None and unmatched is not None and os.path.realpath(output) == os.path.realpath(unmatched):
        raise InputError("two outputs have the same name", "Give -o and --unmatched a name each")
    format = format or ("lines" if output is not None and suffix(output) == ".txt" else None)
    writer = sentence_writer(output_format(output, _FORMATS, format), languages)
    listing = output_format(unmatched, ("tsv", "csv", "jsonl"))
    core = None if model is None else open_model(model)
    entries = read_dictionary(dictionary, reading) if dictionary else []

    def identity() -> dict[str, object]:
        inputs = {"documents": [*map(corpus_identity, sides)], "dictionary": dictionary and corpus_identity(dictionary)}
        options = {"reading": reading, "presplit": presplit, "skip-bad": skip_bad, "min-score": min_score}
        outputs = {"format": writer.format, "languages": languages, "unmatched": listing}
        return {"command": "sentences", "model": model_identity(core), **inputs, **options, **outputs}

    with ExitStack() as stack:
        destination, leftovers = (stack.enter_context(open_destination(file)) for file in (output, unmatched))
        engine = stack.enter_context(open_engine(resources, identity))
        blocks = split_documents(engine, documents if len(sides) == 2 else sides[0], reading, presplit, skip_bad)
        found, reporter = (
            align_blocks(engine, blocks, stage(engine, core) if core else None, entries),
            Reporter(min_score),
        )
        summaries = engine.store.load_all(engine.map("summarize", reporter.summary, found, unit="documents"))
        _report(summaries, sum(block.size for block in blocks))
        if leftovers:
            head = "" if listing == "jsonl" else "".join(format_rows([UNMATCHED_FIELDS], listing))
            leftovers.render(engine, "write unmatched", partial(reporter.unmatched, listing), found, head.encode())
        if destination is None:
            pieces = engine.map("results", reporter.results, found, unit="documents")
            return [result for piece in pieces for result in engine.store.load(piece)]
        work = reporter.records if writer.format == "jsonl" else partial(reporter.pairs, writer)
        destination.render(engine, "write", work, found, writer.head, writer.tail)
        return None


def _report(summaries: Iterable[Summary], documents: int) -> None:
    pairs, unmatched, unrelated = zip(*summaries, strict=True)
    counts = (f"{count:,}" for count in (sum(pairs), documents, *map(sum, zip(*unmatched, strict=True))))
    logger.info("found %s pairs in %s document pairs; %s source and %s target sentences have no partner", *counts)
    if names := [name for block in unrelated for name in block]:
        listed = ", ".join(repr(name[:60]) for name in names[:_NAMED]) + ", ..." * (len(names) > _NAMED)
        message = (
            "document pairs that do not seem to be translations: %s (%s). If they are, give a model or a dictionary"
        )
        logger.warning(message, f"{len(names):,}", listed)
