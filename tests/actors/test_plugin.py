"""The phrase aligner of docs/architecture.md, installed as another package."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_manuals_phrase_aligner_runs_in_process_and_on_ray(tmp_path):
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    group, entry = re.search(r'entry-points\."(.*)"]\n +(.*)', page).groups()
    (tmp_path / "my_package.py").write_text(
        re.search(r"### A phrase aligner.*?```python\n(.*?)```", page, re.DOTALL)[1]
    )
    (package := tmp_path / "my_package-1.0.dist-info").mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: my_package\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text(f"[{group}]\n{entry.replace(chr(34), '')}\n")
    line = [sys.executable, "-m", "phralign", "phrases", ROOT / "jobs/sample/town.en-fr.txt", "--aligner", "likeliest"]
    here, on_ray = (
        subprocess.check_output([*line, *more], env={**os.environ, "PYTHONPATH": str(tmp_path)})
        for more in ([], ["--ray", "local"])
    )
    assert here == on_ray
    found = {(p["source_text"], p["target_text"]) for line in here.splitlines() for p in json.loads(line)["pairs"]}
    assert ("airport", "aéroport") in found
