"""Finds phrases as people type them in text as it was tokenised, as browser/search.js does for a phrase in quotes."""

import json
import re
import unicodedata
from collections.abc import Sequence
from importlib.resources import files

import regex

from phralign.errors import InputError
from phralign.view.passages import Item

SPELLING = json.loads(files("phralign.view.browser").joinpath("spelling.json").read_text(encoding="utf-8"))
"""What a search ignores or takes as equal, and which scripts have no blanks. The page gets the same rules."""

_IGNORED, _REPLACED = re.compile(SPELLING["ignored"]), re.compile(f"[{''.join(SPELLING['replaced'])}]")
_LETTER, _UNSPACED, _ELIDED = (regex.compile(SPELLING[name]) for name in ("letter", "unspaced", "elided"))


class SoughtPhrases:
    """The phrases of `--find`, as whole words in any case and with any accents. Without any, all text is wanted."""

    def __init__(self, phrases: Sequence[str]) -> None:
        self.phrases = list(phrases)
        if any(not folded(phrase).strip() for phrase in phrases):
            raise InputError("--find has no text", "Give a word or a phrase")
        self._pattern = regex.compile("|".join(_pattern_of(folded(phrase)) for phrase in phrases))

    def are_in(self, text: str) -> bool:
        return not self.phrases or self._pattern.search(folded(text)) is not None

    def include(self, text: str) -> bool:
        """Whether the text is one of the phrases, and no more."""
        return self._pattern.fullmatch(folded(text)) is not None

    def are_in_item(self, item: Item) -> bool:
        if not self.phrases:
            return True
        for side, starts in zip((item["source"], item["target"]), item.get("breaks", ([], [])), strict=True):
            if any(self.are_in(" ".join(side[a:b])) for a, b in zip([0, *starts], [*starts, None], strict=True)):
                return True
        return False


def folded(text: str) -> str:
    if text.isascii():
        return text.lower().replace("`", "'")
    plain = _IGNORED.sub("", unicodedata.normalize("NFKD", text.replace("´", "'")).lower())
    return unicodedata.normalize("NFC", _REPLACED.sub(lambda found: SPELLING["replaced"][found[0]], plain))


def _pattern_of(phrase: str) -> str:
    """A blank matters only between two letters of a script that has blanks."""
    phrase, source, previous = " ".join(phrase.split()), "", ""
    for k, character in enumerate(phrase):
        if character == " ":
            continue
        gap = " *" if previous else ""
        if _is_spaced(previous) and _is_spaced(character) and not phrase.startswith("n't", k):
            gap = " +" if phrase[k - 1] == " " else ""
        spellings = (" ?".join(map(re.escape, each)) for each in [*SPELLING["escapes"].get(character, ()), character])
        piece = f"{gap}(?:{'|'.join(spellings)})"
        is_elision = character == "'" and k + 1 < len(phrase) and _ELIDED.search(phrase[:k])
        source += f"(?:{piece}|[ae] )" if is_elision else piece
        previous = character
    before, after = (SPELLING["letter"] if _LETTER.match(phrase[k]) else "" for k in (0, -1))
    return (before and f"(?<!{before})") + source + (after and f"(?!{after})")


def _is_spaced(character: str) -> bool:
    return bool(_LETTER.match(character)) and not _UNSPACED.match(character)
