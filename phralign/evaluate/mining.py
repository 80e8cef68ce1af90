"""Scores for mined phrase pairs, and for paired documents."""

import logging
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence

from phralign.corpus.tokenize import sentences_of
from phralign.errors import InputError
from phralign.evaluate.phrases import disjoint
from phralign.evaluate.scores import Scores, Scoring, harmonic, share
from phralign.formats.bitext.corpus import Corpus, corpus_files
from phralign.formats.documents.collection import Document, members, read_documents
from phralign.formats.id_pairs import read_id_pairs
from phralign.formats.jsonl import read_records
from phralign.formats.results import read_results
from phralign.io.locations import shown
from phralign.io.text import is_punctuation
from phralign.options import Location

_CONTENT_SPREAD = 0.15
_LONGEST_PHRASE = 10

_PlacedWords = list[tuple[int, str]]
"""Each token with the number of its sentence."""

logger = logging.getLogger("phralign")


def score_pairing(gold: Location, output: Location, scoring: Scoring) -> Scores:
    """The gold has a line of `source id<TAB>target id` for each true pair."""
    encoding, found = scoring.reading.encoding, set()
    true = {_composed(pair.source, pair.target) for pair in read_id_pairs(gold, encoding)}
    for line, record in read_records(output, encoding):
        if "source_id" not in record or "target_id" not in record:
            raise InputError("this record lacks source_id or target_id", "Give what pair wrote", shown(output), line)
        found.add(_composed(str(record["source_id"]), str(record["target_id"])))
    if not true:
        raise InputError("there is no pair here", "Write a source id, a tab and a target id a line", shown(gold))
    if sum((target, source) in true for source, target in found) > len(true & found):
        message = "%s: the output fits better with the two columns swapped. Put the source's id first."
        logger.warning(message, shown(gold))
    precision, recall = share(len(true & found), len(found)), share(len(true & found), len(true))
    figures = {"precision": precision, "recall": recall, "f1": harmonic(precision, recall)}
    return Scores(figures, {"kind": "pair", "gold": len(true)})


class MiningGold:
    """For some document pairs, the words that translate each other: {"id": "7", "words": [[source, target]]}.

    Only content words count: those with a letter or digit that are in at most 15% of the documents.
    """

    def __init__(self, gold: Location, corpus: Corpus | None, encoding: str | None) -> None:
        files = corpus_files(corpus) if corpus else None
        if not files or len(files) > 1:
            raise InputError("mined phrases are scored on their documents", "Give the document pairs with --corpus")
        self.file, self.answers = files[0], dict(_answers(gold, encoding))
        self.texts, self.content = _documents(self.file, encoding, set(self.answers))

    def judge(self, name: str, spans: Sequence[range]) -> tuple[bool, list[bool]]:
        """Whether a phrase pair is right, and for each of its content words, whether it has a partner in the pair.

        It is right if two thirds of them do, and each side is at most 10 tokens of one sentence.
        """
        source, target = (text[span.start : span.stop] for text, span in zip(self.texts[name], spans, strict=True))
        words = self.answers[name]
        matched = [any((s, t) in words for _, t in target) for _, s in source if s in self.content[0]]
        matched += [any((s, t) in words for _, s in source) for _, t in target if t in self.content[1]]
        is_phrase = all(len(span) <= _LONGEST_PHRASE and span[0][0] == span[-1][0] for span in (source, target))
        return is_phrase and 3 * sum(matched) >= 2 * len(matched), matched


def score_mining(gold: Location, output: Location, scoring: Scoring) -> Scores:
    """Precision by `MiningGold`. Coverage is the share of all content words that have their partner in a right pair."""
    encoding = scoring.reading.encoding
    truth = MiningGold(gold, scoring.corpus, encoding)
    answers, texts, content = truth.answers, truth.texts, truth.content
    mined = {result.id: (line, result.pairs) for line, result in read_results(output, encoding) if result.id in answers}
    totals = Counter[str]()
    for name in answers:
        if name not in texts or name not in mined:
            lacking = truth.file if name not in texts else output
            raise InputError(f"the gold's id {name!r:.60} is missing here", "Give the matching files", shown(lacking))
        totals["words"] += sum(word in content[side] for side in (0, 1) for _, word in texts[name][side])
        line, pairs = mined[name]
        if any(p.source[1] > len(texts[name][0]) or p.target[1] > len(texts[name][1]) for p in pairs):
            fix = "Give the tokenised documents in which these pairs were found"
            raise InputError("a span lies outside its document", fix, shown(output), line)
        for spans in disjoint(pairs):
            is_right, matched = truth.judge(name, spans)
            if matched:
                totals.update(pairs=1, right=is_right, covered=is_right * sum(matched), length=sum(map(len, spans)))
    figures = {
        "precision": share(totals["right"], totals["pairs"]),
        "coverage": share(totals["covered"], totals["words"]),
        "mean_length": totals["length"] / 2 / max(totals["pairs"], 1),
        "pairs": totals["pairs"],
    }
    return Scores(figures, {"kind": "mine", "gold": len(answers)})


def _composed(source: str, target: str) -> tuple[str, str]:
    return unicodedata.normalize("NFC", source), unicodedata.normalize("NFC", target)


def _answers(gold: Location, encoding: str | None) -> Iterator[tuple[str, set[tuple[str, str]]]]:
    fix, line = 'Give records such as {"id": "7", "words": [["river", "fleuve"]]}', 0
    for line, record in read_records(gold, encoding):
        words = record.get("words")
        if not isinstance(words, list) or any(type(x) is not list or list(map(type, x)) != [str, str] for x in words):
            raise InputError("this record has no list of word pairs", fix, shown(gold), line)
        yield str(record.get("id", line)), {_composed(source, target) for source, target in words}
    if not line:
        raise InputError("there is no answer here", fix, shown(gold))


def _documents(
    file: str, encoding: str | None, wanted: set[str]
) -> tuple[dict[str, list[_PlacedWords]], list[set[str]]]:
    """The wanted pairs' texts, and each side's content words."""
    texts, spreads, count = {}, (Counter[str](), Counter[str]()), 0
    for count, entry in enumerate((e for member in members(file) for e in read_documents(member, encoding, True)), 1):
        if not isinstance(entry, Document):
            raise entry or AssertionError("only a collection has documents that are not news")
        sentences = [sentences_of(text, False) for text in _composed(*entry.texts)]
        sides = [[(k, word) for k, words in enumerate(side) for word in words] for side in sentences]
        for spread, side in zip(spreads, sides, strict=True):
            spread.update({word for _, word in side})
        if (name := str(count) if entry.id is None else entry.id) in wanted:
            texts[name] = sides
    rare = ((word for word, n in spread.items() if n <= _CONTENT_SPREAD * count) for spread in spreads)
    return texts, [{word for word in words if not is_punctuation(word)} for words in rare]
