"""Whole tables against a slow and obvious way to make them."""

import gzip
import itertools
import math
import random
from collections import Counter, defaultdict

import pytest

from phralign import Resources, build_table
from phralign.engine import shuffle
from phralign.engine.storage.store import Store
from phralign.formats.results.moses import parse_entry
from phralign.ingest import corpus as ingest
from phralign.tables.moses import build as build_module
from phralign.tables.moses import extract, lines

WORDS = ["a", "a", "a", "b", "ab", "a!", "a\x1f", "é", "~", "{", "NULL"]


def random_corpus(seed, pairs=60):
    chance, corpus = random.Random(seed), []
    words = WORDS[2 : 4 + 7 * (seed % 2)]  # With two words, many sets of links tie.
    for _ in range(pairs):
        source, target = (chance.choices(words, k=chance.randint(1, 6)) for _ in range(2))
        count = chance.randint(0, len(source) + 1)
        corpus.append(
            (source, target, [(chance.randrange(len(source)), chance.randrange(len(target))) for _ in range(count)])
        )
    return corpus


def lexical_table(corpus):
    """w(target | source), by (source, target)."""
    counts, totals = Counter(), Counter()
    for source, target, links in corpus:
        counts.update((source[i], target[j]) for i, j in set(links))
        counts.update((word, "NULL") for i, word in enumerate(source) if i not in dict(links))
        counts.update(("NULL", word) for j, word in enumerate(target) if j not in {j for _, j in links})
    for (given, _), count in counts.items():
        totals[given] += count
    return {pair: round(count / totals[pair[0]], 7) for pair, count in counts.items()}


def swapped(corpus):
    return [(target, source, [(j, i) for i, j in links]) for source, target, links in corpus]


def spans(words, limit):
    return [range(a, b) for a, b in itertools.combinations(range(len(words) + 1), 2) if b - a <= limit]


def orientation(links, monotone, swap):
    return 2 if (monotone in links) == (swap in links) else int(swap in links)


def direction(corpus, limit):
    """For each pair: p(target | source), the lexical weight, links, c(source), c(pair) and orientation counts."""
    found, orientations, totals, table = defaultdict(Counter), defaultdict(Counter), Counter(), lexical_table(corpus)
    for source, target, links in corpus:
        points = {*links, (-1, -1), (len(source), len(target))}
        for f, e in itertools.product(spans(source, limit), spans(target, limit)):
            if any(i in f for i, _ in links) and all((i in f) == (j in e) for i, j in links):
                pair = tuple(source[f.start : f.stop]), tuple(target[e.start : e.stop])
                found[pair][tuple(tuple(i - f.start for i in f if (i, j) in links) for j in e)] += 1
                totals[pair[0]] += 1
                orientations[pair][orientation(points, (f.start - 1, e.start - 1), (f.stop, e.start - 1))] += 1
                orientations[pair][3 + orientation(points, (f.stop, e.stop), (f.start - 1, e.stop))] += 1
    result = {}
    for (f, e), sets in found.items():
        best = max(sets, key=lambda links: (sets[links], links))
        givens = [[f[i] for i in linked] or ["NULL"] for linked in best]
        weight = math.prod(
            sum(table[g, word] for g in given) / len(given) for word, given in zip(e, givens, strict=True)
        )
        links = tuple((i, j) for j, linked in enumerate(best) for i in linked)
        result[f, e] = sets.total() / totals[f], weight, links, totals[f], sets.total(), orientations[f, e]
    return result


def build(corpus, folder, **options):
    folder.mkdir()
    (folder / "links").write_text("".join(" ".join(f"{i}-{j}" for i, j in pair[2]) + "\n" for pair in corpus))
    build_table([pair[:2] for pair in corpus], folder / "out", links=folder / "links", **options)
    return {path.name: path.read_bytes() for path in (folder / "out").iterdir()}


def entries(data):
    return [parse_entry(line, "", 0) for line in gzip.decompress(data).decode().split("\n")[:-1]]


@pytest.fixture
def tiny_parts(monkeypatch):
    """Makes a small corpus take many blocks, parts, buffers and passes."""
    monkeypatch.setattr(ingest, "BLOCK_BYTES", 60)
    monkeypatch.setattr(build_module, "PART_SIZE", 400)
    monkeypatch.setattr(shuffle, "FAN_OUT", 3)
    monkeypatch.setattr(extract, "_RUN_SIZE", 64)
    monkeypatch.setattr(lines, "_BUFFER_BYTES", 128)


def check(corpus, files, limit):
    direct, inverse = direction(corpus, limit), direction(swapped(corpus), limit)
    order = sorted(direct, key=lambda pair: f"{' '.join(pair[0])} ||| {' '.join(pair[1])} ||| ".encode())
    written = entries(files["phrase-table.gz"]), entries(files["reordering-table.gz"])
    for (f, e), entry, reordering in zip(order, *written, strict=True):
        probability, weight, links, source_count, count, orientations = direct[f, e]
        assert entry[:2] == reordering[:2] == (" ".join(f), " ".join(e))
        assert entry.scores == pytest.approx((*inverse[e, f][:2], probability, weight), rel=1e-5)
        assert (entry.links, entry.counts) == (links, (inverse[e, f][3], source_count, count))
        assert reordering.scores == pytest.approx([(orientations[k] + 0.5) / (count + 1.5) for k in range(6)], rel=1e-5)
    for name, table in ("lex.f2e", lexical_table(corpus)), ("lex.e2f", lexical_table(swapped(corpus))):
        expected = [f"{word} {given} {value:.7f}" for (given, word), value in table.items()]
        assert sorted(files[name].decode().split("\n")[:-1]) == sorted(expected)


@pytest.mark.parametrize(("seed", "limit"), [(0, 7), (1, 7), (2, 3), (3, 2), (4, 2), (5, 1), (6, 5000)])
def test_tables_match_the_definition(tmp_path, seed, limit):
    corpus = random_corpus(seed, 200)
    check(corpus, build(corpus, tmp_path / "a", max_length=limit), limit)


@pytest.mark.usefixtures("tiny_parts")
@pytest.mark.parametrize("seed", [0, 1])
def test_many_parts_give_the_same_bytes_for_any_workers_and_shards(tmp_path, seed):
    corpus = random_corpus(seed, 40) + [(["a"], ["a"], [(0, 0)])] * 400
    first, *others = (
        build(corpus, tmp_path / str(workers), resources=Resources(workers=workers, shards=shards))
        for workers, shards in ((1, 1), (2, 3), (5, 1))
    )
    assert others == [first, first]
    check(corpus, first, 7)


@pytest.mark.usefixtures("tiny_parts")
def test_no_task_writes_to_more_ranges_than_the_fan_out_and_spills_are_removed(tmp_path, monkeypatch):
    written, write = [], Store.write
    monkeypatch.setattr(Store, "write", lambda store, name, data: written.append(name) or write(store, name, data))
    build(random_corpus(1), tmp_path / "a", resources=Resources(work_dir=tmp_path / "work"))
    spills = [name for name in written if name.startswith("records")]
    assert len({name.rpartition("-")[2] for name in spills}) > 9
    assert max(Counter(name.rpartition("-")[0] for name in spills).values()) == 3
    assert not list((tmp_path / "work").glob("records*"))


def test_min_count_and_top_only_remove_lines(tmp_path):
    corpus = random_corpus(1, 300)
    whole = entries(build(corpus, tmp_path / "whole")["phrase-table.gz"])
    best = set()
    for _, group in itertools.groupby(whole, lambda entry: entry.source):
        best.update(sorted(group, key=lambda entry: (-entry.counts[2], -entry.scores[3]))[:2])
    for name, options, expected in (
        ("count", {"min_count": 2}, [entry for entry in whole if entry.counts[2] >= 2]),
        ("top", {"top": 2}, [entry for entry in whole if entry in best]),
        ("both", {"top": 2, "min_count": 3}, [entry for entry in whole if entry in best and entry.counts[2] >= 3]),
    ):
        files = build(corpus, tmp_path / name, **options)
        assert 0 < len(expected) < len(whole)
        assert entries(files["phrase-table.gz"]) == expected
        assert [entry[:2] for entry in entries(files["reordering-table.gz"])] == [entry[:2] for entry in expected]
