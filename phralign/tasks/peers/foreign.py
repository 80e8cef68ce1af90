"""The command lines of the programs that phralign stands in for. They are read by getopt, as those programs do it."""

import getopt
import inspect
from collections.abc import Callable
from typing import Any

from phralign.errors import InputError
from phralign.options import REQUIRED, Parameter, bind, parameters


def call_with_flags(name: str, task: Callable[..., None], arguments: list[str]) -> None:
    """Call a task whose options are declared as any other's. The last of a repeated flag counts."""
    declared = parameters(task)
    flags = {flag: parameter for parameter in declared for flag in _spellings(parameter)}
    short = "".join(flag[1] + ":" * (p.kind is not bool) for flag, p in flags.items() if len(flag) == 2)
    long = [flag[2:] + "=" * (p.kind is not bool) for flag, p in flags.items() if len(flag) > 2]
    fix = f"See phralign {name} --help"
    try:
        given, rest = getopt.gnu_getopt(arguments, short + "h", [*long, "help"])
    except getopt.GetoptError as error:
        raise InputError(error.msg, fix) from None
    values: dict[str, Any] = {}
    for flag, text in given:
        if flag in ("-h", "--help"):
            print(_help(name, task))
            return
        values[flags[flag].name] = flags[flag].kind is bool or flags[flag].parse([text])
    if rest:
        raise InputError(f"{rest[0]} follows no flag", fix)
    for parameter in declared:
        if parameter.default is REQUIRED and parameter.name not in values:
            raise InputError(f"{parameter.option.short} is missing", fix)
    task(**bind(task, values))


def _spellings(parameter: Parameter) -> list[str]:
    long = f"--{parameter.key if parameter.group else parameter.name}"
    return [parameter.option.short, long] if parameter.option.short else [long]


def _help(name: str, task: Callable[..., None]) -> str:
    lines = [f"usage: phralign {name} [flags]", "", inspect.getdoc(task) or "", ""]
    for parameter in parameters(task):
        is_flag, text = parameter.kind is bool, parameter.option.help
        if parameter.choices:
            text += f" One of {', '.join(parameter.choices)}."
        if not is_flag and parameter.default not in (None, REQUIRED):
            text += f" Default: {parameter.default}."
        lines += [f"  {', '.join(_spellings(parameter))}{' VALUE' * (not is_flag)}", f"      {text}"]
    return "\n".join(lines)
