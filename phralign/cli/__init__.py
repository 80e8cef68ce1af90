"""The `phralign` command: picks a task, runs it, and turns however it ends into a message and an exit code."""

import gc
import io
import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn

from phralign import __doc__ as purpose
from phralign import __version__
from phralign.engine.process import collect_garbage_seldom, keep_freed_memory
from phralign.errors import InputError, PhralignError
from phralign.tasks import COMMANDS


class Terminated(KeyboardInterrupt):
    """SIGTERM or SIGHUP, by its number, raised like Ctrl-C so that all unwind through the same clean-up."""


def main() -> NoReturn:
    """Run as the whole process."""
    # Workers already fill the cores, and starting BLAS's own threads only delays numpy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    collect_garbage_seldom()
    keep_freed_memory()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    signal.signal(signal.SIGTERM, _terminate)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup ignores it.
        signal.signal(signal.SIGHUP, _terminate)
    code = run(sys.argv[1:])
    if code:
        _release_stdout()
    gc.freeze()  # spares the interpreter's last collections
    sys.exit(code)


def run(arguments: list[str]) -> int:
    """Run one command line and return its exit code."""
    try:
        _dispatch(arguments)
        sys.stdout.flush()
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 0 if stop.code is None else _fail(str(stop.code), 1)
    except PhralignError as error:
        return _fail(f"error: {error}", error.exit_code)
    except Terminated as stop:
        return _fail("terminated", 128 + stop.args[0])
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    except BrokenPipeError:
        return 141
    except MemoryError:
        return _fail("error: out of memory. Use fewer --workers, or more machines with --ray.", 1)
    except OSError as error:
        return _fail(f"error: {error}", 1)
    return 0


def _dispatch(arguments: list[str]) -> None:
    name, *rest = arguments or ["--help"]
    if name == "help" and rest:
        _dispatch([rest[0], "--help"])
    elif name in ("-h", "--help", "help"):
        print(_overview())
    elif name == "--version":
        print(f"phralign {__version__}")
    elif name in COMMANDS:
        from phralign.cli.command import run_command

        run_command(name, rest)
    else:
        from phralign.options import suggest

        fix = "Put options after the command" if name.startswith("-") else suggest(name, COMMANDS)
        raise InputError(f"{name} is not a command", fix)


def _overview() -> str:
    width = max(map(len, COMMANDS))
    commands = "\n".join(f"  {name:{width}}  {command.summary}" for name, command in COMMANDS.items())
    return (
        f"usage: phralign COMMAND [options]\n\n{purpose}\n\ncommands:\n{commands}\n\n"
        "`phralign COMMAND --help` lists a command's options, and `phralign --version` gives the version."
    )


def _terminate(number: int, _: object) -> NoReturn:
    if number != signal.SIGTERM:  # A closing terminal and its shell each send one, and the clean-up must finish.
        signal.signal(number, signal.SIG_IGN)
    raise Terminated(number)


def _fail(message: str, code: int) -> int:
    with suppress(OSError):  # The terminal may be gone.
        print(f"phralign: {message}", file=sys.stderr)
    return code


def _release_stdout() -> None:
    """Drop what a closed pipe or a full disk will not take, or Python reports the failure again as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
