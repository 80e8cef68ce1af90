"""Pairs from units that give a text for each language, as TMX, XLIFF and `translation` fields do."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain, islice, product
from typing import NamedTuple

from phralign.errors import InputError
from phralign.formats.bitext.columns import (
    COLUMN_LIMIT,
    Wanted,
    column_number,
    find_columns,
    find_name,
    folded,
    label,
    log_choice,
    unclear,
)
from phralign.formats.bitext.pairs import Pair

UNITS_TO_SEARCH = 10_000


class Unit(NamedTuple):
    texts: Mapping[str, str]
    """By language."""
    file: str
    line: int
    id: str | None = None
    synonyms: Mapping[str, Sequence[str]] = {}
    """A termbase's further terms, by language. Each makes a pair with each term of the other side."""
    repeated: Collection[str] = ()
    """The languages that have two different texts, where only one is allowed."""


def source_first(texts: dict[str, str], language: str) -> dict[str, str]:
    """The same texts, with this language or its regional variant first, if it is among them."""
    languages, language = list(texts), folded(language)
    if language and languages[:1] != [language]:
        for name in (language, language.partition("-")[0]):
            if (place := find_name(languages, name)) is not None:
                return {languages[place]: "", **texts}
    return texts


def by_language(units: Iterator[Unit], file: str, wanted: Wanted | None) -> Iterator[Pair]:
    """A missing language is an empty side. Unless they are named, the first unit with two gives the languages."""
    if wanted and all(column_number(name) is None for name in wanted):
        chosen = wanted
    else:
        head = []
        for unit in islice(units, UNITS_TO_SEARCH):
            head.append(unit)
            if len(unit.texts) >= 2:
                break
        if not head:
            return
        chosen, units = choose_languages(head[-1], wanted), chain(head, units)
    picks: dict[tuple[str, ...], list[int | None]] = {}
    for unit in units:
        texts, names = unit.texts, tuple(unit.texts)
        if names not in picks:
            picks[names] = pick_languages(names, chosen, wanted, unit.file, unit.line)
        source, target = ("" if place is None else names[place] for place in picks[names])
        if twice := {source, target}.intersection(unit.repeated):
            raise InputError(f"this unit has two texts in {min(twice)}", "Make two units", unit.file, unit.line)
        if source in unit.synonyms or target in unit.synonyms:
            terms = product(*([texts.get(name, ""), *unit.synonyms.get(name, ())] for name in (source, target)))
            for number, pair in enumerate(terms, 1):
                yield Pair(pair[0], pair[1], unit.line, unit.id and f"{unit.id}#{number}", unit.file)
        else:
            yield Pair(texts.get(source, ""), texts.get(target, ""), unit.line, unit.id, unit.file)
    if picks and any(all(places[side] is None for places in picks.values()) for side in (0, 1)):
        raise unclear(list(dict.fromkeys(chain(*picks))), wanted, file, None)


def choose_languages(unit: Unit, wanted: Wanted | None) -> Wanted:
    names = list(unit.texts)
    if not (places := find_columns(names, wanted or ("1", "2"))) or (not wanted and len(names) > 2):
        raise unclear(names, wanted, unit.file, unit.line)
    source, target = (names[place] for place in places)
    if not wanted and (label(source) == "target" or label(target) == "source"):
        source, target = target, source
    log_choice(source, target, unit.file)
    return source, target


def pick_languages(
    names: Sequence[str], chosen: Wanted, wanted: Wanted | None, file: str, line: int
) -> list[int | None]:
    """The places of both languages in one unit. No text that might be one of them is passed over in silence."""
    if len(names) > COLUMN_LIMIT:
        raise unclear(names, wanted, file, line)
    places = [find_name(names, name) for name in chosen]
    for side, name in enumerate(chosen):
        language = folded(name).partition("-")[0]
        kin = [at for at, other in enumerate(names) if folded(other).partition("-")[0] == language and at not in places]
        if places[side] is None and kin:
            if len(kin) > 1:
                raise unclear(names, wanted, file, line)
            if not wanted or folded(names[kin[0]]) == language:
                places[side] = kin[0]
    if not wanted and (others := [name for at, name in enumerate(names) if at not in places]):
        raise unclear([*chosen, *others], wanted, file, line)
    if places[0] is not None and places[0] == places[1]:
        raise unclear(names, wanted, file, line)
    return places
