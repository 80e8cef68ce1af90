"""The `project` command."""

import json
import logging
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from itertools import chain
from typing import Annotated, Any, Literal

from phralign.corpus.raw import first_sentences, warn_if_raw
from phralign.corpus.tokenize import split_at_tags, tokens_of
from phralign.engine.driver import open_engine
from phralign.engine.output import is_pattern, open_destination
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.formats.bitext.corpus import Corpus, corpus_files, read_pairs
from phralign.formats.bitext.writing import PAIR_FORMATS, PairWriter, SentencePair
from phralign.formats.jsonl import Record, format_record, read_records
from phralign.formats.spans import MarkedPair, Placement
from phralign.formats.spans.conll import format_conll, read_conll
from phralign.formats.spans.records import marked_records, projected_record
from phralign.formats.spans.tags import codes_of_text, marks_of, with_tags
from phralign.formats.spans.xliff import read_xliff, write_xliff
from phralign.formats.suffixes import SUFFIXES, output_format
from phralign.ingest.corpus import corpus_identity, corpus_name
from phralign.io.locations import expand, is_stream, suffix
from phralign.options import Location, Option, Reading, Resources
from phralign.phrases.projection.steps import MIN_SCORE, Projected, Splitting, ingest_marked, project_marks
from phralign.tasks.arguments import ModelArgument, TokenizeArgument
from phralign.tasks.checking import checked
from phralign.tasks.model import model_identity, open_model, wants_tokenizing
from phralign.words.training import stage_or_train

Kind = Literal["jsonl", "conll", "tags", "xliff"]
_LEAST_TO_LEARN = 200

logger = logging.getLogger("phralign")


@checked
def project(
    pairs: Annotated[
        Corpus | Iterable[Mapping[str, Any]],
        Option("JSON Lines, tagged pairs, XLIFF, or a CoNLL file and its translation.", positional=True, role="input"),
    ],
    output: Annotated[
        Location | None, Option("File for the result, in the input's format.", "-o", role="output", stdout=True)
    ] = None,
    *,
    model: ModelArgument = None,
    format: Annotated[Kind | None, Option("Of the input. Default: by its suffix, else tags; of a pipe, jsonl.")] = None,
    unit: Annotated[Literal["tokens", "characters"], Option("What the spans of JSON Lines count.")] = "tokens",
    min_score: Annotated[float, Option("A less likely span gets no place, unless it is a tag.", minimum=0)] = MIN_SCORE,
    scores: Annotated[Location | None, Option("JSON Lines file for each span's confidence.", role="output")] = None,
    tokenize: TokenizeArgument = False,
    reading: Reading = Reading(),
    resources: Resources = Resources(),
) -> list[dict[str, Any]] | None:
    """Carry labelled spans or inline tags from each source to its target.

    >>> model = phralign.train("jobs/sample/town.en-fr.txt")
    >>> pair = "The <b>city council</b> meets on Monday.", "Le conseil municipal se réunit lundi."
    >>> phralign.project([pair], model=model)[0]["tagged_target"]
    'Le <b>conseil municipal</b> se réunit lundi.'
    """
    given: Any = pairs
    files, file, foreign = corpus_files(given), corpus_name(given), list[int]()
    kind, given = _kind(given, files, format)
    core = None if model is None else open_model(model)
    splitting = Splitting(
        tokenize and wants_tokenizing(core, True), wants_tokenizing(core, tokenize or kind == "xliff")
    )
    if kind == "conll":  # Its tokens are given, and so are the target's.
        splitting = Splitting(False, False)
    written = output_format(output, [*PAIR_FORMATS] if kind == "tags" else [kind, "jsonl"])
    output_format(scores, ["jsonl"])
    if written == "xliff" and is_pattern(output):
        raise InputError("XLIFF is written as one file", "Give the output a name without *")
    if scores is not None and str(scores) == str(output):
        raise InputError("two outputs have the same name", "Give -o and --scores a file each")

    def identity() -> dict[str, object]:
        inputs = {"pairs": corpus_identity(given) if files else uuid.uuid4().hex, "model": model_identity(core)}
        options = {
            "options": (kind, unit, min_score, splitting, tokenize),
            "written": (output and written, bool(scores)),
        }
        return {"command": "project", "reading": reading, **inputs, **options}

    with ExitStack() as stack:
        destination, confidences = (stack.enter_context(open_destination(name)) for name in (output, scores))
        engine = stack.enter_context(open_engine(resources, identity))
        blocks = ingest_marked(engine, _read(given, kind, unit, tokenize, reading, foreign), file, splitting)
        size, marks = sum(block.size for block in blocks), sum(block.marks for block in blocks)
        if not splitting.characters:
            warn_if_raw(map(first_sentences, engine.store.load(blocks[0].block)), file)
        if not core and size < _LEAST_TO_LEARN:
            logger.warning("%d pairs are too few to learn their languages from. Give a model with -m.", size)
        staged = stage_or_train(engine, [block.block for block in blocks], core, splitting.characters)
        found, context = project_marks(engine, blocks, staged, min_score), Context(engine.store)
        if destination and destination.stream and files and written == "xliff":
            placed = ((pair, places) for each in found for pair, _, places in each.placements(context))
            write_xliff(expand(files[0])[0], reading.encoding, placed, destination.stream)
        elif destination and written in ("jsonl", "conll"):
            destination.render(engine, "write", partial(_lines, kind, written == "conll", splitting), found)
        elif destination:
            writer = PairWriter(output_format(output, PAIR_FORMATS), file, reading.columns)
            destination.render(engine, "write", partial(_tagged_pairs, writer), found, writer.head, writer.tail)
        if confidences:
            confidences.render(engine, "scores", partial(_lines, kind, False, splitting), found)
        lost, doubtful = engine.sum("tally", _tally, found)
        _report(file, marks, lost, doubtful, foreign)
        return (
            None if destination else [record for each in found for record in _records(kind, splitting, each, context)]
        )


def _kind(pairs: Any, files: list[str] | None, format: Kind | None) -> tuple[Kind, Any]:
    """What the input is, and the input again, since telling may consume its first item."""
    kind = format
    if files is None:
        if isinstance(pairs, Iterator | list):
            rest = iter(pairs)
            head = [first] if (first := next(rest, None)) is not None else []
            kind = kind or ("jsonl" if isinstance(first, Mapping) and "source_spans" in first else "tags")
            pairs = chain(head, rest) if isinstance(pairs, Iterator) else pairs
    elif not kind and len(files) == 1 and is_stream(files[0]):
        kind = "jsonl"
    elif not kind:
        named: tuple[Kind, ...] = "jsonl", "conll", "xliff"
        kind = next((name for name in named if suffix(expand(files[0])[0]) in SUFFIXES[name]), None)
    if kind == "conll" and len(files or ()) != 2:
        raise InputError("a CoNLL file needs its translation", "Name the target's file after it")
    if kind == "xliff" and (not files or files[1:] or is_stream(files[0]) or expand(files[0])[1:]):
        raise InputError("XLIFF is read twice, one file at a time", "Give one file, not a pipe or a pattern")
    if kind == "jsonl" and files and files[1:]:
        raise InputError("JSON Lines hold both sides", "Give one file, or a pattern in quotes")
    return kind or "tags", pairs


def _read(
    pairs: Any, kind: Kind, unit: str, tokenize: bool, reading: Reading, foreign: list[int]
) -> Iterator[MarkedPair]:
    files = corpus_files(pairs) or []
    if kind == "jsonl" and not files:
        yield from marked_records(enumerate(map(dict, pairs), 1), corpus_name(pairs), unit)
    elif kind == "jsonl":
        for name in expand(files[0]):
            yield from marked_records(read_records(name, reading.encoding), corpus_name(name), unit)
    elif kind == "conll":
        for pair in read_conll(files[0], files[1], reading.encoding):
            yield pair._replace(target=" ".join(tokens_of(pair.target))) if tokenize else pair
    elif kind == "xliff":
        yield from read_xliff(expand(files[0])[0], reading.encoding, foreign)
    else:
        for own in (each for text in read_pairs(pairs, reading) for each in text.pairs()):
            source, target, marks, is_foreign = marks_of(*(codes_of_text(split_at_tags(side)) for side in own[:2]))
            foreign += [own.line] * is_foreign
            yield MarkedPair(source, target, marks if target.strip() else [], True, own.line, own.id, own[:2])


def _tagged_target(pair: MarkedPair, placements: list[Placement]) -> str:
    return with_tags(pair.target, pair.marks, placements) if pair.marks else pair.written[1]


def _records(kind: Kind, splitting: Splitting, found: Projected, context: Context) -> Iterator[Record]:
    for pair, offsets, placements in found.placements(context):
        record = projected_record(pair, placements, json.loads(pair.written[0]) if kind == "jsonl" else None)
        if kind == "tags":
            record |= {"tagged_source": pair.written[0], "tagged_target": _tagged_target(pair, placements)}
        elif splitting.tokens and not pair.in_characters:
            for name, text, own in zip(("source_tokens", "target_tokens"), pair[:2], offsets, strict=True):
                record[name] = [text[start:end] for start, end in own]
        yield record


def _lines(kind: Kind, as_conll: bool, splitting: Splitting, found: Projected, context: Context) -> bytes:
    if not as_conll:
        return b"".join(map(format_record, _records(kind, splitting, found, context)))
    sentences = (
        format_conll([pair.target[start:end] for start, end in offsets[1]], pair.marks, placements)
        for pair, offsets, placements in found.placements(context)
    )
    return "".join(sentences).encode()


def _tagged_pairs(writer: PairWriter, found: Projected, context: Context) -> bytes:
    placed = found.placements(context)
    return b"".join(writer.lines(SentencePair(p.written[0], _tagged_target(p, at), p.id) for p, _, at in placed))


def _tally(found: Projected, context: Context) -> tuple[int, int]:
    places = [place for pair in (context.load(found.places) if found.places else []) for place in pair]
    return sum(start < 0 for start, _, _ in places), sum(start >= 0 and score < 0.5 for start, _, score in places)


def _report(file: str, marks: int, lost: int, doubtful: int, foreign: list[int]) -> None:
    if foreign:
        message = "%s: %s targets have tags that their sources lack, and stay as they are. The first is on line %d."
        logger.warning(message, file, f"{len(foreign):,}", foreign[0])
    if not marks:
        logger.warning("%s: no source has a span, or a tag that its target lacks.", file)
    message = "placed %s of %s spans and tags, %s of them with a confidence under 0.5"
    logger.info(message, f"{marks - lost:,}", f"{marks:,}", f"{doubtful:,}")
