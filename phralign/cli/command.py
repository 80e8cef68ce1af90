"""Runs one task from its arguments, with its log and progress on standard error."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from phralign.cli.arguments import Parser
from phralign.cli.display import Lines, duration
from phralign.io.locations import shown
from phralign.options import Report, bind
from phralign.progress import showing
from phralign.tasks import COMMANDS

logger = logging.getLogger("phralign")


def run_command(name: str, arguments: list[str]) -> None:
    started = time.monotonic()
    task = COMMANDS[name].load()
    if COMMANDS[name].foreign:
        with _logging(logging.WARNING):
            task(arguments)
        return
    parser = Parser(name, task)
    values, quiet = parser.values(arguments)
    outputs = [values.get(parameter.name, "-") for parameter in parser.parameters if parameter.option.role == "output"]
    outputs = [name for output in outputs for name in (output if isinstance(output, tuple) else [output])]
    files = [shown(output) for output in outputs if output != "-"]
    # A bar that is redrawn in place would tear results that are printed on the same terminal.
    prints = "-" in outputs and not files and sys.stdout.isatty()
    if sys.stderr.isatty() and not (quiet or prints):
        from phralign.cli.terminal import Bars

        display: Lines = Bars()
    else:
        display = Lines()
    with _logging(logging.WARNING if quiet else logging.INFO), display, showing(display):
        result = task(**bind(task, values))
        if isinstance(result, Report):
            print(result.report())
        sys.stdout.flush()
        output = f" Output: {', '.join(files)}" if files else ""
        logger.info("Done in %s.%s", duration(time.monotonic() - started), output)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # sys.stderr is looked up for each record, because live bars replace it to keep lines above them.
        label = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        sys.stderr.write(f"{label}{record.getMessage()}\n")
        sys.stderr.flush()


@contextmanager
def _logging(level: int) -> Iterator[None]:
    handler, before = _Handler(), logger.level
    logger.addHandler(handler)
    logger.setLevel(level)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(before)
