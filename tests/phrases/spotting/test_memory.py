"""The memory's kernels against a plain search of its text, and the loose table beside the model's own."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phralign
from benchmarks.spot_queries import block_of
from phralign.corpus.strings import Strings
from phralign.options import Resources
from phralign.phrases.spotting import memory as memory_module
from phralign.phrases.spotting import training as study
from phralign.phrases.spotting.memory import DEPTH, Memory, Recall, linked_text
from phralign.phrases.spotting.search import every_search
from phralign.phrases.spotting.training import spotting_model
from phralign.tasks.model import open_model
from phralign.words.hmm.loose import loosened
from phralign.words.pairs import SLACK, Cells, Pairs
from phralign.words.vocabulary import Vocabulary, WordCounts

TOWN = Path(__file__).parents[3] / "jobs/sample/town.en-fr.txt"
VOCABULARY = Vocabulary.of(WordCounts(Strings.of("ab"), np.ones(2, np.int64)))


def texts(letters, least):
    sentence = st.lists(st.sampled_from(letters), min_size=1, max_size=7)
    return st.lists(st.tuples(sentence, sentence), min_size=least, max_size=5)


def encoded(text):
    return Pairs.encode(block_of([(" ".join(s), " ".join(t)) for s, t in text]), VOCABULARY, VOCABULARY)


def places(phrase, sentence):
    return [range(k, k + len(phrase)) for k in range(len(sentence)) if sentence[k : k + len(phrase)] == phrase]


def support(links, ours, theirs):
    inside = [j for i, j in links if i in ours and j in theirs]
    touching = [j for i, j in links if i in ours or j in theirs]
    is_extracted = inside == touching and theirs[0] in inside and theirs[-1] in inside
    return [1, len(inside) / max(len(touching), 1), is_extracted, bool(inside)]


@given(texts("aaab", 1), texts("aaaab?", 1), st.integers(0, 999))
def test_recall_sums_the_support_of_each_occurrence(text, queries, seed):
    chance, links, cells = np.random.default_rng(seed), [], ([], [])
    for source, target in text:
        n, m = len(source), len(target)
        forward = np.arange(n)[:, None] == chance.integers(-1, n, m)
        reverse = np.arange(m) == chance.integers(-1, m, n)[:, None]
        links.append([*np.argwhere(forward).tolist(), *np.argwhere(reverse).tolist()])
        cells[0].extend(forward.ravel())
        cells[1].extend(reverse.ravel())
    known, asked = encoded(text), encoded(queries)
    memory = Memory.of([linked_text(known, Cells(*(np.array(c + [0] * SLACK, "f") for c in cells), known.cell_starts))])
    searches = every_search(asked.source.lengths, 6)
    drawn = chance.integers(asked.target.lengths[searches[:, 0], None, None], size=(len(searches), 4, 2))
    spans = np.sort(drawn) + np.array([0, 1])
    recall = Recall.of(memory, asked, searches, spans)
    features = recall.features(memory, asked, searches, spans)
    for search, (k, first, last, _) in enumerate(searches):
        found = [(n, ours) for n, (source, _) in enumerate(text) for ours in places(queries[k][0][first:last], source)]
        assert recall.read[search] == len(found)
        for place, (start, end) in enumerate(spans[search]):
            wanted, expected = queries[k][1][start:end], np.zeros(4)
            for n, ours in found:
                expected += np.max([[0] * 4, *(support(links[n], ours, t) for t in places(wanted, text[n][1]))], 0)
            assert recall.support[search, place] == pytest.approx(expected)
            seen = sum(len(places(wanted[:DEPTH], target)) for _, target in text) if expected[0] else 0
            assert features[search, place, 9] == pytest.approx(np.log1p(seen))


def test_a_common_phrase_is_sampled_evenly():
    known, asked = encoded([("a", "a"), ("a", "b"), ("a", "b")] * 200), encoded([("a", "ab")])
    cells = np.ones(known.cells + SLACK, np.float32)
    memory = Memory.of([linked_text(known, Cells(cells, cells, known.cell_starts))])
    recall = Recall.of(memory, asked, every_search(asked.source.lengths, 1), np.array([[[0, 1], [1, 2]]]))
    assert recall.read[0, 0] <= memory_module.MOST_READ
    assert recall.support[0, :, 0] * recall.stride[0] == pytest.approx([200, 400], rel=0.07)


def test_the_loose_table_links_more_and_leaves_the_model_s_own_links_alone():
    full, plain = (open_model(phralign.train(TOWN, spotting=wanted)) for wanted in (True, False))
    block = block_of([line.split(" ||| ") for line in TOWN.read_text("utf-8").splitlines() if " ||| " in line])
    assert full.align_block(block).links.tolist() == plain.align_block(block).links.tolist()
    assert loosened(plain) is plain
    assert len(spotting_model(plain).memory.suffixes) == 0
    assert len(spotting_model(full).memory.suffixes) == len(block.source.tokens) + len(block.target.tokens)
    linked = [model.scorer.posteriors(full.encode(block))[0].forward.sum() for model in (full, loosened(full))]
    assert linked[0] < 0.99 * len(block.target.tokens) < linked[1]


def test_the_memory_of_a_large_corpus_is_a_sample(monkeypatch):
    monkeypatch.setattr(study, "MOST_TOKENS", 1000)
    assert 700 < len(spotting_model(open_model(phralign.train(TOWN))).memory.suffixes) < 1100


def test_a_model_has_the_same_bytes_for_any_number_of_shards(tmp_path):
    for shards in (1, 3):
        phralign.train(TOWN, tmp_path / str(shards), resources=Resources(shards=shards))
    assert (tmp_path / "1/model.msgpack").read_bytes() == (tmp_path / "3/model.msgpack").read_bytes()


def test_the_loose_table_keeps_the_dictionary(tmp_path):
    (tmp_path / "words").write_text("heron\techassier\n")
    model = loosened(open_model(phralign.train(TOWN, dictionary=tmp_path / "words")))
    found = model.translations_of(block_of([("heron", "echassier zinc")]))
    assert found.forward[0] > 10 * found.forward[1]
