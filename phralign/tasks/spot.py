"""The `spot` command."""

import logging
import math
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import chain
from os import PathLike
from typing import Annotated, Any, NamedTuple

import numpy as np

from phralign import registry
from phralign.corpus.block import MAX_TOKENS, Block, Sentences
from phralign.corpus.raw import SENTENCES_TO_JUDGE, warn_if_raw
from phralign.corpus.tokenize import token_offsets, tokens_of
from phralign.engine.driver import open_engine
from phralign.engine.output import open_destination
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.formats.results import PhrasePair, Result, Span, format_result
from phralign.formats.results.queries import Queries, Query, queries_name, read_queries
from phralign.formats.suffixes import output_format
from phralign.ingest.corpus import corpus_identity, place_of_lines
from phralign.options import Location, Option, Reading, Resources
from phralign.phrases.spotting.search import MAX_LENGTH
from phralign.phrases.spotting.spotters import answers_to, check_model
from phralign.tasks.arguments import TokenizeArgument
from phralign.tasks.checking import checked
from phralign.tasks.model import Model, model_identity, open_model, wants_tokenizing
from phralign.words.staged import StagedModel, stage

MAX_TOP = 100
_CHUNK_CHARACTERS = 1 << 19
_LINES_NAMED = 5

logger = logging.getLogger("phralign")


@checked
def spot(
    queries: Annotated[
        Queries,
        Option("JSON Lines with id, source, target, and span, source_chars or phrase.", positional=True, role="input"),
    ],
    output: Annotated[Location | None, Option("File for the results.", short="-o", role="output", stdout=True)] = None,
    *,
    model: Annotated[Model | Location, Option("A saved model.", short="-m", role="input")],
    aligner: Annotated[str, Option(f"How to search: {', '.join(registry.ALIGNERS['spotter'])}.")] = "spot",
    top: Annotated[int, Option("The most answers to a query, best first.", minimum=1)] = 1,
    min_score: Annotated[float | None, Option("Leave out answers that score less.")] = None,
    tokenize: TokenizeArgument = False,
    reading: Reading = Reading(),
    resources: Resources = Resources(),
) -> list[Result] | None:
    """Find the translation of a source phrase in a target sentence, which need not translate the rest of the source.

    Each query gets one result, in order. The default aligner's score estimates the probability that the answer is
    exactly right, so --min-score can tell where a sentence holds no translation.

    >>> results = phralign.spot("jobs/sample/town.queries.jsonl", model=phralign.train("jobs/sample/town.en-fr.txt"))
    """
    if top > MAX_TOP:
        raise InputError(f"top is {top}", f"Give a number of at most {MAX_TOP}")
    output_format(output, ["jsonl"])
    core = open_model(model)
    check_model(aligner, core)
    choice = _Choice(aligner, top, -math.inf if min_score is None else min_score, wants_tokenizing(core, tokenize))

    def identity() -> dict[str, object]:
        source = corpus_identity(queries) if isinstance(queries, str | PathLike) else uuid.uuid4().hex
        options = {"options": choice, "reading": reading, "written": output is not None}
        return {"command": "spot", "queries": source, "model": model_identity(core), **options}

    file, results, asked, answered, too_long = queries_name(queries), list[Result](), 0, 0, list[int]()
    unplaced, is_raw = list[int](), False
    with ExitStack() as stack:
        destination, pieces = stack.enter_context(open_destination(output)), []
        engine = stack.enter_context(open_engine(resources, identity))
        staged = stage(engine, core)
        split, locate = partial(tokens_of, tokenize=choice.tokenize), partial(token_offsets, tokenize=choice.tokenize)
        chunks = _chunks(read_queries(queries, split, reading.encoding, locate), file)
        if not choice.tokenize and (head := next(chunks, None)):
            some, chunks = head.queries[:SENTENCES_TO_JUDGE], chain([head], chunks)
            is_raw = warn_if_raw([[query.source for query in some], [query.target for query in some]], file)
        work = _Spot(staged, choice, destination is not None)
        for piece in engine.map("spot", work, chunks, staged.all_tables, "queries"):
            found, count, lines, *rest = engine.store.load(piece)  # A work folder of 0.1.0 has no fourth item.
            asked, answered = asked + piece.size, answered + count
            too_long += lines
            unplaced += rest[0] if rest else []
            if not isinstance(found, bytes):
                results += [Result(result.id, list(result.pairs)) for result in found]
            elif destination and destination.stream:
                destination.stream.write(found)
            pieces.append(piece)
        if not asked:
            raise InputError("there is no query here", "Give one JSON object on each line", file)
        if destination and not destination.stream:
            destination.render(engine, "write", _text_of, pieces)
    _warn_of_unanswered(too_long, f"over {MAX_TOKENS} tokens on a side", file)
    advice = "" if choice.tokenize or is_raw else ". If the text is raw, give --tokenize"
    _warn_of_unanswered(unplaced, "a phrase that is not whole tokens of the source,", file, advice)
    logger.info("answered %s of %s queries", f"{answered:,}", f"{asked:,}")
    return None if destination else results


def _text_of(piece: Piece[Any], context: Context) -> bytes:
    return bytes(context.load(piece)[0])


def _warn_of_unanswered(lines: list[int], reason: str, file: str, advice: str = "") -> None:
    if lines:
        named = ", ".join(map(str, lines[:_LINES_NAMED])) + ", ..." * (len(lines) > _LINES_NAMED)
        count = "1 query has" if len(lines) == 1 else f"{len(lines):,} queries have"
        logger.warning("%s %s and no answer: %s, line %s%s", count, reason, file, named, advice)


class _Choice(NamedTuple):
    aligner: str
    top: int
    min_score: float
    tokenize: bool


class _QueryBlock(NamedTuple):
    queries: list[Query]
    size: int
    place: str


def _chunks(queries: Iterable[Query], file: str) -> Iterator[_QueryBlock]:
    def chunk() -> _QueryBlock:
        return _QueryBlock(held, len(held), place_of_lines(file, held[0].line, held[-1].line))

    held, characters = list[Query](), 0
    for query in queries:
        held.append(query)
        characters += len(query.source) + len(query.target)
        if characters >= _CHUNK_CHARACTERS:
            yield chunk()
            held, characters = [], 0
    if held:
        yield chunk()


@dataclass(frozen=True)
class _Spot:
    model: StagedModel
    choice: _Choice
    is_written: bool

    def __call__(self, chunk: _QueryBlock, context: Context) -> tuple[bytes | list[Result], int, list[int], list[int]]:
        """The results, how many have an answer, the lines that are too long, and those whose phrase was not found."""
        (aligner, top, min_score, tokenize), queries = self.choice, chunk.queries
        sources, targets = "".join(f"{q.source}\n" for q in queries), "".join(f"{q.target}\n" for q in queries)
        block = Block(Sentences.of_lines(sources.encode(), tokenize), Sentences.of_lines(targets.encode(), tokenize))
        placed = [(k, query.span) for k, query in enumerate(queries) if query.span]
        numbers = np.array([k for k, _ in placed], np.int64)
        spans = np.array([span for _, span in placed], np.int64).reshape(-1, 2)
        longest = np.maximum(2 * (spans[:, 1] - spans[:, 0]), MAX_LENGTH)
        searches = np.column_stack([numbers, spans, longest])
        pairs: list[list[PhrasePair]] = [[] for _ in queries]
        for search, start, end, score in answers_to(aligner, self.model.open(context), block, searches, top):
            if score >= min_score:
                k, asked = placed[search]
                pairs[k].append(_pair(queries[k], asked, (start, end), score, tokenize))
        results = [Result(query.id, found) for query, found in zip(queries, pairs, strict=True)]
        too_long = [queries[k].line for k in np.flatnonzero(block.is_too_long)]
        found = b"".join(map(format_result, results)) if self.is_written else results
        return found, sum(map(bool, pairs)), too_long, [query.line for query in queries if not query.span]


def _pair(query: Query, asked: Span, span: Span, score: float, tokenize: bool) -> PhrasePair:
    """Its texts are tokens as the query spells them. Raw text, and a query by characters, also get characters."""
    source = " ".join(tokens_of(query.source, tokenize)[asked[0] : asked[1]])
    target = " ".join(tokens_of(query.target, tokenize)[span[0] : span[1]])
    if not tokenize and not query.by_characters:
        return PhrasePair(asked, span, source, target, score)
    source_chars, target_chars = _characters(query.source, asked, tokenize), _characters(query.target, span, tokenize)
    return PhrasePair(asked, span, source, target, score, source_chars=source_chars, target_chars=target_chars)


def _characters(text: str, span: Span, tokenize: bool) -> Span:
    offsets = token_offsets(text, tokenize)
    return offsets[span[0]][0], offsets[span[1] - 1][1]
