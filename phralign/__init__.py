"""Find which words and phrases of two texts translate each other."""

from importlib import import_module
from typing import TYPE_CHECKING

from phralign import moved as _moved  # noqa: F401
from phralign.errors import InputError, PhralignError, RunError
from phralign.tasks import COMMANDS as _COMMANDS

__version__ = "0.1.0"
__all__ = [
    "Alignment",
    "InputError",
    "Model",
    "PhralignError",
    "PhrasePair",
    "Reading",
    "Resources",
    "Result",
    "RunError",
    "Term",
    "Verdict",
    "align",
    "align_sentences",
    "build_table",
    "convert",
    "extract_terms",
    "filter_corpus",
    "find_phrases",
    "load",
    "mine",
    "pair_documents",
    "project",
    "run_job",
    "score",
    "spot",
    "status",
    "symmetrize",
    "train",
    "write_lexicon",
    "write_page",
]

_MODULES = {
    "Alignment": ".words.alignment",
    "Model": ".tasks.model",
    "PhrasePair": ".formats.results",
    "Result": ".formats.results",
    "Reading": ".options",
    "Resources": ".options",
    "Verdict": ".filtering.verdicts",
    "Term": ".formats.results.glossary",
    "load": ".tasks.model",
    **{command.function: f".tasks{command.module}" for command in _COMMANDS.values() if not command.foreign},
}

if TYPE_CHECKING:
    from phralign.filtering.verdicts import Verdict
    from phralign.formats.results import PhrasePair, Result
    from phralign.formats.results.glossary import Term
    from phralign.options import Reading, Resources
    from phralign.tasks.align import align
    from phralign.tasks.filter import filter_corpus
    from phralign.tasks.jobs.run import run_job
    from phralign.tasks.jobs.status import status
    from phralign.tasks.lexicon import write_lexicon
    from phralign.tasks.mine import mine
    from phralign.tasks.model import Model, load
    from phralign.tasks.pair import pair_documents
    from phralign.tasks.phrases import find_phrases
    from phralign.tasks.project import project
    from phralign.tasks.results.convert import convert
    from phralign.tasks.results.evaluate import score
    from phralign.tasks.results.symmetrize import symmetrize
    from phralign.tasks.results.view import write_page
    from phralign.tasks.sentences import align_sentences
    from phralign.tasks.spot import spot
    from phralign.tasks.table import build_table
    from phralign.tasks.terms import extract_terms
    from phralign.tasks.train import train
    from phralign.words.alignment import Alignment
else:

    def __getattr__(name):
        """Import a name on first use, so that importing the package does not load numba."""
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(_MODULES[name], __name__), name)
        return globals()[name]

    def __dir__():
        return sorted({*globals(), *__all__})
