"""The `mine` command."""

import logging
import os
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from typing import Annotated

from phralign import registry
from phralign.engine.driver import Engine, open_engine
from phralign.engine.output import Destination, open_destination
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.formats.bitext.dictionary import read_dictionary
from phralign.formats.bitext.writing import PAIR_FORMATS, language_codes
from phralign.formats.model import MANIFEST
from phralign.formats.results import Result
from phralign.formats.results.sentences import sentence_writer
from phralign.formats.suffixes import output_format
from phralign.ingest.corpus import corpus_identity
from phralign.ingest.documents import DocumentReader, ingest_documents
from phralign.io.locations import shown
from phralign.io.outputs import output_folder
from phralign.mining.joint import Joint
from phralign.mining.miner import DocumentSpans, with_spans
from phralign.mining.reporting import result_lines, results, written_sentences
from phralign.options import MODEL_FILES, Location, Option, Reading, Resources
from phralign.tasks.arguments import DictionaryArgument, LanguagesArgument, TokenizeArgument
from phralign.tasks.checking import checked
from phralign.tasks.model import Model, model_identity, open_model, wants_tokenizing
from phralign.tasks.pair import SkipBadArgument
from phralign.words.retraining import Trainer
from phralign.words.staged import stage

_LONGEST_PHRASE = 10

logger = logging.getLogger("phralign")


@checked
def mine(
    documents: Annotated[
        Location, Option("Document pairs as JSON Lines, such as `pair` writes.", positional=True, role="input")
    ],
    output: Annotated[
        Location | None, Option("File for the phrase pairs, or a * pattern.", "-o", role="output", stdout=True)
    ] = None,
    *,
    model: Annotated[Model | Location | None, Option("A model to start from.", "-m", role="input")] = None,
    aligner: Annotated[str, Option("bootstrap, or joint, which is Kumano et al.'s model.")] = "bootstrap",
    dictionary: DictionaryArgument = None,
    sentences: Annotated[
        Location | None, Option("File for the parallel sentences, as they were written.", role="output")
    ] = None,
    languages: LanguagesArgument = None,
    save_model: Annotated[
        Location | None, Option("Folder for the improved model.", role="output", files=MODEL_FILES)
    ] = None,
    iterations: Annotated[int | None, Option("Rounds of training. Default: 3, or 5 for joint.", minimum=1)] = None,
    max_length: Annotated[int | None, Option("Most tokens in a phrase. Default: 5, or 3 for joint.", minimum=1)] = None,
    min_score: Annotated[float | None, Option("Least probability kept. Default: 0.58; joint 0.25.", minimum=0)] = None,
    joint: Joint = Joint(),  # noqa: B008
    tokenize: TokenizeArgument = False,
    skip_bad: SkipBadArgument = False,
    reading: Reading = Reading(),
    resources: Resources = Resources(),
) -> list[Result] | None:
    """Find the phrases that translate each other in documents that are only partly parallel.

    It needs no model and no dictionary, but finds more with them. Each document pair gets one line of JSON.

    >>> phralign.pair_documents("jobs/sample/gigaword/eng", "jobs/sample/gigaword/fra", "out/pairs.jsonl")
    >>> results = phralign.mine("out/pairs.jsonl", tokenize=True)
    """
    chosen = {"iterations": iterations, "max_length": max_length, "min_score": min_score}
    chosen = {name: value for name, value in chosen.items() if value is not None}
    chosen |= {name: value for name, value in vars(joint).items() if value != getattr(Joint, name)}
    miner = registry.configure(aligner, registry.find(aligner, "miner")[1], chosen)
    if miner.max_length > _LONGEST_PHRASE:
        raise InputError(f"max-length is {miner.max_length}", f"Give at most {_LONGEST_PHRASE}")
    given = {"--model": model, "--dictionary": dictionary, "--sentences": sentences, "--save-model": save_model}
    if aligner == "joint" and (unusable := [name for name, value in given.items() if value is not None]):
        raise InputError(f"the joint model has no use for {unusable[0]}", "Leave it out, or use the default aligner")
    outputs = [os.path.realpath(file) for file in (output, sentences, save_model) if file is not None]
    if len(set(outputs)) < len(outputs):
        raise InputError("two outputs have the same name", "Give -o, --sentences and --save-model a name each")
    output_format(output, ["jsonl"])
    writer = sentence_writer(output_format(sentences, PAIR_FORMATS), languages)
    core = None if model is None else open_model(model)
    reader = DocumentReader(reading.encoding, wants_tokenizing(core, tokenize), skip_bad, pairs=True)
    entries = read_dictionary(dictionary, reading) if dictionary else []

    def identity() -> dict[str, object]:
        inputs = {"documents": corpus_identity(documents), "dictionary": dictionary and corpus_identity(dictionary)}
        options = {"aligner": (aligner, joint), "iterations": miner.iterations}
        options |= {"max-length": miner.max_length, "min-score": miner.min_score}
        return {
            "command": "mine",
            "model": model_identity(core),
            "reading": (reading, reader.identity),
            **inputs,
            **options,
        }

    with ExitStack() as stack:
        destination = stack.enter_context(open_destination(output))
        corpus = stack.enter_context(open_destination(sentences))
        folder = None if save_model is None else stack.enter_context(output_folder(save_model, MANIFEST))
        engine = stack.enter_context(open_engine(resources, identity))
        blocks = ingest_documents(engine, documents, reader)
        mined = miner.mine(engine, blocks, Trainer(stage(engine, core) if core else None, entries, reader.tokenize))
        if corpus:
            matched = with_spans(blocks, mined.sentences) if mined.sentences else []
            # The format is not in the run's identity, so each has a step of its own.
            step = f"write {'-'.join([writer.format, *language_codes(languages)])}"
            corpus.render(engine, step, partial(written_sentences, writer), matched, writer.head, writer.tail)
        if folder and not mined.model:
            cause = "no parallel sentence was found, so there is no model to save"
            raise InputError(cause, "Give more documents, a model or a dictionary", shown(documents))
        if folder:
            mined.model.write(engine, folder, save_model or "")
        return _report(engine, with_spans(blocks, mined.phrases), destination)


def _report(engine: Engine, found: Sequence[DocumentSpans], destination: Destination | None) -> list[Result] | None:
    [pairs] = engine.sum("sum pairs", _count_pairs, found)
    logger.info("found %s phrase pairs in %s document pairs", f"{pairs:,}", f"{sum(item.size for item in found):,}")
    if not pairs:
        logger.warning("nothing was found. More documents, a model, a dictionary or --tokenize may help")
    if destination is None:
        pieces = engine.map("results", results, found, unit="documents")
        return [result for piece in pieces for result in engine.store.load(piece)]
    destination.render(engine, "write", result_lines, found)
    return None


def _count_pairs(item: DocumentSpans, context: Context) -> list[int]:
    return [context.load(item.spans).size]
