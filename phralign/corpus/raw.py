"""Noticing raw text that was given without `--tokenize`."""

import logging
import re
from collections.abc import Iterable, Sequence

import numpy as np

from phralign.corpus.block import Sentences

SENTENCES_TO_JUDGE = 200
_CJK = "\u3040-\u30ff\u3400-\u9fff"
_SOUTHEAST = "\u0e01-\u0eff\u1000-\u109f\u1780-\u17ff"
_RAW = re.compile(
    # Punctuation on a word: a comma anywhere, or the sentence's closing mark. Inside, a dot may be an abbreviation's.
    r"[^\s\x21-\x40]{2}(?:[,،](?: |$)|[.?!؟।][\"”»)]?$)"
    # Unspaced scripts: their own punctuation on a word, a run too long for a word, or a whole sentence in one token.
    rf"|[{_CJK}][，。、？！]|(?<![{_CJK}])(?=[{_CJK}]{{12}})[\u30a0-\u30ff]*+[{_CJK}]|[{_SOUTHEAST}]{{24}}"
    rf"|^(?:[{_CJK}]{{4,}}|[{_SOUTHEAST}]{{10,}})\W?$"
)

logger = logging.getLogger("phralign")


def looks_raw(sentences: Sequence[str]) -> bool:
    """Whether over a third of these sentences are plainly not tokenised.

    >>> looks_raw(["Well, it rains."]), looks_raw(["我们喜欢猫"]), looks_raw(["Mr. Li , it rains ."])
    (True, True, False)
    """
    return 3 * sum(_RAW.search(sentence[-2000:]) is not None for sentence in sentences) > len(sentences)


def first_sentences(side: Sentences) -> list[str]:
    """Enough of the sentences that are not empty to judge by, each as a line."""
    some = np.flatnonzero(side.lengths)[:SENTENCES_TO_JUDGE]
    words = side.words.tolist()
    return [" ".join(words[token] for token in side.tokens[side.starts[k] : side.starts[k + 1]].tolist()) for k in some]


def warn_if_raw(sides: Iterable[Sequence[str]], name: str) -> bool:
    """Whether the sentences of any side look raw, with one warning if so. `name` says where they came from."""
    if is_raw := any(map(looks_raw, sides)):
        logger.warning("%s: the text looks raw, but only blanks part its words. Give --tokenize to split it.", name)
    return is_raw
