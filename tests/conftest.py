import io
import os
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from phralign.cli import run
from phralign.formats.bitext.corpus import read_tokens
from phralign.options import Reading
from phralign.tasks import COMMANDS

sys.path.append(str(Path(__file__).parents[1]))  # for benchmarks/ and tests/, which are not installed

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=50, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference outputs that lies beside the checkout."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the ../shared folder of real data")
    return folder


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capfd, monkeypatch):
    """Runs a command line in this process, as in `cli("align", "-", stdin="a ||| x").out`."""

    def run_captured(*arguments, stdin=None):
        if stdin is not None:
            data = stdin.encode() if isinstance(stdin, str) else stdin
            monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(data)), encoding="utf-8"))
        capfd.readouterr()
        code = run([str(argument) for argument in arguments])
        return Outcome(code, *capfd.readouterr())

    return run_captured


def fail_if_skipped(report):
    """With PHRALIGN_NO_SKIPS set, a test that cannot run is a failure: a missing tool must not pass for green."""
    if report.skipped and os.environ.get("PHRALIGN_NO_SKIPS"):
        reason = report.longrepr[2] if isinstance(report.longrepr, tuple) else "expected to fail"
        report.outcome, report.longrepr = "failed", f"PHRALIGN_NO_SKIPS is set. {reason}"
        vars(report).pop("wasxfail", None)
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return fail_if_skipped((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return fail_if_skipped((yield))


@pytest.fixture
def example(monkeypatch, tmp_path):
    """Puts the tasks of tests/cli/example.py in place of the real ones, in a folder that holds a.txt and b.txt."""
    from tests.cli import example

    real, stand_ins = dict(COMMANDS), example.commands(example.__name__)
    COMMANDS.clear()
    COMMANDS.update(stand_ins)
    example.calls.clear()
    monkeypatch.chdir(tmp_path)
    Path("a.txt").write_text("one\ntwo\n")
    Path("b.txt").write_text("three\n")
    yield example
    COMMANDS.clear()
    COMMANDS.update(real)


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    """Writes text or bytes under a name. Unlike `tmp_path`, it also serves hypothesis's many examples."""
    folder = tmp_path_factory.mktemp("saved")

    def write(name, content):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return write


@pytest.fixture(scope="module")
def pairs_in(save):
    """The pairs that a file with this name and content gives, with single blanks."""

    def read(name, content, **reading):
        pairs = read_tokens(save(name, content), Reading(**reading))
        return [(" ".join(source), " ".join(target)) for source, target in pairs]

    return read
