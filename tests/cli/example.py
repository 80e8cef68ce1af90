"""Small tasks that use every kind of option, so that commands and jobs are tested without compiling kernels.

Run as a script, this is the command line with these tasks in place of the real ones.
"""

import logging
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Literal

from phralign.cli import main
from phralign.errors import RunError
from phralign.io.locations import expand
from phralign.io.outputs import open_output
from phralign.io.text import read_lines
from phralign.options import Location, Option, Reading, Resources
from phralign.progress import progress
from phralign.tasks import COMMANDS, Command
from phralign.tasks.checking import checked

calls = []


@checked
def copy(
    corpus: Annotated[
        Location | tuple[Location, Location] | Iterable[tuple[str, str]],
        Option("Files to copy.", positional=True, role="input"),
    ],
    *,
    output: Annotated[Location | None, Option("Where to.", short="-o", role="output", stdout=True)] = None,
    case: Annotated[Literal["keep", "upper"], Option("Letter case.")] = "keep",
    repeat_count: Annotated[int, Option("Copies of 100% of each line.", minimum=1)] = 1,
    pause: Annotated[float, Option("Seconds to wait at the end.", minimum=0)] = 0.0,
    prefix: Annotated[list[str] | None, Option("Words before each line.")] = None,
    fail: Annotated[bool, Option("Fail at the end.")] = False,
    warn: Annotated[bool, Option("Warn of empty lines.")] = True,
    reading: Reading = Reading(),
    resources: Resources = Resources(),
):
    """Copy lines."""
    calls.append(dict(locals()))
    files = [file for side in (corpus if isinstance(corpus, tuple) else [corpus]) for file in expand(side)]
    with open_output(output) as sink, progress("Copying", 100, unit="lines") as bar:
        for file in files:
            for number, line in read_lines(file, reading.encoding):
                if warn and not line:
                    logging.getLogger("phralign").warning("line %d is empty", number)
                text = " ".join([*(prefix or []), line.upper() if case == "upper" else line])
                sink.write(f"{text}\n".encode() * repeat_count)
                bar.advance()
        if pause:
            print("pausing", flush=True)
            time.sleep(pause)
        if fail:
            raise RunError("it failed as asked", "Do not ask")
    return len(files)


@dataclass
class Count:
    lines: int

    def report(self):
        return f"{self.lines} lines: ここ"


def count(files: Annotated[list[Location], Option("Files to count.", positional=True, role="input")]):
    """Count lines."""
    return Count(sum(1 for file in files for _ in read_lines(file)))


def echo(arguments):
    print(arguments)


def commands(module):
    return {
        "copy": Command(module, "copy", "Copy."),
        "count": Command(module, "count", "Count."),
        "echo": Command(module, "echo", "Echo.", foreign=True),
        "run": COMMANDS["run"],
    }


if __name__ == "__main__":
    COMMANDS.update(commands("__main__"))
    main()
