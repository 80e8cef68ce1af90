from pathlib import Path

import pytest
from phralign.actors.start import local_ray


@pytest.fixture(scope="module")
def ray_here():
    """A local Ray that `ray="auto"` uses. Its workers can import the tests' toy steps."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=":")
        patch.setenv("RAY_metrics_report_interval_ms", "500")
        with local_ray(2):
            yield
