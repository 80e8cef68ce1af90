"""The commands. Each is one public function, whose signature and docstring give its options and its help."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple, cast


class Command(NamedTuple):
    """Names a task without importing it, so that a run loads only its own."""

    module: str
    function: str
    summary: str
    foreign: bool = False
    """The function takes the raw arguments, because it keeps another program's flags."""

    def load(self) -> Callable[..., Any]:
        return cast(Callable[..., Any], getattr(import_module(self.module, __name__), self.function))


COMMANDS = {
    "align": Command(".align", "align", "Link the words of each sentence pair."),
    "train": Command(".train", "train", "Train a model and save it."),
    "table": Command(".table", "build_table", "Build phrase, reordering and lexical tables for Moses."),
    "spot": Command(".spot", "spot", "Find a given phrase's translation in a sentence."),
    "phrases": Command(".phrases", "find_phrases", "Find the phrase pairs of sentence pairs or trees."),
    "sentences": Command(".sentences", "align_sentences", "Align the sentences of translated documents."),
    "pair": Command(".pair", "pair_documents", "Pair the documents of two collections."),
    "mine": Command(".mine", "mine", "Find the phrase pairs of comparable documents."),
    "filter": Command(".filter", "filter_corpus", "Keep a noisy corpus's good pairs."),
    "terms": Command(".terms", "extract_terms", "Write a corpus's bilingual glossary."),
    "project": Command(".project", "project", "Carry labelled spans or inline tags to the target."),
    "lexicon": Command(".lexicon", "write_lexicon", "Write a model's bilingual dictionary."),
    "view": Command(".results.view", "write_page", "Write a web page that shows a result."),
    "symmetrize": Command(".results.symmetrize", "symmetrize", "Combine the links of two directions."),
    "eval": Command(".results.evaluate", "score", "Score results against gold answers."),
    "convert": Command(".results.convert", "convert", "Write links or a corpus in another format."),
    "run": Command(".jobs.run", "run_job", "Run the steps of a job file."),
    "status": Command(".jobs.status", "status", "Show how far a run has come."),
    "fast-align": Command(".peers.fast_align", "fast_align", "Stand in for fast_align, with its flags.", foreign=True),
    "atools": Command(".peers.atools", "atools", "Stand in for atools, with its flags.", foreign=True),
}
