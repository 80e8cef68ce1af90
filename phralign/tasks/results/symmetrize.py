"""The `symmetrize` command."""

from typing import Annotated

from phralign.errors import InputError
from phralign.formats.links.pharaoh import LinkReader, format_links
from phralign.formats.suffixes import output_format
from phralign.io.outputs import open_output
from phralign.options import Location, Option, Reading
from phralign.tasks.checking import checked
from phralign.words.symmetrize import Like, Method, check_method, combine

LINES_AT_ONCE = 4096


@checked
def symmetrize(
    forward: Annotated[Location, Option("Links of the forward direction.", positional=True, role="input")],
    reverse: Annotated[
        Location, Option("Links of the reverse direction, also source first.", positional=True, role="input")
    ],
    *,
    output: Annotated[Location, Option("File for the links.", short="-o", role="output")] = "-",
    method: Annotated[Method, Option("How to combine them. grow needs --like moses.")] = "grow-diag-final-and",
    like: Annotated[Like, Option("The program whose result to match where the two differ.")] = "atools",
    reading: Reading = Reading(),
) -> None:
    """Combine the links of two directions into one line of `i-j` for each pair.

    >>> for way in "forward", "reverse":
    ...     phralign.align("jobs/sample/town.en-fr.txt", f"out/{way}.links", direction=way)
    >>> phralign.symmetrize("out/forward.links", "out/reverse.links", output="out/both.links")
    """
    check_method(method, like)
    output_format(output, ["links"])
    if forward == reverse == "-":
        raise InputError("both directions are standard input", "Name a file for one of them")
    first, second = LinkReader(forward, reading.encoding), LinkReader(reverse, reading.encoding)
    with open_output(output) as stream:
        while True:
            runs = first.take(LINES_AT_ONCE), second.take(LINES_AT_ONCE)
            if first.taken != second.taken:
                cause = f"{first.file} has {first.total()} lines, but {second.file} has {second.total()}"
                raise InputError(cause, "Give both directions of the same corpus")
            if not first.taken:
                raise InputError("the file is empty", "Give a line of links for each pair", first.file)
            if not runs[0].lines:
                break
            stream.write(format_links(combine(*runs, method, like)))
