"""The word aligners by name."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from phralign.errors import InputError
from phralign.options import suggest
from phralign.words.aligner import WordAligner
from phralign.words.diagonal import Diagonal
from phralign.words.hmm import Hmm

DEFAULT_ALIGNER = "hmm"
ENTRY_POINTS = "phralign.aligners"
ALIGNERS: dict[str, Callable[..., WordAligner]] = {
    "hmm": Hmm,
    "diagonal": Diagonal,
    "model1": partial(Diagonal, tension=None, alpha=None, iterations=5),
}


def make_aligner(name: str, options: Mapping[str, Any], also_valid: tuple[str, ...] = ()) -> WordAligner:
    """One of ours, or one that another package offers as an entry point."""
    if name in ALIGNERS:
        return ALIGNERS[name](**options)
    from importlib.metadata import entry_points

    offered = entry_points(group=ENTRY_POINTS)
    if name not in offered.names:
        raise InputError(f"there is no aligner named {name!r}", suggest(name, [*ALIGNERS, *also_valid, *offered.names]))
    aligner: WordAligner = offered[name].load()(**options)
    return aligner
