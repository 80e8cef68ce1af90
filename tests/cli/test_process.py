"""What only a real process shows: imports, signals, pipes, the locale and a terminal."""

import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from subprocess import PIPE

import pytest


@pytest.fixture
def program(example):
    return [sys.executable, example.__file__]


def imported(*command):
    done = subprocess.run([sys.executable, "-X", "importtime", *command], capture_output=True, text=True, check=True)
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines() if line.startswith("import time")}


def test_help_imports_no_task_and_no_library():
    modules = imported("-m", "phralign", "--help")
    assert "phralign.cli" in modules
    assert not modules & {"numpy", "numba", "rich", "yaml", "argparse", "phralign.options"}


def test_a_plain_run_imports_neither_rich_nor_numba(example):
    modules = imported(example.__file__, "copy", "a.txt")
    assert "phralign.cli.display" in modules
    assert not modules & {"rich", "numba", "pydantic", "yaml"}


@pytest.mark.parametrize(
    ("number", "code", "word"),
    [(signal.SIGINT, 130, "interrupted"), (signal.SIGTERM, 143, "terminated"), (signal.SIGHUP, 129, "terminated")],
)
def test_a_signal_unwinds_and_leaves_no_output(program, number, code, word):
    command = [*program, "copy", "a.txt", "-o", "c.txt", "--pause", "60"]
    # A suite that runs in the background would hand its children an ignored SIGINT.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    hangup = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    with subprocess.Popen(command, stdout=PIPE, stderr=PIPE, text=True) as process:
        signal.signal(signal.SIGINT, before)
        signal.signal(signal.SIGHUP, hangup)
        assert process.stdout.readline() == "pausing\n"
        process.send_signal(number)
        assert process.communicate(timeout=30) == ("", f"phralign: {word}\n")
    assert process.returncode == code
    assert sorted(os.listdir()) == ["a.txt", "b.txt"]


def test_the_next_run_removes_a_killed_runs_partial_output_but_not_a_live_ones(program):
    command = [*program, "copy", "a.txt", "-o", "c.txt"]
    with subprocess.Popen([*command, "--pause", "60"], stdout=PIPE, text=True) as process:
        assert process.stdout.readline() == "pausing\n"
        subprocess.run(command, check=True)
        process.kill()
    assert len(os.listdir()) == 4
    subprocess.run(command, check=True)
    assert sorted(os.listdir()) == ["a.txt", "b.txt", "c.txt"]


@pytest.mark.parametrize("line", ["copy a.txt --repeat-count 100000", "count a.txt", "--help"])
def test_a_closed_pipe_is_quiet(program, line):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*program, *line.split()], stdout=writer, stderr=PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_full_disk_behind_standard_output_is_one_message(program):
    with open("/dev/full", "wb") as full:
        done = subprocess.run([*program, "count", "a.txt"], stdout=full, stderr=PIPE, text=True)
    assert done.returncode == 1
    assert "No space left" in done.stderr
    assert done.stderr.count("\n") == 1


def test_output_and_a_jobs_file_names_are_utf8_in_any_locale(program):
    os.rename("a.txt", "\u00e9.txt".encode())
    Path("job.yaml").write_bytes("steps:\n- count: {files: e\u0301.txt}\n".encode())
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0", "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*program, "run", "job.yaml"], capture_output=True, env=os.environ | ascii_only)
    assert done.stdout == "2 lines: ここ\n".encode()


def test_a_terminal_gets_a_live_bar_with_rate_and_time_left(program):
    screen, terminal = pty.openpty()
    command = [*program, "copy", "a.txt", "-o", "c.txt", "--pause", "60"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal, env=environment) as process:
        os.close(terminal)
        seen = b""
        while b" left" not in seen:
            seen += os.read(screen, 4096)
        process.terminate()
        with suppress(OSError):
            while data := os.read(screen, 4096):
                seen += data
    os.close(screen)
    assert b"2 of 100 lines" in seen
    assert b"/s" in seen
    hide_cursor, show_cursor = b"\x1b[?25l", b"\x1b[?25h"
    assert seen.rindex(show_cursor) > seen.rindex(hide_cursor)
