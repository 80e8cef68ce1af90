"""Which two of a file's columns, fields or languages are the source and the target."""

import logging
import re
import unicodedata
from collections.abc import Sequence

from phralign.errors import InputError

Wanted = tuple[str, str]

COLUMN_LIMIT = 1000

ISO_639_1 = (
    "aa ab af ak am an ar as av ay az ba be bg bi bm bn bo br bs ca ce ch co cr cs cv cy da de dv dz ee el en eo es "
    "et eu fa ff fi fj fo fr fy ga gd gl gn gu gv ha he hi ho hr ht hu hy hz ia id ig ii ik is it iu ja jv ka kg ki "
    "kj kk kl km kn ko kr ks ku kv kw ky la lb lg li ln lo lt lu lv mg mh mi mk ml mn mr ms mt my na nb nd ne ng nl "
    "nn no nr nv ny oc oj om or os pa pl ps pt qu rm rn ro ru rw sa sc sd se sg si sk sl sm sn so sq sr ss st su sv "
    "sw ta te tg th ti tk tl tn to tr ts tt tw ty ug uk ur uz ve vi wa wo xh yi yo za zh zu"
)
LANGUAGE_NAMES = (
    "ar:arabic:ara bn:bengali cs:czech:ces da:danish de:german:deutsch:deu el:greek en:english:eng "
    "es:spanish:español:spa fa:persian fi:finnish fr:french:français:fra he:hebrew hi:hindi hu:hungarian:hun "
    "id:indonesian it:italian:italiano:ita ja:japanese:日本語:jpn:jp ko:korean:kor nl:dutch:nederlands:nld "
    "no:norwegian pl:polish pt:portuguese:português:por ro:romanian ru:russian:русский:rus si:sinhala "
    "sv:swedish:svenska:swe sw:swahili ta:tamil th:thai tr:turkish uk:ukrainian ur:urdu vi:vietnamese "
    "zh:chinese:中文:zho"
)
LABELS = (
    {code: code for code in ISO_639_1.split()}
    | {name: names[:2] for names in LANGUAGE_NAMES.split() for name in names.split(":")}
    | dict.fromkeys(["source", "src", "original"], "source")
    | dict.fromkeys(["target", "tgt", "trg", "translation", "translated"], "target")
)
FILLERS = {"text", "sentence", "sentences", "segment", "string", "word", "term", "phrase", "tokens"}
REGION = re.compile(r"\b([a-z]{2,3})(?:[-_](?:[a-z]{2}|hans|hant|latn|cyrl|arab|\d{3}))+\b")
# Indonesian and Norwegian, but far more often the number of a row.
COUNTERS = {"id", "no"}
ID_NAMES = {"id", "tuid", "segment id", "segment-id", "string id", "string-id"}

logger = logging.getLogger("phralign")


def parse_columns(columns: str | None) -> Wanted | None:
    if columns is None:
        return None
    source, _, target = (name.strip() for name in columns.partition(","))
    if not source or not target or "," in target or folded(source) == folded(target) or "0" in (source, target):
        raise InputError(f"columns is {columns!r}", "Give two names, or two numbers from 1, as in en,fr or 2,3")
    return source, target


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().replace("_", "-").split())


def column_number(name: str) -> int | None:
    """The place, from 0, that a number counted from 1 stands for."""
    return int(name) - 1 if re.fullmatch(r"0*[1-9][0-9]{0,5}", name) else None


def label(name: str) -> str | None:
    """`source`, `target` or a language's code, if that is all that a column's name says."""
    if len(name) > 40 or re.search(r"[.!?,]", name):
        return None
    words = [word for word in re.findall(r"[^\W_]+", REGION.sub(r"\1", folded(name))) if word not in FILLERS]
    labels = [LABELS.get(word) for word in words]
    if len(labels) == 2 and None not in labels:
        labels = [label for label in labels if label in ("source", "target")]
    return labels[0] if len(labels) == 1 else None


def labelled(names: Sequence[str]) -> dict[int, str]:
    return {place: found for place, name in enumerate(names) if (found := label(name))}


def is_header(cells: Sequence[str]) -> bool:
    """Whether a row names two different sides or languages."""
    return len(cells) <= COLUMN_LIMIT and len(set(labelled(cells).values())) >= 2


def find_name(names: Sequence[str], wanted: str) -> int | None:
    """The one column that has this name, or failing that its language: `en` finds `en-GB` and `English`."""
    meaning = label(wanted) if not REGION.search(folded(wanted)) else None
    for places in (
        [place for place, name in enumerate(names) if folded(name) == folded(wanted)],
        [place for place, name in enumerate(names) if folded(name).startswith(folded(wanted) + "-")],
        [place for place, name in enumerate(names) if meaning and label(name) == meaning],
    ):
        if places:
            return places[0] if len(places) == 1 else None
    return None


def find_columns(names: Sequence[str], wanted: Wanted | None) -> tuple[int, int] | None:
    """The places of source and target, or None if that is unclear."""
    if wanted:
        source, target = (
            find_name(names, name) if column_number(name) is None else column_number(name) for name in wanted
        )
        if source is None or target is None or source == target or max(source, target) >= len(names):
            return None
        return source, target
    labels = {place: found for place, found in labelled(names).items() if folded(names[place]) not in COUNTERS}
    sides = [place for side in ("source", "target") for place in labels if labels[place] == side]
    if [labels[place] for place in sides] == ["source", "target"]:
        return sides[0], sides[1]
    languages = [place for place in labels if place not in sides]
    in_order = sorted(labels, key=lambda place: {"source": -1, "target": 1}.get(labels[place], 0))
    return next(((places[0], places[1]) for places in (languages, in_order) if len(places) == 2), None)


def find_id(names: Sequence[str], sides: Sequence[int] = ()) -> int | None:
    """The place of the column that gives each row an id. `sides` are the places of source and target."""
    return next((place for place, name in enumerate(names) if folded(name) in ID_NAMES and place not in sides), None)


def log_choice(source: str, target: str, file: str) -> None:
    logger.info("%s: the source is %s and the target is %s.", file, source, target)


def unclear(names: Sequence[str], wanted: Wanted | None, file: str, line: int | None) -> InputError:
    listed = ", ".join(name.strip()[:30] for name in names[:20] if name.strip()) or "nothing"
    if wanted:
        return InputError(f"{','.join(wanted)} does not pick two of: {listed}", "Correct --columns", file, line)
    fix = "Name the source and the target with --columns, as in --columns en,fr"
    return InputError(f"it is unclear which two to read of: {listed}", fix, file, line)
