import gzip

import pytest

from phralign import InputError, Resources
from phralign.engine import output
from phralign.engine.driver import open_engine


def write(pattern, count, work_dir=None, shares_disk=True):
    with open_engine(Resources(work_dir=work_dir), dict) as engine:
        engine.shares_disk = shares_disk
        output.write_parts(engine, list(engine.map("text", lambda k, _: b"%d\n" % k, range(count))), pattern)


@pytest.mark.parametrize("shares_disk", [True, False])
def test_the_files_hold_the_results_in_order_and_a_resume_writes_them_anew(shares_disk, tmp_path):
    for folder in ("a", "b"):
        write(tmp_path / folder / "part-*.gz", 130, tmp_path / "work", shares_disk)
        files = sorted((tmp_path / folder).iterdir())
        marker = files.pop(0)
        assert marker.name == "_SUCCESS"
        assert marker.read_text().split() == [file.name for file in files] == [f"part-00000{k}.gz" for k in range(3)]
        assert b"".join(gzip.decompress(file.read_bytes()) for file in files).split() == [b"%d" % k for k in range(130)]


def test_a_longer_runs_last_file_is_not_left_to_pass_for_this_ones(tmp_path):
    write(tmp_path / "*.links", 65)
    with pytest.raises(InputError, match=r"000001\.links: this file matches"):
        write(tmp_path / "*.links", 2)
    assert len((tmp_path / "000000.links").read_text().split()) == 64


def test_only_a_star_in_the_file_name_makes_a_pattern():
    assert [output.is_pattern(name) for name in ("s3://b/*.links", "a*b/c", "**", "-", None)] == [True] + [False] * 4
