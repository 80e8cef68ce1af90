"""The options `--encoder`, `--encoder-sample` and `--gold`, checked against each other and against a saved model."""

import os
import zlib
from dataclasses import replace
from typing import NamedTuple

from phralign.errors import InputError
from phralign.formats.links.gold import read_gold
from phralign.formats.links.pharaoh import GoldLinks
from phralign.io.locations import shown
from phralign.options import Location, Reading
from phralign.words.aligner import DEFAULT_ALIGNER
from phralign.words.evidence.encoder import open_encoder
from phralign.words.evidence.forest import require_lightgbm
from phralign.words.evidence.linker import EncoderRecord, Linker
from phralign.words.trained import WordModel


class EvidenceRequest(NamedTuple):
    linker: Linker
    """The saved model's, with the named encoder. One that is yet to be weighed has the weight 0."""
    may_download: bool
    sample: int | None
    gold: GoldLinks | None
    gold_file: str

    @staticmethod
    def of(
        encoder: Location | None,
        sample: int | None,
        gold: Location | None,
        aligner: str,
        model: WordModel | None,
        reading: Reading,
    ) -> "EvidenceRequest":
        linker, links = model.linker if model else Linker(), None
        if (encoder or gold) and aligner != DEFAULT_ALIGNER:
            fix = f"Use the aligner {DEFAULT_ALIGNER}, or neither option"
            raise InputError(f"the aligner {aligner} takes no encoder and no gold links", fix)
        if sample and not encoder:
            raise InputError("encoder-sample needs an encoder", "Give --encoder too")
        if encoder and linker.forest and not gold and (sample or not linker.encoder):
            cause = f"this model learnt its links {'with' if linker.encoder else 'without'} an encoder on every pair"
            raise InputError(cause, "Give --gold too, so that it learns them again, or no --encoder")
        if gold or sample:
            require_lightgbm()
        if gold:
            links = read_gold(gold, reading.encoding)
        if encoder:
            name = os.path.abspath(encoder) if os.path.isdir(encoder) else os.fspath(encoder)
            known = linker.encoder or EncoderRecord(name, open_encoder(name, True).checksum)
            linker = replace(linker, encoder=known._replace(name=name))
        if linker.encoder:
            linker.encoder.open(bool(encoder))
        return EvidenceRequest(linker, bool(encoder), sample, links, shown(gold or ""))

    def identity(self) -> dict[str, object]:
        """For a work folder. Options that were not given are left out."""
        gold = self.gold and [zlib.crc32(array.tobytes()) for links in self.gold for array in links]
        options = {"encoder": self.linker.encoder, "encoder_sample": self.sample, "gold": gold}
        return {name: value for name, value in options.items() if value}
