"""Run every command with two phralign programs, and report the outputs that differ.

    python -m benchmarks.same_bytes DATA CACHE OLD/bin/phralign NEW/bin/phralign

Each program's outputs stay in CACHE/old and CACHE/new. The old program's are used again. The new one's are made afresh,
unless --keep is given. With one program, only its outputs are made. Each program reads its own earlier outputs.
"""

import argparse
import gzip
import itertools
import json
import lzma
import re
import shutil
import subprocess
import sys
from pathlib import Path

JOBS = Path(__file__).resolve().parents[1] / "jobs"
SLICES = {
    "en-fr.txt": ("words/hansards-en-fr/corpus.txt.xz", 3000),
    "en-fr.gold": ("words/hansards-en-fr/gold.links", 100),
    "ja-en.txt": ("words/kftt-ja-en/corpus.txt.xz", 1500),
    "short.txt": ("words/hansards-en-fr/corpus.txt.xz", 100),
    "queries.jsonl": ("spot/en-fr/queries.jsonl", 200),
    "answers.txt": ("spot/en-fr/answers.txt", 200),
    "kyoto.jsonl": ("documents/kyoto-ja-en/documents.jsonl", 60),
    "kyoto.gold": ("documents/kyoto-ja-en/gold.jsonl", 60),
    "si.jsonl": ("documents/news-si-en/source.jsonl.xz", 150),
    "en.jsonl": ("documents/news-si-en/target.jsonl.xz", 150),
    "si-en.txt": ("documents/news-si-en/seed.txt.xz", 300),
}
TOWN, PUD = "jobs/sample/town.en-fr.txt", "in/en.conllu in/fr.conllu"
GARDEN = "jobs/sample/garden.en.mrg jobs/sample/garden.de.xml"
SMULTRON = "in/smultron/smultron_en_banana.xml in/smultron/smultron_sv_banana.xml --sentences in/smultron/sentences.tsv"
SPOTTERS = ("spot", "viterbi", "pesa", "pesa-inside", "classifier")
# By name, which is also the output's: `@` stands for it. What a command prints is compared too.
COMMANDS = {
    **{f"model-{name}": f"train in/en-fr.txt --aligner {name} -o @" for name in ("hmm", "diagonal", "model1")},
    "model-classifier": "train in/en-fr.txt --aligner classifier -o @",
    "model-dependency": f"train {PUD} --aligner dependency -o @",
    "model-raw": f"train {TOWN} --tokenize --dictionary in/glossary.tsv -o @",
    "model-si": "train in/si-en.txt --tokenize -o @",
    "links": "align in/en-fr.txt -m model-hmm -o @",
    "links.jsonl": "align in/short.txt -m model-hmm --format jsonl -o @",
    "links-forward": "align in/en-fr.txt -m model-diagonal --direction forward -o @",
    "links-reverse": "align in/en-fr.txt -m model-hmm --direction reverse -o @",
    "links-model1": "align in/short.txt --aligner model1 -o @",
    "links-ja": "align in/ja-en.txt --workers 2 --shards 3 --format jsonl -o @",
    "table": "table in/en-fr.txt --links links -o @",
    "table-pruned": f"table {TOWN} --max-length 3 --min-count 2 --top 2 --escape -o @",
    **{f"spot-{name}": f"spot in/queries.jsonl -m model-classifier --aligner {name} --top 2 -o @" for name in SPOTTERS},
    "spot-raw": "spot jobs/sample/town.queries.jsonl -m model-raw --min-score 0.5 -o @",
    **{f"phrases-{n}.jsonl": f"phrases in/short.txt -m model-classifier --aligner {n} -o @" for n in SPOTTERS},
    "entropy.jsonl": "phrases in/short.txt -m model-hmm --aligner entropy --beam 30 -o @",
    "entropy-plain": f"phrases {GARDEN} --aligner entropy --plain --within-constituents --segmentations 2 -o @",
    "dependency": f"phrases {PUD} -m model-dependency --aligner dependency -o @",
    "dependency-plain": f"phrases {PUD} --aligner dependency --plain --no-grow --format links -o @",
    "constituent.xml": f"phrases {SMULTRON} --aligner constituent --format treealigner -o @",
    "constituent-filter": f"phrases {SMULTRON} --aligner constituent-filter --combine and -o @",
    "table-phrases": "table in/short.txt --phrases phrases-spot.jsonl -m model-hmm -o @",
    "pairs.jsonl": "pair jobs/sample/gigaword/eng jobs/sample/gigaword/fra -m model-raw -o @",
    "pairs-si.jsonl": "pair in/si.jsonl in/en.jsonl -m model-si --rounds 2 -o @",
    "mined-town.jsonl": "mine pairs.jsonl -m model-raw --sentences @.txt --save-model @.model -o @",
    "mined.jsonl": "mine in/kyoto.jsonl --iterations 2 -o @",
    "mined-joint.jsonl": "mine in/kyoto.jsonl --aligner joint --iterations 2 -o @",
    "table-mined": "table pairs.jsonl --phrases mined-town.jsonl -m mined-town.jsonl.model -o @",
    "lexicon.tsv": "lexicon model-hmm -o @",
    "lexicon.parquet": "lexicon model-diagonal --top 1 -o @",
    "links.html": "view links.jsonl --corpus in/short.txt --gold in/en-fr.gold -o @",
    "phrases.html": "view entropy.jsonl --corpus in/short.txt -o @",
    "symmetrized": "symmetrize links-forward links-reverse",
    "symmetrized-moses": "symmetrize links-forward links-reverse --like moses --method grow-diag-final",
    "eval-links": "eval in/en-fr.gold links --format json",
    "eval-spot": "eval in/answers.txt spot-spot --kind spot",
    "eval-phrases": "eval in/en-fr.gold entropy.jsonl --kind phrases",
    "eval-nodes": "eval in/smultron/alignments_banana_en_sv.xml constituent.xml --kind nodes",
    "eval-mine": "eval in/kyoto.gold mined.jsonl --kind mine --corpus in/kyoto.jsonl",
    "convert-talp": "convert in/en-fr.gold --to talp",
    "convert-giza": "convert links-forward --to giza --corpus in/en-fr.txt",
    "convert-corpus": "convert in/si-en.txt --to corpus --tokenize",
    "fast-forward": "fast-align -i in/en-fr.txt -d -o -v -p @",
    "fast-forced": "fast-align -i in/short.txt -d -T 4 -f fast-forward",
    "fast-reverse": "fast-align -i in/short.txt -r -s",
    "atools": "atools -i links-forward -j links-reverse -c grow-diag-final-and",
    "out": "run jobs/demo.yaml",
}


def lay_inputs(data: Path, folder: Path) -> None:
    shutil.copytree(JOBS, folder / "jobs")
    shutil.copytree(data / "trees/smultron-en-sv", folder / "in/smultron", copy_function=shutil.copyfile)
    for name, (file, lines) in SLICES.items():
        with (lzma.open if file.endswith(".xz") else open)(data / file, "rb") as source:
            (folder / "in" / name).write_bytes(b"".join(itertools.islice(source, lines)))
    for name in ("en.conllu", "fr.conllu"):
        trees = (data / "trees/pud-en-fr" / name).read_bytes().split(b"\n\n")[:60]
        (folder / "in" / name).write_bytes(b"\n\n".join(trees) + b"\n\n")
    (folder / "in/glossary.tsv").write_text("mayor\tmaire\ncity council\tconseil municipal\n")


def run_all(program: Path, data: Path, folder: Path) -> list[str]:
    """Run the commands that have not yet succeeded in this folder, and give the names of those that fail."""
    if not folder.exists():
        lay_inputs(data, folder)
    record, failed = folder / "done.json", []
    done = json.loads(record.read_text()) if record.exists() else {}
    for name, line in COMMANDS.items():
        if done.get(name) != [str(program), line]:
            with (folder / f"{name}.printed").open("wb") as printed:
                arguments = [str(program), *line.replace("@", name).split()]
                outcome = subprocess.run(arguments, cwd=folder, stdout=printed, stderr=subprocess.PIPE, text=True)
            if outcome.returncode:
                print(f"FAILED {folder.name} {name}: {outcome.stderr.strip()[-300:]}", flush=True)
                failed.append(name)
            else:
                done[name] = [str(program), line]
                record.write_text(json.dumps(done))
    return failed


def outputs_of(folder: Path, name: str) -> dict[str, bytes]:
    """A command's files. Of a job's, those that record when it ran are left out."""
    tops = [folder / f"{name}{suffix}" for suffix in ("", ".printed", ".txt", ".model")]
    files = {str(file.relative_to(folder)): file for top in tops for file in (top, *top.rglob("*")) if file.is_file()}
    return {key: file.read_bytes() for key, file in files.items() if not re.search(r"/\.", key)}


def difference(file: str, old: bytes | None, new: bytes | None) -> str:
    if old is None or new is None:
        return f"only the {'new' if old is None else 'old'} program wrote it"
    sides = [(gzip.decompress(data) if file.endswith(".gz") else data).split(b"\n") for data in (old, new)]
    lines = [number for number, (a, b) in enumerate(itertools.zip_longest(*sides), 1) if a != b]
    return f"{len(lines):,} of {len(sides[0]):,} lines, first line {lines[0]}" if lines else "only in compression"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("data", "cache", "old"):
        parser.add_argument(name, type=Path)
    parser.add_argument("new", type=Path, nargs="?")
    parser.add_argument("--keep", action="store_true", help="Run only the new program's commands that failed before.")
    options = parser.parse_args()
    old, new = options.cache / "old", options.cache / "new"
    failed = run_all(options.old.absolute(), options.data, old)
    if options.new is None:
        sys.exit(bool(failed))
    if not options.keep and (new / "done.json").exists():
        shutil.rmtree(new)
    failed += run_all(options.new.absolute(), options.data, new)
    differing, compared = 0, 0
    for name in COMMANDS:
        before, after = outputs_of(old, name), outputs_of(new, name)
        for file in sorted({*before, *after}):
            compared += 1
            if before.get(file) != after.get(file):
                differing += 1
                print(f"DIFFERS {file}: {difference(file, before.get(file), after.get(file))}")
    print(f"{len(COMMANDS)} commands, {len(failed)} failures, {differing} of {compared} files differ")
    sys.exit(bool(failed or differing))


if __name__ == "__main__":
    main()
