import bz2
import errno
import gzip
import lzma
import os
import stat
import subprocess
import sys
import threading
from pathlib import Path

import fsspec
import pytest

from phralign.errors import InputError, RunError
from phralign.io.files import open_input
from phralign.io.locations import expand, fingerprint, is_url, shown, suffix
from phralign.io.outputs import open_output, output_folder

TEXT = "".join(f"line {number} é\n" for number in range(5000)).encode()
ARCHIVES = [".gz", ".xz", ".bz2", ".zst"]


def read(location):
    with open_input(location) as stream:
        return stream.read()


def write(location, data):
    with open_output(location) as stream:
        stream.write(data)


def write_folder(location, files, fail=False):
    with output_folder(location, "done") as folder:
        for name, text in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)
        if fail:
            raise KeyboardInterrupt


def tree(folder):
    return {path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(params=["path", "file", "memory"])
def place(request, tmp_path):
    return {"path": "", "file": "file://", "memory": "memory://"}[request.param] + str(tmp_path)


def test_names():
    assert [is_url(name) for name in ("s3://b/k", "a/b", "C://x", "-", Path("x"))] == [True, False, False, False, False]
    assert shown("https://me:secret@host/a.tmx.gz?token=secret") == "https://host/a.tmx.gz"
    assert suffix("https://host/A.TMX.gz?x=1") == ".tmx"


def test_local_files_do_not_import_fsspec():
    code = """import sys
from phralign.io import files
from phralign.io import locations
from phralign.io import outputs
locations.fingerprint(sys.executable)
print("fsspec" in sys.modules)"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_patterns_are_sorted_and_existing_names_stay_literal(place):
    for name in ("b.txt", "a.txt", "[ab].txt", "folder.txt/c"):
        write(f"{place}/{name}", name.encode())
    assert [read(file) for file in expand(f"{place}/?.txt")] == [b"a.txt", b"b.txt"]
    assert [read(file) for file in expand(f"{place}/[ab].txt")] == [b"[ab].txt"]
    assert len(expand(f"{place}/*.txt")) == 3
    for missing in ("c.txt", "*.gz"):
        with pytest.raises(InputError, match=r"no (such )?file"):
            expand(f"{place}/{missing}")


def test_a_missing_file_or_a_folder_is_refused(place):
    write(f"{place}/folder/file", b"")
    for name, cause in (("missing", "no such file"), ("folder", "is a folder")):
        with pytest.raises(InputError, match=cause):
            read(f"{place}/{name}")
    with pytest.raises(InputError, match="URL"):
        read("unknown://a/b")


def test_fingerprints_follow_content_not_times(tmp_path):
    file = tmp_path / "a"
    file.write_bytes(b"one")
    names = [file, tmp_path, tmp_path / "*"]
    before, times = list(map(fingerprint, names)), file.stat()
    os.utime(file, (1, 1))
    assert list(map(fingerprint, names)) == before
    file.write_bytes(b"two")
    os.utime(file, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert not set(map(fingerprint, names)) & set(before)
    os.mkfifo(tmp_path / "pipe")
    assert fingerprint("-") is fingerprint(tmp_path / "pipe") is None


def test_a_fingerprint_sees_a_change_anywhere(place):
    write(f"{place}/f/a", b"one")
    before = fingerprint(f"{place}/f")
    assert before == fingerprint(f"{place}/f")
    write(f"{place}/f/a", b"other")
    assert before != fingerprint(f"{place}/f")


@pytest.mark.parametrize("ending", ARCHIVES)
def test_archives_are_reproducible_and_told_by_content(tmp_path, ending):
    write(tmp_path / f"a{ending}", TEXT)
    with open_output(tmp_path / f"b{ending}") as stream:
        stream.writelines(TEXT.splitlines(keepends=True))
    packed = (tmp_path / f"a{ending}").read_bytes()
    assert packed == (tmp_path / f"b{ending}").read_bytes()
    assert len(packed) < len(TEXT)
    if unpack := {".gz": gzip.decompress, ".xz": lzma.decompress, ".bz2": bz2.decompress}.get(ending):
        assert unpack(packed) == TEXT
    (tmp_path / "joined.txt").write_bytes(packed * 2)
    assert read(tmp_path / "joined.txt") == TEXT * 2


@pytest.mark.parametrize("ending", ARCHIVES)
def test_damaged_archives_are_refused(tmp_path, ending):
    file = tmp_path / f"a{ending}"
    write(file, TEXT)
    packed = file.read_bytes()
    flipped = packed[:200] + bytes([packed[200] ^ 1]) + packed[201:]
    for damaged in (packed[:12], packed[: len(packed) // 2], packed[:-1], packed + packed[:40], flipped):
        if damaged is flipped and ending == ".zst":
            continue  # Its checksum is optional.
        file.write_bytes(damaged)
        with pytest.raises(InputError, match="cut short or damaged"):
            read(file)


def test_plain_text_may_look_like_an_archive(tmp_path):
    (tmp_path / "a.gz").write_bytes(b"BZh9 is a name\n")
    assert read(tmp_path / "a.gz") == b"BZh9 is a name\n"


def test_pipes_are_read_and_written_in_place(tmp_path):
    pipe = tmp_path / "pipe.gz"
    os.mkfifo(pipe)
    writer = threading.Thread(target=write, args=(pipe, TEXT))
    writer.start()
    assert read(pipe) == TEXT
    writer.join()
    assert pipe.is_fifo()
    out, into = os.pipe()
    write(f"/dev/fd/{into}", b"text")
    os.close(into)
    assert read(f"/dev/fd/{out}") == b"text"
    os.close(out)


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing(place):
    def fail(name):
        with open_output(f"{place}/{name}") as stream:
            stream.write(b"new")
            raise ZeroDivisionError

    write(f"{place}/out.gz", b"old")
    for name in ("out.gz", "new/folder/out"):
        with pytest.raises(ZeroDivisionError):
            fail(name)
    assert read(f"{place}/out.gz") == b"old"
    system, path = fsspec.core.url_to_fs(place)
    assert system.find(path) == [f"{path}/out.gz"]


def test_links_modes_and_devices_survive(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(0o600)
    link.symlink_to(real)
    write(link, b"new")
    assert (link.is_symlink(), real.read_bytes(), stat.S_IMODE(real.stat().st_mode)) == (True, b"new", 0o600)
    write(os.devnull, b"gone")
    assert Path(os.devnull).is_char_device()


@pytest.mark.parametrize("size", [1, 1 << 20])
def test_a_full_disk_is_a_run_error(size):
    with pytest.raises(RunError, match="no room"):
        write("/dev/full", b"x" * size)


def test_a_full_disk_in_a_folder_is_a_run_error(tmp_path):
    with pytest.raises(RunError, match="no room"), output_folder(tmp_path / "model", "done"):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert not list(tmp_path.iterdir())


def test_a_wrong_destination_is_refused_before_the_work(tmp_path):
    (tmp_path / "file").touch()
    for opened in (
        open_output(tmp_path),
        open_output(tmp_path / "file" / "out"),
        output_folder(tmp_path / "file", "done"),
        output_folder(tmp_path / "file" / "out", "done"),
        output_folder("-", "done"),
    ):
        with pytest.raises(InputError), opened:
            pytest.fail("the work began")


def test_a_folder_replaces_only_its_own_files(place):
    write(f"{place}/out/notes", b"mine")
    write_folder(f"{place}/out", {"done": "1", "part/a": "1"})
    write_folder(f"{place}/out", {"done": "2", "part/a": "2"})
    with pytest.raises(KeyboardInterrupt):
        write_folder(f"{place}/out", {"done": "3", "part/a": "3"}, fail=True)
    system, path = fsspec.core.url_to_fs(f"{place}/out")
    files = {name.removeprefix(path): system.cat_file(name) for name in system.find(path)}
    assert files == {"/notes": b"mine", "/done": b"2", "/part/a": b"2"}


def test_a_new_folder_appears_only_when_whole(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        write_folder(tmp_path / "a" / "model", {"done": "1"}, fail=True)
    assert not list(tmp_path.iterdir())
    write_folder(tmp_path / "a" / "model", {"done": "1"})
    assert tree(tmp_path) == {"a/model/done": "1"}


@pytest.mark.parametrize("failing", range(4))
def test_an_interrupted_replacement_is_undone(tmp_path, monkeypatch, failing):
    write_folder(tmp_path, {"a": "old", "done": "old"})
    calls, replace = iter(range(100)), Path.replace

    def interrupted(old, new):
        replace(old, new)
        if next(calls) == failing:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_folder(tmp_path, {"a": "new", "done": "new"})
    assert tree(tmp_path) == {"a": "old", "done": "old"}
