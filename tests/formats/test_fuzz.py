"""A damaged file gives a result or a clear error, never a crash. PHRALIGN_FUZZ_ROUNDS makes the search longer."""

import io
import os
import random
import zipfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import openpyxl
import pyarrow
import pyarrow.parquet
import pytest

from phralign.corpus.tokenize import split_at_tags
from phralign.errors import InputError
from phralign.evaluate.mining import score_mining, score_pairing
from phralign.evaluate.scores import Scoring
from phralign.formats.bitext.corpus import read_pairs
from phralign.formats.bitext.dictionary import read_dictionary
from phralign.formats.documents.collection import CollectionFile, Document, read_documents
from phralign.formats.documents.html import decode_html, html_text
from phralign.formats.jsonl import read_records
from phralign.formats.links.gold import read_gold
from phralign.formats.links.pharaoh import read_links
from phralign.formats.links.scored import read_scored_links
from phralign.formats.model import MANIFEST, read_model, write_model
from phralign.formats.results import read_results
from phralign.formats.results.fast_align import read_table
from phralign.formats.results.likelihoods import read_likelihoods
from phralign.formats.results.moses import read_entries
from phralign.formats.results.queries import read_queries
from phralign.formats.spans.conll import read_conll
from phralign.formats.spans.records import marked_records
from phralign.formats.spans.tags import codes_of_text, marks_of
from phralign.formats.spans.xliff import read_xliff
from phralign.formats.trees.treealigner import read_node_links
from phralign.formats.trees.treebanks import read_trees
from phralign.io.packed import DamagedError, pack, unpack
from phralign.io.text import read_lines, split_blanks
from phralign.options import Reading
from phralign.phrases.syntax.rules import read_rules
from phralign.tasks.jobs.plan import plan
from phralign.tasks.jobs.status import status
from phralign.view.sentences import sentence_items
from phralign.view.spans import span_items
from phralign.view.terms import term_items

ROUNDS = int(os.environ.get("PHRALIGN_FUZZ_ROUNDS", "150"))
GIZA = "# Sentence pair (1) source length 2\nx y\nNULL ({ }) a ({ 1 }) b ({ 2 })\n"
SHEET = (
    '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData><row r="1">'
    '<c r="A1" t="str"><v>en</v></c><c t="inlineStr"><is><t>fr</t></is></c></row><row r="3"><c r="A3"><v>1.5</v></c>'
    '<c r="B3" t="str"><v>é_x000D_</v></c></row></sheetData></worksheet>'
)
SPLINTERS = [*(bytes([byte]) for byte in b'\0\t\n\r "&,-019;<>?[\\]{|}\xc3\xff'), b"|||", b"\xef\xbb\xbf", b"9" * 12]
SETTINGS, ARRAY = {"aligner": "é", "options": {"tension": 4.0}}, np.arange(6, dtype=np.float32).reshape(2, 3)


def corpus(file, reading):
    for run in read_pairs(file, reading, size=16):
        assert run.source.decode().count("\n") == run.target.decode().count("\n") > 0


def dictionary(file, reading):
    assert all(source and target for source, target in read_dictionary(file, reading))


def gold(file, reading):
    sure, possible = read_gold(file, reading.encoding)
    assert sure.lines == possible.lines
    assert possible.pairs.min(initial=0) == 0


def trees(file, reading):
    for tree in read_trees(file, reading.encoding):
        assert all(token < len(tree.words) for phrase in tree.constituents() for token in phrase.tokens)


def documents(file, reading):
    for found in read_documents(CollectionFile(str(file), None), reading.encoding, pairs=file.stem == "pairs"):
        if isinstance(found, InputError):
            raise found
        assert found is None or isinstance(found, Document)


def records(reader):
    return lambda file, reading: list(reader(file, reading.encoding))


def beside(file, name, content):
    if not (other := file.with_name(name)).exists():
        other.write_text(content, "utf-8")
    return other


def pairing_gold(file, reading):
    score_pairing(file, beside(file, "paired", '{"source_id": "a", "target_id": "é"}'), Scoring(reading=reading))


def mining_gold(file, reading):
    texts = beside(file, "texts", '{"id": "1", "source": "a b", "target": "x"}')
    mined = beside(file, "mined", '{"id": "1", "pairs": [{"source": [0, 1], "target": [0, 1]}]}')
    score_mining(file, mined, Scoring(texts, reading=reading))


def conll_spans(file, reading):
    list(read_conll(str(file), str(beside(file, "translations", "x y\nz\n")), reading.encoding))


def tagged_lines(file, reading):
    for _, line in read_lines(file, reading.encoding):
        source, _, target = line.partition("|||")
        text, _, marks, _ = marks_of(codes_of_text(split_at_tags(source)), codes_of_text(split_at_tags(target)))
        assert all(0 <= mark.start <= mark.end <= len(text) for mark in marks)


def parquet(**columns):
    stream = pyarrow.BufferOutputStream()
    pyarrow.parquet.write_table(pyarrow.table(columns), stream, store_schema=False)
    return stream.getvalue().to_pybytes()


@cache
def empty_workbook():
    openpyxl.Workbook().save(stream := io.BytesIO())
    with zipfile.ZipFile(stream) as book:
        return {name: book.read(name) for name in book.namelist() if not name.startswith("docProps")}


def zipped(sheet):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as book:
        for name, part in (empty_workbook() | {"xl/worksheets/sheet1.xml": sheet}).items():
            book.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def in_workbook(sheet):
    """Damage to a whole workbook seldom gets past its checksums."""
    (file := sheet.with_suffix(".xlsx")).write_bytes(zipped(sheet.read_bytes()))
    return file


@cache
def model_files():
    with TemporaryDirectory() as folder:
        write_model(Path(folder), SETTINGS, {"values": ARRAY})
        return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


def model(file, _):
    """A model that opens at all is the one that was saved."""
    for name in model_files().keys() - {file.name}:
        file.with_name(name).write_bytes(model_files()[name])
    settings, arrays, _ = read_model(file.parent)
    assert (settings, arrays["values"].tolist()) == (SETTINGS, ARRAY.tolist())


def packed(file, _):
    with suppress(DamagedError):
        settings, array = unpack(file.read_bytes())
        assert (settings, array.tolist()) == (SETTINGS, ARRAY.tolist())


def run_status(file, _):
    file.with_name("log.jsonl").write_bytes(file.read_bytes())
    assert status(file.parent).report().startswith("state")


SAMPLES = {
    "a.txt": (corpus, "a é ||| x y\n\nb ||| z\n"),
    "a.tsv": (corpus, 'en\tfr\n"a, ""é"""\tx\nb\ty\n'),
    "a.csv": (corpus, 'sep=,\nid,en,fr\n1,"a,\né",x\n2,b,y\n'),
    "a.jsonl": (corpus, '{"translation": {"en": "\\ud83d\\ude00", "fr": ["x"]}}\n{"translation": {"en": "é"}}\n'),
    "b.jsonl": (corpus, '{"en": "a", "fr": null}\n{"en": 1, "fr": "é"}\n'),
    "a.tmx": (
        corpus,
        '<?xml version="1.0" encoding="cp1252"?><tmx><header srclang="en"/><tu><tuv lang="en"><seg>é<ph/></seg></tuv>'
        '<tuv lang="fr"><seg>&amp;</seg></tuv></tu></tmx>',
    ),
    "a.xlf": (corpus, '<x srcLang="en" trgLang="fr"><unit><segment><source>a</source><target/></segment></unit></x>'),
    "a.mxliff": (
        corpus,
        '<x><group><trans-unit id="1"><source>{1&gt;a&#xB;<ph>&amp;#233;</ph><ut>{\\b\\u233?\\\'e9}'
        '</ut><cp hex="1F"/>&#xD83D;&#56832;</source><target state="new"><mrk mtype="x-sdl-deleted">x</mrk></target>'
        "</trans-unit></group></x>",
    ),
    "a.tbx": (
        corpus,
        '<tbx xml:lang="en"><termEntry id="c"><langSet xml:lang="fr"><tig><term>é</term></tig><tig><term>x</term>'
        '<termNote type="usageStatus">obsolete</termNote></tig></langSet><langSet lang="en"><term>a</term>'
        "<term>b</term></langSet></termEntry></tbx>",
    ),
    "a.xlsx": (corpus, zipped(SHEET)),
    "sheet.xml": (lambda file, reading: corpus(in_workbook(file), reading), SHEET),
    "b.tsv": (corpus, 'English (UK)\tswa_Latn\na\tx\n"b\té"\t"y\nz"\n'),
    "numbered.e": (
        lambda file, reading: corpus((file, beside(file, "numbered.f", "1\tx\n2\ty\n3\t<range>\n")), reading),
        "1\ta é\n2\t<range>\n3\tb\n",
    ),
    "thot.final": (corpus, GIZA.replace("Sentence pair (1)", "1") * 2),
    "a.final": (corpus, GIZA),
    "a.parquet": (corpus, parquet(translation=[{"en": "é", "fr": "x"}, None, {"en": "b", "fr": None}])),
    "b.parquet": (corpus, parquet(id=[1, 2], en=["é", None], fr=[["x", "y"], []])),
    "sides.e": (
        lambda file, reading: corpus((file, beside(file, "sides.f", "x\ny\n")), reading),
        "<s snum=0001> a é </s>\n<s snum=0002> b </s>\n",
    ),
    "d.tsv": (dictionary, "a b\tx\né\ty\n"),
    "d.txt": (dictionary, "a x\né y\n"),
    "a.links": (gold, "0-0 1?2\n\n3p4\n"),
    "b.links": (records(read_links), "0-0 1-2\n\n30-4\n"),
    "a.wa": (gold, "1 1 1 S\n1 2 0 P 0.5\n3 2 2\n"),
    "a.a3": (gold, GIZA),
    "t.conllu": (
        trees,
        "# sent_id = a\n1-2\tdu\t_\t_\t_\t_\t_\t_\t_\t_\n1\tde\t_\tADP\t_\t_\t2\tcase\t_\t_\n"
        "2\tlé\t_\tDET\t_\t_\t0\troot\t_\t_\n2.1\tx\t_\t_\t_\t_\t_\t_\t_\t_\n\n",
    ),
    "t.mrg": (trees, "( (S (NP (-NONE- *)) (VP (VB é) (NP (NN b)))) )\n(S (X y))\n"),
    "t.tiger": (
        trees,
        '<corpus><body><s id="s1"><graph root="p"><terminals><t id="a" word="é" pos="N"/><t id="b" word="b" pos="V"/>'
        '</terminals><nonterminals><nt id="q" cat="NP"><edge idref="a"/></nt><nt id="p" cat="S"><edge idref="q"/>'
        '<edge idref="b"/></nt></nonterminals></graph></s></body></corpus>',
    ),
    "nodes.xml": (
        records(read_node_links),
        '<treealign><treebank id="e" filename="e"/><treebank id="f" filename="f"/><align type="good">'
        '<node treebank_id="e" node_id="a"/><node treebank_id="f" node_id="b"/></align></treealign>',
    ),
    "documents.jsonl": (documents, '{"id": "a", "text": "é\\nb", "date": "2007-03-01"}\n{"id": 2, "text": ""}\n'),
    "documents.sgml": (
        documents,
        '<DOC id="AFP_ENG_20070301.0001" type="story" >\n<HEADLINE>\né\n</HEADLINE>\n<TEXT>\n<P>\na &amp; b\n</P>\n'
        "</TEXT>\n</DOC>\n",
    ),
    "pairs.jsonl": (documents, '{"id": "a", "source": "é\\nb", "target": "x"}\n{"source": "", "target": "y"}\n'),
    "pairing.gold": (pairing_gold, "a\té\n\nb\tc\n"),
    "mining.gold": (mining_gold, '{"id": "1", "words": [["a", "x"], ["é", "y"]]}\n'),
    "queries.jsonl": (
        lambda file, reading: list(read_queries(file, split_blanks, reading.encoding)),
        '{"source": "a é", "target": "x", "span": [0, 1]}\n{"id": 2, "source": "a", "target": "", "phrase": "a"}\n',
    ),
    "results.jsonl": (
        records(read_results),
        '{"id": "1", "pairs": [{"source": [0, 2], "target": [1, 2], "score": 0.5, "source_tokens": [0]}]}\n',
    ),
    "links.jsonl": (records(read_scored_links), '{"id": "1", "links": [[0, 1]], "link_scores": [0.5], "score": 2}\n'),
    "log.jsonl": (
        lambda file, _: read_likelihoods(file),
        '{"event": "checkpoint", "step": "a", "total": 9, "log_likelihood": -1.5}\n',
    ),
    "status.jsonl": (
        run_status,
        '{"time": 1.5, "event": "stopped", "reason": "é", "step": "a.b", "unit": "c", "done": 3, "total": null}\n',
    ),
    "run.msgpack": (packed, pack((SETTINGS, ARRAY))),
    "spans.conll": (conll_spans, "-DOCSTART- O\n\na B-LOC\né I-LOC\n\nb O\n"),
    "spans.xlf": (
        lambda file, reading: list(read_xliff(str(file), reading.encoding, [])),
        '<xliff version="1.2"><file><body><trans-unit id="u"><source><g id="1">é</g> <bx id="2"/>b<ex id="2"/>'
        '<x id="3"/></source><target>x y</target></trans-unit></body></file></xliff>',
    ),
    "spans.jsonl": (
        lambda file, reading: list(marked_records(read_records(file, reading.encoding), str(file), "tokens")),
        '{"source": ["a", "é"], "target": "x", "source_spans": [[0, 2, "A"], [1, 2, 3]], "unit": "characters"}\n',
    ),
    "tags.txt": (tagged_lines, '<b>a <i k="1">é</i></b> {0} %s<br/> ||| x {0} <b>y</b>\n'),
    "page.html": (
        lambda file, reading: html_text(decode_html(file.read_bytes(), reading.encoding, str(file))),
        '<meta charset="utf-8"><p>a &amp; é<br>b</p><script>x</script><pre>c\nd</pre>',
    ),
    "terms.tsv": (
        records(term_items),
        "source\ttarget\tcount\tsource_count\tconfidence\talternatives\texample_source\na\té\t2\t3\t0.5\tx (1)\ta b\n",
    ),
    "projected.jsonl": (
        records(span_items),
        '{"source": "a é", "target": "x", "unit": "characters", '
        '"projections": [{"source": [0, 1], "target": [0, 1], "label": "A", "score": 0.4}]}\n',
    ),
    "sentences.jsonl": (
        records(sentence_items),
        '{"id": "1", "source": "a é", "target": "x", "pairs": [{"source": [0, 1], "target": [0, 1], "score": 0.5, '
        '"source_chars": [0, 1], "target_chars": [0, 1], "source_text": "a", "target_text": "x"}]}\n',
    ),
    "phrase-table": (records(read_entries), "a é ||| x ||| 0.5 1e-3 ||| 1-0 ||| 1 2 1 ||| |||\n"),
    "fast_align.table": (records(read_table), "<eps>\tx\t-1.5\né\tx\t0\n"),
    "job.yaml": (
        lambda file, _: plan(file),
        "version: 1\nworkers: 2\nsteps:\n  - &a {convert: {file: job.yaml, to: 'talp'}}\n  - *a\n"
        "  - lexicon:\n      model: [job.y*]\n      top: 3\n      output: |-\n        é\n",
    ),
    "rules.yaml": (
        lambda file, _: read_rules(file),
        "- name: é\n  side: source\n  scripts: [han]\n  join-next: [ADP, ',']\n- {keep-base-phrases: true}\n",
    ),
    **{name: (model, model_files()[name]) for name in (MANIFEST, "values.npy")},
}


def damaged(data, chance):
    for _ in range(chance.randint(1, 3)):
        start, other = chance.randint(0, len(data)), chance.randint(0, len(data))
        insert = chance.choice([b"", chance.choice(SPLINTERS), data[other : other + chance.randint(1, 30)]])
        data = data[:start] + insert + data[start + chance.choice([0, 1, 1, 5, 1000]) :]
    return data


def flipped(data, chance):
    """Keeps the length, so that the offsets in a binary file still lead to the damage."""
    data = bytearray(data)
    for _ in range(chance.randint(1, 3)):
        data[chance.randrange(len(data))] ^= chance.choice([1 << chance.randrange(8), chance.randrange(256)])
    return bytes(data)


def try_damage(name, file, chance):
    """Leaves the damaged sample in `file`. benchmarks/fuzz.py calls this too."""
    read, sample = SAMPLES[name]
    if isinstance(sample, str):
        file.write_bytes(damaged(sample.encode(chance.choice(["utf-8"] * 9 + ["utf-16"])), chance))
    else:
        file.write_bytes(chance.choice([damaged, flipped])(sample, chance))
    reading = Reading(chance.choice([None, "cp1252", "cp932"]), chance.choice([None, None, "en,fr", "2,1", "en,2"]))
    with suppress(InputError):
        read(file, reading)


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_never_crashes_a_reader(save, name):
    read, sample = SAMPLES[name]
    read(file := save(name, sample), Reading())
    chance = random.Random(name)
    for _ in range(ROUNDS):
        try_damage(name, file, chance)
