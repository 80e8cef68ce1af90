"""JSON Lines: one object on each line."""

import json
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

from phralign.errors import InputError
from phralign.io.locations import shown
from phralign.io.text import read_lines
from phralign.options import Location

JSON_SUFFIXES = (".jsonl", ".ndjson", ".json")
DEPTH_LIMIT = 100
STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
BRACKET = re.compile(r"[\[\]{}]")
SURROGATE_ESCAPE = re.compile(r"\\u[dD][89a-fA-F]")
_DECODER = json.JSONDecoder(strict=False)
_ENCODER = json.JSONEncoder(ensure_ascii=False, allow_nan=False, check_circular=False)

Record = dict[str, Any]


def read_records(location: Location, encoding: str | None = None) -> Iterator[tuple[int, Record]]:
    """Each record of one file, with its line number. Blank lines hold no record."""
    return parse_records(read_lines(location, encoding), shown(location))


def parse_records(lines: Iterable[tuple[int, str]], file: str) -> Iterator[tuple[int, Record]]:
    for number, line in lines:
        if line.strip(" \t"):
            yield number, parse_record(line, file, number)


def parse_record(line: str, file: str, number: int) -> Record:
    fix = "Write one whole JSON object on each line"
    if line.lstrip(" \t").startswith("["):
        cause = "this begins a JSON array, not an object"
        raise InputError(cause, f"{fix}, as jq -c '.[]' does with an array", file, number)
    if is_too_deep(line):
        raise InputError(f"the JSON is nested more than {DEPTH_LIMIT} deep", "Flatten the record", file, number)
    try:
        record = _DECODER.decode(line)
        if SURROGATE_ESCAPE.search(line):
            json.dumps(record, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON ({error.msg.removesuffix(' at')} at column {error.colno})"
        raise InputError(cause, fix, file, number) from error
    except UnicodeEncodeError as error:
        raise InputError("a \\u escape is half of a surrogate pair", "Repair or remove it", file, number) from error
    except ValueError as error:
        raise InputError("a number has too many digits", "Write it as a string", file, number) from error
    if not isinstance(record, dict):
        raise InputError("this is JSON, but not an object", fix, file, number)
    return record


def is_too_deep(line: str) -> bool:
    if line.count("[") + line.count("{") <= DEPTH_LIMIT:
        return False
    depth = 0
    for bracket in BRACKET.finditer(STRING.sub("", line)):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > DEPTH_LIMIT:
            return True
    return False


def is_score(value: object) -> bool:
    """Whether a field is a finite number that a float can hold."""
    return math.isfinite(value) if type(value) is float else type(value) is int and abs(value) < 1 << 53


def format_record(record: Record) -> bytes:
    return as_line(_ENCODER.encode(record))


def as_line(text: str) -> bytes:
    """JSON as one line. Characters that some programs take for line ends are escaped, and all others stay text."""
    return text.replace("\x85", "\\u0085").replace("\u2028", "\\u2028").replace("\u2029", "\\u2029").encode() + b"\n"
