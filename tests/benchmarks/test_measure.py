import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.markdown import table
from benchmarks.measure import measure

HOLD = "import sys; data = b'x' * 100_000_000; print(flush=True); sys.stdin.read()"
TWO_CHILDREN = f"""
import subprocess, sys, time
children = [subprocess.Popen([sys.executable, "-c", {HOLD!r}], stdin=-1, stdout=-1) for _ in range(2)]
[child.stdout.readline() for child in children]
time.sleep(1)
[child.communicate() for child in children]
"""


@pytest.mark.parametrize(
    ("code", "megabytes"), [("data = b'x' * 100_000_000", 100), (TWO_CHILDREN, 200)], ids=["one", "tree"]
)
def test_peak_memory_covers_the_process_tree(code, megabytes):
    # A child's peak starts from its parent's, so the measuring is done from a small process, as in a benchmark.
    script = (
        "import sys, benchmarks.measure as m; m.SAMPLE_SECONDS, m.REST = 0.02, 0; "
        "print(m.measure(sys.executable, '-c', sys.argv[1]).megabytes)"
    )
    peak = float(subprocess.check_output([sys.executable, "-c", script, code], cwd=Path(__file__).parents[2]))
    assert megabytes < peak < megabytes + 60


def test_output_is_kept_and_a_failure_is_never_a_figure():
    assert measure(sys.executable, "-c", "print('links')").output == "links\n"
    with pytest.raises(RuntimeError, match="exited 1:\nbroken"):
        measure(sys.executable, "-c", "raise SystemExit('broken')")


def test_table():
    assert table(["set", "pairs", "AER"], [["a|b", 10_000, 6.14], ["mean", None, 7.0]]).splitlines() == [
        "| set | pairs | AER |",
        "| --- | ---: | ---: |",
        "| a\\|b | 10,000 | 6.1 |",
        "| mean | – | 7.0 |",
    ]
