"""`--ray local` from its start to its end, as a whole process."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import psutil
import pytest

from benchmarks.chaos import SAMPLE, cut
from benchmarks.hosts import titled, until
from benchmarks.measure import PHRALIGN
from phralign.engine.storage.log import read_log
from phralign.engine.storage.store import Store


@contextmanager
def launched(*command, **environment):
    """Runs a command that starts Ray, then checks that all its processes have gone. Gives it and its TMPDIR."""
    with tempfile.TemporaryDirectory(prefix="t", dir="/tmp") as scratch:
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        with subprocess.Popen(
            list(map(str, command)), env={**os.environ, "TMPDIR": scratch, **environment}, **options
        ) as process:
            try:
                yield process, Path(scratch)
            finally:
                process.kill()
        until(lambda: not with_tmpdir(scratch), 60)


def with_tmpdir(folder):
    """Ray's workers overwrite their environment to show their titles, but all of its processes hold a log open."""
    found = psutil.process_iter(["open_files"])
    return [each for each in found if any(file.path.startswith(str(folder)) for file in each.info["open_files"] or [])]


def command_of(process):
    return process.as_dict(["cmdline"])["cmdline"] or []


def test_a_killed_run_resumes_on_a_local_ray_that_stays_on_loopback_and_leaves_nothing(cli, tmp_path):
    corpus, store = cut(SAMPLE, 300, tmp_path / "corpus"), Store(str(tmp_path / "work"), 0)
    line = [*PHRALIGN, "align", corpus, "--work-dir", store.root, "--ray", "local", "--workers"]
    with launched(*line, 1) as (process, scratch):
        until(lambda: process.poll() or any(record.get("iteration") == 2 for record in read_log(store)))
        family = psutil.Process(process.pid).children(recursive=True)
        sockets = [link for link in psutil.net_connections() if link.pid in {process.pid, *(p.pid for p in family)}]
        ends = {end.ip for link in sockets for end in (link.laddr, link.raddr) if end}
        core = titled(family, "raylet") + titled(family, "gcs_server")
        assert (len(core), len(with_tmpdir(scratch)) > 4) == (2, True)
        scripts = {os.path.basename(word) for each in family for word in command_of(each)[:3]}
        assert not scripts & {"dashboard.py", "monitor.py", "log_monitor.py"}
        process.kill()
        until(lambda: not set(core) & set(with_tmpdir(scratch)), 60)
        for straggler in family:  # Ray's helpers would go on looking for their cluster for a minute or two.
            with suppress(psutil.NoSuchProcess):
                straggler.kill()
    assert {"127.0.0.1"} <= ends <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    with launched(*line, 2, "--shards", 3) as (process, scratch):
        assert process.communicate(timeout=400)[0] == cli("align", corpus).out
        assert not list(scratch.iterdir())


@pytest.mark.parametrize(("number", "code", "event"), [(signal.SIGTERM, 143, "finished"), (signal.SIGINT, 130, None)])
def test_a_signal_stops_ray_cleanly_even_while_it_starts(number, code, event, tmp_path):
    store = Store(str(tmp_path / "work"), 0)
    line = ["align", SAMPLE, "-o", tmp_path / "links", "--work-dir", store.root, "--ray", "local", "--workers", 1]
    with launched(*PHRALIGN, *line) as (process, scratch):
        until(lambda: process.poll() or list(scratch.glob("ray-*/session_*")))
        until(lambda: process.poll() or not event or any(record["event"] == event for record in read_log(store)))
        process.send_signal(number)
        messages = process.communicate(timeout=200)[1]
        assert (process.returncode, "Traceback" in messages, "***" in messages) == (code, False, False)
        assert not list(scratch.iterdir())
    assert read_log(store)[-1]["event"] == "stopped"
    assert [file.name for file in tmp_path.iterdir()] == ["work"]


def test_workers_have_the_users_home(tmp_path):
    script = """
from phralign import Resources
from phralign.engine.driver import open_engine
from tests.engine.toys import home
with open_engine(Resources(1, "local"), dict) as engine:
    print(*engine.store.load_all(engine.map("home", home, [0])))"""
    root = str(Path(__file__).parents[2])
    with launched(sys.executable, "-c", script, HOME=str(tmp_path), PYTHONPATH=root) as (process, _):
        assert process.communicate(timeout=300)[0] == f"{tmp_path}\n"


def test_a_wrong_address_is_refused_at_once(cli):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        for wrong, text in {address: "cannot connect", "lokal": "no Ray address", f"ray://{address}": "no Ray"}.items():
            outcome = cli("align", SAMPLE, "--ray", wrong)
            assert (outcome.code, text in outcome.err) == (2, True)


def test_a_dashboards_address_is_named_as_the_cause(cli, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        address = f"127.0.0.1:{server.server_port}"
        monkeypatch.setenv("RAY_ADDRESS", f"http://{address}")
        for given, origin in {"auto": "RAY_ADDRESS", f"https://{address}": "--ray", address: "--ray"}.items():
            outcome = cli("align", SAMPLE, "--ray", given)
            assert (outcome.code, f"{origin} names a dashboard" in outcome.err) == (2, True), outcome.err
