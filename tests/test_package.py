"""The public surface: the lazy exports and every real command."""

import ast
import doctest
import graphlib
import inspect
import shutil
import tomllib
from pathlib import Path

import pytest

import phralign
from phralign.tasks import COMMANDS

LAYERS = [
    *("kernels", "io", "formats", "corpus", "engine", "ingest", "words", "phrases", "tables", "mining", "sentences"),
    *("filtering", "evaluate", "view", "tasks", "cli"),
]
OWN = [name for name, command in COMMANDS.items() if not command.foreign]


def test_every_task_is_exported_and_every_export_is_typed():
    tree = ast.parse(Path(phralign.__file__).read_text())
    typed = {alias.name for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) for alias in node.names}
    assert {COMMANDS[name].function for name in OWN} <= set(phralign.__all__) <= typed & set(dir(phralign))
    assert not hasattr(phralign, "no_such_name")


def imports():
    """For each module of the library, the others that it imports, at the top or in a function."""
    root = Path(phralign.__file__).parent
    files = {
        ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): file
        for file in root.rglob("*.py")
    }
    found = {}
    for module, file in files.items():
        nodes = [node for node in ast.walk(ast.parse(file.read_text())) if isinstance(node, ast.ImportFrom)]
        named = [(node.module, f"{node.module}.{alias.name}") for node in nodes for alias in node.names]
        own = [[name.removeprefix("phralign.") for name in pair] for pair in named if pair[1].startswith("phralign.")]
        found[module] = {whole if whole in files else package for package, whole in own} & set(files)
    return found


def test_imports_point_one_way():
    for module, imported in imports().items():
        if (layer := module.partition(".")[0]) in LAYERS:
            assert not {name.partition(".")[0] for name in imported} & set(LAYERS[LAYERS.index(layer) + 1 :]), module


def test_the_engine_knows_nothing_of_text():
    used = {name for module, imported in imports().items() if module.startswith("engine") for name in imported}
    assert "engine.table" in used
    assert not {name for name in used if name.startswith(("formats", "corpus"))}


def test_no_import_goes_in_a_circle():
    graph = imports()
    del graph["__init__"]  # It names everything, for type checkers only.
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def test_every_folder_is_a_layer_is_packaged_and_is_small():
    root = Path(phralign.__file__).parents[1]
    packaged = tomllib.loads((root / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    for folder in (file.parent for file in root.glob("phralign/*/**/__init__.py")):
        assert folder.relative_to(root).parts[1] in LAYERS
        assert ".".join(folder.relative_to(root).parts) in packaged
        assert len(list(folder.glob("[a-z]*.py"))) <= 16, folder


@pytest.mark.parametrize("name", [name for name in phralign.__all__ if name.islower()])
def test_a_public_function_names_its_arguments_and_its_example_runs(name, tmp_path, monkeypatch):
    function = getattr(phralign, name)
    assert all(argument in function.__doc__ for argument in inspect.signature(function).parameters)
    shutil.copytree(Path(__file__).parents[1] / "jobs", tmp_path / "jobs")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(function.__doc__, {"phralign": phralign}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed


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
