from collections.abc import Iterable, Sequence
from math import inf
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pytest

from phralign.errors import InputError
from phralign.formats.bitext.corpus import Corpus
from phralign.options import REQUIRED, Location, Option, Resources, parameters
from phralign.tasks.checking import checked


@pytest.mark.parametrize(
    ("annotation", "role", "kind", "choices", "most"),
    [
        (int | None, None, int, (), 1),
        (Literal["a", "b"] | None, None, str, ("a", "b"), 1),
        (Literal[10, 30], None, int, (10, 30), 1),
        (Sequence[Literal["a"]], None, str, ("a",), inf),
        (tuple[float, ...], None, float, (), inf),
        (Corpus, "input", str, (), 2),
        (Location | Sequence[Location], "input", str, (), inf),
        (dict | Location | Sequence[tuple[str, str]] | Iterable[str] | None, "input", str, (), 1),
    ],
)
def test_a_type_decides_what_an_option_takes(annotation, role, kind, choices, most):
    def task(value: Annotated[annotation, Option("Help.", role=role)], python_only: object = None): ...

    (parameter,) = parameters(task)
    assert (parameter.kind, parameter.choices, parameter.most) == (kind, choices, most)


def test_a_parameter_that_no_command_could_give_is_a_programming_error():
    def undeclared(value: int): ...

    def untypable(value: Annotated[dict, Option("Help.")]): ...

    for task in (undeclared, untypable):
        with pytest.raises(TypeError, match="value"):
            parameters(task)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"case": "uper"}, "nearest valid one is upper"),
        ({"repeat_count": 0}, "at least 1"),
        ({"repeat_count": None}, "whole number"),
        ({"repeat_count": "2"}, "whole number"),
        ({"prefix": ["a", 1]}, "Give text"),
        ({"resources": Resources(workers=1.5)}, "whole number"),
    ],
)
def test_python_callers_get_the_same_checks(example, settings, message):
    with pytest.raises(InputError, match=message):
        example.copy("a.txt", **settings)
    assert example.calls == []


def test_python_callers_may_give_paths_and_numpy_numbers(example):
    example.copy(Path("b.txt"), output="c.txt", repeat_count=np.int64(2), pause=0, resources=Resources(work_dir=Path()))
    assert Path("c.txt").read_text() == "three\nthree\n"


def test_an_option_may_be_required_of_commands_but_not_of_python():
    @checked
    def task(name: Annotated[str | None, Option("Help.", required=True)] = None):
        return name

    assert parameters(task)[0].default is REQUIRED
    assert task(None) is None


def test_an_output_may_not_replace_an_input(example):
    with pytest.raises(InputError, match="would replace this input"):
        example.copy(("a.txt", Path("b.txt")), output="./b.txt")
    assert Path("b.txt").read_text() == "three\n"
