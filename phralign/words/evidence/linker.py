"""Linking words with what a model has beside its table: an encoder's evidence, trees grown on gold links, or both."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.errors import InputError
from phralign.formats.links.pharaoh import Links
from phralign.kernels.compiled import Floats
from phralign.words.alignment import BlockLinks
from phralign.words.decoding import agreed_links, path_links
from phralign.words.evidence.encoder import Encoder, open_encoder
from phralign.words.evidence.features import LinkCandidates, candidates
from phralign.words.evidence.forest import Forest
from phralign.words.evidence.similarity import blended, factors
from phralign.words.hmm import HmmScorer
from phralign.words.pairs import Pairs

SAVED = _ENCODER, _FOREST = "encoder.", "forest."
"""How the names of a model's arrays begin."""


class EncoderRecord(NamedTuple):
    """How a model remembers its encoder."""

    name: str
    checksum: int
    weight: float = 0.0
    """How far its evidence counts, from 0 to 1."""

    def open(self, may_download: bool = False) -> Encoder:
        encoder = open_encoder(self.name, may_download)
        if encoder.checksum != self.checksum:
            cause = "this encoder's weights are not those that the model was trained with"
            raise InputError(cause, "Give --encoder the same encoder, or train again", self.name)
        return encoder


@dataclass(frozen=True)
class Linker:
    encoder: EncoderRecord | None = None
    forest: Forest | None = None
    threshold: float = 0.5
    """The probability over which the forest links a cell."""

    @staticmethod
    def of(extras: Mapping[str, NDArray[Any]]) -> "Linker":
        encoder = None
        if _ENCODER + "name" in extras:
            name, checksum, weight = (extras[_ENCODER + field] for field in EncoderRecord._fields)
            encoder = EncoderRecord(name.tobytes().decode(errors="surrogateescape"), checksum.item(), weight.item())
        if _FOREST + "roots" not in extras:
            return Linker(encoder)
        forest = Forest(*(extras[_FOREST + field] for field in Forest._fields))
        return Linker(encoder, forest, extras[_FOREST + "threshold"].item())

    def arrays(self) -> dict[str, NDArray[Any]]:
        """What `of` reads."""
        arrays: dict[str, NDArray[Any]] = {}
        if self.encoder:
            name, checksum, weight = self.encoder
            arrays[_ENCODER + "name"] = np.frombuffer(name.encode(errors="surrogateescape"), np.uint8)
            arrays |= {_ENCODER + "checksum": np.array([checksum]), _ENCODER + "weight": np.array([weight])}
        if self.forest:
            arrays |= {_FOREST + field: array for field, array in self.forest._asdict().items()}
            arrays[_FOREST + "threshold"] = np.array([self.threshold])
        return arrays

    def __bool__(self) -> bool:
        return bool(self.encoder or self.forest)

    def link(self, scorer: HmmScorer, pairs: Pairs, similarity: Floats, direction: str | None = None) -> BlockLinks:
        """`similarity` is read only with an encoder. A pair's own score is the table's alone, as in other models."""
        posteriors, ratios = scorer.posteriors(pairs)
        weighed = self.encoder and factors(scorer, pairs, similarity, self.encoder.weight)
        if direction:
            path = getattr(scorer.viterbi(pairs, weighed), direction)
            return path_links(pairs, path, getattr(scorer.posteriors(pairs, weighed)[0], direction), ratios)
        if self.forest:
            found = self._by_forest(self.forest, self.candidates(scorer, pairs, similarity))
            return BlockLinks(*found, agreed_links(pairs, posteriors, ratios).scores)
        if self.encoder:
            posteriors = blended(scorer.posteriors(pairs, weighed)[0], similarity, self.encoder.weight)
        return agreed_links(pairs, posteriors, ratios)

    def candidates(self, scorer: HmmScorer, pairs: Pairs, similarity: Floats) -> Iterator[LinkCandidates]:
        plain = scorer.posteriors(pairs)[0]
        if not self.encoder:
            return candidates(scorer, pairs, plain, [])
        weighed = scorer.posteriors(pairs, factors(scorer, pairs, similarity, self.encoder.weight))[0]
        return candidates(scorer, pairs, blended(weighed, similarity, self.encoder.weight), [*plain[:2], *similarity])

    def _by_forest(self, forest: Forest, pairs: Iterator[LinkCandidates]) -> tuple[Links, Floats]:
        links, scores = [np.zeros((0, 2), np.int32)], [np.zeros(0, np.float32)]
        for source, target, features in pairs:
            probabilities = forest.probabilities(features) if len(source) else np.zeros(0)
            keep = probabilities > self.threshold
            links.append(np.stack([source[keep], target[keep]], 1).astype(np.int32))
            scores.append(probabilities[keep].astype(np.float32))
        return Links(np.cumsum([len(part) for part in links]), np.concatenate(links)), np.concatenate(scores)
