import json
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import jsonschema
import pytest
import yaml

CONFIG = yaml.safe_load((Path(__file__).parents[2] / "cluster.yaml").read_text())


def test_it_fits_rays_own_schema():
    # Ray is not imported, because its first import fixes the network settings of this whole process.
    schema = json.loads((Path(find_spec("ray").origin).parent / "autoscaler" / "ray-schema.json").read_text())
    jsonschema.validate(CONFIG, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({**CONFIG, "auth_mod": "token"}, schema)


def test_the_head_is_on_demand_and_the_workers_are_labelled_spot_machines_of_its_family():
    types = CONFIG["available_node_types"]
    for name, kind in types.items():
        market = kind["node_config"].get("InstanceMarketOptions", {}).get("MarketType", "on-demand")
        assert market == kind["labels"]["ray.io/market-type"]
        assert (market == "on-demand") == (name == CONFIG["head_node_type"])
    machines = [kind["node_config"]["InstanceType"] for kind in types.values()]
    assert {machine.partition(".")[0][1:] for machine in machines} == {"7i"}
    assert len(set(machines)) > 3
    assert len(CONFIG["provider"]["availability_zone"].split(",")) > 1
    most = [kind.get("max_workers", 0) for kind in types.values()]
    assert max(most) < CONFIG["max_workers"] <= sum(most) - max(most)


def test_the_set_up_runs_once_although_ray_prepares_the_file_twice():
    script = """
import json, sys
from ray.autoscaler._private.util import prepare_config
print(json.dumps(prepare_config(prepare_config(json.load(sys.stdin)))))"""
    # Only the provider's defaults are read, which are a YAML file.
    prepared = json.loads(subprocess.check_output([sys.executable, "-c", script], input=json.dumps(CONFIG), text=True))
    commands = prepared["worker_setup_commands"]
    assert commands == prepared["head_setup_commands"]
    assert len(set(commands)) == len(commands) > 0


def test_the_set_up_waits_for_apts_locks(tmp_path):
    """Each use of apt-get finds its lock held the first time."""
    programs = {
        "sudo": 'echo "$2" >> calls; test -e "$2" || { touch "$2"; exit 100; }',
        "cloud-init": "echo cloud-init >> calls; exit 2",  # Its code for a finished start with warnings.
        "sleep": "",
    }
    for name, script in programs.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    for command in CONFIG["worker_setup_commands"]:
        if "cloud-init" in command or "sudo apt-get" in command:
            subprocess.run(command, shell=True, check=True, cwd=tmp_path, env={"PATH": f"{tmp_path}:{os.defpath}"})
    assert (tmp_path / "calls").read_text().split() == [
        "cloud-init",
        "update",
        "update",
        "install",
        "update",
        "install",
    ]


def test_it_asks_for_the_token_and_opens_no_port_of_its_own():
    assert CONFIG["auth_mode"] == "token"
    assert not [word for word in ("security_group", "SecurityGroup", "0.0.0.0") if word in json.dumps(CONFIG)]
