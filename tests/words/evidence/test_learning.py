import json
import random
import re
import shutil
from itertools import combinations

import lightgbm
import numpy as np
import pytest

import phralign
from benchmarks.chaos import contents
from phralign import InputError, Resources
from phralign.corpus.block import Block, Sentences
from phralign.ingest import corpus as ingest
from phralign.phrases.aligner import posteriors_of
from phralign.tasks.model import open_model
from phralign.words.evidence import forest
from phralign.words.evidence.encoder import Encoder
from phralign.words.pairs import Cells
from tests.toy_language import toy_pairs, word
from tests.words.evidence.tiny_encoder import write_encoder


@pytest.fixture(autouse=True)
def _few_trees(monkeypatch):
    monkeypatch.setattr(forest, "_TREES", 25)
    monkeypatch.setitem(forest._GROWING, "learning_rate", 0.4)


@pytest.fixture(scope="module")
def encoder(tmp_path_factory):
    write_encoder(folder := tmp_path_factory.mktemp("encoder"))
    return folder


def shuffled_pairs(count, seed=0):
    """Rare words in any order, which a table cannot learn, and their true links."""
    chance, pairs, links = random.Random(seed), [], []
    for _ in range(count):
        middles, order = chance.sample(list(combinations("123456789", 3)), 6), chance.sample(range(6), 6)
        numbers = [f"0{''.join(chance.sample(middle, 3))}00" for middle in middles]  # No prefix or ending helps.
        pairs.append(
            (" ".join(word(n, "source") for n in numbers), " ".join(word(numbers[i], "target") for i in order))
        )
        links.append({(i, j) for j, i in enumerate(order)})
    return pairs, links


def error_rate(alignments, links):
    rows = [(set(found.links), true) for found, true in zip(alignments, links, strict=True)]
    return 1 - 2 * sum(len(a & b) for a, b in rows) / sum(len(a) + len(b) for a, b in rows)


def written(pairs):
    return "".join(f"{source} ||| {target}\n" for source, target in pairs)


def spelt(links):
    return "".join(" ".join(f"{i}-{j}" for i, j in sorted(line)) + "\n" for line in links)


PAIRS, LINKS = shuffled_pairs(30)
PLAIN = toy_pairs(120)
DIAGONAL = [{(i, i) for i in range(len(source.split()))} for source, _ in PLAIN]
NO_DOTS = [line - {max(line)} for line in DIAGONAL]
"""A convention: full stops are not linked."""


def test_factors_multiply_the_emissions():
    model = open_model(phralign.train(PLAIN, spotting=False))
    pairs = model.encode(Block(*(Sentences.of_lines(side) for side in (b"ba de\nfi\nba\n", b"ra se ti\n\nra\n"))))
    ones, plain = np.ones(7, np.float32), model.scorer.posteriors(pairs)[0]
    lowered = np.array([1e-9, *ones[1:]], np.float32)
    forward, reverse, _ = model.scorer.posteriors(pairs, Cells(lowered, ones, pairs.cell_starts))[0]
    assert forward[0] < 0.01 < 0.9 < plain.forward[0]
    assert (forward[6], reverse[:7].tolist()) == (plain.forward[6], plain.reverse[:7].tolist())
    shares = model.target.background[pairs.target.forms(0)[[0, 1, 2, 0, 1, 2, 3]]]
    assert model.scorer.emissions(pairs).forward == pytest.approx(model.scorer.translations(pairs).forward[:7] / shares)


def test_an_encoder_finds_what_the_table_cannot(encoder):
    assert error_rate(phralign.align(PAIRS), LINKS) > 0.4
    assert error_rate(phralign.align(PAIRS, encoder=encoder), LINKS) < 0.05
    assert error_rate(phralign.align(PAIRS, encoder=encoder, direction="reverse"), LINKS) < 0.05


def test_a_saved_model_can_be_given_an_encoder(encoder):
    model = phralign.train(PLAIN[:20], spotting=False)
    without, aided = (error_rate(phralign.align(PAIRS, model=model, encoder=name), LINKS) for name in (None, encoder))
    assert aided < without / 3


def test_an_encoder_that_knows_nothing_changes_nothing(tmp_path, caplog):
    write_encoder(tmp_path, is_fluent=False)
    assert phralign.align(PLAIN, encoder=tmp_path) == phralign.align(PLAIN)
    assert "does not seem to know" in caplog.text


def test_a_model_remembers_its_encoder(encoder, tmp_path, cli):
    shutil.copytree(encoder, own := tmp_path / "encoder")
    model = phralign.train(PAIRS, folder := tmp_path / "model", encoder=own)
    assert phralign.align(PAIRS, model=folder) == list(model.align_many(PAIRS)) == phralign.align(PAIRS, encoder=own)
    new, links = shuffled_pairs(10, seed=1)
    assert error_rate(phralign.train(new, model=folder).align_many(new), links) < 0.05
    assert cli("align", "-", "-m", folder, stdin=written(new[:1])).out == spelt(links[:1])
    block = Block(*(Sentences.of_lines(f"{side}\n".encode()) for side in new[0]))
    [(forward, _)] = posteriors_of(open_model(folder), block)
    assert set(zip(*np.nonzero(forward > 0.5), strict=True)) == links[0]
    write_encoder(own, seed=1)
    with pytest.raises(InputError, match="not those that the model was trained with"):
        phralign.align(new, model=folder)
    shutil.rmtree(own)
    with pytest.raises(InputError, match="not on this machine"):
        phralign.align(new, model=folder)
    assert error_rate(phralign.align(new, model=folder, encoder=encoder), links) < 0.05


def test_a_sample_gives_a_better_model_that_needs_no_encoder(encoder, monkeypatch):
    (pairs, links), sizes, encode = shuffled_pairs(100), [], Encoder.encode
    pairs, links = pairs * 2, links * 2
    monkeypatch.setattr(Encoder, "encode", lambda self, batch: sizes.append(len(batch)) or encode(self, batch))
    model = phralign.train(pairs, encoder=encoder, encoder_sample=100, spotting=False)
    assert error_rate(model.align_many(pairs), links) < error_rate(phralign.align(pairs), links) / 2
    assert sum(sizes) == 2 * 100


def test_odd_pairs_keep_their_lines_and_a_resumed_run_encodes_nothing(encoder, save, tmp_path, monkeypatch):
    monkeypatch.setattr(ingest, "BLOCK_BYTES", 600)
    odd = [("", "ra"), ("ba " * 1100, "ra"), tuple(map(" ".join, zip(*PAIRS[:3], strict=True)))]
    corpus = save("odd.txt", written([*odd, *PAIRS, *[("ba", "")] * 150]))
    options = {"encoder": encoder, "gold": save("odd.links", "\n0-0\n\n" + spelt(LINKS[:15]))}
    options["dictionary"] = save("words.tsv", "ba\tra\n")
    phralign.train(corpus, tmp_path / "one", **options, resources=Resources(workers=1))
    found = phralign.align(corpus, model=tmp_path / "one")
    assert [bool(each.links) for each in found] == [False, False, *[True] * 31, *[False] * 150]
    assert error_rate(found[3:33], LINKS) < 0.05
    resources = Resources(workers=3, shards=2, work_dir=tmp_path / "work")
    for name in ("first", "again"):
        phralign.train(corpus, tmp_path / name, **options, resources=resources)
        assert contents(tmp_path / name) == contents(tmp_path / "one")
        monkeypatch.setattr(Encoder, "encode", None)
    with pytest.raises(InputError, match="gold"):
        phralign.train(corpus, **options | {"gold": None}, resources=resources)


@pytest.mark.parametrize("with_encoder", [False, True])
def test_gold_links_teach_a_convention(with_encoder, encoder, save, cli, tmp_path):
    corpus, gold = save("plain.txt", written(PLAIN)), save("gold.links", spelt(NO_DOTS[:30]))
    options = ["--gold", gold, *["--encoder", encoder] * with_encoder]
    report = cli("train", corpus, "-o", tmp_path, *options).err
    learnt, unaided = map(float, re.search(r"AER ([\d.]+), against ([\d.]+)", report).groups())
    assert learnt < 1 < 3 < unaided
    assert error_rate(phralign.load(tmp_path).align_many(PLAIN[30:]), NO_DOTS[30:]) < 0.01
    records = cli("align", corpus, "--format", "jsonl", *options).out
    assert records == cli("align", corpus, "--format", "jsonl", "-m", tmp_path).out
    assert all(0.3 < score <= 1 for line in records.splitlines() for score in json.loads(line)["link_scores"])
    assert phralign.load(tmp_path).align("", "ra").links == []
    assert error_rate(phralign.train(PLAIN[:9], model=tmp_path).align_many(PLAIN), NO_DOTS) < 0.01


def test_gold_links_that_do_not_help_are_left_out(save, caplog):
    default = phralign.align(PLAIN)
    assert phralign.align(PLAIN, gold=save("same.links", spelt(each.links for each in default[:20]))) == default
    assert "so they are not used" in caplog.text


@pytest.mark.parametrize(
    ("links", "options", "message"),
    [
        ("0-0\n" * 121, [], "links for 121 pairs, but the corpus has 120"),
        ("0-0\n" * 11 + "0-40\n", [], "line 12: the link 0-40 lies outside"),
        ("0-0\n" * 9 + "0?0\n\n", [], "only 9 of the pairs"),
        ("0-0\nnonsense\n", [], "line 2"),
        ("0-0\n" * 10, ["--aligner", "diagonal"], "diagonal takes no encoder and no gold"),
        ("0-0\n" * 10, ["--direction", "forward"], "Give --gold or --direction"),
        ("0-0\n" * 10, ["--encoder-sample", "100"], "needs an encoder"),
    ],
)
def test_bad_input_is_refused(links, options, message, save, cli):
    code, out, err = cli("align", save("plain.txt", written(PLAIN)), "--gold", save("bad.links", links), *options)
    assert (code, out) == (2, "")
    assert message in err


def test_trees_that_were_grown_without_an_encoder_take_none(encoder, save):
    model = phralign.train(PLAIN, gold=save("gold.links", spelt(NO_DOTS[:20])), spotting=False)
    with pytest.raises(InputError, match="without an encoder"):
        phralign.align(PLAIN, model=model, encoder=encoder)


@pytest.mark.parametrize("cells", [3, 500])
def test_the_arrays_predict_what_lightgbm_does(cells):
    features = np.random.default_rng(0).random((cells, 8), np.float32).round(1)
    booster = lightgbm.train(forest._GROWING, lightgbm.Dataset(features, 1.0 * (features[:, 1] > features[:, 2])), 10)
    found = forest._add_leaves(forest.forest_of(booster.dump_model()), features)
    assert found == pytest.approx(booster.predict(features, raw_score=True))
