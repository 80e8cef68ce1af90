"""Translation memories: TMX, XLIFF 1.2 and 2, and the termbases of `tbx.py`."""

import logging
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from phralign.errors import InputError
from phralign.formats.bitext.columns import folded, parse_columns
from phralign.formats.bitext.languages import Unit, by_language, source_first
from phralign.formats.bitext.pairs import Pair
from phralign.formats.bitext.tbx import CONCEPTS, tbx_unit
from phralign.formats.inline import is_deletion, plain_text, without_phrase_tags
from phralign.formats.xml import XML_NAMESPACE, Element, local_name, read_elements
from phralign.io.locations import expand, shown, suffix
from phralign.options import Reading

# A segment's status, in XLIFF's own attributes and in those of Trados (conf, origin), memoQ (status) and Phrase.
_STATUS_ATTRIBUTES = {"state", "approved", "conf", "origin", "status", "confirmed"}
_CONFIRMED = {
    *("state=translated", "state=reviewed", "state=final", "state=signed-off", "approved=yes"),
    *("conf=Translated", "conf=ApprovedTranslation", "conf=ApprovedSignOff", "confirmed=1", "confirmed=true"),
    *("status=ManuallyConfirmed", "status=Reviewer1Confirmed", "status=Proofread"),
}
_UNTRANSLATED = {
    *("state=new", "state=initial", "state=needs-translation", "state=needs-l10n", "state=needs-adaptation"),
    *("origin=source", "status=NotStarted", "confirmed=0", "confirmed=false"),
}
_LONGEST_NAME = 2
"""A copy of at most this many words, whose status says nothing, may well be a name that needs no translation."""

logger = logging.getLogger("phralign")


class Segment(NamedTuple):
    """The elements of an XLIFF segment. A missing one is None."""

    source: Element
    target: Element
    status: tuple[Element, ...]
    """Those whose attributes may say how far its translation has come."""


def read_memory(location: str, reading: Reading) -> Iterator[Pair]:
    """A pair for each unit, or for each of its segments. What is not translated has an empty side.

    The memories that a pattern matches may run in either direction. The first one decides which language is the source.
    """
    wanted = parse_columns(reading.columns)
    if wanted and sorted(map(folded, wanted)) == ["source", "target"]:
        wanted = ("1", "2") if folded(wanted[0]) == "source" else ("2", "1")
    units = (unit for file in expand(location) for unit in memory_units(file, reading.encoding))
    return by_language(units, shown(location), wanted)


def memory_units(location: str, encoding: str | None) -> Iterator[Unit]:
    """Each unit's texts by language, the source first. One warning counts all that was left out."""
    file, source_language, empty, left_out = shown(location), "", True, Counter[str]()
    for element in read_elements(location, {"header", "tu", "trans-unit", "unit", *CONCEPTS}, encoding):
        name = local_name(element)
        if name == "header":
            source_language = element.get("srclang", "")
            continue
        empty = False
        left_out["tracked deletions"] += sum(map(is_deletion, element.iter("{*}mrk", "{*}hi", "{*}del")))
        if name == "tu":
            yield tmx_unit(element, source_language, file)
        elif name in CONCEPTS:
            yield tbx_unit(element, file, left_out)
        else:
            yield from xliff_units(element, file, left_out)
    if empty:
        raise InputError("there are no translation units", "Give a TMX, XLIFF or TBX file", file)
    if +left_out:
        logger.warning("%s: left out %s.", file, ", ".join(f"{what} ({n:,})" for what, n in (+left_out).items()))


def tmx_unit(unit: Element, source_language: str, file: str) -> Unit:
    """A unit's own `srclang` outranks the header's."""
    texts, repeated = dict[str, str](), set[str]()
    for variant in unit.iterchildren("{*}tuv"):
        language = folded(variant.get(XML_NAMESPACE + "lang") or variant.get("lang") or "")
        if not language:
            raise InputError("this tuv has no language", "Give it xml:lang", file, variant.sourceline)
        text = plain_text(next(variant.iterchildren("{*}seg"), None))
        if texts.setdefault(language, text) != text:
            repeated.add(language)
    own = unit.get("srclang", "*all*")
    texts = source_first(texts, source_language if own.lower() in ("*all*", "") else own)
    return Unit(texts, file, unit.sourceline, unit.get("tuid"), repeated=repeated)


def xliff_units(unit: Element, file: str, left_out: Counter[str]) -> Iterator[Unit]:
    languages, name, segments = xliff_languages(unit), unit.get("id"), list(xliff_segments(unit))
    is_phrase = suffix(file) == ".mxliff" or any("memsource.com" in space for space in unit.nsmap.values())
    codes = {data.get("id"): data.text or "" for data in unit.iterfind("{*}originalData/{*}data")}
    if is_phrase:
        codes |= {mark.get("id"): mark.findtext("{*}content", "") for mark in unit.iter("{*}mark")}
    translate = next((found for part in (unit, *unit.iterancestors()) if (found := part.get("translate"))), "yes")
    for number, segment in enumerate(segments, 1):
        source, target = plain_text(segment.source, codes), plain_text(segment.target, codes)
        if is_phrase:
            source, target = without_phrase_tags(source, codes), without_phrase_tags(target, codes)
        if target.strip() and (translate == "no" or is_untranslated(source, target, segment)):
            left_out['targets under translate="no"' if translate == "no" else "untranslated copies of the source"] += 1
            target = ""
        texts = dict(zip(languages, (source, target), strict=True))
        yield Unit(texts, file, unit.sourceline, f"{name}#{number}" if name and segments[1:] else name)


def is_untranslated(source: str, target: str, segment: Segment) -> bool:
    """Whether the target is a copy that nobody confirmed. Real translations are often left with any status."""
    if (words := source.split()) != target.split():
        return False
    attributes = ((key.rpartition("}")[2], value) for part in segment.status for key, value in part.items())
    said = {f"{key}={value}" for key, value in attributes if key in _STATUS_ATTRIBUTES}
    return not said & _CONFIRMED and bool(said & _UNTRANSLATED or len(words) > _LONGEST_NAME)


def xliff_languages(unit: Element) -> tuple[str, str]:
    for ancestor in unit.iterancestors():
        if source := folded(ancestor.get("source-language") or ancestor.get("srcLang") or ""):
            target = folded(ancestor.get("target-language") or ancestor.get("trgLang") or "")
            return source, target if target not in ("", source) else "target"
    return "source", "target"


def xliff_segments(unit: Element) -> Iterator[Segment]:
    """Suggestions (`alt-trans`, `matches`) lie deeper in a unit, and are not read."""
    for part in [unit] if local_name(unit) == "trans-unit" else unit.iterchildren("{*}segment"):
        source, segmented, target = (part.find("{*}" + name) for name in ("source", "seg-source", "target"))
        sources, targets = marked_segments(segmented), marked_segments(target)
        status = (part,) if target is None else (part, target)
        if sources and (targets or not plain_text(target)) and targets.keys() <= sources.keys():
            trados = {each.get("id"): (each,) for each in part.iterfind("{*}seg-defs/{*}seg")}
            yield from (Segment(mark, targets.get(key), status + trados.get(key, ())) for key, mark in sources.items())
        else:
            yield Segment(source, target, status)


def marked_segments(element: Element) -> dict[str | int, Element]:
    marks = [] if element is None else [mark for mark in element.iter("{*}mrk") if mark.get("mtype") == "seg"]
    return {mark.get("mid", place): mark for place, mark in enumerate(marks)}
