"""The `lexicon` command."""

import logging
import os
from contextlib import ExitStack
from typing import Annotated, Literal, get_args

import numpy as np

from phralign.engine.counts import run_starts
from phralign.engine.driver import open_engine
from phralign.errors import InputError
from phralign.formats.bitext.corpus import Corpus
from phralign.formats.results.lexicon import LexiconColumns, write_parquet, write_text
from phralign.formats.results.shortlist import BICLEANER_FILES, format_frequencies, format_translations
from phralign.formats.suffixes import output_format
from phralign.ingest.corpus import corpus_identity, ingest
from phralign.io.locations import is_stream
from phralign.io.outputs import open_output
from phralign.options import Location, Option, Reading, Resources
from phralign.tables.linked_tokens import count_linked_tokens
from phralign.tasks.checking import checked
from phralign.tasks.model import Model, model_identity, open_model
from phralign.words.aligner import Lexicon
from phralign.words.staged import stage
from phralign.words.trained import WordModel

Format = Literal["tsv", "csv", "jsonl", "parquet", "marian", "bicleaner"]
_TOP, _MIN_PROBABILITY, _SHORTLIST = 5, 0.05, 100

logger = logging.getLogger("phralign")


@checked
def write_lexicon(
    model: Annotated[Model | Location, Option("A saved model.", positional=True, role="input")],
    output: Annotated[
        Location,
        Option("File for the dictionary; for bicleaner, a folder.", short="-o", role="output", files=BICLEANER_FILES),
    ] = "-",
    *,
    top: Annotated[int, Option("Translations to keep for each source word.", minimum=1)] = _TOP,
    min_probability: Annotated[float, Option("The least p(target | source) to keep.", minimum=0)] = _MIN_PROBABILITY,
    min_count: Annotated[float, Option("The least expected number of links to keep.", minimum=0)] = 0.5,
    format: Annotated[Format | None, Option("Default: by the output's suffix, else tsv.")] = None,
    corpus: Annotated[
        Corpus | None, Option("For marian and bicleaner: a corpus in that tool's tokens or pieces.", role="input")
    ] = None,
    reading: Reading = Reading(),
    resources: Resources = Resources(),
) -> None:
    """Write each source word's best translations, with both probabilities and how often the two were linked.

    The most frequent source words come first. Words are in lower case, as the model holds them.
    Marian's shortlist and Bicleaner's dictionaries count the links of a corpus instead, and keep more translations.

    >>> _ = phralign.write_lexicon(phralign.train("jobs/sample/town.en-fr.txt"), "out/lexicon.tsv")
    """
    kind: Format = output_format(output, get_args(Format), format)
    core = open_model(model)
    if (kind in ("marian", "bicleaner")) != (corpus is not None):
        fix = "Give --format marian or bicleaner together with --corpus, the text in that tool's tokens or pieces"
        raise InputError(
            "a model holds neither case nor pieces" if corpus is None else "the corpus would not be read", fix
        )
    if corpus is not None:
        most, least = _SHORTLIST if top == _TOP else top, 0 if min_probability == _MIN_PROBABILITY else min_probability
        _write_for_tool(core, corpus, output, kind == "bicleaner", (most, least, min_count), reading, resources)
        return
    lexicon = core.lexicon
    is_good = (lexicon.forward > 0) & (lexicon.forward >= min_probability) & (lexicon.counts >= min_count)
    source, target, forward, reverse, counts = Lexicon._make(column[is_good] for column in lexicon)
    order = np.lexsort((target, -forward, source, -core.source.frequencies[source]))
    firsts = run_starts(source[order])
    ranks = np.arange(len(order)) - np.repeat(firsts, np.diff(firsts, append=len(order)))
    best = order[ranks < top]
    source_words, target_words = core.source.words.tolist(), core.target.words.tolist()
    entries = LexiconColumns(
        [source_words[word - 1] for word in source[best].tolist()],
        [target_words[word - 1] for word in target[best].tolist()],
        np.minimum(forward[best], 1),
        np.minimum(reverse[best], 1),
        counts[best],
        core.source.frequencies[source[best]],
        core.target.frequencies[target[best]],
    )
    with open_output(output) as stream:
        if kind == "parquet":
            write_parquet(entries, stream)
        else:
            write_text(entries, stream, kind)
    if len(best):
        logger.info("wrote %s translations of %s words", f"{len(best):,}", f"{len(firsts):,}")
    else:
        logger.warning("no translation is good enough. Lower --min-probability or --min-count.")


def _write_for_tool(
    core: WordModel,
    corpus: Corpus,
    output: Location,
    is_bicleaner: bool,
    limits: tuple[int, float, float],
    reading: Reading,
    resources: Resources,
) -> None:
    if is_bicleaner and is_stream(output):
        raise InputError("Bicleaner reads four files", "Name a folder for them with -o")

    def identity() -> dict[str, object]:
        inputs = {"corpus": corpus_identity(corpus), "model": model_identity(core), "reading": reading}
        return {"command": "lexicon", "lower": is_bicleaner, **inputs}

    with ExitStack() as stack:
        names = [f"{os.fspath(output).rstrip('/')}/{name}" for name in BICLEANER_FILES] if is_bicleaner else [output]
        streams = [stack.enter_context(open_output(name)) for name in names]
        engine = stack.enter_context(open_engine(resources, identity))
        blocks = ingest(engine, corpus, reading, False, may_be_raw=False)
        counted, links = count_linked_tokens(engine, blocks, stage(engine, core), is_bicleaner)
        (top, least, min_count), (source, target) = limits, (side.words.tolist() for side in counted)
        links = links.where(links.amounts >= min_count)
        floors = least, 0.1 * is_bicleaner  # Bicleaner's manual advises a tenth of a word's best probability.
        files = [
            format_translations(source, target, (links.rows, links.columns, links.amounts), top, floors),
            format_translations(target, source, (links.columns, links.rows, links.amounts), top, floors),
            format_frequencies(source, counted[0].counts),
            format_frequencies(target, counted[1].counts),
        ]
        for stream, lines in zip(streams, files, strict=False):
            stream.writelines(lines)
    logger.info("found %s linked pairs of tokens", f"{len(links.keys):,}")
