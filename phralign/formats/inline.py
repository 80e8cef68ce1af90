"""The text of a segment of TMX, XLIFF or TBX: without inline codes, and with its tracked changes accepted."""

import html
import re
from collections.abc import Mapping

from phralign.formats.xml import Element, local_name, stand_in

# These hold the original document's markup. Unless that says otherwise, only a placeholder parts two words.
PAIRED_CODES = {"bpt", "ept", "it", "bx", "ex", "sc", "ec"}
PLACEHOLDERS = {"ph", "x", "ut"}

_ENTITIES = re.compile(r"(?:&(?:amp;)?#?\w{1,32};)+")
_FORMATTING = re.compile(
    r"(?:</?(?:a|b|big|cf|code|em|font|i|mark|s|small|span|strike|strong|sub|sup|tt|u|wbr)(?:\s[^<>]*)?/?>)+", re.I
)
_BREAK = re.compile(r"</?(?:br|hr|p|div|li|[uod]l|d[dt]|t[dhr]|h[1-6]|w:(?:br|tab|cr))[\s/>]", re.I)
_MEMOQ_CHARACTER = re.compile(r'<mq:(?:ch|rxt)\s(?:[^<>]*\s)?val="([^"]*)"[^<>]*>')
_RTF = re.compile(r"[{}]|\\'(?P<hex>[0-9a-f]{2})|\\u(?P<code>\d{1,5}) ?(?:\\'..|\?)?|\\(?P<word>[a-z]+|[-_~*])-?\d* ?")
_RTF_FORMATTING = (
    "- b i ul ulnone strike super sub nosupersub caps scaps plain cs f fs cf highlight lang langfe noproof v"
)
_RTF_CHARACTERS = {
    **dict.fromkeys(_RTF_FORMATTING.split(), ""),
    **dict.fromkeys(["tab", "line", "par", "page", "column", "cell", "row", "sect", "emspace", "enspace", "~"], " "),
    "emdash": "—",
    "endash": "–",
    "lquote": "‘",
    "rquote": "’",
    "ldblquote": "“",
    "rdblquote": "”",
    "bullet": "•",
    "_": "-",
}
_PHRASE_TAG = re.compile(r"\{(?:\d+|[biu_^]{1,4})>|<(?:\d+|[biu_^]{1,4})\}|\{(\d+|j)\}")


def plain_text(element: Element, codes: Mapping[str, str] = {}) -> str:
    """`codes` has the markup that a unit keeps apart from its text, by id. No element gives no text."""
    if element is None:
        return ""
    parts = [element.text or ""]
    for child in element:
        name = local_name(child)
        if name in PAIRED_CODES or name in PLACEHOLDERS:
            parts.append(_code_element_text(child, codes, " " if name in PLACEHOLDERS else ""))
        elif name == "cp":
            parts.append(
                stand_in(int(code, 16)) if re.fullmatch(r"(?i)[0-9a-f]{1,6}", code := child.get("hex", "")) else " "
            )
        elif not is_deletion(child):
            parts.append(plain_text(child, codes))
        parts.append(child.tail or "")
    return "".join(parts)


def is_deletion(element: Element) -> bool:
    """Trados marks deleted text as `x-sdl-deleted`, and memoQ as `x-mq-tc` with `tctype="del"`."""
    kinds = (value for key, value in element.items() if key.rpartition("}")[2] in ("mtype", "type", "tctype"))
    return local_name(element) == "del" or any(re.search(r"(?i)\bdel(?:ete|eted|etion)?$", kind) for kind in kinds)


def without_phrase_tags(text: str, codes: Mapping[str, str]) -> str:
    """Phrase (Memsource) writes its tags as text: `{1>bold<1}` for a pair, and `{2}` for a placeholder."""

    def replacement(tag: re.Match[str]) -> str:
        found = code_text(codes.get(tag[1], "")) if tag[1] else ""
        return " " if found is None else found

    return _PHRASE_TAG.sub(replacement, text)


def code_text(code: str) -> str | None:
    """What a reader sees of HTML or RTF markup: a character, a blank, or nothing. None if that is not known.

    >>> [code_text(code) for code in ("&eacute;", "<br/>", "<b>", r"\\tab ", "%s")]
    ['é', ' ', '', ' ', None]
    """
    if character := _MEMOQ_CHARACTER.fullmatch(code.strip()):
        return _equivalent_text(html.unescape(character[1]))
    if _ENTITIES.fullmatch(code.strip()):
        text = html.unescape(html.unescape(code.strip()))
        return None if _ENTITIES.search(text) else _visible(text)
    if _BREAK.search(code):
        return " "
    if _FORMATTING.fullmatch(code.strip()):
        return ""
    if code.strip() not in ("", "{}") and not _RTF.sub("", code).strip():
        words = {match["word"] for match in _RTF.finditer(code) if match["word"]}
        return _visible(_RTF.sub(_rtf_text, code)) if words <= _RTF_CHARACTERS.keys() else None
    # A single ASCII character is markup: Markdown's *, or the & before a menu's key.
    return _visible(code) if len(code) == 1 and (code.isspace() or not code.isascii()) else None


def _equivalent_text(text: str) -> str | None:
    """What a tool gives as a code's plain text. More than one character may be just a name for it."""
    return _visible(text) if len(text) == 1 else code_text(text)


def _code_element_text(element: Element, codes: Mapping[str, str], default: str) -> str:
    for code in (element.text, codes.get(element.get("dataRef", ""))):
        if code and (found := code_text(code)) is not None:
            return found
    if element.get("ctype") in ("lb", "pb"):
        return " "
    if element.get("equiv-text") == "":
        return ""
    found = _equivalent_text(element.get("equiv-text") or element.get("equiv", ""))
    return default if found is None else found


def _rtf_text(match: re.Match[str]) -> str:
    if match["hex"]:
        return bytes.fromhex(match["hex"]).decode("cp1252", "replace")
    return stand_in(int(match["code"])) if match["code"] else _RTF_CHARACTERS.get(match["word"], "")


def _visible(text: str) -> str:
    """Any kind of space parts two words, and a soft hyphen is not part of one."""
    return re.sub(r"\s", " ", text).replace("\u00ad", "")
