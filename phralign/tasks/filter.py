"""The `filter` command."""

import logging
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Annotated, Literal

import numpy as np

from phralign.engine.driver import Engine, open_engine
from phralign.engine.output import Destination, is_pattern, open_destination
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.filtering.judging import judge
from phralign.filtering.rules import REASONS, flag
from phralign.filtering.verdicts import KeptPairs, Verdict, select
from phralign.formats.bitext.writing import PAIR_FORMATS, PairFormat, PairWriter, SentencePair, on_one_line
from phralign.formats.copying import copy_pairs, file_to_copy
from phralign.formats.jsonl import format_record
from phralign.formats.suffixes import output_format
from phralign.ingest.corpus import corpus_identity, corpus_name, ingest, written_pairs
from phralign.options import Location, Option, Reading, Resources
from phralign.tasks.arguments import CorpusArgument, TokenizeArgument
from phralign.tasks.checking import checked
from phralign.tasks.model import Model, model_identity, open_model, wants_tokenizing
from phralign.words.staged import stage

Rule = Literal["copy", "language", "numbers", "duplicate"]
_Format = Callable[[list[Verdict]], bytes]
_EXPLANATIONS = {
    "empty": "a side has no text",
    "long": "a side is too long to align",
    "copy": "the target repeats the source",
    "language": "a side is in the wrong language",
    "numbers": "each side has a number that the other lacks",
    "duplicate": "the pair came before",
    "mismatch": "the sides do not translate each other",
    "partial": "much of one side is missing from the other",
}

logger = logging.getLogger("phralign")


@checked
def filter_corpus(
    corpus: CorpusArgument,
    output: Annotated[
        Location | tuple[Location, Location] | None,
        Option("File for the good pairs.", short="-o", role="output", stdout=True),
    ] = None,
    *,
    model: Annotated[
        Model | Location | None,
        Option("A model of other, clean text. Default: learn from the input.", short="-m", role="input"),
    ] = None,
    rejected: Annotated[Location | None, Option("File for the other pairs, with reasons.", role="output")] = None,
    scores: Annotated[Location | None, Option("JSON Lines file for every pair's verdict.", role="output")] = None,
    keep: Annotated[
        float | None, Option("Keep this share of the pairs, the best, as in 0.8. Default: all good ones.", minimum=0)
    ] = None,
    allow: Annotated[Sequence[Rule], Option("A rule to switch off.")] = (),
    format: Annotated[PairFormat | None, Option("Default: by the output's suffix, else as the input.")] = None,
    tokenize: TokenizeArgument = False,
    reading: Reading = Reading(),
    resources: Resources = Resources(),
) -> list[Verdict] | None:
    """Write a corpus's good pairs as they were written, and say why each other pair is rejected.

    Without a model, each pair is judged by one that was trained on other pairs of the corpus.

    >>> pairs = [("the mayor", "le maire"), ("the mayor", "the mayor"), ("the mayor", "le maire")]
    >>> model = phralign.train("jobs/sample/town.en-fr.txt")
    >>> [verdict.reason for verdict in phralign.filter_corpus(pairs, model=model)]
    [None, 'copy', 'duplicate']
    """
    if keep is not None and keep > 1:
        raise InputError(f"keep is {keep:g}", "Give a share from 0 to 1, as in 0.8")
    core, file = None if model is None else open_model(model), corpus_name(corpus)
    tokenize = wants_tokenizing(core, tokenize)
    allowed = flag(*[allow] if isinstance(allow, str) else allow)
    outputs = list(output) if isinstance(output, tuple | list) else [output] if output else []
    copied = file_to_copy(corpus, outputs[0]) if len(outputs) == 1 and not (format or is_pattern(outputs[0])) else None
    plans: list[tuple[Location, _Format, PairWriter | None]] = []
    if len(outputs) == 1:
        writer = PairWriter(output_format(None if copied else outputs[0], PAIR_FORMATS, format), file, reading.columns)
        plans.append((outputs[0], partial(_kept, writer), writer))
    else:
        for side, name in enumerate(outputs):
            output_format(name, ["lines"])
            plans.append((name, partial(_kept_side, side), None))
    if rejected is not None:
        columns = "source", "target", "id", "reason", "score"
        writer = PairWriter(output_format(rejected, PAIR_FORMATS), file, reading.columns, columns)
        plans.append((rejected, partial(_rejected, writer), writer))
    if scores is not None:
        output_format(scores, ["jsonl"])
        plans.append((scores, _scores, None))
    if len({str(name) for name, _, _ in plans}) < len(plans):
        raise InputError("two outputs have the same name", "Give -o, --rejected and --scores a file each")

    def identity() -> dict[str, object]:
        inputs = {"corpus": corpus_identity(corpus), "model": model_identity(core), "reading": reading}
        return {"command": "filter", "tokenize": tokenize, **inputs}

    with ExitStack() as stack:
        destinations = [stack.enter_context(open_destination(name)) for name, _, _ in plans]
        engine = stack.enter_context(open_engine(resources, identity))
        blocks = ingest(engine, corpus, reading, tokenize, keep_text=True)
        judged = judge(engine, blocks, stage(engine, core) if core else None, tokenize)
        chosen = select(engine.store, blocks, judged, allowed, keep)
        for number, (destination, (_, format_block, frame)) in enumerate(zip(destinations, plans, strict=True)):
            assert destination
            if copied and not number and destination.stream:
                copy_pairs(copied, reading.encoding, _choices(engine, chosen), destination.stream)
            else:
                _write(engine, chosen, destination, format_block, frame)
        _report(engine, chosen)
        return None if outputs else [verdict for each in chosen for verdict in each.verdicts(engine.store)]


def _choices(engine: Engine, chosen: Sequence[KeptPairs]) -> Iterator[tuple[int, bool]]:
    for each in chosen:
        lines = (pair.line for pair in written_pairs(each.block, engine.store))
        yield from zip(lines, (each.reasons(engine.store.load(each.judged)) == 0).tolist(), strict=True)


def _write(
    engine: Engine, chosen: Sequence[KeptPairs], destination: Destination, format: _Format, frame: PairWriter | None
) -> None:
    """The step is done anew in each run, so one work folder serves any threshold and any format."""
    key = uuid.uuid4().hex
    pieces = engine.map("write", partial(_format_block, format), chosen, key=key)
    destination.write(engine, pieces, frame.head if frame else b"", frame.tail if frame else b"")
    engine.store.remove(key)


def _format_block(format: _Format, selection: KeptPairs, context: Context) -> bytes:
    return format(selection.verdicts(context.store))


def _kept(writer: PairWriter, verdicts: list[Verdict]) -> bytes:
    return b"".join(writer.lines(SentencePair(v.source, v.target, v.id) for v in verdicts if v.keep))


def _kept_side(side: int, verdicts: list[Verdict]) -> bytes:
    texts = ((verdict.source, verdict.target)[side] for verdict in verdicts if verdict.keep)
    return "".join(text.replace("\r", " ").replace("\n", " ") + "\n" for text in texts).encode()


def _rejected(writer: PairWriter, verdicts: list[Verdict]) -> bytes:
    found = [verdict for verdict in verdicts if not verdict.keep]
    if writer.format == "lines":
        return "".join(f"{on_one_line(v.source)} ||| {on_one_line(v.target)} ||| {v.reason}\n" for v in found).encode()
    pairs = (SentencePair(v.source, v.target, v.id, {"reason": str(v.reason), "score": v.score}) for v in found)
    return b"".join(writer.lines(pairs))


def _scores(verdicts: list[Verdict]) -> bytes:
    return b"".join(format_record({"id": v.id, "score": v.score, "keep": v.keep, "reason": v.reason}) for v in verdicts)


def _report(engine: Engine, chosen: Sequence[KeptPairs]) -> None:
    counts = np.zeros(len(REASONS) + 1, np.int64)
    for each in chosen:
        counts += np.bincount(each.reasons(engine.store.load(each.judged)), minlength=len(counts))
    kept, *dropped = counts.tolist()
    logger.info("kept %s of %s pairs (%.1f%%)", f"{kept:,}", f"{counts.sum():,}", 100 * kept / counts.sum())
    for reason, count in zip(REASONS, dropped, strict=True):
        if count:
            logger.info("dropped %s as %s: %s", f"{count:,}", reason, _EXPLANATIONS[reason])
