import json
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
    assert len({kind["node_config"]["InstanceType"].partition(".")[0] for kind in types.values()}) == 1
    assert types["spot"]["min_workers"] < types["spot"]["max_workers"] <= CONFIG["max_workers"]


def test_it_asks_for_the_token_and_opens_no_port_of_its_own():
    assert CONFIG["auth_mode"] == "token"
    assert not [word for word in ("security_group", "SecurityGroup", "0.0.0.0") if word in json.dumps(CONFIG)]
