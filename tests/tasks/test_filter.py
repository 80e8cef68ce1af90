import json
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import phralign
from phralign.formats.xml import split_elements
from phralign.ingest import corpus as ingest
from tests.toy_language import toy_pairs

CLEAN, OTHER = toy_pairs(700), toy_pairs(200, seed=1)
NOISE = {
    "mismatch": [(OTHER[k][0], OTHER[k + 1][1]) for k in range(0, 120, 2)],
    "partial": [(source, " ".join(target.split()[:4])) for source, target in OTHER[120:160]],
    "copy": [(source, source.upper()) for source, _ in OTHER[160:180]],
    "language": [*(pair[::-1] for pair in OTHER[180:]), *toy_pairs(20, 2, "third")],
    "duplicate": [(source.title(), target) for source, target in CLEAN[:20]],
    "numbers": [(f"1999 {OTHER[0][0]}", f"1998 {OTHER[0][1]}")],
    "empty": [("ba", "")],
}
NOISY = [*CLEAN, *(pair for pairs in NOISE.values() for pair in pairs)]
(A, X), (B, Y) = OTHER[:2]


@pytest.fixture(scope="module")
def noisy(save):
    return save("noisy.txt", "".join(f"{source} ||| {target}\n" for source, target in NOISY))


@pytest.fixture(scope="module")
def resources(tmp_path_factory):
    return phralign.Resources(workers=1, work_dir=tmp_path_factory.mktemp("work"))


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    phralign.train(CLEAN, folder := tmp_path_factory.mktemp("model"), spotting=False)
    return folder


@pytest.fixture(autouse=True)
def small_blocks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(ingest, "BLOCK_BYTES", 40_000)


def test_each_kind_of_noise_gets_its_reason(noisy, resources):
    verdicts = phralign.filter_corpus(noisy, resources=resources)
    assert [(v.source, v.target) for v in verdicts] == NOISY
    assert all(v.keep == (v.reason is None) == (v.score >= 0.5) for v in verdicts)
    reasons = iter(verdict.reason for verdict in verdicts)
    for wanted, pairs in {None: CLEAN, **NOISE}.items():
        found = Counter(next(reasons) for _ in pairs)
        assert found[wanted] >= 0.85 * len(pairs), (wanted, found)
        assert wanted is None or found[None] <= 0.05 * len(pairs)


def test_the_files_agree_whatever_the_workers(cli, noisy, resources):
    options = ["--workers", 3, "--shards", 3, "--table-memory", "20K", "--rejected", "bad.txt", "--scores", "s.jsonl"]
    result = cli("filter", noisy, "-o", "a.txt", "-o", "b.txt", *options)
    verdicts = phralign.filter_corpus(noisy, resources=resources)
    records = [json.loads(line) for line in Path("s.jsonl").read_text().splitlines()]
    assert records == [{"id": v.id, "score": v.score, "keep": v.keep, "reason": v.reason} for v in verdicts]
    assert Path("b.txt").read_text().splitlines() == [v.target for v in verdicts if v.keep]
    assert Path("bad.txt").read_text().splitlines()[-1] == "ba |||  ||| empty"
    assert "dropped 20 as copy: the target repeats the source" in result.err


@pytest.mark.parametrize("share", [0, 0.25, 0.85, 1])
def test_a_share_keeps_the_best_but_breaks_no_rule(noisy, resources, share):
    verdicts = phralign.filter_corpus(noisy, keep=share, resources=resources)
    sound = [v for v in verdicts if v.reason in (None, "mismatch", "partial")]
    kept = [v.score for v in sound if v.keep]
    assert len(kept) == min(round(share * len(NOISY)), len(sound))
    assert min(kept, default=1) >= max((v.score for v in sound if not v.keep), default=0)


def test_a_rule_can_be_switched_off(noisy, resources):
    verdicts = phralign.filter_corpus(noisy, allow=["duplicate"], resources=resources)
    assert [v.score for v in verdicts[-22:-2]] == [v.score for v in verdicts[:20]]
    assert "duplicate" not in {v.reason for v in verdicts}


def unit(source, target):
    return f'\n <tu><tuv xml:lang="en"><seg>{source}</seg></tuv><tuv xml:lang="fr"><seg>{target}</seg></tuv></tu>'


@pytest.mark.parametrize(
    ("name", "head", "good", "bad", "tail"),
    [
        ("a.txt", "", f"  {A}  |||{X}\n", f"{A} ||| {Y}\n", ""),
        ("a.tsv", "url\tsource\ttarget\n", f"u\t{A}\t{X}\n", f"v\t{A}\t{Y}\n", ""),
        ("a.csv", "source;target;note\n", f'{A};{X};"two\nlines"\n', f'{A};{Y};"two\nmore"\n', ""),
        ("a.jsonl", "", f'{{"n": 1.50,"source":"{A}","target":"{X}"}}\n', f'{{"source":"{A}","target":"{Y}"}}\n', ""),
        (
            "a.tmx",
            '<?xml version="1.0" encoding="UTF-8"?>\n<tmx><header srclang="en"/><!-- <tu> --><body>',
            unit(f"<bpt i='1'>&lt;b></bpt>{A}", X),
            unit(A, Y),
            "\n</body></tmx>\n",
        ),
    ],
)
def test_good_pairs_are_copied_with_all_that_the_file_says(cli, model, name, head, good, bad, tail):
    Path(name).write_text(head + bad + good + bad + tail)
    assert cli("filter", name, "-m", model).out == head + good + tail


def test_other_formats_and_parts(cli, model):
    text = f"{A}  ||| {X}\n{B} ||| {X}\n"
    assert cli("filter", "-", "-m", model, "--rejected", "r.csv", stdin=text).out == f"{A} ||| {X}\n"
    assert Path("r.csv").read_text().startswith(f"source,target,id,reason,score\n{B},{X},2,mismatch,0.")
    assert cli("filter", "-", "-m", model, "-o", "parts/*.tsv", stdin=text).code == 0
    assert Path("parts/000000.tsv").read_text() == f"source\ttarget\n{A}\t{X}\n"


def test_a_few_pairs_get_only_the_rules(cli):
    result = cli("filter", "-", "--tokenize", stdin="Hello,  you! ||| Salut !\nOK. ||| ok\n")
    assert (result.out, "only the rules" in result.err) == ("Hello,  you! ||| Salut !\n", True)


@pytest.mark.parametrize("options", ["--keep 80", "--allow mismatch", "-o a --rejected a", "--scores s.csv"])
def test_bad_options(cli, noisy, options):
    assert (cli("filter", noisy, *options.split()).code, list(Path().iterdir())) == (2, [])


@given(st.lists(st.sampled_from(["<u/>", "<u a='>'>é</u >", "<u><u/></u>", "<u>" + "x" * 70_000 + "</u>"]), max_size=5))
def test_xml_is_split_at_its_elements(save, units):
    text = "<r>" + "<![CDATA[<u>]]><!--</u>-->".join(units) + "</r>"
    pieces = list(split_elements(save("a.xml", text), {"u"}, None))
    assert b"".join(piece for piece, _ in pieces[1:]).decode() == text
    assert [piece.decode() for piece, is_unit in pieces if is_unit] == units
