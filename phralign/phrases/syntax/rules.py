"""The entropy aligner's syntactic constraints and preferences: the rule file, and what it means for one sentence."""

import unicodedata
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phralign.errors import InputError
from phralign.formats.job import Node, read_job
from phralign.formats.results import Span
from phralign.formats.trees.tree import Tree
from phralign.io.locations import shown
from phralign.io.text import is_punctuation
from phralign.options import Location, suggest
from phralign.phrases.syntax.merging import FORBIDDEN

DEFAULT_RULES = Path(__file__).with_name("rules.yaml")
_CHOICES: dict[str, dict[str, Any]] = {
    "side": {"source": 0, "target": 1},
    "start": {"words": "words", "chunks": "chunks"},
    "keep-base-phrases": {"true": True, "false": False},
    "prefer-constituents": {str(number): number for number in range(10)},
}


class Rules(NamedTuple):
    """An entry of a rule file. `rules.yaml` explains the fields."""

    name: str = ""
    side: int | None = None
    scripts: frozenset[str] = frozenset()
    start: str = "words"
    chunk_relations: frozenset[str] = frozenset()
    join_previous: frozenset[str] = frozenset()
    join_next: frozenset[str] = frozenset()
    keep_base_phrases: bool = False
    prefer_constituents: int = 0

    def units(self, tree: Tree) -> list[Span]:
        """The spans that merging starts from."""
        size = len(tree.words)
        inner = {k for start, end in self.chunks(tree) for k in range(start + 1, end) if self.start == "chunks"}
        inner |= {k for k, tag in enumerate(tree.tags) if tag in self.join_previous}
        inner |= {k + 1 for k, tag in enumerate(tree.tags) if tag in self.join_next}
        edges = [0, *(k for k in range(1, size) if k not in inner), size]
        return list(pairwise(edges))

    def chunks(self, tree: Tree) -> list[Span]:
        """The base phrases."""
        if not tree.heads:
            parents = {phrase.parent for phrase in tree.phrases}
            lowest = (phrase.tokens for place, phrase in enumerate(tree.phrases) if place not in parents)
            return [(tokens[0], tokens[-1] + 1) for tokens in lowest if tokens[-1] - tokens[0] < len(tokens)]
        owners = tree.owners(self.chunk_relations)
        edges = [k for k in range(len(owners)) if not k or owners[k] != owners[k - 1]] + [len(owners)]
        return list(pairwise(edges))

    def rewards(self, tree: Tree, units: Sequence[Span], within_constituents: bool) -> NDArray[np.int8]:
        """For each run of units, by its start and end: `FORBIDDEN`, or the preference. Punctuation does not count."""
        before = np.cumsum([0, *(not is_punctuation(word) for word in tree.words)])
        starts = before[[*(start for start, _ in units), 0]][:, None]
        ends = before[[0, *(end for _, end in units)]][None, :]
        constituents = [(phrase.tokens[0], phrase.tokens[-1] + 1) for phrase in tree.constituents()]
        rewards = np.zeros((len(units) + 1, len(units) + 1), np.int8)
        for start, end in {(before[start], before[end]) for start, end in constituents}:
            rewards[(starts == start) & (ends == end)] = self.prefer_constituents
        kept = (self.chunks(tree) if self.keep_base_phrases else []) + (constituents if within_constituents else [])
        for start, end in {(before[start], before[end]) for start, end in kept if end - start > 1}:
            enters, leaves = (starts < start) & (start < ends) & (ends < end), (start < starts) & (starts < end)
            rewards[enters | leaves & (end < ends)] = FORBIDDEN
        rewards[np.arange(len(units)), np.arange(len(units)) + 1] = 0
        return rewards


def rules_for(entries: Sequence[Rules], tree: Tree, side: int) -> Rules:
    scripts = set(map(_script, "".join(tree.words)))
    fitting = (rules for rules in entries if rules.side in (None, side))
    return next((rules for rules in fitting if not rules.scripts or rules.scripts & scripts), Rules())


def read_rules(location: Location) -> tuple[Rules, ...]:
    document, file = read_job(location), shown(location)
    if not isinstance(document.value, list):
        raise InputError("this is not a list of rules", f"Start from a copy of {DEFAULT_RULES}", file, document.line)
    return tuple(_entry(node, file) for node in document.value)


def _entry(entry: Node, file: str) -> Rules:
    if not isinstance(entry.value, dict):
        raise InputError("this entry has no settings", "Write them as in 'join-next: [ADP]'", file, entry.line)
    settings: dict[str, Any] = {}
    valid = [name.replace("_", "-") for name in Rules._fields]
    for key, (value, line) in entry.value.items():
        name, key = key.replace("-", "_"), key.replace("_", "-")
        if key not in valid:
            raise InputError(f"there is no rule named {key!r:.80}", suggest(key, valid), file, line)
        if key in _CHOICES:
            if not isinstance(value, str) or value.lower() not in _CHOICES[key]:
                raise InputError(f"{key} has no valid value", f"Use one of {', '.join(_CHOICES[key])}", file, line)
            settings[name] = _CHOICES[key][value.lower()]
        elif key != "name":
            items = [item.value for item in value] if isinstance(value, list) else [value]
            texts = [item.lower() if key == "scripts" else item for item in items if isinstance(item, str)]
            if len(texts) < len(items):
                raise InputError(f"{key} is not a list of names", "Write it as in [ADP, ',']", file, line)
            settings[name] = frozenset(texts)
    return Rules(**settings)


@cache
def _script(letter: str) -> str:
    script = unicodedata.name(letter, "").partition(" ")[0].lower()
    return "han" if script == "cjk" else script
