"""Each kind of result, joined with its text into the items of a page."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

from phralign.errors import InputError
from phralign.formats.jsonl import parse_record
from phralign.formats.links.gold import found_numbering, read_gold
from phralign.formats.links.pharaoh import GoldLinks, marked_lines
from phralign.formats.links.scored import ScoredLinks
from phralign.formats.results import PhrasePair, Result
from phralign.formats.results.moses import read_entries, unescape
from phralign.formats.trees.tree import Tree
from phralign.formats.trees.treealigner import SENTENCE_LINK, NodeLink
from phralign.io.locations import shown
from phralign.io.text import read_lines
from phralign.options import Location
from phralign.view.passages import Item, ShownText

Kind = Literal["links", "scored links", "phrases", "nodes", "documents", "table", "log"]

_FIELDS: dict[str, Kind] = {"links": "scored links", "pairs": "phrases", "event": "log", "source": "documents"}
_OTHER_TEXT = "Give the text that the result was made from, with --tokenize or --sentences if it had them"


def kind_of(location: Location, encoding: str | None) -> Kind:
    """Told by the first line that holds anything."""
    number, line = next(((n, line.lstrip()) for n, line in read_lines(location, encoding) if line.strip()), (0, ""))
    if line.count(" ||| ") >= 2 and not line.startswith('{"'):
        return "table"
    if not line.startswith("{"):
        return "nodes" if line.startswith("<") else "links"
    record = parse_record(line, shown(location), number)
    if kind := next((kind for name, kind in _FIELDS.items() if name in record), None):
        return kind
    raise InputError(
        "this is not a result", "Give what align, spot, phrases, pair or mine wrote", shown(location), number
    )


def plain_links(location: Location, encoding: str | None, lines: int) -> Iterator[tuple[int, ScoredLinks]]:
    found = read_gold(location, encoding, found_numbering(location), lines=lines)
    for line, links in enumerate(marked_lines(found), 1):
        yield line, ScoredLinks(str(line), [(i, j) for i, j, _ in links])


def joined(
    records: Iterable[tuple[int, ScoredLinks | Result]], passages: Iterator[ShownText] | None, file: str
) -> Iterator[tuple[ShownText, Item]]:
    """Records are in the order of the text, but may leave some of it out. Without text, phrases are only listed."""
    for line, record in records:
        if passages is None:
            passage = ShownText(line, record.id, [], [])
        elif found := next((each for each in passages if record.id in (each.id, str(each.number))), None):
            passage = found
        else:
            raise InputError(f"the text has no pair {record.id:.60} at or after this place", _OTHER_TEXT, file, line)
        if isinstance(record, Result):
            fault = passages and _misquoted(record.pairs, passage)
            fields: Item = {"pairs": [_drawn(pair, is_quoted=passages is None) for pair in record.pairs]}
            fields["score"] = max((pair.score for pair in record.pairs), default=None)
        else:
            fault, fields = _overrun(record.links, passage), record._asdict()
        if fault:
            raise InputError(fault, _OTHER_TEXT, file, line)
        yield passage, passage.item() | {name: value for name, value in fields.items() if value is not None}


def table_items(location: Location, encoding: str | None) -> Iterator[Item]:
    for line, entry in read_entries(location, encoding):
        source, target = (unescape(phrase).split(" ") for phrase in (entry.source, entry.target))
        note = "scores " + "  ".join(f"{score:.3g}" for score in entry.scores)
        yield {"id": str(line), "source": source, "target": target, "links": entry.links, "note": note}


class NodeLinks:
    """A TreeAligner file's links, found by the sentences that they join."""

    def __init__(self, links: Iterable[NodeLink]) -> None:
        self._by_source: dict[str, list[NodeLink]] = defaultdict(list)
        for link in links:
            if link.type != SENTENCE_LINK:
                self._by_source[link.source].append(link)

    def pairs_in(self, passage: ShownText) -> list[Item]:
        if not passage.trees:
            raise InputError("links between nodes need trees", "Give the two treebanks with --corpus")
        source, target = map(_nodes, passage.trees)
        return [
            {"source": source[node], "target": target[link.target], "nodes": link[:2], "type": link.type}
            for node in source
            for link in self._by_source.get(node, ())
            if link.target in target
        ]


def add_gold_links(shown_items: Sequence[tuple[ShownText, Item]], gold: GoldLinks, file: str) -> None:
    lines = list(marked_lines(gold))
    for passage, item in shown_items:
        if passage.number <= len(lines):
            item["gold_links"] = [(i, j, int(is_sure)) for i, j, is_sure in lines[passage.number - 1]]
            if fault := _overrun(item["gold_links"], passage):
                raise InputError(fault, "Give the gold of this text. If it counts from 1, give --base 1", file)


def _nodes(tree: Tree) -> dict[str, Item]:
    words: dict[str, Item] = {node: {"tokens": (position,)} for position, node in enumerate(tree.word_ids)}
    return {phrase.id: {"tokens": phrase.tokens} for phrase in tree.phrases if phrase.tokens} | words


def _drawn(pair: PhrasePair, is_quoted: bool) -> Item:
    drawn: Item = {"score": pair.score}
    for side in ("source", "target"):
        span, tokens, text = (getattr(pair, side + name) for name in ("", "_tokens", "_text"))
        if is_quoted:
            drawn[side] = {"tokens": span[:1], "text": text}
        else:
            drawn[side] = {"tokens": tokens} if tokens else {"span": span}
    if pair.source_node and pair.target_node:
        drawn["nodes"] = pair.source_node, pair.target_node
    return drawn | ({"type": pair.type} if pair.type else {})


def _overrun(links: Sequence[tuple[int, ...]], passage: ShownText) -> str | None:
    for i, j, *_ in links:
        if i >= len(passage.source) or j >= len(passage.target):
            sizes = f"{len(passage.source)} and {len(passage.target)}"
            return f"pair {passage.id:.60} has {sizes} tokens, but the link {i}-{j}"
    return None


def _misquoted(pairs: Sequence[PhrasePair], passage: ShownText) -> str | None:
    """A page that highlights the wrong words would mislead, so each phrase must be where its offsets say."""
    for pair in pairs:
        for side, words in (("source", passage.source), ("target", passage.target)):
            span, tokens, text = (getattr(pair, side + name) for name in ("", "_tokens", "_text"))
            if max(span[1] - 1, *tokens or [0]) >= len(words):
                return f"pair {passage.id:.60} has {len(words)} {side} tokens, but a phrase at {list(span)}"
            found = " ".join(words[k] for k in tokens or range(*span))
            if text and text != found and _letters(text) != _letters(found):
                return f"the phrase {text!r:.60} is at {list(span)}, where the text has {found!r:.60}"
    return None


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFC", text).casefold()))
