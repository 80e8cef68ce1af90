import os

import pytest

from phralign.engine.runtime import cores


def v1(folder, quota):
    return {f"cpu/{folder}cpu.cfs_quota_us": f"{quota}\n", f"cpu/{folder}cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        (None, {}, 64),
        ("0::/", {"cpu.max": "max 100000\n"}, 64),
        ("0::/", {"cpu.max": "150000 50000\n"}, 3),
        ("0::/", {"cpu.max": "10000 100000\n"}, 1),
        ("0::/", {"cpu.max": "12800000 100000\n"}, 64),
        ("0::/pod/a:b", {"pod/cpu.max": "250000 100000\n", "pod/a:b/cpu.max": "800000 100000\n"}, 3),
        ("0::/mine", {"other/cpu.max": "100000 100000\n"}, 64),
        ("2:cpu,cpuacct:/\n0::/", v1("", -1), 64),
        ("3:cpuset:/other\n2:cpu,cpuacct:/job\n0::/", v1("", -1) | v1("job/", 400000) | v1("other/", 100000), 4),
        ("2:cpu,cpuacct:/docker/mounted-as-the-root", v1("", 200000), 2),
    ],
)
def test_cores_are_counted_by_the_cpu_quota(groups, files, expected, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": f"{groups}\n"} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores(tmp_path) == expected
