"""The `terms` command."""

import logging
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Annotated, get_args

from phralign.engine.driver import open_engine
from phralign.errors import InputError
from phralign.formats.results.glossary import GlossaryFormat, Term, write_glossary
from phralign.formats.suffixes import output_format
from phralign.ingest.corpus import corpus_identity, corpus_name, ingest
from phralign.io.outputs import open_output
from phralign.options import Location, Option, Reading, Resources
from phralign.tables.terms.extraction import TermChoice, glossary_of
from phralign.tables.terms.words import letters_of
from phralign.tasks.arguments import CorpusArgument, ModelArgument, TokenizeArgument
from phralign.tasks.checking import checked
from phralign.tasks.model import model_identity, open_model, wants_tokenizing
from phralign.words.counting import count_words
from phralign.words.training import stage_or_train

MOST_WORDS, MOST_TERMS = 12, 1_000_000

logger = logging.getLogger("phralign")


@checked
def extract_terms(
    corpus: CorpusArgument,
    output: Annotated[Location | None, Option("File for the glossary.", short="-o", role="output", stdout=True)] = None,
    *,
    model: ModelArgument = None,
    min_words: Annotated[int, Option("The fewest words in a source term.", minimum=1)] = 1,
    max_words: Annotated[int, Option("The most words in a source term.", minimum=1)] = 6,
    min_count: Annotated[int, Option("How often a term must occur.", minimum=1)] = 3,
    top: Annotated[int, Option("Terms to keep, the best first.", minimum=1)] = 20_000,
    find: Annotated[Sequence[str], Option("List only this source phrase, with a row for each translation.")] = (),
    format: Annotated[GlossaryFormat | None, Option("Default: by the output's suffix, else tsv.")] = None,
    languages: Annotated[str | None, Option("Language codes for TBX, as in en,fr. Default: --columns.")] = None,
    tokenize: TokenizeArgument = False,
    reading: Reading = Reading(),
    resources: Resources = Resources(),
) -> list[Term] | None:
    """Write a ranked bilingual glossary: each term with its translation, alternatives, counts and an example.

    >>> phralign.extract_terms("jobs/sample/town.en-fr.txt", find=["city council"])[0].target
    'conseil municipal'
    """
    kind: GlossaryFormat = output_format(output, get_args(GlossaryFormat), format)
    if not min_words <= max_words <= MOST_WORDS:
        fix = f"Give a max-words from min-words to {MOST_WORDS}"
        raise InputError(f"min-words is {min_words} and max-words is {max_words}", fix)
    if top > MOST_TERMS:
        raise InputError(f"top is {top}", f"Give a number of at most {MOST_TERMS:,}")
    phrases = tuple(" ".join(phrase.split()) for phrase in ([find] if isinstance(find, str) else find))
    if not all(map(letters_of, phrases)):
        raise InputError("a phrase to find is empty", "Give it some words")
    core = None if model is None else open_model(model)
    tokenize = wants_tokenizing(core, tokenize)
    choice = TermChoice(min_words, max_words, min_count, top, phrases, tokenize)

    def identity() -> dict[str, object]:
        inputs = {"corpus": corpus_identity(corpus), "model": model_identity(core), "reading": reading}
        return {"command": "terms", "options": choice, **inputs}

    with ExitStack() as stack:
        stream = None if output is None else stack.enter_context(open_output(output))
        engine = stack.enter_context(open_engine(resources, identity))
        blocks = ingest(engine, corpus, reading, tokenize, keep_text=True)
        staged = stage_or_train(engine, blocks, core, tokenize)
        words = count_words(engine, blocks) if core else staged.vocabularies
        terms = glossary_of(engine, blocks, staged, words, choice)
        if stream:
            write_glossary(stream, terms, kind, corpus_name(corpus), languages or reading.columns)
    found = {letters_of(term.source) for term in terms}
    if missing := [phrase for phrase in phrases if letters_of(phrase) not in found]:
        logger.warning("The source has no translated occurrence of %s.", ", ".join(map(repr, missing)))
    elif not terms:
        logger.warning("No term occurs often enough. Give more text, or a lower --min-count.")
    logger.info("found %s %s", f"{len(terms):,}", "translations" if phrases else "terms")
    return None if stream else terms
