"""Links and phrase pairs, joined with its text into the items of a page."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from phralign.errors import InputError
from phralign.formats.links.gold import found_numbering, read_gold
from phralign.formats.links.pharaoh import marked_lines
from phralign.formats.links.scored import ScoredLinks
from phralign.formats.results import PhrasePair, Result, Span
from phralign.formats.trees.tree import Tree
from phralign.formats.trees.treealigner import SENTENCE_LINK, NodeLink
from phralign.io.text import split_blanks
from phralign.options import Location
from phralign.view.passages import Item, ShownText

OTHER_TEXT = "Give the text that the result was made from, with --tokenize or --sentences if it had them"


def plain_links(location: Location, encoding: str | None, lines: int | None) -> Iterator[tuple[int, ScoredLinks]]:
    found = read_gold(location, encoding, found_numbering(location), lines=lines)
    for line, links in enumerate(marked_lines(found), 1):
        yield line, ScoredLinks(str(line), [(i, j) for i, j, _ in links])


def joined(
    records: Iterable[tuple[int, ScoredLinks | Result]], passages: Iterator[ShownText], file: str, by_number: bool
) -> Iterator[tuple[ShownText, Item]]:
    """Records are in the order of the text, but may leave some of it out. They name a pair by id or number."""
    for line, record in records:
        passage = next((each for each in passages if record.id == (str(each.number) if by_number else each.id)), None)
        if passage is None:
            raise InputError(f"the text has no pair {record.id:.60} at or after this place", OTHER_TEXT, file, line)
        if isinstance(record, Result):
            fault = _misquoted(record.pairs, passage)
            fields: Item = {"pairs": list(map(_drawn, record.pairs)), "score": _best_score(record)}
        else:
            fault, fields = overrun(record.links, passage), record._asdict() | {"id": passage.id}
        if fault:
            raise InputError(fault, OTHER_TEXT, file, line)
        yield passage, passage.item() | {name: value for name, value in fields.items() if value is not None}


def listed(results: Iterable[tuple[int, Result]]) -> Iterator[tuple[ShownText, Item]]:
    """Phrase pairs without their text. Each side of an item is then its phrases, one after another."""
    for number, (_, result) in enumerate(results, 1):
        item: Item = {"id": result.id, "source": [], "target": [], "breaks": [[], []], "is_listed": True}
        pairs = [_drawn(pair) for pair in result.pairs]
        for side, breaks in zip(("source", "target"), item["breaks"], strict=True):
            words = item[side]
            spans: dict[tuple[Span, str], Span] = {}
            for pair, drawn in zip(result.pairs, pairs, strict=True):
                place = getattr(pair, side), getattr(pair, f"{side}_text")
                if place not in spans:
                    breaks.append(len(words))
                    words += split_blanks(place[1]) or [str(list(place[0]))]
                    spans[place] = breaks[-1], len(words)
                drawn[side] = {"span": spans[place]}
        yield ShownText(number, result.id, [], []), item | {"pairs": pairs, "score": _best_score(result)}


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


def _nodes(tree: Tree) -> dict[str, Item]:
    words: dict[str, Item] = {node: {"tokens": (position,)} for position, node in enumerate(tree.word_ids)}
    return {phrase.id: {"tokens": phrase.tokens} for phrase in tree.phrases if phrase.tokens} | words


def _best_score(result: Result) -> float | None:
    return max((pair.score for pair in result.pairs), default=None)


def _drawn(pair: PhrasePair) -> Item:
    drawn: Item = {"score": pair.score}
    for side in ("source", "target"):
        tokens = getattr(pair, f"{side}_tokens")
        drawn[side] = {"tokens": tokens} if tokens else {"span": getattr(pair, side)}
    if pair.source_node and pair.target_node:
        drawn["nodes"] = pair.source_node, pair.target_node
    return drawn | ({"type": pair.type} if pair.type else {})


def overrun(links: Sequence[tuple[int, ...]], passage: ShownText) -> str | None:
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
