"""Checks a whole job file against its tasks' signatures, and turns it into steps that are ready to run."""

import fnmatch
import glob
import os
import posixpath
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from phralign.errors import InputError
from phralign.formats.job import Node, read_job
from phralign.io.locations import expand, is_stream, is_url, shown
from phralign.options import REQUIRED, Location, Parameter, Resources, bind, parameters, suggest
from phralign.tasks import COMMANDS

FORMAT_VERSION = "1"
RESOURCES = {parameter.key: parameter for parameter in parameters(Resources)}
EXAMPLE = "`- align:` with its options indented below it"


@dataclass(frozen=True)
class JobStep:
    """A command and its checked values, by option name. Resources stand apart, since they never change the output."""

    command: str
    task: Callable[..., Any]
    values: dict[str, Any]
    resources: dict[str, Any]
    lines: dict[str, int]

    def files(self, role: str) -> list[tuple[str, str]]:
        """The option and the location of each input or output."""
        found = []
        for parameter in parameters(self.task):
            if parameter.option.role == role:
                value = self.values.get(parameter.name, "-" if parameter.option.stdout else parameter.default)
                locations = value if isinstance(value, list | tuple) else [] if value is None else [value]
                found += [(parameter.name, location) for location in locations]
        return found


def plan(job: Location) -> list[JobStep]:
    """The job's steps, or an InputError with the line of its first fault."""
    return _Planner(os.fspath(job)).steps(read_job(job))


@dataclass(frozen=True)
class _Planner:
    job: str

    def fault(self, cause: str, fix: str, line: int) -> InputError:
        return InputError(cause, fix, shown(self.job), line)

    @contextmanager
    def at(self, line: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.fault(f"{error.file}: {error.cause}" if error.file else error.cause, error.fix, line) from None

    def steps(self, root: Node) -> list[JobStep]:
        if not isinstance(root.value, dict):
            raise self.fault("this is not a job", f"Begin with `steps:`, then write each as {EXAMPLE}", root.line)
        top = dict(root.value)
        version, listed = top.pop("version", Node(FORMAT_VERSION, 1)), top.pop("steps", Node(None, root.line))
        if version.value != FORMAT_VERSION:
            raise self.fault("this job's version is unknown", "Write version: 1, or upgrade phralign", version.line)
        for key, node in top.items():
            if key not in RESOURCES:
                fix = suggest(key, ["steps", "version", *RESOURCES])
                if key in COMMANDS:
                    fix = f"Put it under `steps:` as `- {key}:`"
                elif owners := _owners(key):
                    fix = f"Move it into a step of {owners}"
                raise self.fault(f"{key} is not an option of a job", fix, node.line)
        shared = self.values(top, RESOURCES)
        if not isinstance(listed.value, list) or not listed.value:
            raise self.fault("the job has no list of steps", f"Under `steps:`, write each as {EXAMPLE}", listed.line)
        steps = [self.step(node, shared) for node in listed.value]
        self.check_files(steps)
        return steps

    def step(self, node: Node, shared: dict[str, Any]) -> JobStep:
        if not isinstance(node.value, dict) or not node.value:
            raise self.fault("this is not a step", f"Write it as {EXAMPLE}", node.line)
        (command, body), *others = node.value.items()
        if command not in _commands():
            raise self.fault(f"{command} is not a command for a step", suggest(command, _commands()), body.line)
        for key, other in others:
            fix = "Begin a new step with `- `" if key in COMMANDS else f"Indent it further than {command}"
            raise self.fault(f"{key} stands beside {command}", fix, other.line)
        if not isinstance(body.value, dict):
            raise self.fault(f"{command} has no named options", f"Write a step as {EXAMPLE}", body.line)
        task = COMMANDS[command].load()
        known = {parameter.key: parameter for parameter in parameters(task)}
        for key, entry in body.value.items():
            if key not in known:
                fix = suggest(key, known)
                if owners := _owners(key):
                    fix = f"It belongs to {owners}. {fix}"
                raise self.fault(f"{key} is not an option of {command}", fix, entry.line)
        values = self.values(body.value, known)
        for key, parameter in known.items():
            if parameter.default is REQUIRED and parameter.name not in values:
                raise self.fault(f"{command} needs {key}", f"Add `{key}:` to the step", body.line)
        with self.at(body.line):
            bind(task, values)
        own = {known[key].name: values.pop(known[key].name) for key in RESOURCES if key.replace("-", "_") in values}
        lines = {known[key].name: entry.line for key, entry in body.value.items()}
        return JobStep(command, task, values, shared | own, lines)

    def values(self, entries: dict[str, Node], known: dict[str, Parameter]) -> dict[str, Any]:
        values = {}
        for key, node in entries.items():
            if node.value is None:
                continue
            parameter = known[key]
            items = [item.value for item in node.value] if isinstance(node.value, list) else [node.value]
            texts = [item for item in items if isinstance(item, str)]
            if len(texts) != len(items):
                raise self.fault(f"{key} is not a plain value", f"Write `{key}: VALUE`", node.line)
            if parameter.option.role or key == "work-dir":
                texts = [text and self.resolve(text, parameter.option.role == "input") for text in texts]
            with self.at(node.line):
                values[parameter.name] = parameter.parse(texts)
        return values

    def resolve(self, name: str, may_be_pattern: bool) -> str:
        """Where a name that is relative to the job file lies."""
        if name == "-" or is_url(name):
            return name
        if is_url(self.job) and not os.path.isabs(os.path.expanduser(name)):
            scheme, _, path = self.job.partition("://")
            return f"{scheme}://{posixpath.normpath(posixpath.join(posixpath.dirname(path), name))}"
        folder = "" if is_stream(self.job) else os.path.dirname(self.job)
        # Names are UTF-8 in any locale, and editors and file systems disagree on whether to compose accents.
        forms = [name, unicodedata.normalize("NFC", name), unicodedata.normalize("NFD", name)]
        names = [os.path.expanduser(os.fsdecode(form.encode())) for form in forms]
        name = next((name for name in names if os.path.exists(os.path.join(folder, name))), names[0])
        path = os.path.join(folder, name)
        if may_be_pattern and glob.escape(name) != name and not os.path.exists(path):
            return os.path.join(glob.escape(folder), name)
        # Dropping `..` from the text leads elsewhere if the folder is a symbolic link.
        tidy = os.path.normpath(path)
        return tidy if os.path.realpath(tidy) == os.path.realpath(path) else path

    def check_files(self, steps: list[JobStep]) -> None:
        """Every input exists or comes from an earlier step, and no output replaces what the job reads or writes."""
        written: dict[str, int] = {}
        read: dict[str, int] = {}
        for step in steps:
            for name, location in step.files("input"):
                if name in step.lines and not is_stream(location):
                    place = _place(location)
                    read.setdefault(place, step.lines[name])
                    if not any(f"{place}/".startswith(f"{made}/") or fnmatch.fnmatch(made, place) for made in written):
                        with self.at(step.lines[name]):
                            expand(location)
            for name, location in step.files("output"):
                if name in step.lines and not is_stream(location):
                    place = _place(location)
                    for verb, earlier in (("written", written), ("read", read)):
                        if place in earlier:
                            cause = f"{shown(location)} is also {verb} on line {earlier[place]}"
                            raise self.fault(cause, "Give this output another name", step.lines[name])
                    written[place] = step.lines[name]


def _place(location: str) -> str:
    return location.rstrip("/") if is_url(location) else os.path.realpath(location)


def _commands() -> list[str]:
    return [name for name, command in COMMANDS.items() if not command.foreign and name != "run"]


def _owners(key: str) -> str:
    """The commands that have this option."""
    return " or ".join(name for name in _commands() if any(p.key == key for p in parameters(COMMANDS[name].load())))
