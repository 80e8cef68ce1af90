"""`pair`, on two invented languages that share no letter."""

import errno
import gzip
import json
import os
import random

import numpy as np
import pytest

import phralign
from phralign.engine import shuffle
from phralign.engine.storage import folder
from phralign.engine.storage.store import Store
from phralign.ingest import corpus as ingest
from phralign.mining import pairing
from phralign.mining.pairing import documents, search
from phralign.mining.pairing.threshold import BINS_PER_UNIT, threshold_of
from phralign.mining.retrieval.bags import terms_of
from phralign.options import Resources
from tests.mining.test_commands import WORDS, sentence, translated, write


@pytest.fixture(scope="module")
def seed():
    chance = random.Random(2)
    return phralign.train([(words, translated(words)) for words in (sentence(chance) for _ in range(600))])


@pytest.fixture(scope="module")
def news():
    """300 stories a side, of which 250 are shared. Only the first 150 of those hold a telling number."""
    chance, sources, targets = random.Random(5), [], []
    for k in range(300):
        story, number = [word for _ in range(5) for word in sentence(chance)], [str(1000 + k)] * (k < 150)
        other = story if k < 250 else [word for _ in range(5) for word in sentence(chance)]
        sources.append({"id": k, "text": " ".join(number + story), "date": f"2007-03-{1 + k % 20:02}"})
        targets.append({"id": k, "text": " ".join(number + translated(other)), "date": f"2007-03-{3 + k % 20:02}"})
    return sources, chance.sample(targets, len(targets))


def matched(tmp_path, sources, targets, **options):
    found = phralign.pair_documents(write(tmp_path / "a", sources), write(tmp_path / "b", targets), **options)
    return {(int(pair["source_id"]), int(pair["target_id"])) for pair in found}, found


def test_pairing_starts_from_numbers_and_learns_the_rest(news, tmp_path):
    true = {(k, k) for k in range(250)}
    assert len(matched(tmp_path, *news, rounds=0)[0] & true) < 170
    ids, found = matched(tmp_path, *news, rounds=2)
    assert len(ids & true) > 245
    assert len(ids - true) < 12
    texts = {str(target["id"]): target["text"] for target in news[1]}
    assert all(pair["target"] == texts[pair["target_id"]] for pair in found)


def test_a_tie_is_not_learnt_from_when_only_a_sample_is_matched(tmp_path, monkeypatch):
    """Each of ten stories comes four times a side, the sample holds one source of each, and 40 stories have no copy."""
    learn, learnt = pairing.learn_glossary, set()

    def watched(engine, samples, given):
        learnt.update(term for piece in samples for term in engine.store.load(piece)[0].indices.tolist())
        return learn(engine, samples, given)

    monkeypatch.setattr(pairing, "learn_glossary", watched)
    monkeypatch.setattr(pairing, "SAMPLE", 20)
    texts = [str(1000 + k // 4) if k < 40 else str(k) for k in range(80)]
    stories = [{"id": k, "text": f"{text} 7{text} 8{text}"} for k, text in enumerate(texts)]
    matched(tmp_path, stories, stories, rounds=1)
    assert [sum(terms_of(text)[0] in learnt for text in half) for half in (texts[:40], texts[40:])] == [0, 10]


def test_only_two_dates_can_be_too_far_apart(news, seed, tmp_path):
    sources, targets = ([{**d, "date": None} if d["id"] % 10 == k else d for d in side] for k, side in enumerate(news))
    for days, expected in (1, {k for k in range(250) if k % 10 < 2}), (2, set(range(250))):
        ids = matched(tmp_path, sources, targets, model=seed, days=days, rounds=0)[0]
        assert {source for source, target in ids if source == target < 250} == expected


def test_a_dictionary_starts_the_pairing(news, tmp_path):
    (tmp_path / "words").write_text("".join(f"{source}\t{target}\n" for source, target in WORDS.items()))
    assert matched(tmp_path, *news, dictionary=tmp_path / "words", rounds=0)[0] >= {(k, k) for k in range(250)}


def test_bad_records_stop_the_run_or_are_listed(cli, tmp_path):
    good = write(tmp_path / "good", [{"id": "a", "text": "Lyon 1907"}, {"id": "b", "text": "Paris 42"}])
    (tmp_path / "bad").mkdir()
    for name, text in ("1.jsonl", good.read_text()), ("2.jsonl", '{"id": "a", "text": "x"}\n'):
        (tmp_path / "bad" / name).write_text(text)
    result = cli("pair", tmp_path / "bad", good, "-o", tmp_path / "out")
    assert (result.code, (tmp_path / "out").exists()) == (2, False)
    assert "2.jsonl, line 1: the id 'a' is already used in" in result.err
    (tmp_path / "bad" / "3").write_text('\n<DOC id="c">\n')
    assert "3, line 2: this <DOC> is not closed" in cli("pair", tmp_path / "bad", good).err
    result = cli("pair", tmp_path / "bad", good, "--skip-bad", "--rounds", 0)
    assert [json.loads(line)["source"] for line in result.out.splitlines()] == ["Lyon 1907", "Paris 42"]
    assert result.err.count("skipped ") == 2


@pytest.fixture
def small_parts(monkeypatch):
    """Gives a function that cuts the next runs' work finely, with a shuffle of several levels."""

    def cut():
        monkeypatch.setattr(ingest, "BLOCK_BYTES", 20_000)
        monkeypatch.setattr(search, "SOURCE_PART", 2500)
        monkeypatch.setattr(search, "TARGET_PART", 3500)
        monkeypatch.setattr(shuffle, "FAN_OUT", 4)

    return cut


def test_parts_pulled_tables_and_output_files_change_no_byte(news, tmp_path, small_parts):
    sides = [[{**d, "date": None} if d["id"] % 10 == k else d for d in side] for k, side in enumerate(news)]
    found = matched(tmp_path, *sides, rounds=1)[1]
    small_parts()
    resources = Resources(workers=2, shards=3, table_memory="20K", work_dir=tmp_path / "work")
    phralign.pair_documents(tmp_path / "a", tmp_path / "b", tmp_path / "out/part-*.gz", rounds=1, resources=resources)
    written = b"".join(gzip.decompress(file.read_bytes()) for file in sorted((tmp_path / "out").glob("part-*")))
    assert list(map(json.loads, written.splitlines())) == found != []
    left = [path.name for path in (tmp_path / "work").iterdir() if path.is_dir()]
    assert not [name for name in left if name.endswith(("vectors", "search parts", "margins", "confident"))]
    stored = [file.read_bytes() for file in (tmp_path / "work").rglob("*") if file.is_file()]
    assert not any(b'"source_id"' in data for data in stored)


def test_a_task_loads_only_the_targets_near_its_dates(news, tmp_path, small_parts, monkeypatch):
    seen, work = [], search._search
    monkeypatch.setattr(search, "_search", lambda *given: seen.append(set(given[2].targets)) or work(*given))
    small_parts()
    matched(tmp_path, *news, days=2, rounds=0)
    assert 0 < max(map(len, seen)) < len(set().union(*seen)) - 1


def test_the_threshold_rises_where_few_have_a_partner_unless_it_is_given(seed, tmp_path):
    chance = random.Random(7)
    stories = [[word for _ in range(3) for word in sentence(chance)] for _ in range(760)]
    sources = [{"id": k, "text": " ".join(stories[k])} for k in range(400)]
    targets = [{"id": k, "text": " ".join(translated(stories[k]))} for k in range(360, 760)]
    options = {"model": seed, "rounds": 0, "resources": Resources(work_dir=tmp_path / "work")}
    true, (ids, chosen) = {(k, k) for k in range(360, 400)}, matched(tmp_path, sources, targets, **options)
    assert len(ids ^ true) < 4
    given = phralign.pair_documents(tmp_path / "a", tmp_path / "b", min_score=1.05, **options)
    assert len(given) > 80
    assert 1.05 <= min(pair["score"] for pair in given) < 1.06
    assert all(pair in given for pair in chosen)


@pytest.fixture(scope="module")
def few_partners(tmp_path_factory):
    """Stories 400 to 459 are translated. For 20 of them, a target with the same words jumbled comes first."""
    chance, where = random.Random(9), tmp_path_factory.mktemp("few")
    stories = [[sentence(chance) + sentence(chance) for _ in range(2)] for _ in range(900)]
    sources = list(enumerate(stories[:460]))
    jumbled = [(-k, [chance.sample(words, len(words)) for words in stories[k]]) for k in range(400, 420)]
    targets = [(k, list(map(translated, story))) for k, story in [*jumbled, *list(enumerate(stories))[400:]]]
    sides = [[{"id": k, "text": "\n".join(map(" ".join, story))} for k, story in side] for side in (sources, targets)]
    return write(where / "a", sides[0]), write(where / "b", sides[1])


def test_the_word_model_tells_translations_from_texts_with_the_same_terms(few_partners, seed, small_parts, tmp_path):
    options = {"model": seed, "rounds": 1}
    resources = Resources(work_dir=tmp_path / "work")
    by_score = phralign.pair_documents(*few_partners, min_score=1.05, resources=resources, **options)
    chosen = phralign.pair_documents(*few_partners, resources=resources, **options)
    before, after = ({(int(pair["id"]), int(pair["target_id"])) for pair in found} for found in (by_score, chosen))
    true = {(k, k) for k in range(400, 460)}
    assert len(true - before) > 8
    assert len(after ^ true) < 3
    assert all(pair in chosen for pair in by_score if (int(pair["id"]), int(pair["target_id"])) in after)
    small_parts()
    resources = Resources(workers=2, shards=3, table_memory="50K")
    assert phralign.pair_documents(*few_partners, resources=resources, **options) == chosen


def test_nothing_is_rescored_where_most_have_a_partner_or_a_score_is_given(
    news, few_partners, seed, tmp_path, monkeypatch
):
    monkeypatch.setattr(documents, "make_shortlists", None)
    assert matched(tmp_path, *news, model=seed, rounds=0)[0]
    assert phralign.pair_documents(*few_partners, model=seed, rounds=0, min_score=1.05)
    with pytest.raises(TypeError):
        phralign.pair_documents(*few_partners, model=seed, rounds=0)


@pytest.mark.parametrize(("false", "true"), [(20_000, 500), (3000, 3000), (100, 5000)])
def test_the_threshold_is_near_the_best_one(false, true):
    chance = np.random.default_rng(0)
    wrong, right = chance.logistic(1, 0.08, false).clip(0), chance.normal(1.9, 0.3, true)
    least = threshold_of(np.bincount((np.append(wrong, right) * BINS_PER_UNIT).astype(int)).astype(float), 1.05)

    def f1(least):
        return 2 * sum(right >= least) / (true + np.sum(right >= least) + np.sum(wrong >= least))

    assert f1(least) > max(map(f1, np.arange(1, 2, 0.05))) - 0.02


@pytest.mark.parametrize("scores", [[], [0.5] * 99, [1.0] * 99, [4.0] * 99, [0.5, 4.0] * 99])
def test_scores_that_do_not_vary_lose_no_clear_pair(scores):
    histogram = np.bincount((np.array(scores) * BINS_PER_UNIT).astype(int), minlength=500).astype(float)
    assert 1.05 <= threshold_of(histogram, 1.05) <= 4


@pytest.fixture(scope="module")
def piles(tmp_path_factory):
    """Source line 3k + 2 translates target line 400 - k, for 80 k. Line 1 is blank, and the seed lacks `novel`."""
    chance, where = random.Random(8), tmp_path_factory.mktemp("piles")
    sources, targets = ([sentence(chance) + sentence(chance) for _ in range(400)] for _ in range(2))
    sources[0], targets = [], [translated(words) for words in targets]
    for k in range(80):
        targets[399 - k] = [*translated(sources[3 * k + 1]), "ψψψ"]
        sources[3 * k + 1].append("novel")
    for name, lines in ("source", sources), ("target", targets):
        (where / name).write_text("".join(" ".join(words) + ".\n"[not words :] for words in lines))
    return where / "source", where / "target"


def test_lines_are_paired_and_learnt_from_however_it_is_run(piles, seed, small_parts):
    before, found = (phralign.pair_documents(*piles, lines=True, model=seed, rounds=rounds) for rounds in (0, 1))
    true = {(str(3 * k + 2), str(400 - k)) for k in range(80)}
    assert len({(pair["source_id"], pair["target_id"]) for pair in found} ^ true) < 4
    assert all(pair["source"] == piles[0].read_text().split("\n")[int(pair["id"]) - 1] for pair in found)
    assert np.mean([pair["score"] for pair in found]) > np.mean([pair["score"] for pair in before]) + 0.05
    small_parts()
    resources = Resources(workers=2, shards=3, table_memory="50K")
    assert phralign.pair_documents(*piles, lines=True, model=seed, rounds=1, resources=resources) == found


@pytest.mark.parametrize("kind", ["piles", "few_partners"])
def test_a_run_that_is_broken_off_again_and_again_gives_the_same(kind, request, cli, tmp_path, monkeypatch):
    (tmp_path / "words").write_text("".join(f"{source}\t{target}\n" for source, target in WORDS.items()))
    flags = ["--lines", "--rounds", 2] if kind == "piles" else ["--rounds", 1]
    line = ["pair", *request.getfixturevalue(kind), *flags, "--dictionary", tmp_path / "words"]
    write_file, fresh = Store.write, []

    def write_some_more(store, file, data):
        fresh.extend([file] * file.endswith(".done"))
        if len(fresh) > 4:
            raise folder.write_error(OSError(errno.ENOSPC, "full"), store.root)
        write_file(store, file, data)

    whole = cli(*line).out
    monkeypatch.setattr(Store, "write", write_some_more)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    for attempt in range(200):
        fresh.clear()
        outcome = cli(*line, "--work-dir", tmp_path / "work", "--shards", attempt % 3 + 1)
        if "disk is full" not in outcome.err:
            break
    assert (attempt > 1, whole.count("\n") > (70 if kind == "piles" else 55), outcome.out) == (True, True, whole)


@pytest.mark.parametrize("flags", [[], ["--lines"]])
@pytest.mark.parametrize("texts", [(".", "!"), ("a b", "x y"), ("a " * 20_001, "a")], ids=["marks", "unlike", "long"])
def test_nothing_to_pair_is_no_fault(cli, tmp_path, flags, texts):
    for name, text in zip("ab", texts, strict=True):
        (tmp_path / name).mkdir()
        (tmp_path / name / "one.txt").write_text(text)
    result = cli("pair", tmp_path / "a", tmp_path / "b", "--rounds", 1, *flags)
    assert (result.code, result.out, "found a partner" in result.err) == (0, "", True)


def test_lines_of_several_files_are_named_by_file_and_damage_by_line(cli, tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / "x.txt").write_text("Lyon 1907\n")
    (tmp_path / "a" / "y.txt").write_bytes(b"\r\nParis 42\r\n")
    (tmp_path / "b").write_text("Paris 42\nLyon 1907")
    found = phralign.pair_documents(tmp_path / "a", tmp_path / "b", lines=True, rounds=0, min_score=0)
    assert [(pair["source_id"], pair["target_id"]) for pair in found] == [("x.txt:1", "2"), ("y.txt:2", "1")]
    (tmp_path / "b").write_bytes(b"Paris 42 and some more words\nLyon \0\n")
    result = cli("pair", tmp_path / "a", tmp_path / "b", "--lines")
    assert (result.code, "b, line 2" in result.err) == (2, True)
