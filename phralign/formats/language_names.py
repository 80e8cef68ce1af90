"""Which language a code or a name stands for, by Unicode's CLDR as Babel ships it."""

import re
import unicodedata
from functools import cache
from typing import NamedTuple

_NAMED_IN = ("en", "fr", "de", "es", "it", "pt", "nl", "ru", "zh", "ja")
"""The languages in which every language's name is known. Each also has its own name, which is slower to look up."""
# Codes that are everyday words too, as a glossary's first entry may be.
_WORD_LIST = (
    "ace ach ain ale als alt arc arm ave bad bal ban bar bas bat bel ben bin bis bra bug bum bur cad car cat che chi "
    "cop cor dan dar day del den din div doi dum dut eka est ewe ext fan fat fil fin fit fon fry fur gay gem ger got "
    "her him hit ice ins jam kat ken kin kit kom kon kum lad lag lam lat lim lin lit liv lol lug lui lun mac mad mag "
    "mai mal man map mar mas may men mer mic mid min mis mon mos mus nap new non nor nov pal pan pap pau per pol pro "
    "pus rap rom rue rug rum run sad sag sal sam san sat see sei sel ses sin sly sms som son sun sus tam tat tel tem "
    "ten ter tet tir ton tum tur und vai ven vie vol war was zap zen "
)
_WORDS = set(_WORD_LIST.split())
_TAG = re.compile(r"([a-z]{2,3})((?:[- ](?:[a-z]{2}|[a-z]{4}|\d{3}))*)")


class Language(NamedTuple):
    code: str
    """The shortest one: `sw` for `swa`, `swh_Latn` and `Swahili`."""
    variant: str
    """The region or script, as it was written."""
    is_sure: bool
    """False for a bare code that is an everyday word or that of a rare language, since most three letters are one."""


class _Tables(NamedTuple):
    codes: dict[str, str]
    rare_codes: set[str]
    names: dict[str, str]
    regions: set[str]
    scripts: set[str]


def language_of(text: str, own_names: bool = False) -> Language | None:
    """The language that this text names, if it says nothing else. `own_names` also tries such as `Kiswahili`.

    >>> [language_of(text).code for text in ("swa", "pt_BR", "English (UK)", "Simplified Chinese", "allemand")]
    ['sw', 'pt', 'en', 'zh', 'de']
    """
    tables, text = _tables(), _spelt(text)
    if code := tables.names.get(text) or (own_names and _own_names().get(text)):
        return Language(code.partition("_")[0], code.partition("_")[2], True)
    if (tag := _TAG.fullmatch(text)) and (tag[1] in tables.codes or tag[1] in tables.rare_codes):
        subtags = tag[2].replace("-", " ").split()
        if not subtags:
            return Language(tables.codes.get(text, text), "", text in tables.codes and text not in _WORDS)
        if " " not in text and all(part in tables.regions or part in tables.scripts for part in subtags):
            is_sure = (tag[1] in tables.codes and tag[1] not in _WORDS) or subtags[0] in tables.scripts
            return Language(tables.codes.get(tag[1], tag[1]), tag[2], is_sure)
    if bracketed := re.fullmatch(r"(.+?) ?[(\[](.+)[)\]]", text):
        found = language_of(bracketed[1], own_names)
        return found and found._replace(variant=bracketed[2])
    words = re.findall(r"\w+", text)
    for cut in range(1, len(words)):
        for name, variant in ((words[:cut], words[cut:]), (words[cut:], words[:cut])):
            if (code := tables.names.get(" ".join(name))) and " ".join(variant) in tables.regions:
                return Language(code.partition("_")[0], " ".join(variant), True)
    return None


def _spelt(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().replace("_", "-").split())


@cache
def _tables() -> _Tables:
    from babel.core import Locale, get_global

    english = Locale("en")
    codes: dict[str, str] = {code: code for code in map(str, english.languages) if "_" not in code}
    for alias, meant in get_global("language_aliases").items():
        if len(alias) == 3 and alias not in codes and (code := meant.partition("_")[0]) in codes:
            codes[alias] = code
    names = {_spelt(name): code for known in _NAMED_IN[::-1] for code, name in Locale(known).languages.items()}
    names = {name: code for name, code in names.items() if len(name) > 3 or not name.isascii()}
    names |= {"farsi": "fa", "mandarin": "zh", "myanmar": "my", "bengali": "bn", "kiswahili": "sw", "lao": "lo"}
    regions = {_spelt(spelling) for pair in english.territories.items() for spelling in pair}
    regions |= {"uk", "usa", "la", "simplified", "traditional", "latin", "cyrillic"}
    rare = {code for code in get_global("likely_subtags") if len(code) == 3}
    return _Tables(codes | {"jp": "ja", "iw": "he"}, rare, names, regions, set(map(str.lower, english.scripts)))


@cache
def _own_names() -> dict[str, str]:
    from babel import Locale, localedata

    codes = [code for code in localedata.locale_identifiers() if "_" not in code]
    return {_spelt(name): code for code in sorted(codes) if (name := Locale(code).languages.get(code))}
