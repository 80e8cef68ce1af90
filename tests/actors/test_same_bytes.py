"""Each command, on a real Ray with three shards, against the same command in one process."""

import http.client
import re

import pytest

from benchmarks.chaos import SAMPLE, contents
from benchmarks.hosts import until
from phralign import InputError, Resources
from phralign.engine.driver import open_engine
from phralign.engine.storage.log import read_log
from phralign.engine.storage.store import Store
from phralign.ingest import corpus as ingest
from tests.engine.toys import ITEMS, Tally, complain

pytestmark = pytest.mark.usefixtures("ray_here")


@pytest.mark.parametrize("command", ["train", "table"])
def test_models_and_tables(command, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(ingest, "BLOCK_BYTES", 3000)
    assert cli(command, SAMPLE, "-o", tmp_path / "threads", "--workers", 5).code == 0
    options = [
        "--ray",
        "auto",
        "--shards",
        3,
        "--work-dir",
        tmp_path / "work",
        *["--table-memory=72K"] * (command == "train"),
    ]
    assert cli(command, SAMPLE, "-o", tmp_path / "ray", *options).code == 0
    assert contents(tmp_path / "ray") == contents(tmp_path / "threads")
    shares = [record["shard_sizes"] for record in read_log(Store(str(tmp_path / "work"), 0)) if "shard_sizes" in record]
    assert {len(sizes) for sizes in shares} == {3}
    assert min(map(min, shares)) > 0


def test_a_workers_warning_reaches_the_driver_once(caplog):
    with open_engine(Resources(ray="auto"), dict) as engine:
        list(engine.map("complain", complain, range(3)))
    assert sorted(text for text in caplog.messages if "odd" in text) == [f"item {k} is odd" for k in range(3)]


def test_the_logs_figures_are_rays_metrics(tmp_path):
    import ray

    token = ray._raylet.AuthenticationTokenLoader.instance().get_token_for_http_header()

    def scraped():
        engine.log.write("progress")
        connection = http.client.HTTPConnection("127.0.0.1", ray.nodes()[0]["MetricsExportPort"], timeout=30)
        connection.request("GET", "/metrics", headers=token)
        text = connection.getresponse().read().decode()
        figures = dict(
            re.findall(rf'^ray_phralign_(\w+){{.*work_dir="{re.escape(str(tmp_path))}".*}} (.+)$', text, re.M)
        )
        return {name: float(value) for name, value in figures.items()} if "table_size" in figures else None

    with open_engine(Resources(ray="auto", workers=1, work_dir=tmp_path), dict) as engine:
        engine.log.note(iteration=3)
        table = engine.count("s", Tally(), Tally().maximize, ITEMS)
        figures = until(scraped, 90)
    assert figures.pop("step_per_second") > 0
    assert figures.pop("log_likelihood") == pytest.approx(table.log_likelihood)
    assert figures == {"iteration": 3, "table_size": 15, "workers": 1, "retries": 0, "step_done": 24, "step_total": 24}


def test_a_node_that_comes_later_is_warned_of_or_left_out(tmp_path, caplog):
    from phralign.actors.nodes import ClusterNodes, NodeReport

    nodes = ClusterNodes(Store(str(tmp_path), 5))
    nodes.begin(120)
    assert ([report.node for report in nodes.stable()], nodes.cpus(), caplog.text) == ([nodes.own], 2, "")
    assert nodes.record(NodeReport(nodes.own, "there", 2, "z80", None))
    assert "the node there has CPU type z80" in caplog.text
    assert not nodes.record(NodeReport(nodes.own, "there", 2, "z80", "does not see this work folder"))
    assert (nodes.stable(), nodes.cpus(), "so it gets no work" in caplog.text) == ([], 0, True)
    with pytest.raises(InputError, match="the node there does not see this work folder"):
        nodes.raise_if_unusable()
