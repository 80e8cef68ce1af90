"""The engine's steps for `--encoder` and `--gold`."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from phralign.corpus.block import Block
from phralign.engine.driver import Engine
from phralign.engine.storage.store import Piece
from phralign.engine.worker import Context
from phralign.errors import InputError
from phralign.formats.links.pharaoh import GoldLinks
from phralign.words.evidence import gold
from phralign.words.evidence.encoding import EncodedBlock, encode_blocks, guided, measure_weight
from phralign.words.evidence.forest import Forest
from phralign.words.evidence.linker import SAVED, Linker
from phralign.words.evidence.request import EvidenceRequest
from phralign.words.evidence.similarity import NO_SIMILARITY, batches
from phralign.words.hmm import HmmScorer
from phralign.words.staged import StagedModel
from phralign.words.training import Replan

logger = logging.getLogger("phralign")


def add_evidence(
    engine: Engine,
    request: EvidenceRequest,
    blocks: Sequence[Piece[Block]],
    model: StagedModel,
    retrain: Callable[[Replan], StagedModel] | None,
) -> tuple[StagedModel, list[EncodedBlock]]:
    """The model with the requested evidence, and the blocks with the similarities that it needs to link them.

    `retrain` trains the model again, by a changed plan. Without it the table stays as it is.
    """
    linker, encoded = request.linker, [EncodedBlock.of(block) for block in blocks]
    if not linker and not request.gold:
        return model, encoded
    labels = _gold_by_block(engine, request, blocks)
    if record := linker.encoder:
        size = sum(block.size - block.skipped for block in blocks)
        stride = max(-(-size // request.sample), 1) if request.sample else 1
        sampled = encode_blocks(engine, record, request.may_download, blocks, stride)
        record = record._replace(weight=record.weight or measure_weight(engine, model, sampled))
        if record.weight:
            logger.info("the encoder has the weight %.2f", record.weight)
            model = retrain(partial(guided, engine, sampled, record.weight)) if retrain else model
            linker = replace(linker, encoder=record)
        else:
            logger.warning("%s does not seem to know these languages, so it is not used", record.name)
            linker = Linker()
        if linker and request.sample:
            linker = Linker() if labels else _imitate(engine, model, linker, sampled)
        elif linker:
            encoded = sampled
    if labels:
        linker = _learn(engine, model, replace(linker, forest=None), list(zip(encoded, labels, strict=False)), request)
    before = engine.store.load(model.extras) if model.extras else {}
    kept = {name: array for name, array in before.items() if not name.startswith(SAVED)}
    return replace(model, extras=None).with_extras(engine, kept | linker.arrays()), encoded


def _gold_by_block(engine: Engine, request: EvidenceRequest, blocks: Sequence[Piece[Block]]) -> list[GoldLinks]:
    """Checked here, before the encoder's time is spent."""
    if request.gold is None:
        return []
    lines, size, parts, linked = request.gold.possible.lines, sum(block.size for block in blocks), [], 0
    if lines > size:
        cause = f"there are links for {lines:,} pairs, but the corpus has {size:,}"
        raise InputError(cause, "Give the links of the corpus's first pairs", request.gold_file)
    for piece in (block for block in blocks if block.first < lines):
        block = engine.store.load(piece)
        parts.append(GoldLinks(*(links.cut(piece.first, piece.first + piece.size) for links in request.gold)))
        gold.check_positions(parts[-1], block, piece.first, request.gold_file)
        linked += int(np.count_nonzero(np.diff(parts[-1].sure.starts) * ~block.is_too_long[: parts[-1].sure.lines]))
    if linked < gold.LEAST_PAIRS:
        fix = f"Give at least {gold.LEAST_PAIRS} such pairs, and better a hundred"
        raise InputError(f"sure links are given for only {linked} of the pairs", fix, request.gold_file)
    if linked > gold.MOST_PAIRS:
        logger.warning(
            "%s: only the first %s labelled pairs are learnt from", request.gold_file, f"{gold.MOST_PAIRS:,}"
        )
    return parts


def _learn(
    engine: Engine,
    model: StagedModel,
    linker: Linker,
    labelled: Sequence[tuple[EncodedBlock, GoldLinks]],
    request: EvidenceRequest,
) -> Linker:
    [piece] = engine.map("learn from gold", _FromGold(model, linker), [labelled], model.tables, "parts")
    rates, forest = engine.store.load(piece)
    found = gold.Validation(*rates)
    message = f"cross-validated AER {100 * found.learnt:.1f}, against {100 * found.unaided:.1f} without the gold links"
    if forest is None:
        logger.warning("%s: %s, so they are not used", request.gold_file, message)
        return linker
    logger.info("%s: %s", request.gold_file, message)
    return replace(linker, forest=forest, threshold=gold.THRESHOLD)


@dataclass(frozen=True)
class _FromGold:
    model: StagedModel
    linker: Linker

    def __call__(
        self, labelled: Sequence[tuple[EncodedBlock, GoldLinks]], context: Context
    ) -> tuple[tuple[float, ...], Forest | None]:
        pairs = gold.first_usable(pair for part in labelled for pair in self._pairs(*part, context))
        found = gold.cross_validate(pairs)
        return tuple(found), gold.fit(pairs) if found.learnt < found.unaided else None

    def _pairs(self, block: EncodedBlock, links: GoldLinks, context: Context) -> Iterator[gold.LabelledPair]:
        model = self.model.open(context)
        scorer, labels = cast(HmmScorer, model.scorer), zip(links.sure.tolist(), links.possible.tolist(), strict=True)
        for pairs, similarity in batches(model.encode(context.load(block.piece)), block.similarity(context)):
            unaided = self.linker.link(scorer, pairs, similarity).links.tolist()
            for found, own, label in zip(
                self.linker.candidates(scorer, pairs, similarity), unaided, labels, strict=False
            ):
                yield gold.LabelledPair(found, own, *label)


def _imitate(engine: Engine, model: StagedModel, teacher: Linker, sampled: Sequence[EncodedBlock]) -> Linker:
    """Trees that need no encoder, grown on the links that the sample gets with it."""
    [piece] = engine.map("imitate encoder", _FromEncoder(model, teacher), [sampled], model.tables, "parts")
    return Linker(None, engine.store.load(piece))


@dataclass(frozen=True)
class _FromEncoder:
    model: StagedModel
    teacher: Linker

    def __call__(self, sampled: Sequence[EncodedBlock], context: Context) -> Forest | None:
        pairs = gold.first_usable(pair for block in sampled for pair in self._pairs(block, context))
        return gold.fit(pairs) if len(pairs) >= gold.LEAST_PAIRS else None

    def _pairs(self, block: EncodedBlock, context: Context) -> Iterator[gold.LabelledPair]:
        model = self.model.open(context)
        scorer = cast(HmmScorer, model.scorer)
        for pairs, similarity in batches(block.pairs(model, context), block.similarity(context)):
            taught = self.teacher.link(scorer, pairs, similarity).links.tolist()
            for found, links in zip(Linker().candidates(scorer, pairs, NO_SIMILARITY), taught, strict=True):
                yield gold.LabelledPair(found, (), links, links)
