"""Building the tables of a phrase-based translation system."""

import logging
import uuid
from typing import Annotated

from phralign.corpus.block import MAX_TOKENS
from phralign.engine.driver import open_engine
from phralign.engine.ingest import corpus_identity, corpus_name, ingest
from phralign.formats.corpus import Corpus
from phralign.formats.files import fingerprint, output_folder
from phralign.formats.links import LinkReader
from phralign.options import Location, Option, Reading, Resources, checked
from phralign.phrases.moses.build import PHRASE_TABLE, ConsistentPairs, Selection, write_tables
from phralign.phrases.moses.lexical import count_links
from phralign.phrases.moses.linked import with_given_links
from phralign.phrases.moses.vocabulary import collect_vocabulary

logger = logging.getLogger("phralign")


@checked
def build_table(
    corpus: Annotated[Corpus, Option("Sentence pairs: one file, or two parallel ones.", positional=True, role="input")],
    output: Annotated[Location, Option("Folder for the tables.", short="-o", role="output")],
    *,
    links: Annotated[Location, Option("Word links, a line for each pair.", role="input")],
    max_length: Annotated[int, Option("Most tokens in a phrase.", minimum=1)] = 7,
    min_count: Annotated[int, Option("Leave out pairs seen fewer times than this.", minimum=1)] = 1,
    top: Annotated[int | None, Option("Keep only this many translations of each source phrase.", minimum=1)] = None,
    escape: Annotated[bool, Option("Write & | < > ' \" [ ] as the entities that Moses expects.")] = False,
    tokenize: Annotated[bool, Option("Split raw text into tokens.")] = False,
    reading: Reading = Reading(),
    resources: Resources = Resources(),
) -> int:
    """Build phrase-table.gz, reordering-table.gz, lex.f2e and lex.e2f, as Moses' training does.

    Returns the number of phrase pairs.
    """

    def identity() -> dict[str, object]:
        return {
            "command": "table",
            "corpus": corpus_identity(corpus),
            "links": fingerprint(links) or uuid.uuid4().hex,
            "max-length": max_length,
            "min-count": min_count,
            "top": top,
            "escape": escape,
            "tokenize": tokenize,
            "reading": reading,
        }

    with output_folder(output, PHRASE_TABLE) as folder, open_engine(resources, identity) as engine:
        blocks = ingest(engine, corpus, reading, tokenize)
        linked = with_given_links(engine, blocks, LinkReader(links, reading.encoding), corpus_name(corpus), escape)
        vocabulary = collect_vocabulary(engine, linked, escape)
        lexicon = count_links(engine, linked, vocabulary)
        extractor = ConsistentPairs(vocabulary, min(max_length, MAX_TOKENS))
        lines = write_tables(engine, linked, extractor, lexicon, Selection(min_count, top, True), folder)
    if lines:
        logger.info("phrase pairs in the table: %s", f"{lines:,}")
    else:
        logger.warning("the table has no phrase pair")
    return lines
