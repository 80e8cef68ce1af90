"""The `atools` command."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np

from phralign.errors import InputError
from phralign.formats.links.pharaoh import Links, format_links, join_links, links_of, parse_links
from phralign.formats.suffixes import output_format
from phralign.io.locations import is_stream, shown
from phralign.io.outputs import open_output
from phralign.io.text import read_text
from phralign.options import Location, Option, Reading
from phralign.tasks.checking import checked
from phralign.tasks.peers.foreign import call_with_flags
from phralign.words.symmetrize import combine

Action = Literal[
    "convert",
    "invert",
    "display",
    "intersect",
    "union",
    "grow-diag",
    "grow-diag-final",
    "grow-diag-final-and",
    "fmeasure",
]

_BEFORE_LINKS = re.compile(rb"^.*\|\|\|", re.MULTILINE)
_MAX_DISPLAYED = 4096


def atools(arguments: list[str]) -> None:
    call_with_flags("atools", _run, arguments)


@checked
def _run(
    command: Annotated[Action, Option("What to do. The first three take one file.", "-c")],
    input_1: Annotated[Location, Option("Links: the forward ones, or those to score.", "-i", role="input")],
    input_2: Annotated[Location | None, Option("The reverse links, or the gold ones.", "-j", role="input")] = None,
    outfile: Annotated[Location, Option("File for the result.", "-o", role="output")] = "-",
    reading: Reading = Reading(),
) -> None:
    """Stand in for fast_align's atools. With `-i - -j -`, the two inputs take turns line by line."""
    takes_one = command in ("convert", "invert", "display")
    if takes_one != (input_2 is None):
        cause = f"{command} takes {'one file' if takes_one else 'two files'}"
        raise InputError(cause, "Leave out -j" if takes_one else "Give the second with -j")
    output_format(outfile, ["text"])
    with open_output(outfile) as stream:
        runs = _paired(input_1, input_2, reading.encoding)
        if command == "fmeasure":
            stream.write(_f_measure(runs).encode())
            return
        for first, second in runs:
            if command == "display":
                stream.writelines(_grid(links).encode() for links in _tidied(first).tolist())
            elif command == "convert" or command == "invert":
                stream.write(format_links(_tidied(first.swapped() if command == "invert" else first)))
            else:
                stream.write(format_links(combine(first, second, command)))
            stream.flush()


def _runs(location: Location, encoding: str | None) -> Iterator[Links]:
    """The links are what follows a line's last `|||`."""
    for chunk in read_text(location, encoding, interactive=is_stream(location)):
        yield parse_links(chunk._replace(data=_BEFORE_LINKS.sub(b"", chunk.data)) if b"|||" in chunk.data else chunk)


def _paired(first: Location, second: Location | None, encoding: str | None) -> Iterator[tuple[Links, Links]]:
    """Runs of as many lines from each input, given as soon as both are there. A lone input is paired with itself."""
    if second is None:
        yield from ((run, run) for run in _runs(first, encoding))
    elif first == second == "-":
        yield from _alternating(_runs(first, encoding))
    else:
        readers, held, done = [_runs(first, encoding), _runs(second, encoding)], [links_of([])] * 2, 0
        while True:
            held = [run if run.lines else next(reader, run) for run, reader in zip(held, readers, strict=True)]
            if not (lines := min(run.lines for run in held)):
                break
            yield held[0].cut(0, lines), held[1].cut(0, lines)
            held, done = [run.cut(lines, run.lines) for run in held], done + lines
        counts = [done + run.lines + sum(r.lines for r in reader) for run, reader in zip(held, readers, strict=True)]
        if counts[0] != counts[1]:
            cause = f"{shown(first)} has {counts[0]} lines, but {shown(second)} has {counts[1]}"
            raise InputError(cause, "Give links of the same corpus")


def _alternating(runs: Iterator[Links]) -> Iterator[tuple[Links, Links]]:
    held = links_of([])
    for run in runs:
        held = join_links([held, run])
        if lines := held.lines // 2 * 2:
            both, held = held.cut(0, lines), held.cut(lines, held.lines)
            is_first = np.repeat(np.arange(lines) % 2 == 0, np.diff(both.starts))
            first, second = both.where(is_first), both.where(~is_first)
            yield Links(first.starts[::2], first.pairs), Links(second.starts[::2], second.pairs)
    if held.lines:
        raise InputError("the last line has no partner", "Give two lines for each pair", shown("-"))


def _tidied(links: Links) -> Links:
    """Sorted, and without repeats."""
    return combine(links, links, "union")


def _f_measure(runs: Iterator[tuple[Links, Links]]) -> str:
    totals = np.zeros(3, np.int64)
    for found, gold in runs:
        totals += [len(links.pairs) for links in (combine(found, gold, "intersect"), _tidied(found), _tidied(gold))]
    both, predicted, wanted = totals.tolist()
    if not (predicted and wanted):
        raise InputError("one of the files has no link", "Give links to score with -i, and gold links with -j")
    return f"P: {both / predicted:g}\nR: {both / wanted:g}\nF: {2 * both / (predicted + wanted):g}\n"


def _grid(links: list[tuple[int, int]]) -> str:
    rows, columns = (max((link[side] + 1 for link in links), default=0) for side in (0, 1))
    if max(rows, columns) > _MAX_DISPLAYED:
        raise InputError(f"a grid of {rows:,} by {columns:,} is too large to display", "Use -c convert")
    cells = [["."] * columns for _ in range(rows)]
    for i, j in links:
        cells[i][j] = "*"
    ruler = " " + "".join(str(j % 10) for j in range(columns))
    body = [f"{i % 10}{''.join(row)}{i % 10}" for i, row in enumerate(cells)]
    return "\n".join([ruler, *body, ruler, "", " ".join(f"{i}-{j}" for i, j in links), ""])
