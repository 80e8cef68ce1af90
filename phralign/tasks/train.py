"""The `train` command."""

import logging
from contextlib import ExitStack
from typing import Annotated

from phralign.engine.driver import open_engine
from phralign.engine.ingest import corpus_identity, ingest
from phralign.formats.dictionary import read_dictionary
from phralign.formats.files import output_folder
from phralign.formats.model import MANIFEST
from phralign.options import Location, Option, Reading, Resources, checked
from phralign.tasks.arguments import CorpusArgument, DictionaryArgument, TokenizeArgument
from phralign.words.model import Model, load
from phralign.words.registry import DEFAULT_ALIGNER
from phralign.words.trained import Settings
from phralign.words.training import train_model

logger = logging.getLogger("phralign")


@checked
def train(
    corpus: CorpusArgument,
    output: Annotated[
        Location | None, Option("Folder for the model.", short="-o", role="output", required=True)
    ] = None,
    *,
    aligner: Annotated[str, Option("hmm, diagonal or model1.")] = DEFAULT_ALIGNER,
    dictionary: DictionaryArgument = None,
    tokenize: TokenizeArgument = False,
    reading: Reading = Reading(),
    resources: Resources = Resources(),
) -> Model:
    """Train a model on sentence pairs, and save it."""
    settings = Settings.of(aligner, tokenize)
    entries = read_dictionary(dictionary, reading) if dictionary else []

    def identity() -> dict[str, object]:
        inputs = {"corpus": corpus_identity(corpus), "dictionary": dictionary and corpus_identity(dictionary)}
        return {"command": "train", "aligner": settings, "reading": reading, **inputs}

    with ExitStack() as stack:
        folder = None if output is None else stack.enter_context(output_folder(output, MANIFEST))
        engine = stack.enter_context(open_engine(resources, identity))
        blocks = ingest(engine, corpus, reading, tokenize)
        staged = train_model(engine, blocks, settings, entries)
        pairs = sum(block.size for block in blocks)
        logger.info("trained %s on %s pairs: %s table entries", aligner, f"{pairs:,}", f"{staged.checkpoint.entries:,}")
        if folder is None:
            return Model(staged.fetch(engine))
        staged.write(engine, folder)
    return load(output or "")
