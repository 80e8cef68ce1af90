"""The last step of `phrases`: search a passage_block, and cut what was found into a record for each sentence pair."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from phralign.engine.worker import Context
from phralign.formats.links.pharaoh import Link, format_links, links_of
from phralign.formats.results import PhrasePair, Result, Span, format_result
from phralign.formats.trees.treealigner import NodeLink, format_node_link
from phralign.ingest.passages import Passage, PassageBlock
from phralign.phrases.aligner import Finder, Found
from phralign.words.staged import StagedModel

PhraseFormat = Literal["jsonl", "links", "treealigner"]


@dataclass(frozen=True)
class Search:
    finder: Finder
    model: StagedModel
    format: PhraseFormat | None
    """None gives the results themselves."""

    def __call__(self, passage_block: PassageBlock, context: Context) -> bytes | list[Result]:
        passages, block = passage_block.passages(context), context.load(passage_block.block)
        found = self.finder(passages, block, context)
        if self.format in ("links", "treealigner") and any(each.links is None for each in found):
            links = self.model.open(context).align_block(block).links.tolist()
            found = [Found(pairs, _inside(pairs, line)) for (pairs, _), line in zip(found, links, strict=True)]
        records = [
            (passage, spans, _cut(each, spans))
            for passage, each in zip(passages, found, strict=True)
            for spans in passage.records
        ]
        if self.format == "links":
            return format_links(links_of(each.links or () for _, _, each in records))
        if self.format == "treealigner":
            return b"".join(format_node_link(link) for record in records for link in _node_links(*record))
        results = [
            Result(str(number), each.pairs) for number, (_, _, each) in enumerate(records, passage_block.first + 1)
        ]
        return b"".join(map(format_result, results)) if self.format else results


def _inside(pairs: Sequence[PhrasePair], links: Sequence[Link]) -> list[Link]:
    sides = [(pair.source_tokens or range(*pair.source), pair.target_tokens or range(*pair.target)) for pair in pairs]
    return [(i, j) for i, j in links if any(i in source and j in target for source, target in sides)]


def _cut(found: Found, spans: tuple[Span, Span]) -> Found:
    """What lies in one sentence pair of a passage, counted from that pair's first words."""
    source, target = range(*spans[0]), range(*spans[1])
    pairs = [pair for pair in found.pairs if pair.source[0] in source and pair.target[0] in target]
    if source.start or target.start:
        pairs = [_shifted(pair, source.start, target.start) for pair in pairs]
    links = [(i - source.start, j - target.start) for i, j in found.links or () if i in source and j in target]
    return Found(pairs, links)


def _shifted(pair: PhrasePair, source: int, target: int) -> PhrasePair:
    offsets = {"source": source, "source_tokens": source, "target": target, "target_tokens": target}
    moved: dict[str, Any] = {
        name: tuple(k - offset for k in getattr(pair, name)) for name, offset in offsets.items() if getattr(pair, name)
    }
    return pair._replace(**moved)


def _node_links(passage: Passage, spans: tuple[Span, Span], found: Found) -> Iterator[NodeLink]:
    """The links between phrases, then those between words."""
    types = {(p.source_node, p.target_node): p.type or "good" for p in found.pairs if p.source_node and p.target_node}
    for i, j in found.links or ():
        types.setdefault((passage.source.word_ids[spans[0][0] + i], passage.target.word_ids[spans[1][0] + j]), "good")
    return (NodeLink(source, target, kind) for (source, target), kind in types.items())
