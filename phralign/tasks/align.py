"""The `align` command."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal, get_args

from phralign.corpus.block import Block
from phralign.corpus.raw import first_sentences, warn_if_raw
from phralign.engine.driver import open_engine
from phralign.engine.output import open_destination
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.formats.bitext.corpus import Corpus, corpus_files, read_pairs
from phralign.formats.bitext.dictionary import read_dictionary
from phralign.formats.bitext.pairs import Pair
from phralign.formats.links.pharaoh import format_links
from phralign.formats.suffixes import output_format
from phralign.formats.trees.treebanks import are_treebanks
from phralign.ingest.corpus import corpus_identity, ingest, written_pairs
from phralign.io.locations import is_stream
from phralign.options import Location, Option, Reading, Resources
from phralign.tasks.arguments import (
    CorpusArgument,
    DictionaryArgument,
    EncoderArgument,
    EncoderSampleArgument,
    GoldArgument,
    ModelArgument,
    TokenizeArgument,
)
from phralign.tasks.checking import checked
from phralign.tasks.model import align_stream, model_identity, open_model, wants_tokenizing
from phralign.words.aligner import DEFAULT_ALIGNER
from phralign.words.alignment import Alignment, BlockLinks, offset_fields
from phralign.words.evidence.encoding import EncodedBlock
from phralign.words.evidence.learning import add_evidence
from phralign.words.evidence.request import EvidenceRequest
from phralign.words.staged import StagedModel, stage
from phralign.words.trained import Direction, Settings
from phralign.words.training import train_model

AlignFormat = Literal["links", "jsonl"]

logger = logging.getLogger("phralign")


@checked
def align(
    corpus: CorpusArgument,
    output: Annotated[
        Location | None, Option("File for the links. A * gives numbered files.", short="-o", role="output", stdout=True)
    ] = None,
    *,
    model: ModelArgument = None,
    aligner: Annotated[str | None, Option("What to train where there is no model: hmm, diagonal or model1.")] = None,
    dictionary: DictionaryArgument = None,
    encoder: EncoderArgument = None,
    encoder_sample: EncoderSampleArgument = None,
    gold: GoldArgument = None,
    direction: Annotated[Direction | None, Option("Give one direction's Viterbi links instead.")] = None,
    format: Annotated[AlignFormat, Option("jsonl, or that suffix, adds a score for each link and pair.")] = "links",
    offsets: Annotated[
        bool, Option("Write jsonl with the text, each token's characters and the linked words.")
    ] = False,
    tokenize: TokenizeArgument = False,
    reading: Reading = Reading(),
    resources: Resources = Resources(),
) -> list[Alignment] | None:
    """Link the words of each sentence pair: one line of `i-j` for each, counting from 0, source first.

    With a model and a corpus on standard input, each line is answered as it comes.

    >>> phralign.align("jobs/sample/town.en-fr.txt")[0].links[:2]
    [(0, 0), (1, 2)]
    """
    if model is not None and (aligner or dictionary or encoder_sample):
        raise InputError(
            "a saved model is not trained further", "Give --aligner, --dictionary and --encoder-sample to train instead"
        )
    if gold and direction:
        raise InputError("gold links do not change one direction's Viterbi links", "Give --gold or --direction")
    format = output_format(output, get_args(AlignFormat), "jsonl" if offsets or format != "links" else None)
    core = None if model is None else open_model(model)
    tokenize = wants_tokenizing(core, tokenize)
    settings = core.settings if core else Settings.of(aligner or DEFAULT_ALIGNER, tokenize)
    writer = _Writer(format, offsets, False if are_treebanks(corpus_files(corpus)) else tokenize)
    entries = read_dictionary(dictionary, reading) if dictionary else []
    request = EvidenceRequest.of(encoder, encoder_sample, gold, settings.aligner, core, reading)

    def identity() -> dict[str, object]:
        inputs = {"corpus": corpus_identity(corpus), "dictionary": dictionary and corpus_identity(dictionary)}
        options = {"aligner": settings, "tokenize": tokenize, "direction": direction, "format": output and format}
        options |= {"offsets": True} if offsets else {}
        options |= request.identity()
        return {"command": "align", "model": model_identity(core), "reading": reading, **inputs, **options}

    with ExitStack() as stack:
        destination = stack.enter_context(open_destination(output))
        stream = destination and destination.stream
        if core and stream and not (encoder or gold) and _is_conversation(corpus, output, resources):
            first = 0
            for text, lines, found in align_stream(
                core, read_pairs(corpus, reading, interactive=True), tokenize, direction
            ):
                stream.write(writer.formatted(found, lines, text.pairs(), first))
                stream.flush()
                if not first and not tokenize:
                    warn_if_raw(map(first_sentences, lines), text.file)
                first += lines.size
            logger.info("aligned %s pairs", f"{first:,}")
            return None
        engine = stack.enter_context(open_engine(resources, identity))
        blocks = ingest(engine, corpus, reading, tokenize, keep_text=offsets or output is None)
        fit = partial(train_model, engine, blocks, settings, entries)
        staged = stage(engine, core) if core else fit()
        staged, encoded = add_evidence(engine, request, blocks, staged, None if core else fit)
        work, alignments = _Align(staged, direction, None if output is None else writer), list[Alignment]()
        results: Iterator[Piece[Any]] = engine.map("align", work, encoded, staged.tables)
        if destination:
            destination.write(engine, results)
        else:
            for found, block in zip(engine.store.load_all(results), blocks, strict=True):
                alignments += found.alignments(
                    engine.store.load(block), written_pairs(block, engine.store), writer.tokenize
                )
        logger.info("aligned %s pairs", f"{sum(block.size for block in blocks):,}")
        return alignments if output is None else None


@dataclass(frozen=True)
class _Writer:
    format: AlignFormat
    offsets: bool
    tokenize: bool

    def formatted(self, found: BlockLinks, block: Block, pairs: Sequence[Pair], first: int) -> bytes:
        if self.format == "links":
            return format_links(found.links)
        more = map(offset_fields, found.alignments(block, pairs, self.tokenize)) if self.offsets else None
        return found.records(first, pairs, more)


@dataclass(frozen=True)
class _Align:
    model: StagedModel
    direction: Direction | None
    writer: _Writer | None

    def __call__(self, item: EncodedBlock, context: Context) -> bytes | BlockLinks:
        piece, block = item.piece, context.load(item.piece)
        found = self.model.open(context).align_block(block, self.direction, item.similarity(context))
        if not self.writer:
            return found
        pairs = written_pairs(piece, context.store) if self.writer.format == "jsonl" else ()
        return self.writer.formatted(found, block, pairs, piece.first)


def _is_conversation(corpus: Corpus, output: Location | None, resources: Resources) -> bool:
    """Whether another program may be waiting for one answer before it sends the next line."""
    files = corpus_files(corpus)
    if not files or output is None or resources.ray or resources.work_dir:
        return False
    return all(map(is_stream, files)) and is_stream(output)
