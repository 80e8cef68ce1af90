from functools import cache

import pytest
from phralign.actors import ray_internals
from phralign.actors.start import LOOPBACK, QUIET, local_ray

from phralign.errors import InputError


@pytest.fixture
def ray(monkeypatch):
    """Imported as a local run would, and unable to start."""
    for name, value in (LOOPBACK | QUIET).items():
        monkeypatch.setenv(name, value)
    import ray

    monkeypatch.setattr(ray, "init", lambda *_, **__: pytest.fail("Ray was started"))
    return ray


def test_the_installed_ray_has_all_that_is_replaced_and_gets_it_back(ray, caplog, capsys):
    worker, node = ray._private.worker, ray._private.node.Node
    before = worker.print_to_stdstream, node.start_monitor
    with ray_internals.notices_logged(), ray_internals.without_services(), caplog.at_level("DEBUG", "phralign"):
        worker.print_to_stdstream({"lines": ["a node died"]}, ignore_prefix=False)
        node.start_monitor(None)
    assert (caplog.messages, capsys.readouterr().out) == (["Ray says: a node died"], "")
    assert (worker.print_to_stdstream, node.start_monitor) == before


def test_a_missing_attribute_is_named_and_not_made(ray, monkeypatch, caplog):
    monkeypatch.delattr(ray._private.node.Node, "start_monitor")
    with ray_internals.without_services():
        assert not hasattr(ray._private.node.Node, "start_monitor")
    assert caplog.messages == ["this version of Ray has no start_monitor, so it starts more slowly"]


def test_without_rays_list_of_draining_nodes_none_is_draining(ray, monkeypatch, caplog):
    monkeypatch.delattr(ray._private.state.GlobalState, "get_draining_nodes")
    monkeypatch.setattr(ray_internals, "_find_or_warn", cache(ray_internals._find_or_warn.__wrapped__))
    assert ray_internals.draining_nodes() == ray_internals.draining_nodes() == set()
    assert caplog.messages == ["this version of Ray has no state.get_draining_nodes, so a drain notice is not heeded"]


def test_no_local_ray_starts_unless_it_is_known_to_stay_on_loopback(ray, monkeypatch):
    monkeypatch.delattr(ray._private.ray_constants, "ENABLE_RAY_CLUSTER")
    with pytest.raises(InputError, match="stay on loopback"), local_ray(1):
        pass
