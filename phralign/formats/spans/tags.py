"""Inline tags: taking them out of a source as marks, and putting them into its target."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from phralign.formats.spans import Mark, Placement


class Code(NamedTuple):
    """One tag of a text. A placeholder stands for words, and any other tag for markup."""

    role: Literal["opening", "closing", "alone", "placeholder"]
    name: str
    """Equal for an opening tag and its closing one."""
    label: str
    markup: str


Content = Sequence[str | Code]


def marks_of(source: Content, target: Content) -> tuple[str, str, list[Mark], bool]:
    """Both texts without tags, the source's tags as marks, and whether the target has tags that the source lacks.

    A target that has all the source's tags, or any others, needs none. One that has only some gets them all anew.
    A placeholder that both have is a word.
    """
    present = Counter(part.markup for part in target if isinstance(part, Code) and part.role == "placeholder")
    source, target = list(_as_words(source, present)), list(_as_words(target, present))
    own, found = (Counter(part[:2] for part in side if isinstance(part, Code)) for side in (source, target))
    text, marks = _marks(source)
    plain, is_foreign = "".join(part for part in target if isinstance(part, str)), bool(found.keys() - own.keys())
    return text, plain, [] if is_foreign or own == found else marks, is_foreign


def _as_words(content: Content, placeholders: Counter[str]) -> Iterator[str | Code]:
    left = placeholders.copy()
    for part in content:
        if isinstance(part, Code) and left[part.markup] > 0:
            left[part.markup] -= 1
            yield part.markup
        else:
            yield part


def _marks(content: Content) -> tuple[str, list[Mark]]:
    """A tag without its partner stands alone. Of two pairs that cross, the later is cut to end with the earlier."""
    partners, waiting = dict[int, int](), dict[str, list[int]]()
    for k, part in enumerate(content):
        if isinstance(part, Code) and part.role == "opening":
            waiting.setdefault(part.name, []).append(k)
        elif isinstance(part, Code) and part.role == "closing" and waiting.get(part.name):
            partners[k] = waiting[part.name].pop()
    text, marks, opened, mark_of, paired = "", list[Mark](), list[int](), dict[int, int](), set(partners.values())
    for k, part in enumerate(content):
        if isinstance(part, str):
            text += part
        elif k in partners:
            own = mark_of[partners[k]]
            marks[own] = marks[own]._replace(closing=part.markup)
            while own in opened:
                inner = opened.pop()
                marks[inner] = marks[inner]._replace(end=len(text))
        else:
            mark_of[k] = len(marks)
            marks.append(Mark(len(text), len(text), part.label, opened[-1] if opened else -1, part.markup))
            following = content[k + 1] if k + 1 < len(content) else ""
            if k in paired:
                opened.append(mark_of[k])
            elif text[-1:].isalnum() and isinstance(following, str) and following[:1].isalnum():
                text += " "  # As a line break parts two words.
    return text, marks


def with_tags(
    text: str, marks: Sequence[Mark], placements: Sequence[Placement], escape: Callable[[str], str] = str
) -> str:
    """The target with each mark's markup once. Every placement must lie within its parent's."""
    children: dict[int, list[int]] = {}
    for k in sorted(range(len(marks)), key=lambda k: placements[k][:2]):
        children.setdefault(marks[k].parent, []).append(k)
    parts, done = list[str](), 0
    pending = [(k, False) for k in reversed(children.get(-1, []))]
    while pending:
        k, is_closing = pending.pop()
        at = max(placements[k].end if is_closing else placements[k].start, done)
        parts += escape(text[done:at]), marks[k].closing if is_closing else marks[k].opening
        done = at
        if not is_closing:
            pending += [(k, True), *((child, False) for child in reversed(children.get(k, [])))]
    return "".join(parts) + escape(text[done:])


def codes_of_text(parts: Iterable[tuple[str, bool]]) -> list[str | Code]:
    """From the pieces of a text, each with whether it is a tag as the tokeniser knows them."""
    return [_code(text) if is_tag else text for text, is_tag in parts if text]


def _code(tag: str) -> Code:
    """`<b>` and `</b>`, or a translation tool's `{1>` and `<1}`."""
    name = (tag.strip("<>/{}").split() or [""])[0].rstrip("/").casefold()
    if tag[0] != "<" and tag[-1] != ">":
        return Code("placeholder", tag, "placeholder", tag)
    if tag.endswith("/>"):
        return Code("alone", name, name, tag)
    return Code("closing" if tag[1] == "/" or tag[-1] == "}" else "opening", name, name, tag)
