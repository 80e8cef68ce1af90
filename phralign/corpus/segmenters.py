"""Words of unspaced scripts: MeCab for Japanese, jieba for Chinese, ICU for Thai and its neighbours. All are extras."""

import os
import threading
import unicodedata
from collections.abc import Callable
from importlib import import_module

from phralign.errors import InputError

_LONGEST_RUN = 2000
"""A longer run without punctuation is segmented in parts, which bounds the segmenters' memory."""

_NAMES = {"ja": "Japanese", "zh": "Chinese", "th": "Thai, Lao, Khmer or Burmese"}

_loaded = threading.local()  # A MeCab tagger must not be shared between threads.


def segment(run: str, language: str) -> list[str]:
    """Cut a run of unspaced characters into words. Joined again, they are the run."""
    characters: list[str] = []
    for character in run:
        if characters and unicodedata.category(character)[0] == "M":
            characters[-1] += character
        else:
            characters.append(character)
    if len(characters) == 1:
        return [run]
    if not hasattr(_loaded, language):
        setattr(_loaded, language, _load(language))
    if language == "th":
        return _joined_marks(getattr(_loaded, language)(run))
    composed = "".join(unicodedata.normalize("NFC", character)[0] for character in characters)
    words, start = [], 0
    for first in range(0, len(composed), _LONGEST_RUN):
        for word in getattr(_loaded, language)(composed[first : first + _LONGEST_RUN]):
            words.append("".join(characters[start : start + len(word)]))
            start += len(word)
    return words


def _joined_marks(pieces: list[str]) -> list[str]:
    """No word begins with a combining mark or a joiner."""
    words: list[str] = []
    for piece in pieces:
        if words and unicodedata.category(piece[0]) in ("Mn", "Mc", "Cf"):
            words[-1] += piece
        else:
            words.append(piece)
    return words


def _load(language: str) -> Callable[[str], list[str]]:
    try:
        if language == "zh":
            cut = import_module("rjieba").cut
            return lambda text: list(cut(text))
        if language == "th":  # ICU chooses its dictionary by the script, whatever the locale.
            breaker = import_module("icu4py.breakers").WordBreaker
            return lambda text: list(breaker(text, "th"))
        folder = import_module("unidic_lite").DICDIR
        tagger = import_module("fugashi").GenericTagger(f'-r "{os.path.join(folder, "mecabrc")}" -d "{folder}"')
    except ImportError:
        cause = f"splitting {_NAMES[language]} into words needs a segmenter"
        fix = f"In phralign's folder run pip install '.[{language}]', or give tokenised text without --tokenize"
        raise InputError(cause, fix) from None
    return lambda text: [word.surface for word in tagger(text)]
