"""Three hosts in network namespaces, with no folder in common: a head without cores, and two spot machines."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.chaos import SAMPLE, cut
from benchmarks.hosts import HEAD, RAY_ADDRESS, network, until
from benchmarks.measure import PHRALIGN
from phralign.engine.storage.log import read_log
from phralign.engine.storage.store import Store
from tests.engine.s3 import SETTINGS, serving

pytestmark = pytest.mark.skipif(sys.platform != "linux" or os.geteuid() != 0, reason="namespaces need Linux and root")

SPOT = "--labels=ray.io/market-type=spot"
ALIGN = (*PHRALIGN, "align", "s3://bucket/corpus/*.txt", "--ray", RAY_ADDRESS)
GATED = """
import os, sys
from benchmarks.hosts import until
from phralign.cli import main
from phralign.engine.storage.log import RunLog
note = RunLog.note
def wait_then_note(self, **figures):
    if gate := {3: "cut", 5: "crashed"}.get(figures.get("iteration")):
        until(lambda: os.path.exists(gate), 400)
    note(self, **figures)
RunLog.note = wait_then_note
sys.exit(main())
"""
"""The command, held before two of its iterations until a file exists. They are so short that it could outrun a test."""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    environment = {**SETTINGS, "AWS_ENDPOINT_URL": f"http://{HEAD}:9000", "PYTHONPATH": str(Path(__file__).parents[2])}
    with network(3, environment) as hosts, serving(hosts[0]) as s3:
        hosts[0].start_ray(0)
        hosts[1].start_ray(1, SPOT)
        folder = tmp_path_factory.mktemp("hosts") / "corpus"
        corpus = cut(SAMPLE, 300, folder)
        s3.put(str(folder), "bucket/corpus", recursive=True)
        yield hosts, s3, corpus


def outcome(process):
    errors = process.communicate(timeout=400)[1]
    return process.returncode, errors


def test_no_host_has_a_route_out_or_sees_anothers_files(cluster):
    hosts, _, _ = cluster
    hosts[0].run("touch", "mine")
    assert ["mine" in host.run("ls") for host in hosts] == [True, False, False]
    assert {host.run("ip", "route").split()[0] for host in hosts} == {"10.77.0.0/24"}


def test_a_client_without_the_token_is_refused(cluster):
    stranger = cluster[0][2]
    (stranger.files / "wrong").write_text("0" * 64)
    for environment in ({"RAY_AUTH_TOKEN_PATH": f"{stranger.home}/wrong"}, {"HOME": f"{stranger.home}/nobody"}):
        code, errors = outcome(stranger.popen(*ALIGN, environment=environment, stderr=subprocess.PIPE))
        assert (code, "token" in errors, "Traceback" in errors) == (2, True, False), errors


def test_a_work_folder_that_one_node_cannot_reach_is_refused(cluster):
    """The default is a temporary folder on the driver's machine."""
    code, errors = outcome(cluster[0][0].popen(*ALIGN, stderr=subprocess.PIPE))
    assert (code, "the node 10.77.0.2 does not see this work folder" in errors) == (2, True), errors


def test_a_backlog_becomes_demand_for_the_autoscaler_and_ends_with_the_run(cluster):
    script = f"""
from benchmarks.hosts import until
from phralign import Resources
from phralign.engine import step
from phralign.engine.driver import open_engine
from tests.engine.toys import hang
step.BACKLOG_SECONDS = 0.001
with open_engine(Resources(ray="{RAY_ADDRESS}", work_dir="s3://bucket/demand"), dict) as engine:
    from ray.autoscaler.v2.sdk import get_cluster_status
    def demand():
        demands = get_cluster_status("{RAY_ADDRESS}").resource_demands.ray_task_actor_demand
        return sum(each.count for demand in demands for each in demand.bundles_by_count if each.bundle == {{"CPU": 1}})
    def items():
        yield from range(4)
        until(lambda: demand() == 3, 60)
        raise EOFError
    try:
        list(engine.map("s", hang, items()))
    except EOFError:
        engine.close()
        until(lambda: demand() == 0, 60)
        print("asked for three more")"""
    assert "asked for three more" in cluster[0][0].run(sys.executable, "-c", script)


def test_one_host_is_cut_off_one_joins_late_and_is_killed_and_the_first_comes_back(cluster, cli, tmp_path):
    """Only one host can work at a time, so the run can end only if each is put to use."""
    (head, first, late), s3, corpus = cluster
    store = Store("s3://bucket/work", 60)
    options = ["-o", "s3://bucket/links", "--work-dir", store.root, "--patience", 200]
    errors = tmp_path / "errors"

    def while_running(condition):
        def holds():
            assert driver.poll() is None, errors.read_text()
            return condition()

        until(holds, 400)

    def iteration():
        return (read_log(store) or [{}])[-1].get("iteration", 0)

    with errors.open("w") as file:
        driver = head.popen(sys.executable, "-c", GATED, *ALIGN[len(PHRALIGN) :], *options, stderr=file)
    while_running(lambda: iteration() >= 2)
    first.cut_off()
    (head.files / "cut").touch()
    assert [len(host.processes("ray::Shard")) for host in (head, first)] == [1, 0]
    late.start_ray(1, SPOT)
    while_running(lambda: iteration() >= 4)
    late.crash()
    (head.files / "crashed").touch()
    # A lease ends sooner than the wait for a ping, so a host that came back at once might never have been given up.
    while_running(lambda: errors.read_text().count("lost a worker") >= 2)
    first.reconnect()
    until(lambda: first.revive() or driver.poll() is not None, 400)  # Ray ends on a node that was given up for dead.
    assert driver.wait() == 0, errors.read_text()
    assert s3.cat("bucket/links").decode() == cli("align", corpus).out
