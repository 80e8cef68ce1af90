"""What 0.1.0 documented for other packages, by its import paths, and the types that its work folders name."""

import dataclasses
import json
import subprocess
import sys
import zlib
from pathlib import Path

import msgpack
import pytest
from phralign.engine.store import Piece
from phralign.words.registry import ALIGNERS

import phralign
from phralign.engine.driver import Engine, open_engine
from phralign.engine.em import Iteration, run_em
from tests.release.third_party import Dice, Roll, Steep, Tally, roll

STORED_TYPES = json.loads(Path(__file__).with_name("surface.json").read_text())["stored types"]
PAIRS = [("red house", "maison rouge"), ("red car", "voiture rouge"), ("old house", "vieille maison")]
LINKS = ["0-1 1-0", "0-1 1-0", "0-0 1-1"]


def test_an_aligner_from_an_entry_point_trains_saves_and_aligns(cli, tmp_path, monkeypatch):
    (package := tmp_path / "dice-1.0.dist-info").mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: dice\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text("[phralign.aligners]\ndice = tests.release.third_party:Dice\n")
    (corpus := tmp_path / "corpus.txt").write_text("".join(f"{source} ||| {target}\n" for source, target in PAIRS))
    monkeypatch.syspath_prepend(tmp_path)
    assert cli("train", corpus, "--aligner", "dice", "-o", tmp_path / "model", "--work-dir", tmp_path / "w").code == 0
    assert cli("align", corpus, "-m", tmp_path / "model").out.splitlines() == LINKS
    assert phralign.load(tmp_path / "model").translations("red", 1) == [("rouge", 1.0)]


def test_aligners_can_be_added_to_the_registry(monkeypatch):
    assert {"hmm", "diagonal", "model1"} <= set(ALIGNERS)
    monkeypatch.setitem(ALIGNERS, "dice", Dice)
    monkeypatch.setitem(ALIGNERS, "steep", Steep)
    assert list(map(str, phralign.align(PAIRS, aligner="dice"))) == LINKS
    assert list(map(str, phralign.align([("a b", "x y")], aligner="steep"))) == ["0-0 1-1"]


def test_another_em_runs_on_the_engine_and_resumes(tmp_path):
    for work in (roll, None):  # The second run has no work to call, so it must find every result.
        with open_engine(phralign.Resources(work_dir=tmp_path), lambda: {"command": "dice"}) as engine:
            assert isinstance(engine, Engine)
            rolls = list(engine.map("roll", work, range(5)))
            assert engine.store.load(rolls[3]) == Roll(1, 3)
            table = run_em(engine, [Iteration(f"iteration {number}", Tally(), rolls) for number in (1, 2)])
            assert engine.store.load(table.pieces[0]).values.tolist() == [12, 8]
            assert table.log_likelihood == -5


@pytest.fixture(scope="module")
def work_folder(tmp_path_factory):
    """Holds a value of each stored type, packed as 0.1.0 packed it, whose fields count from 0."""
    folder = tmp_path_factory.mktemp("types")
    with open_engine(phralign.Resources(work_dir=folder), dict):
        for number, (tag, fields) in enumerate(STORED_TYPES.items()):
            body = msgpack.packb({"\0type": tag, **{field: place for place, field in enumerate(fields)}})
            (folder / str(number)).write_bytes(body + zlib.crc32(body).to_bytes(4, "big"))
    return folder


def test_every_stored_type_is_unpacked_with_its_fields_in_order(work_folder):
    with open_engine(phralign.Resources(work_dir=work_folder), dict) as engine:
        for number, (tag, fields) in enumerate(STORED_TYPES.items()):
            value = engine.store.load(Piece(str(number)))
            values = dataclasses.astuple(value) if dataclasses.is_dataclass(value) else tuple(value)
            assert values[: len(fields)] == tuple(range(len(fields))), tag


def test_a_fresh_process_finds_every_stored_type(work_folder):
    program = (
        "import sys, phralign\n"
        "from phralign.engine.driver import open_engine; from phralign.engine.store import Piece\n"
        "with open_engine(phralign.Resources(work_dir=sys.argv[1]), dict) as engine:\n"
        f"    print(len([engine.store.load(Piece(str(number))) for number in range({len(STORED_TYPES)})]))"
    )
    done = subprocess.run([sys.executable, "-c", program, work_folder], capture_output=True, text=True)
    assert done.stdout.strip() == str(len(STORED_TYPES)), done.stderr
