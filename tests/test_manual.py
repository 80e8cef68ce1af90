"""The examples of the README and of the Python page run as they stand."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("page", "printed"),
    [("README.md", ["0-0 1-1 2-2 3-3 4-4 5-5 6-6\n", "maire\n"]), ("docs/python.md", ["[(0, 0), (1, 1)]", "'fleur'"])],
)
def test_the_examples_run(page, printed, tmp_path):
    shutil.copytree(ROOT / "jobs", tmp_path / "jobs")
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    output = ""
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL):
        command = ["sh", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        output += subprocess.check_output(command, cwd=tmp_path, env=environment, encoding="utf-8")
    assert all(text in output for text in printed), output


def test_every_link_between_pages_leads_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
