import os
import shutil
import subprocess
import sys
from pathlib import Path


def test_ci_turns_every_kind_of_skip_into_a_failure(tmp_path):
    shutil.copy(Path(__file__).with_name("conftest.py"), tmp_path)
    (tmp_path / "test_module.py").write_text("import pytest\npytest.importorskip('absent_module')\n")
    (tmp_path / "test_functions.py").write_text(
        "import pytest\n"
        "def test_called(): pytest.skip('no tool')\n"
        "@pytest.mark.skip\ndef test_marked(): pass\n"
        "@pytest.mark.xfail\ndef test_expected(): assert False\n"
    )
    command = [sys.executable, "-m", "pytest", "-q", "--continue-on-collection-errors"]
    for switch, code, summary in [("", 0, "3 skipped, 1 xfailed"), ("1", 1, "2 failed, 2 errors")]:
        environment = os.environ | {"PHRALIGN_NO_SKIPS": switch, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == code
        assert summary in done.stdout
