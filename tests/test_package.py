"""The public surface: the lazy exports and every real command."""

import ast
import inspect
from pathlib import Path

import pytest

import phralign
from phralign.tasks import COMMANDS

OWN = [name for name, command in COMMANDS.items() if not command.foreign]


def test_every_task_is_exported_and_every_export_is_typed():
    tree = ast.parse(Path(phralign.__file__).read_text())
    typed = {alias.name for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) for alias in node.names}
    assert {COMMANDS[name].function for name in OWN} <= set(phralign.__all__) <= typed & set(dir(phralign))
    assert not hasattr(phralign, "no_such_name")


def test_imports_point_one_way():
    layers = ["formats", "corpus", "engine", "words", "phrases", "mining", "evaluate", "view", "tasks", "cli"]
    for depth, layer in enumerate(layers):
        for file in Path(phralign.__file__).parent.glob(f"{layer}/**/*.py"):
            imported = [
                node.module for node in ast.walk(ast.parse(file.read_text())) if isinstance(node, ast.ImportFrom)
            ]
            assert not {name.partition(".")[2].partition(".")[0] for name in imported} & set(layers[depth + 1 :]), file


@pytest.mark.parametrize("name", phralign.__all__)
def test_an_export_loads_and_no_submodule_can_hide_it(name):
    assert inspect.getdoc(getattr(phralign, name))
    assert not list(Path(phralign.__file__).parent.glob(name)) + list(Path(phralign.__file__).parent.glob(f"{name}.py"))


@pytest.mark.parametrize("name", OWN)
def test_a_command_has_help(cli, name):
    assert f"\n  {name} " in cli("--help").out
    result = cli(name, "--help")
    assert result.code == 0
    assert inspect.getdoc(COMMANDS[name].load()).splitlines()[0] in result.out
