import shlex


def test_each_small_file_of_the_shared_folder_gives_its_expected_text(shared, cli):
    folders = sorted(path.parent for path in (shared / "data" / "faults").glob("*/expected.txt"))
    assert folders
    for folder in folders:
        flags = shlex.split(file.read_text()) if (file := folder / "flags.txt").exists() else []
        code, out, err = cli("convert", *sorted(folder.glob("input*")), "--to", "corpus", *flags)
        expected = (folder / "expected.txt").read_text("utf-8")
        assert code == 0, err
        assert list(map(str.split, out.splitlines())) == list(map(str.split, expected.splitlines())), folder.name
