"""The manual's job on a cluster that Ray's own autoscaler grows and shrinks."""

import os
import shutil
import subprocess
import sys

import pytest

from benchmarks.hosts import until
from tests.actors.autoscaled import ADDRESS, HEAD_ID, OBJECT_STORE, RAY, ROOT, autoscaled

pytestmark = pytest.mark.skipif(sys.platform != "linux" or os.geteuid() != 0, reason="namespaces need Linux and root")

SUBMIT = (*RAY, "job", "submit", "--address", "http://127.0.0.1:8265", "--")
GATED = f"""#!{sys.executable}
import os, sys, time
from benchmarks.hosts import until
from phralign.cli import main
from phralign.engine.storage.log import RunLog
note = RunLog.note
def wait_then_note(self, **figures):
    if (number := figures.get("iteration")) in (2, 3, 4) and not os.path.exists(f"go{{number}}"):
        open(f"at{{number}}", "w").close()
        until(lambda: os.path.exists(f"go{{number}}"), 600)
        time.sleep(sys.modules["phralign.actors.nodes"]._REFRESH_SECONDS)
    note(self, **figures)
RunLog.note = wait_then_note
sys.exit(main())
"""
"""The command, held before three of its iterations until a file exists and its list of nodes is due for renewal."""


@pytest.fixture(scope="module")
def cluster():
    with autoscaled() as cluster:
        yield cluster


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_job_gets_machines_outlives_one_leaves_one_and_gives_all_back(cluster, cli, tmp_path):
    host, printed = cluster.host, tmp_path / "printed"
    for folder in host.files, tmp_path:
        shutil.copytree(ROOT / "jobs", folder / "jobs")
    (host.files / "gated").write_text(GATED)
    (host.files / "gated").chmod(0o755)

    def while_running(condition):
        def holds():
            assert job.poll() is None, printed.read_text()
            return condition()

        return until(holds, 600)

    def working_before(iteration):
        while_running((host.files / f"at{iteration}").exists)
        [node] = while_running(lambda: cluster.state()["busy"])
        assert cluster.state()["workers"][node] == "spot"
        assert [len(cluster.actors(node, role)) for role in ("Worker", "Queue", "Aggregator", "Shard")] == [1, 0, 0, 0]
        return node

    assert cluster.state()["workers"] == {}
    with printed.open("w") as file:
        command = ["./gated", "run", "jobs/gigaword.yaml", "--ray", "auto", "--work-dir", "work"]
        job = host.popen(*SUBMIT, *command, stdout=file, stderr=file, environment={"PYTHONUNBUFFERED": "1"})
    autoscaler = cluster.autoscaler()
    while_running(lambda: cluster.state()["coming"])
    autoscaler.suspend()  # The machine stays on its way for as long as the test likes.
    while_running(lambda: "waiting for the autoscaler" in printed.read_text())
    autoscaler.resume()

    first = working_before(2)
    cluster.take_away(first)
    while_running(lambda: first not in cluster.state()["workers"])
    (host.files / "go2").touch()

    second = working_before(3)
    cluster.drain(second)
    (host.files / "go3").touch()

    # Ray ends a draining node only once nothing runs on it, and the run is held, so its worker was let go.
    while_running(lambda: second not in cluster.state()["workers"])
    third = working_before(4)
    (host.files / "go4").touch()

    assert job.wait(900) == 0, printed.read_text()
    assert len({first, second, third}) == 3
    assert [printed.read_text().count(text) for text in ("lost a worker", "being drained", "rebuilding")] == [1, 1, 0]
    assert cli("run", tmp_path / "jobs/gigaword.yaml").code == 0
    assert contents(host.files / "out") == contents(tmp_path / "out") != {}

    cluster.configure(idle_timeout_minutes=0.01)
    until(lambda: cluster.state() == {"workers": {}, "busy": [], "coming": 0} and len(host.processes("raylet")) == 1)


def test_a_job_without_the_token_is_refused(cluster):
    (cluster.host.files / "wrong").write_text("0" * 64)
    wrong = {"RAY_AUTH_TOKEN_PATH": f"{cluster.host.home}/wrong"}
    with cluster.host.popen(*SUBMIT, "true", environment=wrong, stderr=subprocess.PIPE) as job:
        assert ("token" in job.stderr.read(), job.wait()) == (True, 1)


def test_stateful_actors_leave_a_draining_machine_between_iterations(cluster):
    script = f"""
from phralign import Resources
from phralign.engine.driver import open_engine
from phralign.engine.storage.log import read_log
from tests.engine.toys import Tally
with open_engine(Resources(ray="{ADDRESS}", shards=2), dict) as engine:
    while input() == "count":
        engine.count("s", Tally(), Tally().maximize, [])
        print(sum(record["event"] == "recovery" for record in read_log(engine.store)), flush=True)"""

    def shards_after_a_step():
        print("count", file=driver.stdin, flush=True)
        assert driver.stdout.readline() == "0\n"
        return len(cluster.actors(HEAD_ID, "Shard"))

    resources = {"CPU": 0, "object_store_memory": OBJECT_STORE}
    stable = {"resources": resources, "labels": {"ray.io/market-type": "on-demand"}, "node_config": {}}
    types = cluster.config["available_node_types"]
    kept = {"max_workers": 1, "idle_timeout_minutes": 60}
    cluster.configure(available_node_types=types | {"stable": stable | {"min_workers": 1}}, **kept)
    [node] = until(lambda: cluster.state()["workers"])
    with cluster.host.popen(sys.executable, "-c", script, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as driver:
        assert (shards_after_a_step(), len(cluster.actors(node, "Shard"))) == (1, 1)
        cluster.drain(node)
        until(lambda: shards_after_a_step() >= 2)
        until(lambda: node not in cluster.state()["workers"])
        assert shards_after_a_step() == 2
        print("end", file=driver.stdin, flush=True)
    assert driver.returncode == 0
