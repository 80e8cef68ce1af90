"""The names, signatures, flags and job options of 0.1.0. New ones may be added, and none may be lost."""

import inspect
import json
import re
from functools import reduce
from pathlib import Path

import pytest

import phralign

SURFACE = json.loads(Path(__file__).with_name("surface.json").read_text())


def shown(default, released):
    """An object of options may have gained fields: only those that the release had are shown."""
    if not isinstance(default, type) and re.fullmatch(r"\w+\(\w+=.*\)", released):
        fields = ", ".join(f"{name}={getattr(default, name)!r}" for name in re.findall(r"(\w+)=", released))
        return f"{released.partition('(')[0]}({fields})"
    return repr(default)


def test_no_public_name_is_lost():
    assert set(SURFACE["names"]) <= set(phralign.__all__)
    for name, attributes in SURFACE["attributes"].items():
        kind = getattr(phralign, name)
        assert set(attributes) <= {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}
        assert set(SURFACE["bases"][name]) <= {base.__name__ for base in kind.__mro__}
        if "tuple" in SURFACE["bases"][name]:  # One more field would break a program that unpacks it.
            assert len(kind._fields) == len(SURFACE["signatures"][name])


@pytest.mark.parametrize("name", SURFACE["signatures"])
def test_every_call_that_worked_binds_as_it_did(name):
    function, released = reduce(getattr, name.split("."), phralign), SURFACE["signatures"][name]
    added = dict(inspect.signature(function).parameters)
    order = list(added)
    for place, described in enumerate(released):
        kind, key, default = re.fullmatch(r"(\w+) (\w+)(?:=(.*))?", described).groups()
        parameter = added.pop(key)
        assert parameter.kind.name in (kind, "POSITIONAL_OR_KEYWORD"), key
        assert kind == "KEYWORD_ONLY" or order[place] == key
        assert default is None or shown(parameter.default, default) == default, key
    for parameter in added.values():
        assert parameter.default is not parameter.empty or parameter.kind.name.startswith("VAR_"), parameter


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_no_flag_or_choice_is_lost(cli, command):
    code, text, _ = cli(command, "--help")
    heads = " ".join(re.findall(r"^  (-\S.*?)(?:  |$)", text, re.M))
    assert code == 0
    assert set(SURFACE["flags"][command]) <= set(re.findall(r"(?<!\S)--?\w[\w-]*", heads))
    unwrapped = re.sub(r"(?<=\w-)\n +", "", text)
    assert set(SURFACE["choices"].get(command, ())) <= set(re.findall(r"[\w-]+", unwrapped))


@pytest.mark.parametrize("command", SURFACE["step options"])
def test_no_job_option_is_lost(cli, tmp_path, command):
    """A job is refused at its first unknown option, which must be the one that is put last."""
    step = dict.fromkeys([*SURFACE["step options"][command], "never-an-option"])
    job = {"version": 1, **dict.fromkeys(SURFACE["job options"]), "steps": [{command: step}]}
    (tmp_path / "job.yaml").write_text(json.dumps(job, indent=1))
    code, _, message = cli("run", tmp_path / "job.yaml")
    assert code == 2
    assert f"never-an-option is not an option of {command}" in message
