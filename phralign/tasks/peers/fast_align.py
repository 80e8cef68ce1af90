"""The `fast-align` command."""

import logging
import math
import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Annotated, BinaryIO, cast

import numpy as np

from phralign.corpus.block import Block
from phralign.engine.driver import Engine, open_engine
from phralign.engine.storage.log import LOG
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.formats.bitext.corpus import read_pairs
from phralign.formats.links.pharaoh import format_links
from phralign.formats.results.fast_align import NULL, WordTable, format_table, read_table
from phralign.formats.results.likelihoods import read_likelihoods
from phralign.formats.suffixes import output_format
from phralign.ingest.corpus import corpus_identity, ingest, skipped_in, warn_of_skipped
from phralign.io.locations import is_stream
from phralign.io.outputs import open_output
from phralign.io.text import split_blanks
from phralign.kernels.compiled import Doubles
from phralign.options import Location, Option, Reading, Resources
from phralign.tasks.checking import checked
from phralign.tasks.peers.foreign import call_with_flags
from phralign.words.diagonal import DiagonalScorer
from phralign.words.diagonal.cased import decode, model_of, table_of, with_case
from phralign.words.staged import StagedModel, stage
from phralign.words.trained import Settings, WordModel
from phralign.words.training import train_model

_MAX_TENSION = 100
_PRUNED = 1e-20
"""In its training text a model has seen every pair of words, so one that its table lacks was dropped as unlikely."""

logger = logging.getLogger("phralign")


def fast_align(arguments: list[str]) -> None:
    call_with_flags("fast-align", _run, arguments)


@checked
def _run(
    input: Annotated[Location, Option("Lines of 'source ||| target'.", "-i", role="input")],
    favor_diagonal: Annotated[bool, Option("Prefer links near the diagonal.", "-d")] = False,
    optimize_tension: Annotated[bool, Option("Learn how strongly to prefer them.", "-o")] = False,
    variational_bayes: Annotated[bool, Option("Put a Dirichlet prior on the lexicon.", "-v")] = False,
    reverse: Annotated[bool, Option("Generate the source from the target. Links stay source first.", "-r")] = False,
    iterations: Annotated[int, Option("Passes, of which the last only decodes.", "-I", minimum=1)] = 5,
    conditional_probabilities: Annotated[Location | None, Option("Write the table here.", "-p", role="output")] = None,
    force_align: Annotated[Location | None, Option("Read this table, and do not train.", "-f", role="input")] = None,
    print_scores: Annotated[bool, Option("Add ' ||| ' and the pair's log-probability.", "-s")] = False,
    beam_threshold: Annotated[float, Option("-p keeps p >= (the row's highest) ** -VALUE.", "-t")] = -4.0,
    no_null_word: Annotated[bool, Option("Link every generated word.", "-N")] = False,
    p0: Annotated[float, Option("The probability of NULL, with -d.", "-q", minimum=0)] = 0.08,
    diagonal_tension: Annotated[float | None, Option("The tension, else 4. Implies -d.", "-T", minimum=0)] = None,
    alpha: Annotated[float, Option("The prior for -v.", "-a", minimum=1e-9)] = 0.01,
    mean_srclen_multiplier: Annotated[float, Option("The length ratio in the scores of -f.", "-m", minimum=0)] = 1.0,
    thread_buffer_size: Annotated[int | None, Option("Accepted, and not needed.", "-b")] = None,
    reading: Reading = Reading(),
    resources: Resources = Resources(),
) -> None:
    """Stand in for fast_align: its model, its flags and its formats. `phralign align` is more accurate."""
    tension = diagonal_tension if diagonal_tension is not None else 4.0 if favor_diagonal else None
    limits = ("-q", p0, 1), ("-T", tension or 0, _MAX_TENSION), ("-a", alpha, 1e9), ("-m", mean_srclen_multiplier, 1e9)
    for flag, value, limit in limits:
        if value >= limit:
            raise InputError(f"{flag} is {value:g}", f"Give a number below {limit:g}")
    settings = Settings.of(
        "diagonal",
        tokenize=False,
        tension=tension,
        learn_tension=optimize_tension,
        null_probability=0.0 if no_null_word else p0 if tension is not None else 1.0,
        alpha=alpha if variational_bayes else None,
        iterations=iterations - 1,
        directions=1,
        like_fast_align=True,
        **({} if force_align else {"unseen": _PRUNED}),
    )
    if force_align:
        model = model_of(read_table(force_align, reading.encoding), settings)
        _force(model, input, reading, reverse, mean_srclen_multiplier)
        return
    if resources.workers is None and (threads := os.environ.get("OMP_NUM_THREADS", "")).isdecimal():
        resources = replace(resources, workers=int(threads) or None)

    def identity() -> dict[str, object]:
        options = {"aligner": settings, "reverse": reverse, "scores": print_scores, "reading": reading}
        return {"command": "fast-align", "corpus": corpus_identity(input), **options}

    with ExitStack() as stack:
        output_format(conditional_probabilities, ["tsv"])
        table = stack.enter_context(open_output(conditional_probabilities)) if conditional_probabilities else None
        engine = stack.enter_context(open_engine(resources, identity))
        _say("INITIAL PASS ")
        blocks = list(
            engine.map("keep case", _KeepCase(reverse), ingest(engine, input, reading, False, may_be_raw=False))
        )
        pairs, words, ratios = np.sum([engine.store.load(part) for part in engine.map("sizes", _sizes, blocks)], axis=0)
        ratio = float(ratios / max(pairs, 1))
        _say(f"expected target length = source length * {ratio:g}")
        staged = _train(engine, blocks, settings, words)
        _say(f"ITERATION {iterations} (FINAL)")
        work, total = _Decode(staged, reverse, ratio if print_scores else None), 0.0
        with open_output("-") as stream:
            for text, log_likelihood in map(engine.store.load, engine.map("align", work, blocks, staged.tables)):
                stream.write(text)
                total += log_likelihood
        _say_likelihood(total, words)
        if table:
            _say(f"conditional probabilities: {conditional_probabilities}")
            _write_table(table_of(staged.fetch(engine), -beam_threshold), table)


def _train(engine: Engine, blocks: Sequence[Piece[Block]], settings: Settings, words: float) -> StagedModel:
    if not settings.options["iterations"]:
        ids = np.zeros(0, np.int32)
        return stage(engine, model_of(WordTable([], [], ids, ids, np.zeros(0, np.float32)), settings))
    staged = train_model(engine, blocks, settings)
    for number, point in enumerate(read_likelihoods(engine.store.path(LOG)), 1):
        _say(f"ITERATION {number}")
        _say_likelihood(point.log_likelihood, words)
    if settings.options["tension"] is not None:  # Said even where it was not learnt, since force_align.py needs it.
        _say(f"     final tension: {cast(DiagonalScorer, staged.fetch(engine).scorer).tensions[0]:g}")
    return staged


@dataclass(frozen=True)
class _KeepCase:
    reverse: bool

    def __call__(self, piece: Piece[Block], context: Context) -> Block:
        return with_case(context.load(piece), self.reverse)


def _sizes(piece: Piece[Block], context: Context) -> tuple[int, int, float]:
    """Of the pairs that can be aligned: their number, their generated words and the sum of their length ratios."""
    block = context.load(piece)
    given, generated = (side.lengths[~(block.is_empty | block.is_too_long)] for side in block)
    return len(given), int(generated.sum()), float((generated / given).sum())


@dataclass(frozen=True)
class _Decode:
    model: StagedModel
    reverse: bool
    ratio: float | None

    def __call__(self, piece: Piece[Block], context: Context) -> tuple[bytes, float]:
        block = context.load(piece)
        links, log_likelihoods = decode(self.model.open(context), block)
        text = format_links(links.swapped() if self.reverse else links)
        if self.ratio is not None:
            scored = zip(text.splitlines(), log_likelihoods + _length_scores(block, self.ratio), strict=True)
            text = b"".join(b"%s ||| %g\n" % line for line in scored)
        return text, float(log_likelihoods[np.isfinite(log_likelihoods)].sum())


def _length_scores(block: Block, ratio: float) -> Doubles:
    """ln Poisson(generated length; 0.05 + given length * ratio)"""
    means, lengths = 0.05 + block.source.lengths * ratio, block.target.lengths
    scores: Doubles = lengths * np.log(means) - means - [math.lgamma(length + 1) for length in lengths.tolist()]
    return scores


def _force(model: WordModel, corpus: Location, reading: Reading, reverse: bool, ratio: float) -> None:
    """Answer each line as it comes, with `source ||| target ||| links ||| score`."""
    total = 0.0
    with open_output("-") as stream:
        for text in read_pairs(corpus, reading, interactive=is_stream(corpus)):
            block = with_case(Block.of(text), reverse)
            warn_of_skipped(*([skipped] for skipped in skipped_in(block, text.file, text.numbers)))
            links, log_likelihoods = decode(model, block)
            scores = log_likelihoods + _length_scores(block, ratio)
            fields = text.source, text.target, format_links(links.swapped() if reverse else links)
            for *line, score in zip(*(field.decode().split("\n")[:-1] for field in fields), scores, strict=True):
                tokens = [token for field in line for token in (*split_blanks(field), "|||")]
                stream.write(f"{' '.join(tokens)} {score:g}\n".encode())
            stream.flush()
            total += scores[np.isfinite(scores)].sum()
    _say(f"TOTAL LOG PROB {total:g}")


def _write_table(table: WordTable, stream: BinaryIO) -> None:
    if NULL in table.given_words:
        logger.warning("the text has the word %s, which -f will take for NULL", NULL)
    stream.writelines(format_table(table))


def _say_likelihood(log_likelihood: float, words: float) -> None:
    entropy = -log_likelihood / math.log(2) / max(words, 1)
    _say(f"  log_e likelihood: {log_likelihood:g}\n  log_2 likelihood: {log_likelihood / math.log(2):g}")
    _say(f"     cross entropy: {entropy:g}\n        perplexity: {2**entropy:g}")


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
