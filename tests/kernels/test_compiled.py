import os
import subprocess
import sys

from phralign.kernels.numba_internals import inline_options

KERNELS = """
from phralign.kernels.compiled import kernel

@kernel
def double(x):
    return 2 * x

@kernel
def half(x):
    return x / 2

print(double(2), half(1))
"""


def test_kernels_run_where_nothing_can_be_cached(tmp_path):
    """A file in place of each cache folder stops even root."""
    (tmp_path / "kernels.py").write_text(KERNELS)
    (blocker := tmp_path / "__pycache__").touch()
    environment = os.environ | dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocker))
    run = subprocess.run([sys.executable, tmp_path / "kernels.py"], env=environment, capture_output=True, text=True)
    assert run.stdout == "4 0.5\n"
    assert run.stderr.count("NUMBA_CACHE_DIR") == 1


def test_a_changed_callee_in_another_file_is_compiled_anew(tmp_path):
    head = "from phralign.kernels.compiled import inline, kernel\n"
    (tmp_path / "caller.py").write_text(f"{head}from callee import f\n@kernel\ndef g(): return f()\nprint(g())")
    for value in ("1", "22"):
        (tmp_path / "callee.py").write_text(f"{head}@inline\ndef f(): return {value}")
        assert subprocess.check_output([sys.executable, tmp_path / "caller.py"], text=True) == f"{value}\n"


def test_cached_kernels_load_without_the_compiler(tmp_path):
    """The last call has new types, so the compiler must still be able to start after a load."""
    report = "import json, sys\nprint('numba.np.arraymath' in sys.modules)\n"
    (tmp_path / "kernels.py").write_text(f"{KERNELS}{report}print(double(json.loads(sys.argv[1])))")
    runs = [subprocess.check_output([sys.executable, tmp_path / "kernels.py", x], text=True) for x in ("3", "1.5")]
    assert runs == ["4 0.5\nTrue\n6\n", "4 0.5\nFalse\n3.0\n"]


def test_kernels_are_still_cached_where_numbas_private_names_are_gone(tmp_path):
    rename = """
from numba.core.caching import Cache
load = Cache._load_overload
del Cache._load_overload
Cache.load_overload = lambda self, signature, context: context.refresh() or load(self, signature, context)
"""
    (tmp_path / "kernels.py").write_text(f"{rename}{KERNELS}print(len(double.stats.cache_hits))")
    runs = [subprocess.check_output([sys.executable, tmp_path / "kernels.py"], text=True) for _ in range(2)]
    assert runs == ["4 0.5\n0\n", "4 0.5\n1\n"]


def test_only_the_private_options_that_numba_knows_are_passed(monkeypatch):
    assert set(inline_options()) == {"no_cpython_wrapper", "no_cfunc_wrapper", "_nrt"}
    monkeypatch.setattr("numba.core.cpu.CPUTargetOptions", type("Options", (), {"_nrt": None}))
    assert inline_options() == {"_nrt": False}
    monkeypatch.delattr("numba.core.cpu.CPUTargetOptions")
    assert inline_options() == {}
