import numpy as np
import pytest

import phralign
from benchmarks.chaos import contents
from phralign import InputError, Resources
from phralign.phrases.spotting import training as spotting
from phralign.tasks.model import open_model
from tests.toy_language import toy_pairs

OLD = toy_pairs(300)
NEW = [(source.replace("ba", "qq"), target.replace("ra", "jj")) for source, target in toy_pairs(60, seed=1)]


@pytest.fixture(scope="module")
def seed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("seed")
    phralign.train(OLD, folder)
    return folder


def remembered(model):
    """The memory's pairs, as words."""
    core = open_model(model)
    words, sides = spotting.spotting_model(core).memory.words, (core.source.words, core.target.words)
    pairs = [pair[1:] for pair in np.split(words, np.flatnonzero(words == 0)) if len(pair) > 1]
    return [
        tuple(" ".join(side.at(k - 1) for k in sign * pair if k > 0) for side, sign in zip(sides, (1, -1), strict=True))
        for pair in pairs
    ]


def test_the_new_model_knows_both_texts(seed):
    model = phralign.train(NEW, model=seed)
    assert [model.translations(word)[0].word for word in ("ba", "qq")] == ["ra", "jj"]
    assert not phralign.load(seed).translations("qq")
    assert remembered(model) == OLD + NEW


def test_both_tables_count_each_text_once(seed):
    def links(model):
        core = open_model(model)
        return [scorer.lexicon().counts.sum() for scorer in (core.scorer, spotting.spotting_model(core).scorer)]

    assert links(phralign.train(NEW, model=seed)) == pytest.approx(links(phralign.train(OLD + NEW)), rel=0.02)


def test_spot_finds_old_and_new_phrases(seed, cli, tmp_path):
    phralign.train(NEW, tmp_path, model=seed)
    queries = "".join(
        f'{{"id": "1", "source": "fi {source} go", "target": "vo ti {target} wu", "span": [1, 2]}}\n'
        for source, target in (("ba", "ra"), ("qq", "jj"))
    )
    old, new = cli("spot", "-", "-m", tmp_path, stdin=queries).out.splitlines()
    assert '"ra"' in old
    assert '"jj"' in new


def test_a_full_memory_gives_up_whole_old_pairs(seed, monkeypatch):
    monkeypatch.setattr(spotting, "MOST_TOKENS", 4000)
    pairs = remembered(phralign.train(NEW, model=seed))
    assert 3600 < sum(len(side.split()) for pair in pairs for side in pair) < 4400
    assert set(pairs) <= {*OLD, *NEW}
    assert set(pairs) & set(NEW)


def test_spotting_can_be_dropped_or_added(seed):
    bare = phralign.train(NEW, model=seed, spotting=False)
    assert (open_model(bare).loose, open_model(bare).extras) == (None, {})
    assert remembered(phralign.train(OLD[:5], model=bare)) == OLD[:5]


def test_the_bytes_depend_on_neither_shards_nor_resuming(seed, tmp_path):
    phralign.train(NEW, tmp_path / "one", model=seed, resources=Resources(workers=1))
    (corpus := tmp_path / "new.txt").write_text("".join(f"{source} ||| {target}\n" for source, target in NEW))
    resources = Resources(workers=3, shards=2, work_dir=tmp_path / "work")
    for name in ("first", "again"):
        phralign.train(corpus, tmp_path / name, model=seed, resources=resources)
        assert contents(tmp_path / name) == contents(tmp_path / "one")
    with pytest.raises(InputError, match="model"):
        phralign.train(corpus, model=tmp_path / "one", resources=resources)


def test_raw_text_stays_raw_and_a_dictionary_counts(save):
    raw = phralign.train([("Hello, world!", "Salut, monde!")], tokenize=True)
    model = phralign.train([("Good day!", "Bon jour!")], model=raw, dictionary=save("words.tsv", "cat\tchat\n"))
    assert model.align("day!", "jour!").source == ["day", "!"]
    assert model.translations("day")
    assert model.translations("cat")[0].word == "chat"


def test_what_cannot_go_on_is_refused(seed, save, cli):
    with pytest.raises(InputError, match="model1 cannot go on"):
        phralign.train(NEW, model=phralign.train(OLD[:5], aligner="model1"))
    with pytest.raises(InputError, match="diagonal cannot go on"):
        phralign.train(NEW, model=seed, aligner="diagonal")
    with pytest.raises(InputError, match="no pair here"):
        phralign.train([("a", "")], model=seed)
    assert "would replace this input" in cli("train", save("new.txt", "a ||| x\n"), "-m", seed, "-o", seed).err
