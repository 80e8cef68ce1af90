"""The `train` command."""

import logging
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Annotated

from phralign import registry
from phralign.engine.driver import open_engine
from phralign.errors import InputError
from phralign.formats.bitext.dictionary import read_dictionary
from phralign.formats.model import MANIFEST
from phralign.ingest.corpus import corpus_identity, corpus_name, ingest, tokenizing_of
from phralign.io.outputs import output_folder
from phralign.options import MODEL_FILES, Location, Option, Reading, Resources
from phralign.phrases.spotting import training as spotting_training
from phralign.tasks.arguments import (
    CorpusArgument,
    DictionaryArgument,
    EncoderArgument,
    EncoderSampleArgument,
    GoldArgument,
    TokenizeArgument,
)
from phralign.tasks.checking import checked
from phralign.tasks.model import Model, model_identity, open_model, wants_tokenizing
from phralign.words.aligner import DEFAULT_ALIGNER
from phralign.words.evidence.learning import add_evidence
from phralign.words.evidence.request import EvidenceRequest
from phralign.words.retraining import train_further
from phralign.words.staged import stage
from phralign.words.trained import Settings, WordModel
from phralign.words.training import TrainingText, train_model

logger = logging.getLogger("phralign")


@checked
def train(
    corpus: CorpusArgument,
    output: Annotated[
        Location | None, Option("Folder for the model.", "-o", role="output", required=True, files=MODEL_FILES)
    ] = None,
    *,
    model: Annotated[
        Model | Location | None, Option("A saved model to go on from, without its corpus.", short="-m", role="input")
    ] = None,
    aligner: Annotated[str, Option("hmm, diagonal, model1, classifier or dependency.")] = DEFAULT_ALIGNER,
    dictionary: DictionaryArgument = None,
    encoder: EncoderArgument = None,
    encoder_sample: EncoderSampleArgument = None,
    gold: GoldArgument = None,
    links: Annotated[
        Location | None, Option("Labelled links of the first pairs, for classifier.", role="input")
    ] = None,
    plain: Annotated[bool, Option("classifier: on a Model 1 lexicon, as published.")] = False,
    spotting: Annotated[
        bool, Option("Add what makes spot more accurate: a second table and a sample of the text itself.")
    ] = True,
    tokenize: TokenizeArgument = False,
    reading: Reading = Reading(),
    resources: Resources = Resources(),
) -> Model:
    """Train a model on sentence pairs, and save it.

    >>> phralign.train("jobs/sample/town.en-fr.txt").translations("mayor")[0].word
    'maire'
    """
    kind, second_stage = registry.find(aligner, "word", "second stage")
    word_aligner = aligner if kind == "word" else "model1" if plain else DEFAULT_ALIGNER
    if plain and aligner != "classifier":
        raise InputError(f"plain is not an option of the aligner {aligner}", "Give --aligner classifier, or no --plain")
    if links and aligner != "classifier":
        raise InputError(f"the aligner {aligner} does not learn from links", "Give --aligner classifier, or no --links")
    seed = None if model is None else _seed(model, word_aligner, spotting, tokenize)
    tokenize = wants_tokenizing(seed, tokenize)
    settings = Settings.of(word_aligner, tokenize)
    entries = read_dictionary(dictionary, reading) if dictionary else []
    request = EvidenceRequest.of(encoder, encoder_sample, gold, word_aligner, seed, reading)

    def identity() -> dict[str, object]:
        files = {"corpus": corpus, "dictionary": dictionary, "links": links}
        inputs = {name: corpus_identity(file) for name, file in files.items() if file is not None}
        inputs |= {"model": str(model_identity(seed))} if seed else {}
        options = {"aligner": (aligner, settings, spotting), "reading": reading, **request.identity()}
        return {"command": "train", **options, **inputs}

    with ExitStack() as stack:
        folder = None if output is None else stack.enter_context(output_folder(output, MANIFEST))
        engine = stack.enter_context(open_engine(resources, identity))
        blocks = ingest(engine, corpus, reading, tokenize)
        if seed:
            fit = partial(train_further, engine, stage(engine, seed), blocks, entries)
        else:
            fit = partial(
                train_model, engine, blocks, Settings.of(word_aligner, tokenizing_of(blocks, tokenize)), entries
            )
        staged = fit()
        if not staged.checkpoint.log_likelihood:
            raise InputError("no pair here can be aligned", "Give words on both sides", corpus_name(corpus))
        staged, _ = add_evidence(engine, request, blocks, staged, fit)
        text = TrainingText(corpus, reading, blocks, entries, links)
        if spotting and word_aligner == DEFAULT_ALIGNER:
            staged = spotting_training.learn(engine, text, staged)
        if kind == "second stage":
            staged = second_stage(engine, text, staged)
        pairs, size = sum(block.size for block in blocks), sum(table.entries for table in staged.all_tables)
        logger.info("trained %s on %s pairs: %s table entries", aligner, f"{pairs:,}", f"{size:,}")
        if folder is None:
            return Model(staged.fetch(engine))
        staged.write(engine, folder, output or "")
    return Model(open_model(output or ""))


def _seed(model: Model | Location, word_aligner: str, spotting: bool, tokenize: bool) -> WordModel:
    """The saved model, as training goes on from it. If it has no loose table, its own stands in."""
    seed = open_model(model)
    for name in {seed.settings.aligner, word_aligner} - {DEFAULT_ALIGNER}:
        raise InputError(f"the aligner {name} cannot go on from a saved model", "Train on both texts, without -m")
    seed = replace(seed, settings=replace(seed.settings, tokenize=bool(tokenize or seed.settings.tokenize)))
    return replace(seed, loose=seed.loose or seed.table) if spotting else spotting_training.without_spotting(seed)
