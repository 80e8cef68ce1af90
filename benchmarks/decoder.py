"""Tunes Thot's phrase-based decoder for one phrase table, translates with it, and compares systems with sacrebleu.

`python decoder.py language-model TEXT FOLDER` counts trigrams.
`python decoder.py translate TEXTS SYSTEM TEST...` reads SYSTEM/tm.ttable, tunes on TEXTS/tune and writes SYSTEM/TEST.
`python decoder.py compare REFERENCES BASELINE OTHER...` prints each file's BLEU, and the others' p-values, as JSON.
It stands alone, because the peers may live in another environment.
"""

import json
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from sacrebleu.metrics import BLEU
from sacrebleu.significance import PairedTest
from thot.alignment import AlignmentModelType, IncrIbm1AlignmentModel
from thot.translation import SmtDecoder, SmtModel

START = (-2.0, 1.0, 0.5, 0.3, 0.3, 1.1, 0.8, 0.0)
"""The weights of: words, language model, target phrase length, jumps, source phrase length, p(t|s), p(s|t), length."""
TUNED = (0, 2, 4, 5, 6)
"""The language model's weight sets the scale. Decoding is monotone, and the last feature needs word models."""
ROUNDS, N_BEST, SHARPNESS, STEPS, RATE = 3, 50, 3.0, 150, 0.02
ORDER = 3
SETTINGS = {
    "lambda": "0.99 0.99",
    "srcsegmlentable": "Uniform",
    "trgcutstable": "0.999",
    "trgsegmlentable": "Geometric",
}


def lines_of(path: Path | str) -> list[str]:
    return Path(path).read_text("utf-8").split("\n")[:-1]


def language_model(text: str, folder: str) -> None:
    """A word's first occurrence counts as the unknown word."""
    counts, seen = Counter[tuple[str, ...]](), set[str]()
    for line in lines_of(text):
        words = ["<s>", *(word if word in seen else "<unk>" for word in line.split()), "</s>"]
        seen.update(line.split())
        counts[()] += len(words)
        counts.update(tuple(words[k : k + n]) for n in range(1, ORDER + 1) for k in range(len(words) - n + 1))
    rows = (f"{' '.join(gram)} {counts[gram[:-1]]} {counts[gram]}\n" for gram in sorted(counts, key=len) if gram)
    Path(folder, "lm.weights").write_text(f"{ORDER} 3 10{' 0.5' * 3 * ORDER}\n")
    Path(folder, "lm.wp").write_text(".\n")
    Path(folder, "lm").write_text("".join(rows), "utf-8")


def load(texts: Path, system: Path) -> SmtModel:
    """The word models that Thot smooths with know one made-up word, so only the phrase table translates."""
    for suffix, content in SETTINGS.items():
        (system / f"tm.{suffix}").write_text(content)
    words = IncrIbm1AlignmentModel()
    words.add_sentence_pair(["<none>"], ["<none>"])
    words.start_training()
    words.train()
    words.end_training()
    for name in "tm_swm", "tm_invswm":
        words.print(str(system / name))
    model = SmtModel(AlignmentModelType.INCR_IBM1)
    if not (model.load_translation_model(str(system / "tm")) and model.load_language_model(str(texts / "lm"))):
        sys.exit(f"Thot cannot read the models in {system} and {texts}")
    model.non_monotonicity, model.w, model.a, model.e, model.heuristic = 0, 6, 7, 3, 6
    return model


def decoder_of(model: SmtModel, weights: np.ndarray) -> SmtDecoder:
    model.weights = weights.tolist()
    decoder = SmtDecoder(model)
    decoder.s, decoder.is_breadth_first = 4, True
    return decoder


def expected_bleu_gradient(
    weights: np.ndarray, features: np.ndarray, counts: np.ndarray, starts: np.ndarray
) -> np.ndarray:
    """Of log BLEU of the expected counts, where a sentence's candidates have probabilities exp(SHARPNESS * score).

    `counts` are each candidate's length, its reference's, its four matched and its four total numbers of n-grams.
    """
    sentence, scores = np.repeat(np.arange(len(starts)), np.diff([*starts, len(counts)])), features @ weights
    odds = np.exp(SHARPNESS * (scores - np.maximum.reduceat(scores, starts)[sentence]))
    shares = odds / np.add.reduceat(odds, starts)[sentence]
    total = shares @ counts
    brevity = total[1] / total[0] ** 2 if total[0] < total[1] else 0
    gains = counts @ np.array([brevity, 0, *(0.25 / total[2:6]), *(-0.25 / total[6:])])
    return (shares * (gains - np.add.reduceat(shares * gains, starts)[sentence])) @ features


def tune(model: SmtModel, sources: list[str], references: list[str]) -> np.ndarray:
    """Minimum risk training on the n-best lists of all rounds so far. Each round may move the weights half as far."""
    weights, bleu = np.array(START), BLEU(tokenize="none", effective_order=True)
    lists: list[dict[tuple[object, ...], list[float]]] = [{} for _ in sources]
    for done in range(ROUNDS):
        decoder = decoder_of(model, weights)
        for source, reference, known in zip(sources, references, lists, strict=True):
            for found in decoder.translate_n(source, N_BEST):
                text = " ".join(found.target)
                if (key := (text, *found.source_segmentation)) not in known:
                    score = bleu.sentence_score(text, [reference])
                    known[key] = [*found.score_components, score.sys_len, score.ref_len, *score.counts, *score.totals]
        rows = np.array([row for known in lists for row in known.values()])
        starts = np.cumsum([0, *(len(known) for known in lists if known)])[:-1]
        for step in range(STEPS):
            slope = expected_bleu_gradient(weights, rows[:, : len(START)], rows[:, len(START) :], starts)[list(TUNED)]
            weights[list(TUNED)] += RATE / 2**done * (1 - step / STEPS) * slope / np.linalg.norm(slope)
    return weights


def translate(texts: str, system: str, *tests: str) -> None:
    model = load(Path(texts), Path(system))
    weights = tune(model, lines_of(f"{texts}/tune.source"), lines_of(f"{texts}/tune.target"))
    Path(system, "weights").write_text(json.dumps(weights.round(3).tolist()))
    decoder = decoder_of(model, weights)
    for test in tests:
        found = [" ".join(decoder.translate(line).target) + "\n" for line in lines_of(f"{texts}/{test}.source")]
        Path(system, test).write_text("".join(found), "utf-8")


def compare(references: str, *files: str) -> None:
    systems, metrics = [(file, lines_of(file)) for file in files], {"BLEU": BLEU(tokenize="none", force=True)}
    _, scores = PairedTest(systems, metrics, [lines_of(references)], "bs", 1000)()
    print(json.dumps([[float(result.score), result.p_value] for result in scores["BLEU"]]))


if __name__ == "__main__":
    {"language-model": language_model, "translate": translate, "compare": compare}[sys.argv[1]](*sys.argv[2:])
