"""Adds the right answers to a page's items, from any gold file that `eval` takes for that kind of result."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from phralign.errors import InputError
from phralign.evaluate.links import link_scores, link_totals
from phralign.evaluate.mining import MiningGold, score_mining, score_pairing
from phralign.evaluate.scores import LABELS, Scoring
from phralign.evaluate.spot import score_spotting
from phralign.formats.id_pairs import read_id_pairs
from phralign.formats.links import giza, naacl
from phralign.formats.links.gold import Numbering, read_gold
from phralign.formats.links.pharaoh import GoldLinks, links_of, marked_lines
from phralign.io.locations import shown
from phralign.io.text import read_lines, split_blanks
from phralign.options import Location
from phralign.view.items import overrun
from phralign.view.kinds import Kind, kind_of
from phralign.view.passages import Item
from phralign.view.results import ResultReader, ShownItem

_LINKS = re.compile(r"\s*\d+[-?ps]\d+(\s+\d+[-?ps]\d+)*\s*")
_SIDES = "source", "target"
_SCORERS = {"pair": score_pairing, "mine": score_mining, "spot": score_spotting}


class Figures(NamedTuple):
    values: dict[str, float]
    scope: str
    """Which pairs they cover."""


def add_gold(
    rows: Sequence[ShownItem], result: Location, kind: Kind, gold: Location, text: ResultReader, numbering: Numbering
) -> Figures | None:
    encoding = text.reading.encoding
    if kind == "documents":
        _add_partners(rows, gold, encoding)
        return _evaluated("pair", gold, result, text)
    gold_kind = kind_of(gold, encoding)
    if kind == "phrases" and gold_kind == "links" and _are_answers(gold, rows, encoding):
        _add_answers(rows, gold, encoding)
        return _evaluated("spot", gold, result, text)
    if text.corpus is None:
        raise InputError("there is nothing to compare the gold with", "Give the result's text with --corpus")
    if gold_kind == "links":
        lines = rows[-1][0].number if rows else 0
        _add_links(rows, read_gold(gold, encoding, numbering, text.corpus, lines), shown(gold))
        return _link_figures([item for _, item in rows if "links" in item and "gold_links" in item])
    if (kind, gold_kind) == ("phrases", "words"):
        _add_verdicts(rows, MiningGold(gold, text.corpus, encoding))
        return _evaluated("mine", gold, result, text)
    if kind not in ("nodes", "phrases") or gold_kind not in ("nodes", "phrases"):
        fix = "Give the gold that eval takes for it. Phrases may also have a file of right results"
        raise InputError("this gold does not suit the result", fix, shown(gold))
    if gold_kind == "nodes":
        _add_nodes(rows, gold, text, has_words=kind == "nodes")
    else:
        last = rows[-1][0].number if rows else 0
        answers = {passage.number: item["pairs"] for passage, item in text.read(gold, gold_kind, last, None)}
        for passage, item in rows:
            item["gold_pairs"] = answers.get(passage.number)
    return None


def _evaluated(kind: str, gold: Location, result: Location, text: ResultReader) -> Figures | None:
    """What `eval` says. A selection of the results has no figures."""
    with suppress(InputError):
        scores = _SCORERS[kind](gold, result, Scoring(text.corpus, reading=text.reading))
        names = [name for name in scores.figures if name not in ("pairs", "mean_length")]
        size = scores.settings.get("gold") or scores.settings["queries"]
        scope = f"over the whole result and all {size:,} records of the gold"
        return Figures({LABELS.get(name, name): scores[name] for name in names}, scope)
    return None


def _link_figures(items: Sequence[Item]) -> Figures | None:
    if not items:
        return None
    sure, possible = (
        links_of([link[:2] for link in item["gold_links"] if link[2] >= least] for item in items) for least in (1, 0)
    )
    scores = link_scores(link_totals(GoldLinks(sure, possible), links_of(item["links"] for item in items)))
    scope = f"over the {len(items):,} pairs here that have gold links, #{items[0]['id']} to #{items[-1]['id']}"
    values = {"AER": scores["aer"], "precision": scores["precision"], "recall": scores["recall"]}
    return Figures(values, scope if len(items) > 1 else f"over the one pair that has gold links, #{items[0]['id']}")


def _add_links(rows: Sequence[ShownItem], gold: GoldLinks, file: str) -> None:
    lines = list(marked_lines(gold))
    for passage, item in rows:
        if passage.number <= len(lines):
            item["gold_links"] = [(i, j, int(is_sure)) for i, j, is_sure in lines[passage.number - 1]]
            if fault := overrun(item["gold_links"], passage):
                raise InputError(fault, "Give the gold of this text. If it counts from 1, give --base 1", file)


def _add_nodes(rows: Sequence[ShownItem], gold: Location, text: ResultReader, has_words: bool) -> None:
    links = text.node_links(gold)
    for passage, item in rows:
        # Only a TreeAligner file links the words of constituent trees, so other results cannot miss those links.
        words = [set(() if has_words or tree.heads else tree.word_ids) for tree in passage.trees or ()]
        pairs = links.pairs_in(passage)
        item["gold_pairs"] = [p for p in pairs if not all(n in w for n, w in zip(p["nodes"], words, strict=True))]


def _add_partners(rows: Sequence[ShownItem], gold: Location, encoding: str | None) -> None:
    partners: dict[str, list[str]] = {}
    for pair in read_id_pairs(gold, encoding):
        partners.setdefault(_composed(pair.source), []).append(_composed(pair.target))
    for _, item in rows:
        if "names" not in item:
            raise InputError("these documents have no source_id and target_id", "Give --gold with what pair wrote")
        source, target = map(_composed, item["names"])
        item["verdict"] = "right" if target in partners.get(source, ()) else "wrong"
        if item["verdict"] == "wrong":
            item["note"] = f"gold: {', '.join(partners.get(source, ['no partner']))}"


def _add_verdicts(rows: Sequence[ShownItem], gold: MiningGold) -> None:
    for passage, item in rows:
        texts = gold.texts.get(passage.id)
        if texts and list(map(len, texts)) != [len(passage.source), len(passage.target)]:
            raise InputError("this gold is for tokenised documents", "Give the results and documents that eval takes")
        for pair in item["pairs"] if texts else ():
            ends = [pair[side].get("span") or (min(k := pair[side]["tokens"]), max(k) + 1) for side in _SIDES]
            is_right, matched = gold.judge(passage.id, [range(*each) for each in ends])
            if matched:
                pair["verdict"] = "right" if is_right else "wrong"


def _are_answers(gold: Location, rows: Sequence[ShownItem], encoding: str | None) -> bool:
    """Whether a plain file has a translation on each line, for results that each answer one phrase, or else links."""
    lines = list(islice((line for _, line in read_lines(gold, encoding) if line.strip()), 5))
    is_links = all(_LINKS.fullmatch(line) or naacl.LINK.fullmatch(line) for line in lines)
    are_spotted = all(item.get("is_listed") or len({str(p["source"]) for p in item["pairs"]}) < 2 for _, item in rows)
    return are_spotted and not is_links and not giza.HEADING.match(lines[0])


def _add_answers(rows: Sequence[ShownItem], gold: Location, encoding: str | None) -> None:
    """An answer is right if it has the gold's words, wherever it stands. Only the first counts as an error."""
    answers = {number: split_blanks(line) for number, line in read_lines(gold, encoding)}
    for passage, item in rows:
        if not (answer := answers.get(passage.number)):
            continue
        truth, words = ([_composed(word.lower()) for word in side] for side in (answer, item["target"]))
        spans = [(k, k + len(truth)) for k in range(len(words)) if words[k : k + len(truth)] == truth]
        right = [pair for pair in item["pairs"] if tuple(pair["target"].get("span", ())) in spans]
        source = item["pairs"][0]["source"] if item["pairs"] else {"tokens": []}
        target = {"span": spans[0]} if spans else {"tokens": [], "text": " ".join(answer)}
        item["errors"] = int(not right or right[0] is not item["pairs"][0])
        item["gold_pairs"] = right or [{"source": source, "target": target}]


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)
