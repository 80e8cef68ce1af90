"""The errors that reach users as one clear message instead of a traceback."""


class PhralignError(Exception):
    """A problem with a known cause and fix, and where it applies a file and line."""

    exit_code = 1

    def __init__(self, cause: str, fix: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, fix, file, line)
        self.cause, self.fix, self.file, self.line = cause, fix, file, line

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else None]))
        return f"{place}{': ' if place else ''}{self.cause}. {self.fix}."


class InputError(PhralignError):
    """A file or setting is wrong, so trying again unchanged cannot help."""

    exit_code = 2


class RunError(PhralignError):
    """The input may be fine, but the run could not finish: a full disk, an outage, a block that keeps failing."""
