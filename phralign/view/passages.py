"""The text that a result speaks of: sentence pairs, queries, document pairs or trees, each as one item of a page."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

from phralign.corpus.tokenize import offsets_of, sentences_of, tokens_of
from phralign.errors import InputError
from phralign.formats.bitext.corpus import Corpus, corpus_files, document_pairs_file, read_pairs
from phralign.formats.documents.collection import Document, members, read_documents
from phralign.formats.trees.tree import Tree
from phralign.formats.trees.treebanks import are_treebanks, read_tree_pairs
from phralign.options import Location, Reading

Item = dict[str, Any]
"""What the page's script draws as one card."""


@dataclass(frozen=True)
class ShownText:
    number: int
    """From 1."""
    id: str
    source: list[str]
    target: list[str]
    trees: tuple[Tree, Tree] | None = None
    layout: Item = field(default_factory=dict)
    """By side: the tokens that begin a document's sentences (`breaks`), and those that follow no blank (`glued`)."""

    def item(self) -> Item:
        item = {"id": self.id, "source": self.source, "target": self.target, **self.layout}
        if self.trees:
            item |= {"trees": list(map(_drawn, self.trees)), "names": [tree.id for tree in self.trees]}
        return item


def read_passages(corpus: Corpus, sentences: Location | None, tokenize: bool, reading: Reading) -> Iterator[ShownText]:
    names = corpus_files(corpus) or []
    if are_treebanks(names):
        for number, trees in enumerate(read_tree_pairs(names[0], names[1], sentences, reading.encoding), 1):
            yield ShownText(number, str(number), list(trees[0].words), list(trees[1].words), trees)
    elif sentences is not None:
        raise InputError("--sentences needs trees", "Give two treebanks with --corpus")
    elif documents := document_pairs_file(corpus, reading):
        yield from read_document_passages(documents, tokenize, reading)
    else:
        for number, pair in enumerate((pair for run in read_pairs(corpus, reading) for pair in run.pairs()), 1):
            texts = pair[:2]
            source, target = tokens = [tokens_of(text, tokenize) for text in texts]
            layout = {"glued": list(map(_glued, tokens, texts))} if tokenize else {}
            yield ShownText(number, pair.id or str(number), source, target, layout=layout)


def read_document_passages(location: Location, tokenize: bool, reading: Reading) -> Iterator[ShownText]:
    records = (record for member in members(location) for record in read_documents(member, reading.encoding, True))
    for number, document in enumerate(records, 1):
        if not isinstance(document, Document):  # A run with --skip-bad has no result for it.
            continue
        sides = [sentences_of(text, tokenize) for text in document.texts]
        source, target = tokens = [[token for sentence in side for token in sentence] for side in sides]
        layout = {"glued": list(map(_glued, tokens, document.texts))} if tokenize else {}
        if max(map(len, sides)) > 1:
            layout["breaks"] = [list(accumulate(map(len, side[:-1]))) for side in sides]
        yield ShownText(number, document.id or str(number), source, target, layout=layout)


def _glued(tokens: list[str], text: str) -> list[int]:
    offsets = offsets_of(tokens, text)
    return [k for k in range(1, len(offsets)) if offsets[k][0] == offsets[k - 1][1]]


def _drawn(tree: Tree) -> Item:
    if tree.heads:
        return {"heads": tree.heads, "relations": tree.relations}
    return {"phrases": [phrase._asdict() for phrase in tree.phrases]}
