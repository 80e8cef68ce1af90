"""A folder that cannot be listed is an error, never an empty folder."""

import errno
import glob
import os

import pytest
import s3fs

from phralign.errors import PhralignError
from phralign.formats.documents.collection import members
from phralign.io.locations import expand, fingerprint
from phralign.io.outages import patient
from tests.engine.s3 import serving

FILES = ["top.txt", "a/1.txt", "a/.2.txt", "b/1.txt", "b/deep/3.txt", "b/deep/4.gz", ".c/5.txt"]
PATTERNS = ["*/*.txt", "**/*.txt", "**", "?/1.txt", "[ab]/deep/*", "b*/**/*.gz", "*/**"]


@pytest.fixture
def tree(tmp_path):
    for name in FILES:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("a ||| b\n")
    return tmp_path


@pytest.mark.parametrize("pattern", [*PATTERNS, "*", ".*/*", "a/.*", "a/../b/*", "./*.txt"])
def test_a_local_pattern_matches_what_glob_does(tree, pattern, monkeypatch):
    monkeypatch.chdir(tree)
    for name in (pattern, f"{tree}/{pattern}"):
        assert expand(name) == sorted(filter(os.path.isfile, glob.glob(name, recursive=True)))


def test_an_unreadable_local_folder_is_named(tree, monkeypatch):
    scandir = os.scandir

    def refusing(path):
        if os.path.basename(os.path.normpath(path)) in ("b", ".c"):
            raise PermissionError(errno.EACCES, "Permission denied", os.fspath(path))
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refusing)
    for read, location in (expand, tree / "*/*.txt"), (expand, tree / "**"), (members, tree), (fingerprint, tree):
        with pytest.raises(PhralignError, match=r"/b/?: reading is not permitted"):
            read(location)
    assert expand(tree / "a*/*.txt") == [f"{tree}/a/1.txt"]


def test_a_failed_listing_on_s3_is_named(monkeypatch):
    with serving() as s3:
        for name in FILES:
            s3.pipe(f"bucket/c/{name}", b"a ||| b\n")
        s3.call_s3("put_object", Bucket="bucket", Key="c/a/")
        for pattern in PATTERNS:
            files = [f"s3://{name}" for name in s3.glob(f"bucket/c/{pattern}") if name.endswith((".txt", ".gz"))]
            assert expand(f"s3://bucket/c/{pattern}") == files
        assert [member.name for member in members("s3://bucket/c")] == sorted(FILES[:2] + FILES[3:6])
        call = s3fs.S3FileSystem._call_s3
        for error in PermissionError("Access Denied"), OSError(errno.EBUSY, "Slow down"), FileNotFoundError():

            async def failing(system, method, *arguments, error=error, **named):
                if named.get("Prefix") == "c/b/":
                    raise error
                return await call(system, method, *arguments, **named)

            monkeypatch.setattr(s3fs.S3FileSystem, "_call_s3", failing)
            for read, name in (expand, "c/*/*.txt"), (expand, "c/**"), (members, "c"), (fingerprint, "c"):
                with pytest.raises(PhralignError, match="s3://bucket/c/b/: "), patient(0):
                    read(f"s3://bucket/{name}")


def test_linked_folders_are_read_once(tmp_path):
    for name in ("c/real/a", "outside/deep/b"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text("text")
    links = {"c/alias": "c/real", "c/linked": "outside", "c/twice": "outside", "c/up": "", "outside/back": "c"}
    for link, folder in links.items():
        (tmp_path / link).symlink_to(tmp_path / folder)
    assert [member.name for member in members(tmp_path / "c")] == ["linked/deep/b", "real/a"]
