"""The YAML of job files, as a tree that remembers its lines. A scalar stays text until an option gives it a type."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import yaml

from phralign.errors import InputError
from phralign.io.locations import shown
from phralign.io.text import read_text
from phralign.options import Location

SIZE_LIMIT = 256 << 10
DEPTH_LIMIT = 8
NODE_LIMIT = 100_000
"""Values in a file, counting an alias as all that it stands for."""


class Node(NamedTuple):
    """A value and its line. In a mapping, that is the line of its key."""

    value: "str | list[Node] | dict[str, Node] | None"
    line: int


def read_job(location: Location) -> Node:
    file, text = shown(location), _read(location)
    try:
        return _Builder(text, file).document()
    except yaml.MarkedYAMLError as error:
        line = _line(text, error.problem_mark.index) if error.problem_mark else None
        fix = "Indent with blanks, not tabs, and put values with special characters in single quotes"
        raise InputError(f"this is not valid YAML ({error.problem})", fix, file, line) from None
    except yaml.reader.ReaderError as error:
        cause = f"YAML does not allow the character U+{error.character:04X}"
        raise InputError(cause, "Remove it", file, _line(text, error.position)) from None


def _read(location: Location) -> str:
    data = b""
    try:
        for chunk in read_text(location):
            data += chunk.data
            if len(data) > SIZE_LIMIT:
                cause = f"this is larger than a job file's limit of {SIZE_LIMIT >> 10} KB"
                raise InputError(cause, "Name a YAML job, or split it", chunk.file)
    except InputError as error:
        if "--encoding" in error.fix:  # YAML is always Unicode, so `run` has no such flag.
            raise InputError(error.cause, "Save the job as UTF-8", error.file, error.line) from None
        raise
    return data.decode()


def _line(text: str, index: int) -> int:
    """YAML's own count would also end lines at NEL and U+2028."""
    return text.count("\n", 0, min(index, len(text) - 1)) + 1


class _Builder:
    """Builds the tree from the parser's events, so that no tag constructs anything and limits apply as it goes."""

    def __init__(self, text: str, file: str) -> None:
        self.text, self.file = text, file
        self.events = self.parse()
        self.anchors: dict[str, tuple[Node, int]] = {}
        self.count = 0

    def parse(self) -> Iterator[yaml.Event]:
        loader = yaml.SafeLoader(self.text)
        try:
            for event in iter(loader.get_event, None):
                if isinstance(event, yaml.ScalarEvent) and re.search("[\0\ud800-\udfff]", event.value):
                    raise ValueError
                yield event
        except (ValueError, OverflowError):
            raise yaml.MarkedYAMLError(problem="an escape names no character", problem_mark=loader.get_mark()) from None

    def document(self) -> Node:
        root = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                node = self.node(event, 0)
                if root is not None and node.value != "":
                    raise InputError("a second YAML document begins", "Keep one job in a file", self.file, node.line)
                root = root or node
        return root or Node(None, 1)

    def node(self, event: yaml.Event, depth: int) -> Node:
        assert isinstance(event, yaml.NodeEvent)
        assert event.start_mark is not None
        line, before = _line(self.text, event.start_mark.index), self.count
        if depth > DEPTH_LIMIT:
            cause = f"values are nested deeper than the limit of {DEPTH_LIMIT}"
            raise InputError(cause, "Write each step as a command and its options", self.file, line)
        if getattr(event, "tag", None):
            raise InputError("a job may not hold YAML tags", "Remove the ! or quote the value", self.file, line)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                fix = "Define it earlier with &, or quote a pattern that begins with *"
                raise InputError(f"the alias *{event.anchor} is unknown", fix, self.file, line)
            named, size = self.anchors[event.anchor]
            self.add(size, line)
            return Node(named.value, line)
        self.add(1, line)
        if isinstance(event, yaml.ScalarEvent):
            node = Node(None if not event.style and event.value in ("null", "~") else event.value, line)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node(list(self.children(depth)), line)
        else:
            node = Node(self.mapping(self.children(depth)), line)
        if event.anchor:
            self.anchors[event.anchor] = node, self.count - before
        return node

    def children(self, depth: int) -> Iterator[Node]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield self.node(event, depth + 1)

    def mapping(self, children: Iterator[Node]) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        for key, node in zip(children, children, strict=True):
            if not isinstance(key.value, str):
                raise InputError("this key is not a name", "Write `name: value`", self.file, key.line)
            name = key.value.replace("_", "-")
            if name in entries:
                cause = f"{key.value} is already given on line {entries[name].line}"
                raise InputError(cause, "Keep one, or begin a new step with `- `", self.file, key.line)
            entries[name] = Node(node.value, key.line)
        return entries

    def add(self, nodes: int, line: int) -> None:
        self.count += nodes
        if self.count > NODE_LIMIT:
            cause = f"with its aliases, the job holds more than the limit of {NODE_LIMIT:,} values"
            raise InputError(cause, "Use fewer aliases", self.file, line)
