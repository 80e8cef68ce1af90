import shutil
import subprocess
import sys
from pathlib import Path


def test_the_demo_finds_good_phrases_and_a_second_run_skips_every_step(cli, tmp_path):
    jobs = shutil.copytree(Path(__file__).parents[1] / "jobs", tmp_path / "jobs")
    first = cli("run", jobs / "demo.yaml", "--work-dir", tmp_path / "work")
    assert first.code == 0, first.err
    table = tmp_path / "out/demo/table/phrase-table.gz"
    shown = subprocess.check_output([sys.executable, jobs / "best_phrases.py", table], encoding="utf-8")
    assert "credit card carte de crédit" in " ".join(shown.split())
    assert "city council conseil municipal" in " ".join(shown.split())
    assert cli("run", jobs / "demo.yaml").err.count("skipped") == first.err.count("Step ")
    # The work folders still hold the finished runs, and resuming from them must give the same table.
    before = table.read_bytes()
    shutil.rmtree(tmp_path / "out")
    assert cli("run", jobs / "demo.yaml", "--work-dir", tmp_path / "work").code == 0
    assert table.read_bytes() == before
