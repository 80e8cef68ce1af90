"""What is checked before a task runs: its settings, and that no output is one of its inputs under any name."""

import functools
import inspect
import os
import stat
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from glob import escape
from typing import Any, TypeVar, cast

from phralign.errors import InputError
from phralign.formats.documents.collection import members
from phralign.io.filesystems import CHAIN
from phralign.io.locations import expand, is_url, is_web, shown, storage
from phralign.io.outages import patience, patient
from phralign.options import MODEL_FILES, Parameter, parameters

Task = TypeVar("Task", bound=Callable[..., Any])


def checked(task: Task) -> Task:
    """Give Python callers of a task the same checks of its settings that commands and jobs get, and document them."""
    signature = inspect.signature(task)

    @functools.wraps(task)
    def checking(*positional: Any, **named: Any) -> Any:
        given = signature.bind(*positional, **named).arguments
        for parameter in parameters(task):
            if (parameter.group or parameter.name) in given and not parameter.option.role:
                value = getattr(given[parameter.group], parameter.name) if parameter.group else given[parameter.name]
                unset = value is parameter.default or (value is None and parameter.option.required)
                if not unset and not isinstance(value, os.PathLike):
                    for item in value if parameter.most > 1 and isinstance(value, list | tuple) else [value]:
                        parameter.check(item)
        with patient(getattr(given.get("resources"), "patience", patience())):
            refuse_replacing_an_input(parameters(task), {p.name: p.default for p in parameters(task)} | given)
            return task(*positional, **named)

    arguments = "".join(f"    {f'{p.group}.' * bool(p.group)}{p.name}: {p.option.help}\n" for p in parameters(task))
    checking.__doc__ = f"{inspect.getdoc(task)}\n\nArgs:\n{arguments}"
    return cast(Task, checking)


def refuse_replacing_an_input(declared: Sequence[Parameter], values: Mapping[str, Any]) -> None:
    """`values` holds a task's arguments by name. Inputs are listed only if some output exists already."""

    def files(role: str) -> Iterator[tuple[Hashable, str]]:
        for parameter in (parameter for parameter in declared if parameter.option.role == role):
            value = values.get(parameter.name)
            for item in value if isinstance(value, list | tuple) else [value]:
                if isinstance(item, str | os.PathLike):
                    names = existing_files(os.fspath(item), parameter)
                    yield from ((key, name) for name in names if (key := file_key(name, role)))

    if outputs := dict(files("output")):
        for key, name in files("input"):
            if key in outputs:
                output = "standard output" if outputs[key] == "-" else shown(outputs[key])
                cause = f"the output{'' if output == shown(name) else f' ({output})'} would replace this input"
                raise InputError(cause, "Give the output another name, or remove it if it is an old one", shown(name))


def existing_files(name: str, parameter: Parameter) -> list[str]:
    """The files that an option's value stands for now. What is missing or unreadable is left to the task to report."""
    found: list[str] = []
    if name == "-" or is_web(name):
        return [] if is_web(name) else [name]
    for pattern in parameter.option.files or (MODEL_FILES if parameter.name == "model" else ()):
        with suppress(InputError):
            found += expand(f"{name.rstrip('/') if is_url(name) else escape(name)}/{pattern}")
    with suppress(InputError):
        if parameter.option.role == "input" and not parameter.option.files and parameter.name != "model":
            return [member.location for member in members(name)]
        if parameter.option.role == "input" or "*" in os.path.basename(name) or is_url(name):
            return found + [file for file in expand(name) if not (found and file == name)]
    return [*found, name] if not is_url(name) else found


def file_key(name: str, role: str) -> Hashable:
    """Equal for all names of one file. None for a pipe, a device, a local folder or what does not exist."""
    if is_url(name) and role == "input":
        name = name.rpartition(CHAIN)[2]  # What an output could replace is the archive.
    if is_url(name):
        system, name = storage(name)
        if "file" not in system.protocol:
            return str(system.unstrip_protocol(name))
    with suppress(OSError, ValueError, AttributeError):
        status = os.stat((sys.stdin if role == "input" else sys.stdout).fileno() if name == "-" else name)
        return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
    return None
