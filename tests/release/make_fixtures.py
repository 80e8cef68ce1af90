"""Record what a release of phralign stored and offered: `python tests/release/make_fixtures.py VENV/bin/phralign`.

It writes two files beside itself. `stored.tar.xz` has models, half-finished work folders, their inputs, and what the
release made of them. `surface.json` has its signatures, flags, job options and stored types. Both describe 0.1.0: a
later release adds files of its own. The script runs in the release's interpreter, so its imports are the release's.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import os
import pkgutil
import re
import shlex
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path
from unittest.mock import patch

HERE = Path(__file__).resolve().parent
TOWN, QUERIES, DICTIONARY = "sample/town.en-fr.txt", "sample/town.queries.jsonl", "sample/garden.en-de.tsv"
CONLLU, TREES = "sample/garden.en.conllu sample/garden.de.conllu", "sample/garden.en.mrg sample/garden.de.xml"
SPOTTERS = ["spot", "viterbi", "pesa", "pesa-inside", "classifier"]
MODELS = {
    **{name: f"{TOWN} --aligner {name}" for name in ["hmm", "diagonal", "model1", "classifier"]},
    "dependency": f"{CONLLU} --aligner dependency",
    "raw": f"{TOWN} --dictionary glossary.tsv --tokenize",
}
INPUTS = [
    "pair sample/gigaword/eng sample/gigaword/fra -m models/raw -o pairs.jsonl",
    "mine pairs.jsonl -m models/raw -o mined.jsonl",
    "phrases short.txt --aligner spot -m models/hmm -o phrases.jsonl",
    "align short.txt -m models/hmm -o short.links",
]
READ_MODEL = ["lexicon {} -o out/lexicon.tsv", "align short.txt -m {} --format jsonl -o out/links.jsonl"]
USES = {
    "hmm": [f"spot {QUERIES} -m {{}} --top 3 -o out/spot.jsonl"],
    "classifier": [f"spot {QUERIES} -m {{}} --aligner classifier -o out/spot.jsonl"],
    "dependency": [f"phrases {CONLLU} -m {{}} --aligner dependency -o out/phrases.jsonl"],
    "raw": [f"spot {QUERIES} -m {{}} -o out/spot.jsonl"],
}
# A run is cut as a step begins: the `middle` one, the `last`, or the last whose name matches. `end` is after them all.
RUNS = {
    "train": (f"train {TOWN} --dictionary glossary.tsv -o model", ["middle", "last"]),
    "train-classifier": ("train short.txt --aligner classifier -o model", ["last"]),
    "train-dependency": (f"train {CONLLU} --aligner dependency -o model", ["last"]),
    "align": ("align short.txt --format jsonl -o out/links.jsonl", ["middle", "end"]),
    "align-diagonal": ("align short.txt --aligner diagonal --tokenize -o out/links", ["middle"]),
    "table": ("table short.txt -o out/table", ["last"]),
    "table-links": ("table short.txt --links short.links -o out/table", ["middle"]),
    "table-phrases": ("table short.txt --phrases phrases.jsonl -m models/hmm -o out/table", ["middle", "last"]),
    "table-mined": ("table pairs.jsonl --phrases mined.jsonl -m models/raw -o out/table", ["middle"]),
    "spot": (f"spot {QUERIES} -m models/hmm -o out/spot.jsonl", ["end"]),
    **{
        f"phrases-{name}": (f"phrases short.txt --aligner {name} -m models/classifier -o out/found.jsonl", ["last"])
        for name in SPOTTERS
    },
    "phrases-entropy": (f"phrases {CONLLU} --aligner entropy --dictionary {DICTIONARY} -o out/found.jsonl", ["last"]),
    **{
        f"phrases-{name}": (f"phrases {trees} --aligner {name} -o out/found.jsonl", ["last"])
        for name, trees in [("dependency", CONLLU), ("constituent", TREES), ("constituent-filter", TREES)]
    },
    "pair": ("pair sample/gigaword/eng sample/gigaword/fra -m models/raw -o out/pairs.jsonl", ["middle", "last"]),
    "mine": (
        "mine pairs.jsonl -m models/raw --sentences out/sentences.txt --save-model model -o out/mined.jsonl",
        ["iteration 2", "last"],
    ),
    "mine-unseeded": ("mine pairs.jsonl --tokenize --iterations 2 -o out/mined.jsonl", ["middle"]),
    "mine-joint": ("mine town.jsonl --aligner joint --iterations 2 -o out/mined.jsonl", ["middle", "last"]),
}


def phralign(line):
    from phralign.cli import run

    with contextlib.redirect_stdout(io.StringIO()) as printed:
        code = run(shlex.split(line))
    return code, printed.getvalue()


def run_all(lines):
    for line in lines:
        if code := phralign(f"{line} -q")[0]:
            sys.exit(f"exit code {code}: {line}")


def events(work, kind):
    records = map(json.loads, Path(work, "log.jsonl").read_text().splitlines())
    return [record for record in records if record["event"] == kind]


def run_until(line, kind, count):
    """Interrupt the run, as Ctrl-C does, once its log has `count` events of this kind."""
    from phralign.engine.log import RunLog

    write, seen = RunLog.write, []

    def interrupting(log, event, **details):
        write(log, event, **details)
        seen.append(event)
        if event == kind and seen.count(kind) == count:
            raise KeyboardInterrupt

    with patch.object(RunLog, "write", interrupting):
        if phralign(f"{line} -q")[0] != 130:
            sys.exit(f"not interrupted: {line}")


def keep_outputs(name):
    shutil.move("out", f"expected/{name}")
    shutil.rmtree("model", ignore_errors=True)
    return f"expected/{name}"


def record_runs(name, line, cuts):
    line += " --workers 1 --work-dir work"
    lines = [line, *(use.format("model") for use in READ_MODEL if " model " in line)]
    run_all(lines)
    expected, steps = keep_outputs(f"run-{name}"), [record["step"] for record in events("work", "step")]
    shutil.rmtree("work")
    for cut in cuts:
        named = [number for number, step in enumerate(steps, 1) if cut in step]
        count = {"middle": len(steps) // 2 + 1, "last": len(steps), "end": len(steps)}.get(cut) or named[-1]
        run_until(line, "finished" if cut == "end" else "step", count)
        folder, done = f"folders/{name}-{cut.replace(' ', '-')}", len(events("work", "finished"))
        shutil.copytree("work", folder)
        run_all([line])
        left = [record["step"] for record in events("work", "finished")[done:] if record["batches"]]
        for leftover in ("work", "out", "model"):
            shutil.rmtree(leftover, ignore_errors=True)
        print(folder, f"cut at {steps[count - 1]!r}, {len(left)} of {len(steps)} steps left", flush=True)
        yield Path(folder).name, {"lines": lines, "folder": folder, "expected": expected, "left": left}


def record_stored():
    from llvmlite import binding

    shutil.copytree(HERE.parents[1] / "jobs/sample", "sample")
    Path("short.txt").write_bytes(b"".join(Path(TOWN).read_bytes().splitlines(True)[:40]))
    Path("glossary.tsv").write_text("mayor\tmaire\ncity council\tconseil municipal\n")
    sides = (line.split(" ||| ") for line in Path(TOWN).read_text("utf-8").splitlines())
    Path("town.jsonl").write_text("".join(json.dumps({"source": a, "target": b}) + "\n" for a, b in sides))
    Path("expected").mkdir()
    run_all([*(f"train {options} -o models/{name}" for name, options in MODELS.items()), *INPUTS])
    cases = {"cpu": [binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()], "models": {}, "runs": {}}
    for name in MODELS:
        lines = [use.format(f"models/{name}") for use in READ_MODEL + USES.get(name, [])]
        run_all(lines)
        cases["models"][name] = {"lines": lines, "expected": keep_outputs(f"model-{name}")}
    for name, (line, cuts) in RUNS.items():
        cases["runs"].update(record_runs(name, line, cuts))
    Path("cases.json").write_text(json.dumps(cases, indent=1))
    with tarfile.open(HERE / "stored.tar.xz", "w:xz", preset=8) as archive:
        for path in sorted(filter(Path.is_file, Path().rglob("*"))):
            if os.getcwd().encode() in (data := path.read_bytes()):
                sys.exit(f"{path} holds an absolute path")
            entry = tarfile.TarInfo(str(path))
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))


def signature_of(function):
    return [
        f"{each.kind.name} {each.name}" + ("" if each.default is each.empty else f"={each.default!r}")
        for each in inspect.signature(function).parameters.values()
    ]


def surface():
    from phralign.formats.packed import _CLASSES
    from phralign.tasks.plan import _commands

    import phralign as package
    from phralign.options import Resources, parameters
    from phralign.tasks import COMMANDS

    signatures, attributes, bases = {}, {}, {}
    for name in package.__all__:
        value = getattr(package, name)
        if name != "Model":  # Users get it from `train` or `load`.
            signatures[name] = signature_of(value)
        if inspect.isclass(value):
            members = {key: member for key, member in vars(value).items() if not key.startswith("_")}
            attributes[name] = sorted(members)
            bases[name] = [base.__name__ for base in value.__mro__[1:-1]]
            signatures |= {f"{name}.{key}": signature_of(f) for key, f in members.items() if inspect.isfunction(f)}
    for module in pkgutil.walk_packages(package.__path__, "phralign."):
        if not module.name.startswith(("phralign.actors", "phralign.__main__")):
            importlib.import_module(module.name)
    declared = {name: parameters(command.load()) for name, command in COMMANDS.items() if not command.foreign}
    heads = {name: re.findall(r"^  (-\S.*?)(?:  |$)", phralign(f"{name} --help")[1], re.M) for name in COMMANDS}
    return {
        "names": package.__all__,
        "signatures": signatures,
        "attributes": attributes,
        "bases": bases,
        "flags": {name: re.findall(r"(?<!\S)--?\w[\w-]*", " ".join(found)) for name, found in heads.items()},
        "choices": {name: sorted({str(c) for p in found for c in p.choices}) for name, found in declared.items()},
        "job options": [parameter.key for parameter in parameters(Resources)],
        "step options": {name: [parameter.key for parameter in declared[name]] for name in _commands()},
        "stored types": {
            tag: list(getattr(kind, "_fields", None) or [field.name for field in dataclasses.fields(kind)])
            for tag, kind in sorted(_CLASSES.items())
        },
    }


def main(program):
    python = Path(program).absolute().with_name("python")
    if Path(sys.executable) != python:
        os.execv(python, [python, __file__, program])
    text = re.sub(r"\[\n[^{}]*?\n *\]", lambda found: json.dumps(json.loads(found[0])), json.dumps(surface(), indent=1))
    (HERE / "surface.json").write_text(text + "\n")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        record_stored()


if __name__ == "__main__":
    main(sys.argv[1])
