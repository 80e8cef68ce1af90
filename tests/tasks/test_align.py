"""`train` and `align`, with the faults that users of other aligners reported."""

import json
import lzma
import math
import select
import shutil
import subprocess
import sys
from itertools import islice
from pathlib import Path

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phralign
from phralign.engine.driver import open_engine
from phralign.formats.model import read_model, write_model
from phralign.ingest import corpus as ingest
from phralign.words.hmm import HmmScorer
from phralign.words.trained import Settings
from phralign.words.training import train_model

SAMPLE = Path(__file__).parents[2] / "jobs/sample/town.en-fr.txt"
PAIRS = [tuple(line.split(" ||| ")) for line in SAMPLE.read_text(encoding="utf-8").splitlines()]
TRUE_PAIR = "The mayor has approved the project .", "Le maire a approuvé le projet ."


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved") / "model"
    phralign.train(SAMPLE, folder)
    return folder


@pytest.fixture(scope="module")
def model(saved):
    return phralign.load(saved)


def head(shared, name, lines):
    with lzma.open(shared / "data/words" / name / "corpus.txt.xz", "rt", encoding="utf-8", newline="\n") as file:
        return [tuple(line.split(" ||| ")) for line in islice(file, lines)]


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_an_empty_side_keeps_its_line_and_is_named(cli, tmp_path):
    (tmp_path / "text").write_text("a b ||| x y\n ||| z\na ||| x\n")
    result = cli("align", tmp_path / "text")
    assert result.out == "0-0 1-1\n\n0-0\n"
    assert "1 pair has an empty side" in result.err
    assert "line 2" in result.err
    phralign.train(tmp_path / "text", tmp_path / "model")
    assert all(np.isfinite(np.load(file)).all() for file in (tmp_path / "model").glob("*.npy"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "text"),
        (b"", "no sentence pair"),
        (b"a ||| x\nb \xff ||| y\n", "line 2"),
        (b"a ||| x\na b x\n", "line 2"),
    ],
)
@pytest.mark.parametrize("command", ["align", "train"])
def test_bad_input_gives_one_message_and_no_output(command, content, message, cli, tmp_path):
    if content is not None:
        (tmp_path / "text").write_bytes(content)
    result = cli(command, tmp_path / "text", "-o", tmp_path / "out")
    assert result.code == 2
    assert message in result.err
    assert {path.name for path in tmp_path.iterdir()} <= {"text"}


def test_every_way_to_give_a_corpus_gives_the_same_links(cli, tmp_path):
    expected = cli("align", SAMPLE).out
    (tmp_path / "untidy").write_bytes(SAMPLE.read_bytes().replace(b" ", b"  ").replace(b"\n", b"\r\n"))
    for side, name in enumerate(["en", "fr"]):
        (tmp_path / name).write_text("".join(pair[side] + "\n" for pair in PAIRS), encoding="utf-8")
    for number in range(3):
        part = PAIRS[110 * number : 110 * (number + 1)]
        (tmp_path / f"part{number}").write_text("".join(f"{s}\t{t}\n" for s, t in part), encoding="utf-8")
    for corpus in (["untidy"], ["en", "fr"], ["part*"]):
        assert cli("align", *(tmp_path / name for name in corpus)).out == expected
    assert "".join(f"{found}\n" for found in phralign.align(iter(PAIRS))) == expected


def test_a_pair_past_the_limit_is_blank_and_one_at_the_limit_is_aligned(cli, saved, tmp_path):
    lines = [" ||| ".join([" ".join(f"{k}." for k in range(length))] * 2) for length in (2, 1100, 1024, 2)]
    (tmp_path / "text").write_text("\n".join(lines))
    result = cli("align", tmp_path / "text", "-m", saved)
    assert [len(line.split()) for line in result.out.splitlines()] == [2, 0, 1024, 2]
    assert "1 pair has over 1,024 tokens" in result.err


@pytest.mark.parametrize("options", [[], ["--direction", "reverse"], ["--format", "jsonl"]])
def test_a_saved_model_gives_the_bytes_of_aligning_in_one_go(options, cli, saved):
    expected = cli("align", SAMPLE, *options).out
    assert cli("align", SAMPLE, "-m", saved, *options).out == expected
    assert cli("align", "-", "-m", saved, *options, stdin=SAMPLE.read_bytes()).out == expected


def test_one_pair_on_open_standard_input_is_answered(saved, model):
    command = [sys.executable, "-m", "phralign", "align", "-", "-m", saved, "--quiet"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(" ||| ".join(TRUE_PAIR).encode() + b"\n")
        process.stdin.flush()
        assert select.select([process.stdout], [], [], 200)[0]
        assert process.stdout.readline().decode() == f"{model.align(*TRUE_PAIR)}\n"


def test_a_loaded_model_never_reads_its_folder_again(saved, tmp_path):
    model = phralign.load(shutil.copytree(saved, tmp_path / "copy"))
    shutil.rmtree(tmp_path / "copy")
    assert {str(model.align(*TRUE_PAIR)) for _ in range(100)} == {"0-0 1-1 2-2 3-3 4-4 5-5 6-6"}


def test_one_pair_gets_the_same_result_as_in_a_batch(model):
    assert [model.align(*pair) for pair in PAIRS[:30]] == list(model.align_many(PAIRS))[:30]


odd_text = st.lists(st.sampled_from(["the", "Le", "mayor", "maire", *" \t\r\n\xa0\u2000e\u0301éßΣ語."]), max_size=12)


@given(source=odd_text.map("".join), target=odd_text.map("".join))
def test_one_pair_of_odd_text_gets_the_same_result_as_in_a_batch(model, source, target):
    assert [model.align(source, target)] == list(model.align_many([(source, target)]))


@pytest.mark.parametrize(("workers", "shards"), [(1, 1), (2, 3), (5, 1)])
def test_workers_shards_and_blocks_change_no_byte(workers, shards, cli, saved, tmp_path, monkeypatch):
    expected = cli("align", SAMPLE, "--format", "jsonl").out
    monkeypatch.setattr(ingest, "BLOCK_BYTES", 600)
    flags = "--workers", workers, "--shards", shards
    assert cli("train", SAMPLE, "-o", tmp_path / "model", *flags).code == 0
    assert files_in(tmp_path / "model") == files_in(saved)
    assert cli("align", SAMPLE, "--format", "jsonl", *flags).out == expected


def test_a_long_run_of_short_pairs_leaves_nothing_behind_for_the_next(monkeypatch):
    corpus = [*PAIRS[:50], *((f"w{k}", f"la v{k}") for k in range(1500)), *PAIRS[50:]]
    whole = phralign.align(corpus)
    monkeypatch.setattr(ingest, "BLOCK_BYTES", 2000)
    assert phralign.align(corpus) == whole


def test_a_corpus_with_nothing_to_align_makes_no_model(tmp_path):
    with pytest.raises(phralign.InputError, match="no pair here can be aligned"):
        phralign.train([("a", ""), ("", "")], tmp_path / "model")
    assert not list(tmp_path.iterdir())


def test_a_model_names_the_pairs_that_it_skips(model, caplog):
    assert [bool(found.links) for found in model.align_many([TRUE_PAIR, ("", "z")])] == [True, False]
    assert "line 2" in caplog.text


def trained(pairs, **options):
    with open_engine(phralign.Resources(), dict) as engine:
        blocks = ingest.ingest(engine, pairs, phralign.Reading(), False)
        staged = train_model(engine, blocks, Settings.of("hmm", False, **options))
        return staged.checkpoint, staged.fetch(engine)


def test_samples_do_not_depend_on_the_blocks(monkeypatch):
    stages = (("start", 40), ("model1", 100), ("hmm", None))
    whole = trained(PAIRS, stages=stages)[1].table.shards[0]
    monkeypatch.setattr(ingest, "BLOCK_BYTES", 900)
    assert all(map(np.array_equal, trained(PAIRS, stages=stages)[1].table.shards[0], whole))


@pytest.mark.skipif(sys.platform != "linux", reason="reads its peak memory from /proc")
def test_repeating_the_corpus_grows_neither_the_table_nor_the_memory(saved, tmp_path):
    once, tenfold = (trained(PAIRS * times, stages=(("start", None),))[0] for times in (1, 10))
    assert once.counted == tenfold.counted
    program = """import sys, phralign
from phralign.phrases.spotting import training as study
study.MOST_TOKENS = 200_000  # Spotting's sample grows up to this, and both corpora are past it.
phralign.train(sys.argv[1], resources=phralign.Resources(workers=1))
print(open("/proc/self/status").read())"""
    peaks = []
    for times in (80, 800):
        (tmp_path / "text").write_bytes(SAMPLE.read_bytes() * times)
        status = subprocess.check_output([sys.executable, "-c", program, tmp_path / "text"], text=True)
        peaks.append(int(status.partition("VmHWM:")[2].split()[0]))
    assert peaks[1] < 1.3 * peaks[0]


def test_a_block_that_raises_names_its_step_and_leaves_no_model(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(HmmScorer, "expect", lambda *_: 1 / 0)
    result = cli("train", SAMPLE, "-o", tmp_path / "model")
    assert result.code == 1
    assert "iteration 1" in result.err
    assert "lines 1 to 302" in result.err
    assert not list(tmp_path.iterdir())


def test_translations_sum_to_at_most_one_in_both_directions(model):
    assert model.translations("Mayor")[0].word == "maire"
    assert model.translations("maire", reverse=True)[0].word == "mayor"
    assert model.translations("zebra") == []
    for side in (0, 1):
        for word in {word for pair in PAIRS[:20] for word in pair[side].split()}:
            assert sum(found.probability for found in model.translations(word, 9999, reverse=side == 1)) < 1.0001


def test_both_directions_print_the_source_first(model):
    forward, reverse = (model.align("budget .", "Voici le budget .", direction=d).links for d in ("forward", "reverse"))
    assert reverse == [(0, 2), (1, 3)]
    assert set(reverse) <= set(forward)
    assert len({j for _, j in forward}) == len(forward)


def test_a_true_pair_outscores_a_mismatched_one(model, cli, saved):
    true, mismatched = model.align(*TRUE_PAIR), model.align(TRUE_PAIR[0], PAIRS[200][1])
    assert true.score > mismatched.score
    assert model.align("", "x").score == -math.inf
    records = [json.loads(line) for line in cli("align", SAMPLE, "-m", saved, "--format", "jsonl").out.splitlines()]
    assert [record["id"] for record in records] == [str(k + 1) for k in range(len(PAIRS))]
    assert all(0 <= score <= 1 for record in records for score in record["link_scores"])


def test_a_dictionary_settles_a_doubt(tmp_path):
    (tmp_path / "words").write_text("cat\tneko\n")
    corpus = [("cat dog", "inu neko")]
    assert (0, 1) not in phralign.align(corpus)[0].links
    assert (0, 1) in phralign.align(corpus, dictionary=tmp_path / "words")[0].links


def test_a_model_remembers_that_its_text_is_raw(tmp_path):
    phralign.train([("Yes, sir.", "Oui, monsieur.")], tokenize=True).save(tmp_path / "model")
    assert phralign.load(tmp_path / "model").align("Yes, sir.", "Oui!").target == ["Oui", "!"]
    assert phralign.load(tmp_path / "model").align(["sir,"], ["Oui!"]).target == ["Oui!"]


@pytest.mark.parametrize("name", ["table.values.npy", "source.forms0.npy", "model.msgpack"])
@pytest.mark.parametrize(
    "harm", [lambda data: data[:-9], lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:], lambda data: b""]
)
def test_a_damaged_model_is_named(name, harm, saved, tmp_path):
    copy = shutil.copytree(saved, tmp_path / "copy")
    (copy / name).write_bytes(harm((copy / name).read_bytes()))
    with pytest.raises(phralign.InputError, match=f"{name}.*damaged"):
        phralign.load(copy)


def test_a_newer_model_and_a_missing_one_are_refused(tmp_path):
    with pytest.raises(phralign.InputError, match="no model here"):
        phralign.load(tmp_path)
    (tmp_path / "model.msgpack").write_bytes(msgpack.packb({"format": 99, "library": "9.0"}))
    with pytest.raises(phralign.InputError, match="Upgrade"):
        phralign.load(tmp_path)


@pytest.fixture(scope="module")
def real_model(shared):
    return phralign.train(head(shared, "hansards-en-fr", 10_000))


def test_unseen_words_are_placed_by_their_spelling(real_model):
    found = real_model.align("the minister visits Zagreb and Okinawa .", "le ministre visite Okinawa et Zagreb .")
    assert {(3, 5), (5, 3)} <= set(found.links)


def test_an_unrelated_clause_stays_unlinked(real_model):
    source = "the government must reduce taxes for families"
    found = real_model.align(
        f"{source} while yellow birds sing near old bridges", "le gouvernement doit réduire les impôts des familles"
    )
    assert len(found.links) >= 5
    assert max(i for i, _ in found.links) < len(source.split())


@pytest.mark.parametrize(("name", "target"), [("xlwa-en-es", 19.0), ("xlwa-en-hu", 34.5), ("rwth-de-en", 23.5)])
def test_the_error_rate_stays_under_its_target(name, target, shared, tmp_path):
    folder = shared / "data/words" / name
    phralign.align(folder / "corpus.txt.xz", tmp_path / "links")
    assert phralign.score(folder / "gold.links", tmp_path / "links")["aer"] < target


def test_a_model_that_lacks_an_array_is_refused(cli, saved, tmp_path):
    settings, arrays, _ = read_model(saved)
    del arrays["source.endings"]
    write_model(tmp_path, settings, arrays)
    result = cli("align", SAMPLE, "-m", tmp_path)
    assert (result.code, "lacks the array 'source.endings'" in result.err) == (2, True)
