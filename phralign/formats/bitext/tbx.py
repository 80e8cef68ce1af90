"""Termbases in TBX, versions 2 (`martif`) and 3: concepts, each with its terms by language."""

import re
from collections import Counter

from phralign.errors import InputError
from phralign.formats.bitext.columns import folded
from phralign.formats.bitext.languages import Unit, source_first
from phralign.formats.inline import plain_text
from phralign.formats.xml import XML_NAMESPACE, Element

CONCEPTS = {"termEntry", "conceptEntry"}
SYNONYM_LIMIT = 100
_STATUSES = {"administrativeStatus", "normativeAuthorization", "usageStatus"}
_REJECTED = re.compile(r"deprecated|superseded|not ?recommended|obsolete|forbidden", re.IGNORECASE)


def tbx_unit(concept: Element, file: str, left_out: Counter[str]) -> Unit:
    """The file's own `xml:lang` is the source, if the concept has that language. Deprecated terms are left out."""
    terms: dict[str, list[str]] = {}
    for section in concept.iterchildren("{*}langSet", "{*}langSec"):
        if not (language := folded(section.get(XML_NAMESPACE + "lang") or section.get("lang") or "")):
            raise InputError("these terms have no language", "Give their section xml:lang", file, section.sourceline)
        found = terms.setdefault(language, [])
        for term in section.iter("{*}term"):
            if _is_rejected(term):
                left_out["deprecated terms"] += 1
            elif (text := plain_text(term).strip()) and text not in found:
                found.append(text)
            if len(found) > SYNONYM_LIMIT:
                cause = f"this concept has over {SYNONYM_LIMIT} terms in {language}"
                raise InputError(cause, "Split it", file, concept.sourceline)
    texts = {language: found[0] if found else "" for language, found in terms.items()}
    texts = source_first(texts, concept.getroottree().getroot().get(XML_NAMESPACE + "lang", ""))
    synonyms = {language: found[1:] for language, found in terms.items() if found[1:]}
    return Unit(texts, file, concept.sourceline, concept.get("id"), synonyms)


def _is_rejected(term: Element) -> bool:
    """Version 3 may give a status an element of its own."""
    notes = term.getparent().iter("{*}termNote", *(f"{{*}}{name}" for name in _STATUSES))
    return any(_REJECTED.search(note.text or "") for note in notes if note.get("type", "usageStatus") in _STATUSES)
