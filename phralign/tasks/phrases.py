"""The `phrases` command."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Annotated, Any, Literal, get_args

from phralign import registry
from phralign.engine.driver import open_engine
from phralign.engine.output import open_destination
from phralign.engine.storage.store import Piece
from phralign.errors import InputError
from phralign.formats.bitext.corpus import Corpus, corpus_files
from phralign.formats.bitext.dictionary import read_dictionary
from phralign.formats.results import Result
from phralign.formats.suffixes import output_format
from phralign.formats.trees import treealigner
from phralign.formats.trees.treebanks import are_treebanks
from phralign.ingest.corpus import corpus_identity, corpus_name
from phralign.ingest.passages import ingest_text, ingest_trees
from phralign.io.locations import is_stream, is_url, shown
from phralign.options import Location, Option, Reading, Resources
from phralign.phrases.aligner import PhraseAligner, TrainingInput
from phralign.phrases.records import PhraseFormat, Search
from phralign.phrases.spotted import Spotting
from phralign.tasks.arguments import DictionaryArgument, ModelArgument, TokenizeArgument
from phralign.tasks.checking import checked
from phralign.tasks.model import model_identity, open_model, wants_tokenizing
from phralign.words.aligner import DEFAULT_ALIGNER
from phralign.words.staged import stage
from phralign.words.trained import Settings
from phralign.words.training import TrainingText, train_model

Combine = Literal["forward", "reverse", "and", "or", "sum", "sym1", "sym2", "union", "intersection"]

logger = logging.getLogger("phralign")


@checked
def find_phrases(
    corpus: Annotated[
        Corpus,
        Option("Sentence pairs, or two CoNLL-U, TIGER-XML or bracketed treebanks.", positional=True, role="input"),
    ],
    output: Annotated[Location | None, Option("File for the result.", short="-o", role="output", stdout=True)] = None,
    *,
    aligner: Annotated[
        str, Option("entropy, an aligner of spot, or for trees dependency, constituent or constituent-filter.")
    ],
    model: ModelArgument = None,
    dictionary: DictionaryArgument = None,
    sentences: Annotated[
        Location | None, Option("Which trees pair up: a TSV of ids or a TreeAligner file.", role="input")
    ] = None,
    format: Annotated[PhraseFormat, Option("Phrase pairs, their word links, or node links (.xml).")] = "jsonl",
    max_length: Annotated[
        int | None, Option("Most tokens in a phrase. Default: 7; entropy 10, constituent-filter 60.", minimum=1)
    ] = None,
    beam: Annotated[int | None, Option("Default: 300 for entropy, 20 for dependency.", minimum=1)] = None,
    plain: Annotated[bool, Option("entropy, dependency: as published, without the word model's posteriors.")] = False,
    segmentations: Annotated[int | None, Option("entropy: give the pairs of this many. Default: 1.", minimum=1)] = None,
    rules: Annotated[Location | None, Option("entropy: a YAML file of rules for trees.", role="input")] = None,
    within_constituents: Annotated[bool, Option("entropy: forbid merges that cross a constituent.")] = False,
    n_best: Annotated[int | None, Option("dependency: alignments from each direction. Default: 5.", minimum=1)] = None,
    grow: Annotated[bool, Option("dependency grows along the trees and adds isolated points.")] = True,
    function_words: Annotated[
        str | None, Option("dependency: their relations. Default: case,mark,aux,cop,det,cc,fixed.")
    ] = None,
    combine: Annotated[Combine | None, Option("constituent-filter: how both directions are used. Default: or.")] = None,
    table: Annotated[Location | None, Option("constituent-filter: a Moses phrase table.", role="input")] = None,
    tokenize: TokenizeArgument = False,
    reading: Reading = Reading(),
    resources: Resources = Resources(),
) -> list[Result] | None:
    """Find the phrases that translate each other in each pair of sentences or trees.

    There is one record for each pair, in order. From Python, leave out the output to get the results.

    >>> results = phralign.find_phrases("jobs/sample/town.en-fr.txt", aligner="viterbi")
    """
    given = {
        "max_length": max_length,
        "beam": beam,
        "plain": plain or None,
        "segmentations": segmentations,
        "rules": rules,
        "within_constituents": within_constituents or None,
        "n_best": n_best,
        "grow": None if grow else False,
        "function_words": function_words,
        "combine": combine,
        "table": table,
    }
    format = output_format(output, get_args(PhraseFormat), None if format == "jsonl" else format)
    options = {name: value for name, value in given.items() if value is not None}
    kind, found = registry.find(aligner, "phrase", "spotter")
    method: PhraseAligner = (
        registry.configure(aligner, found, options)
        if kind == "phrase"
        else registry.configure(aligner, Spotting, {"name": aligner, **options})
    )
    names = corpus_files(corpus) or []
    has_trees = are_treebanks(names)
    for_trees = {
        f"the aligner {aligner}": method.needs != "words",
        "--format treealigner": format == "treealigner",
        "--sentences": sentences,
        "--rules": rules,
        "--within-constituents": within_constituents,
    }
    if not has_trees and (name := next(filter(for_trees.get, for_trees), None)):
        raise InputError(f"{name} needs trees", "Give two CoNLL-U, TIGER-XML or bracketed files", corpus_name(corpus))
    if has_trees and tokenize:
        raise InputError("the words of trees cannot be tokenised again", "Leave out --tokenize")
    if model is not None and dictionary and aligner != "entropy":
        raise InputError("a saved model is not trained further", "Give --dictionary to train instead")
    core = None if model is None else open_model(model)
    tokenize = wants_tokenizing(core, tokenize)
    entries = read_dictionary(dictionary, reading) if dictionary else []

    def identity() -> dict[str, object]:
        files = {"corpus": corpus, "dictionary": dictionary, "sentences": sentences, "rules": rules, "table": table}
        inputs = {name: corpus_identity(file) for name, file in files.items() if file is not None}
        settings = {"aligner": aligner, "tokenize": tokenize, "format": output and format, "reading": reading}
        return {"command": "phrases", "model": model_identity(core), **settings, **options, **inputs}

    with ExitStack() as stack:
        destination = stack.enter_context(open_destination(output))
        engine = stack.enter_context(open_engine(resources, identity))
        if has_trees:
            passage_blocks = ingest_trees(engine, names, sentences, reading, method.needs)
        else:
            passage_blocks = ingest_text(engine, corpus, reading, tokenize)
        blocks = [passage_block.block for passage_block in passage_blocks]
        settings = Settings.of(DEFAULT_ALIGNER, tokenize)
        staged = stage(engine, core) if core else train_model(engine, blocks, settings, entries)
        training = TrainingInput(
            passage_blocks, staged, TrainingText(corpus, reading, blocks, entries), core is not None
        )
        finder, results = method.prepare(engine, training), list[Result]()
        search = Search(finder, staged, format if destination else None)
        pieces: Iterator[Piece[Any]] = engine.map(
            "plain search" if plain else "search", search, passage_blocks, finder.tables
        )
        if destination is None:
            results = [result for found in engine.store.load_all(pieces) for result in found]
        elif format == "treealigner":
            head = treealigner.format_head([_as_seen_from(destination.location, name) for name in names])
            destination.write(engine, pieces, head, treealigner.TAIL)
        else:
            destination.write(engine, pieces)
        logger.info("searched %s pairs", f"{sum(passage_block.size for passage_block in passage_blocks):,}")
        return None if destination else results


def _as_seen_from(output: Location, treebank: str) -> str:
    """The TreeAligner looks for a treebank from the folder of the links."""
    if is_url(treebank) or is_url(output) or is_stream(output):
        return shown(treebank)
    return os.path.relpath(treebank, os.path.dirname(os.path.abspath(output)))
