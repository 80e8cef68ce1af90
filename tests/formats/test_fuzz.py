"""A damaged file gives a result or a clear error, never a crash. PHRALIGN_FUZZ_ROUNDS makes the search longer."""

import os
import random
from contextlib import suppress

import pytest

from phralign.errors import InputError
from phralign.formats.corpus import read_pairs
from phralign.formats.dictionary import read_dictionary
from phralign.formats.gold import read_gold
from phralign.options import Reading

ROUNDS = int(os.environ.get("PHRALIGN_FUZZ_ROUNDS", "150"))
GIZA = "# Sentence pair (1) source length 2\nx y\nNULL ({ }) a ({ 1 }) b ({ 2 })\n"
SPLINTERS = [*(bytes([byte]) for byte in b'\0\t\n\r "&,-019;<>?[\\]{|}\xc3\xff'), b"|||", b"\xef\xbb\xbf", b"9" * 12]


def corpus(file, reading):
    for run in read_pairs(file, reading, size=16):
        assert run.source.decode().count("\n") == run.target.decode().count("\n") > 0


def dictionary(file, reading):
    assert all(source and target for source, target in read_dictionary(file, reading))


def gold(file, reading):
    sure, possible = read_gold(file, reading.encoding)
    assert sure.lines == possible.lines
    assert possible.pairs.min(initial=0) == 0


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
    "a.final": (corpus, GIZA),
    "d.tsv": (dictionary, "a b\tx\né\ty\n"),
    "d.txt": (dictionary, "a x\né y\n"),
    "a.links": (gold, "0-0 1?2\n\n3p4\n"),
    "a.wa": (gold, "1 1 1 S\n1 2 0 P 0.5\n3 2 2\n"),
    "a.a3": (gold, GIZA),
}


def damaged(data, chance):
    for _ in range(chance.randint(1, 3)):
        start, other = chance.randint(0, len(data)), chance.randint(0, len(data))
        insert = chance.choice([b"", chance.choice(SPLINTERS), data[other : other + chance.randint(1, 30)]])
        data = data[:start] + insert + data[start + chance.choice([0, 1, 1, 5, 1000]) :]
    return data


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_never_crashes_a_reader(save, name):
    read, sample = SAMPLES[name]
    read(save(name, sample), Reading())
    chance = random.Random(name)
    for _ in range(ROUNDS):
        data = damaged(sample.encode(chance.choice(["utf-8"] * 9 + ["utf-16"])), chance)
        reading = Reading(chance.choice([None, "cp1252", "cp932"]), chance.choice([None, None, "en,fr", "2,1", "en,2"]))
        with suppress(InputError):
            read(save(name, data), reading)
