"""A task's command line, derived from its signature and docstring."""

import argparse
import inspect
import math
from collections.abc import Callable
from typing import Any, NoReturn

from phralign.errors import InputError
from phralign.options import REQUIRED, Parameter, parameters, suggest

# Marks the words after `--`, which argparse's intermixed parsing would read as options. No real argument holds it.
_LITERAL = "\0"


class Parser(argparse.ArgumentParser):
    """Collects each option's words as text. `Parameter.parse` gives them their meaning, as it does for job files."""

    def __init__(self, name: str, task: Callable[..., Any]) -> None:
        self.parameters = parameters(task)
        self.flags = ["--help", "--quiet"]
        super().__init__(
            prog=f"phralign {name}",
            usage=" ".join(["%(prog)s", *filter(None, map(_usage, self.parameters)), "[options]"]),
            description=(inspect.getdoc(inspect.unwrap(task)) or "").partition(">>>")[0],
            formatter_class=lambda prog: argparse.RawDescriptionHelpFormatter(prog, max_help_position=30),
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        groups = {group: self.add_argument_group(group) for group in dict.fromkeys(p.group for p in self.parameters)}
        for parameter in self.parameters:
            self._add(parameter, groups[parameter.group].add_argument if parameter.group else self.add_argument)
        self.add_argument("-q", "--quiet", action="store_true", help="Show only warnings and errors.")

    def _add(self, parameter: Parameter, add: Callable[..., object]) -> None:
        shared = {"dest": parameter.name, "help": _help(parameter).replace("%", "%%")}
        if parameter.option.positional:
            add(nargs="*" if parameter.most > 1 else "?", metavar=parameter.name.upper(), default=[], **shared)
            return
        self.flags.append(_flag(parameter))
        names = filter(None, [parameter.option.short, _flag(parameter)])
        if parameter.kind is bool:
            add(*names, action="store_const", const=str(parameter.default is not True), **shared)
        else:
            add(*names, action="append", metavar=_metavar(parameter), **shared)

    def values(self, arguments: list[str]) -> tuple[dict[str, Any], bool]:
        """The options that were given, by name, and whether to be quiet."""
        if "--" in arguments:
            end = arguments.index("--")
            arguments = arguments[:end] + [_LITERAL + word for word in arguments[end + 1 :]]
        namespace, unknown = self.parse_known_intermixed_args(arguments)
        if unknown:
            flag = unknown[0].partition("=")[0]
            if flag.startswith("-") and flag != "-":
                raise InputError(f"{flag} is not an option of {self.prog}", suggest(flag, self.flags))
            self.error(f"{unknown[0].removeprefix(_LITERAL)} is one argument too many")
        values = {}
        for parameter in self.parameters:
            texts = getattr(namespace, parameter.name, [])
            if texts != []:
                words = [texts] if isinstance(texts, str) else texts
                values[parameter.name] = parameter.parse([word.removeprefix(_LITERAL) for word in words])
            elif parameter.default is REQUIRED:
                self.error(f"{_usage(parameter)} is missing")
        return values, "quiet" in namespace

    def error(self, message: str) -> NoReturn:
        raise InputError(message, f"See {self.prog} --help")


def _flag(parameter: Parameter) -> str:
    return f"--no-{parameter.key}" if parameter.default is True else f"--{parameter.key}"


def _metavar(parameter: Parameter) -> str:
    if parameter.choices:
        return "NAME" if parameter.kind is str else "N"
    return {int: "N", float: "X"}.get(parameter.kind, "PATH" if parameter.option.role else parameter.name.upper())


def _usage(parameter: Parameter) -> str:
    """How the usage line shows a parameter: only arguments and required options appear there."""
    if parameter.option.positional:
        name = parameter.name.upper()
        text = name + {1: "", 2: f" [{name}]", math.inf: "..."}[parameter.most]
        return text if parameter.default is REQUIRED else f"[{text}]"
    if parameter.default is REQUIRED:
        return f"{parameter.option.short or _flag(parameter)} {_metavar(parameter)}"
    return ""


def _help(parameter: Parameter) -> str:
    sentences, default = [parameter.option.help], parameter.default
    if default is True:
        sentences.insert(0, "Turn this off:")
    if parameter.choices:
        sentences.append(f"One of {', '.join(map(str, parameter.choices))}.")
    if parameter.most > 1 and not parameter.option.positional:
        sentences.append("Give it twice for two parallel files." if parameter.most == 2 else "May be repeated.")
    if "Default" not in parameter.option.help:
        if parameter.option.stdout or (default == "-" and parameter.option.role):
            sentences.append(f"Default: standard {parameter.option.role}.")
        elif type(default) in (int, float, str):
            sentences.append(f"Default: {default:g}." if isinstance(default, float) else f"Default: {default}.")
    return " ".join(sentences)
