"""Constituent trees in Penn brackets. Traces, and the phrases that hold nothing else, are left out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from phralign.formats.trees.tree import NO_PARENT, Phrase, Tree, check_size, tree_error
from phralign.io.locations import shown
from phralign.io.text import read_lines
from phralign.options import Location

_TOKEN = re.compile(r"[()]|[^() \t]+")
_CATEGORY = re.compile(r"-[^-]+-|.[^-=]*|")
_VIRTUAL_ROOTS = ("", "ROOT", "TOP", "VROOT", "S1")
_TRACE = "-NONE-"
_ESCAPES = {"-LRB-": "(", "-RRB-": ")", "-LSB-": "[", "-RSB-": "]", "-LCB-": "{", "-RCB-": "}"}
_ESCAPE = re.compile(r"-[LR][RSC]B-|\\[/*]")
_FIRST_PHRASE = 500


@dataclass
class _Bracket:
    label: str | None = None
    children: list["_Bracket | str"] = field(default_factory=list)


def read_brackets(location: Location, encoding: str | None = None, first: int = 1) -> Iterator[Tree]:
    """Sentences are named `s1`, `s2` and so on, their words `s1_1` onwards and their phrases `s1_500` onwards."""
    file, fix = shown(location), "Balance the brackets, and write those in the text as -LRB- and -RRB-"
    opened: list[_Bracket] = []
    number, start, size = first, 0, 0
    for line, text in read_lines(location, encoding):
        if not opened and text.lstrip().startswith(("#", "*", ";", "%", "<")):
            continue
        for match in _TOKEN.finditer(text):
            token = match[0]
            if token == "(":
                bracket = _Bracket()
                if not opened:
                    start, size = line, 0
                elif len(opened) > 1 and opened[-1].label is None:
                    cause = f"the brackets are unbalanced: another tree begins on line {line} before this one ends"
                    raise tree_error(f"s{number}", cause, fix, file, start)
                else:
                    opened[-1].label = opened[-1].label or ""
                    opened[-1].children.append(bracket)
                opened.append(bracket)
            elif not opened:
                cause = f"the brackets are unbalanced: {token!r:.40} stands outside the tree"
                raise tree_error(f"s{max(number - 1, first)}", cause, fix, file, line)
            elif token == ")":
                bracket = opened.pop()
                if not opened:
                    yield _tree(f"s{number}", start, bracket)
                    number += 1
            elif opened[-1].label is None:
                opened[-1].label = token
            else:
                opened[-1].children.append(token)
            # A tag and its word are one node.
            size += token == "(" or (token != ")" and bool(opened) and len(opened[-1].children) > 1)
            check_size(f"s{number}", size, len(opened) - 1, file, start)
    if opened:
        raise tree_error(f"s{number}", f"the brackets are unbalanced: {len(opened)} never close", fix, file, start)


def _tree(name: str, line: int, root: _Bracket) -> Tree:
    words: list[str] = []
    tags: list[str] = []
    found: list[Phrase] = []

    def walk(bracket: _Bracket, parent: int) -> None:
        label, start, place = bracket.label or "", len(words), len(found)
        if label == _TRACE:
            return
        is_tag = len(bracket.children) == 1 and isinstance(bracket.children[0], str)
        is_phrase = not is_tag and not (parent == NO_PARENT and label in _VIRTUAL_ROOTS)
        if is_phrase:
            found.append(Phrase("", _CATEGORY.findall(label)[0], (), parent))
        for child in bracket.children:
            if isinstance(child, str):
                words.append(_ESCAPE.sub(lambda escape: _ESCAPES.get(escape[0], escape[0][1]), child))
                tags.append(label if is_tag else "")
            else:
                walk(child, place if is_phrase else parent)
        if is_phrase and len(words) > start:
            found[place] = found[place]._replace(tokens=tuple(range(start, len(words))))
        elif is_phrase:
            found.pop()

    walk(root, NO_PARENT)
    numbered = enumerate(found, max(_FIRST_PHRASE, len(words) + 1))
    phrases = tuple(phrase._replace(id=f"{name}_{number}") for number, phrase in numbered)
    ids = tuple(f"{name}_{number}" for number in range(1, len(words) + 1))
    return Tree(name, line, tuple(words), ids, tuple(words), tuple(tags), phrases=phrases)
