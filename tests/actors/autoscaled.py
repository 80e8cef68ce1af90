"""Ray's own autoscaler with the node types of cluster.yaml, whose machines are processes on one host's loopback.

Run as a script on that host, it answers each line of input with the cluster's state.
"""

import json
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import psutil
import yaml
from phralign.actors.start import LOOPBACK

from benchmarks.hosts import network, titled

ROOT = Path(__file__).parents[2]
RAY = (sys.executable, "-m", "ray.scripts.scripts")
ADDRESS = "127.0.0.1:6379"
HEAD_ID, HEAD_TYPE = "f" * 51 + "00000", "ray.head.default"
"""What the fake provider takes its head for."""
OBJECT_STORE = 100_000_000
ENVIRONMENT = {
    **LOOPBACK,
    "PYTHONPATH": str(ROOT),
    "RAY_FAKE_CLUSTER": "1",
    "AUTOSCALER_UPDATE_INTERVAL_S": "1",
    "RAY_health_check_period_ms": "1000",
    # On a busy machine, Ray would give up on its own processes before they have started.
    "RAY_DASHBOARD_STARTUP_TIMEOUT_S": "200",
    "RAY_DASHBOARD_SUBPROCESS_MODULE_WAIT_READY_TIMEOUT": "200",
    "RAY_raylet_start_wait_time_s": "90",
    "RAY_agent_register_timeout_ms": "300000",
    "RAY_worker_register_timeout_seconds": "300",
}


def scaled_down(config):
    """The same node types and labels, with one core to a worker and nothing that names a cloud."""
    types = {}
    for name, kind in config["available_node_types"].items():
        resources = {"CPU": min(kind["resources"]["CPU"], 1), "object_store_memory": OBJECT_STORE}
        types[HEAD_TYPE if name == config["head_node_type"] else name] = kind | {
            "resources": resources,
            "node_config": {},
        }
    provider = {"type": "fake_multinode", "gcs_address": ADDRESS, "disable_node_updaters": True}
    commands = {name: [] for name in config if name.endswith("_commands")}
    unused = {"cluster_synced_files": [], "initialization_commands": [], "file_mounts": {}, "auth": {}, **commands}
    return config | unused | {"provider": provider, "available_node_types": types, "head_node_type": HEAD_TYPE}


def command_of(process):
    with suppress(psutil.Error):
        return " ".join(process.cmdline())
    return ""


class AutoscaledCluster:
    def __init__(self, host):
        self.host = host
        self.config = scaled_down(yaml.safe_load((ROOT / "cluster.yaml").read_text()))
        self.configure(max_workers=2, idle_timeout_minutes=60)
        # Ray's wheel lacks the provider's file of defaults. Only this host sees the folder that has one.
        provider = Path(find_spec("ray").origin).parent / "autoscaler/_private/fake_multi_node"
        shutil.copytree(provider, host.files / "provider")
        (host.files / "provider/example.yaml").write_text("{}\n")
        host.run("mount", "--bind", "provider", provider)
        head = self.config["available_node_types"][HEAD_TYPE]
        as_ray_up_does = ["RAY_enable_autoscaler_v2=1", f"RAY_AUTH_MODE={self.config['auth_mode']}"]
        as_ray_up_does += [f"RAY_CLOUD_INSTANCE_ID={HEAD_ID}", f"RAY_NODE_TYPE_NAME={HEAD_TYPE}"]
        options = [f"--num-cpus={head['resources']['CPU']}", f"--object-store-memory={OBJECT_STORE}"]
        options += ["--node-ip-address=127.0.0.1", "--port=6379", "--dashboard-host=127.0.0.1", "--disable-usage-stats"]
        options += [f"--autoscaling-config={host.home}/autoscaling.json", "--include-log-monitor=false"]
        options += ["--dashboard-agent-grpc-port=7001", "--metrics-export-port=7002", "--runtime-env-agent-port=7003"]
        options += ["--labels=" + ",".join(map("=".join, head["labels"].items()))]
        named = f"RAY_OVERRIDE_NODE_ID_FOR_TESTING={HEAD_ID}"
        host.start("env", *as_ray_up_does, named, *RAY, "start", "--head", *options)
        # A node dies unless its metrics agent, which is slow on a busy machine, names these ports in a fixed 15 s.
        session = max(host.files.glob("ray/session_2*"))
        for name, number in product(("metrics_agent", "metrics_export", "dashboard_agent_listen"), range(1, 30)):
            (session / f"{name}_port_{HEAD_ID[:-5]}{number:05d}").write_text("9")
        self.watcher = host.popen(sys.executable, "-P", __file__, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def configure(self, **changes):
        """The autoscaler reads its file anew in each round."""
        self.config |= changes
        (self.host.files / "next.json").write_text(json.dumps(self.config))
        (self.host.files / "next.json").replace(self.host.files / "autoscaling.json")

    def state(self):
        print(file=self.watcher.stdin, flush=True)
        return json.loads(self.watcher.stdout.readline())

    def autoscaler(self):
        [found] = [process for process in self.host.processes() if "v2/monitor.py" in command_of(process)]
        return found

    def actors(self, node, role):
        return titled(self.raylet(node).children(recursive=True), f"ray::{role}")

    def raylet(self, node):
        [found] = [process for process in self.host.processes("raylet") if f"--node_id={node}" in command_of(process)]
        return found

    def take_away(self, node):
        """Without notice, and with all that runs on it."""
        for process in [raylet := self.raylet(node), *raylet.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                process.kill()

    def drain(self, node):
        reason = ["--reason=DRAIN_NODE_REASON_PREEMPTION", "--reason-message=notice"]
        self.host.run(*RAY, "drain-node", f"--address={ADDRESS}", f"--node-id={node}", *reason)


@contextmanager
def autoscaled():
    with network(1, ENVIRONMENT) as [host]:
        cluster = AutoscaledCluster(host)
        with cluster.watcher:
            yield cluster


if __name__ == "__main__":
    from ray.autoscaler.v2.sdk import get_cluster_status

    for _ in sys.stdin:
        time.sleep(0.2)
        status = get_cluster_status(ADDRESS)
        workers = [node for node in status.active_nodes + status.idle_nodes if node.ray_node_type_name != HEAD_TYPE]
        state = {
            "workers": {node.node_id: node.labels["ray.io/market-type"] for node in workers},
            "busy": [node.node_id for node in workers if node.used_resources().get("CPU")],
            "coming": len(status.pending_launches + status.pending_nodes),
        }
        print(json.dumps(state), flush=True)
