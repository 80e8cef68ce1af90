"""Translation memories: TMX, and XLIFF 1.2 and 2."""

from collections.abc import Iterator

from phralign.errors import InputError
from phralign.formats.bitext.columns import find_name, folded, parse_columns
from phralign.formats.bitext.languages import Unit, by_language
from phralign.formats.bitext.pairs import Pair
from phralign.formats.xml import XML_NAMESPACE, Element, local_name, read_elements
from phralign.io.locations import expand, shown
from phralign.options import Reading

# These hold the original document's markup, not text. A placeholder, such as a line break, also parts two words.
PAIRED_CODES = {"bpt", "ept", "it", "ut", "bx", "ex", "sc", "ec"}
PLACEHOLDERS = {"ph", "x", "cp"}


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
    """Each unit's texts by language, the source first."""
    file, source_language, empty = shown(location), "", True
    for element in read_elements(location, {"header", "tu", "trans-unit", "unit"}, encoding):
        if local_name(element) == "header":
            source_language = element.get("srclang", "")
            continue
        empty = False
        if local_name(element) == "tu":
            yield Unit(tmx_unit(element, source_language, file), file, element.sourceline, element.get("tuid"))
        else:
            languages = xliff_languages(element)
            name, segments = element.get("id"), list(xliff_segments(element))
            for number, segment in enumerate(segments, 1):
                texts = dict(zip(languages, map(plain_text, segment), strict=True))
                yield Unit(texts, file, element.sourceline, f"{name}#{number}" if name and segments[1:] else name)
    if empty:
        raise InputError("there are no translation units", "Give a TMX or XLIFF file", file)


def tmx_unit(unit: Element, source_language: str, file: str) -> dict[str, str]:
    texts: dict[str, str] = {}
    for variant in unit.iterchildren("{*}tuv"):
        language = folded(variant.get(XML_NAMESPACE + "lang") or variant.get("lang") or "")
        if not language:
            raise InputError("this tuv has no language", "Give it xml:lang", file, variant.sourceline)
        if language in texts:
            raise InputError(f"this unit has two texts in {language}", "Make two units", file, variant.sourceline)
        texts[language] = plain_text(next(variant.iterchildren("{*}seg"), None))
    languages, source_language = list(texts), folded(source_language or unit.get("srclang", ""))
    if languages[:1] == [source_language]:
        return texts
    for name in (source_language, source_language.partition("-")[0]):
        if (place := find_name(languages, name)) is not None:
            return {languages[place]: "", **texts}
    return texts


def xliff_languages(unit: Element) -> tuple[str, str]:
    for ancestor in unit.iterancestors():
        if source := folded(ancestor.get("source-language") or ancestor.get("srcLang") or ""):
            target = folded(ancestor.get("target-language") or ancestor.get("trgLang") or "")
            return source, target if target not in ("", source) else "target"
    return "source", "target"


def xliff_segments(unit: Element) -> Iterator[tuple[Element, Element]]:
    """Suggestions (`alt-trans`, `matches`) lie deeper in a unit, and are not read."""
    for part in [unit] if local_name(unit) == "trans-unit" else unit.iterchildren("{*}segment"):
        source, segmented, target = (part.find("{*}" + name) for name in ("source", "seg-source", "target"))
        sources, targets = marked_segments(segmented), marked_segments(target)
        if sources and (targets or not plain_text(target)) and targets.keys() <= sources.keys():
            yield from ((segment, targets.get(key)) for key, segment in sources.items())
        else:
            yield source, target


def marked_segments(element: Element) -> dict[str | int, Element]:
    marks = [] if element is None else [mark for mark in element.iter("{*}mrk") if mark.get("mtype") == "seg"]
    return {mark.get("mid", place): mark for place, mark in enumerate(marks)}


def plain_text(element: Element) -> str:
    if element is None:
        return ""
    parts = [element.text or ""]
    for child in element:
        name = local_name(child)
        parts += [" " if name in PLACEHOLDERS else "" if name in PAIRED_CODES else plain_text(child), child.tail or ""]
    return "".join(parts)
