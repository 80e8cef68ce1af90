"""The `table` command."""

import logging
import os
from contextlib import ExitStack
from typing import Annotated

from phralign.corpus.block import MAX_TOKENS
from phralign.engine.driver import open_engine
from phralign.engine.output import is_pattern
from phralign.errors import InputError
from phralign.formats.bitext.corpus import document_pairs_file
from phralign.ingest.corpus import corpus_identity, corpus_name, ingest
from phralign.io.outputs import output_folder
from phralign.options import Location, Option, Reading, Resources
from phralign.tables.moses.build import Selection, from_found_pairs, from_links
from phralign.tables.moses.documents import ingest_documents
from phralign.tables.moses.files import LEXICAL_TABLES, PHRASE_TABLE, REORDERING_TABLE
from phralign.tables.moses.linked import refuse_separators, with_given_links, with_model_links
from phralign.tables.moses.results import found_pairs
from phralign.tables.moses.weighed import weigh
from phralign.tasks.arguments import CorpusArgument, ModelArgument, TokenizeArgument
from phralign.tasks.checking import checked
from phralign.tasks.model import model_identity, open_model, wants_tokenizing
from phralign.words.training import stage_or_train

_FILES = PHRASE_TABLE, REORDERING_TABLE, *LEXICAL_TABLES
_MOSES_MAX_LENGTH = 7

logger = logging.getLogger("phralign")


@checked
def build_table(
    corpus: CorpusArgument,
    output: Annotated[
        Location, Option("Folder for the tables, or a * pattern.", short="-o", role="output", files=_FILES)
    ],
    *,
    links: Annotated[Location | None, Option("Word links to use instead of aligning.", role="input")] = None,
    phrases: Annotated[
        Location | None, Option("Phrase pairs that an aligner found in the corpus, as JSON Lines.", role="input")
    ] = None,
    model: ModelArgument = None,
    max_length: Annotated[
        int | None, Option(f"Most tokens in a phrase. Default: {_MOSES_MAX_LENGTH}, or any with --phrases.", minimum=1)
    ] = None,
    min_count: Annotated[int, Option("Leave out pairs that are seen fewer times than this.", minimum=1)] = 1,
    top: Annotated[int | None, Option("Keep only this many translations of each source phrase.", minimum=1)] = None,
    escape: Annotated[bool, Option("Write & | < > ' \" [ ] as the entities that Moses expects.")] = False,
    tokenize: TokenizeArgument = False,
    reading: Reading = Reading(),
    resources: Resources = Resources(),
) -> int:
    """Build phrase-table.gz, reordering-table.gz, lex.f2e and lex.e2f, as Moses' training does.

    With --phrases the corpus may also be document pairs or queries, the model gives the lexical weights, and there is
    no reordering table. From Python, this returns the number of phrase pairs.

    >>> phrase_pairs = phralign.build_table("jobs/sample/town.en-fr.txt", "out/table", max_length=3)
    """
    if links is not None and (phrases is not None or model is not None):
        cause = f"both --links and {'--model' if phrases is None else '--phrases'} are given"
        raise InputError(cause, "Give one of them: with --links, the tables come from those links alone")
    documents = None if phrases is None else document_pairs_file(corpus, reading)
    if documents and model is None:
        raise InputError("a model cannot be trained on documents or queries", "Give one with -m", corpus_name(corpus))
    core = None if model is None else open_model(model)
    tokenize = wants_tokenizing(core, tokenize)
    limit = min(max_length or (_MOSES_MAX_LENGTH if phrases is None else MAX_TOKENS), MAX_TOKENS)
    selection = Selection(min_count, top, escape)

    def identity() -> dict[str, object]:
        inputs = {"corpus": corpus, "links": links, "phrases": phrases}
        marks = {name: None if given is None else corpus_identity(given) for name, given in inputs.items()}
        options = {"max-length": limit, "min-count": min_count, "top": top, "escape": escape, "tokenize": tokenize}
        return {"command": "table", "model": model_identity(core), "reading": reading, **marks, **options}

    with ExitStack() as stack:
        folder = None if is_pattern(output) else stack.enter_context(output_folder(output, PHRASE_TABLE))
        engine = stack.enter_context(open_engine(resources, identity))
        blocks = [] if documents else ingest(engine, corpus, reading, tokenize)
        if phrases is not None:
            texts = ingest_documents(engine, documents, reading.encoding, tokenize) if documents else blocks
            pairs = found_pairs(engine, texts, phrases, reading.encoding, limit, escape)
            weighed = weigh(engine, pairs, stage_or_train(engine, blocks, core, tokenize))
            tables = from_found_pairs(engine, weighed, selection)
        else:
            if not escape:
                refuse_separators(engine, blocks)
            if links is None:
                linked = with_model_links(engine, blocks, stage_or_train(engine, blocks, core, tokenize))
            else:
                linked = with_given_links(engine, blocks, links, reading.encoding, corpus_name(corpus))
            tables = from_links(engine, linked, limit, selection)
        lines = tables.write_files(engine, folder) if folder else tables.write_parts(engine, os.fspath(output))
    if phrases is not None and os.path.exists(stale := os.path.join(output, REORDERING_TABLE)):
        logger.warning("%s is from an earlier run, and does not belong to this table", stale)
    if lines:
        logger.info("phrase pairs in the table: %s", f"{lines:,}")
    else:
        logger.warning("the table has no phrase pair")
    return lines
