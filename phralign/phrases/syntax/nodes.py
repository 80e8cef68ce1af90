"""The dependency model's units: a content word with its function words, and what the word model says of two of them."""

import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from phralign.corpus.block import Block
from phralign.formats.trees.tree import NO_PARENT, Tree, top_down
from phralign.ingest.passages import Passage
from phralign.io.packed import storable
from phralign.kernels.compiled import Doubles, Ids, frozen
from phralign.phrases.aligner import matrices
from phralign.words.trained import WordModel
from phralign.words.vocabulary import WORD

FUNCTION_WORDS = "case,mark,aux,cop,det,cc,fixed"
CONTENT, FUNCTION, TAG, RELATION = FEATURES = range(4)
_PUNCTUATION = "punct"
MAX_KEY = 1 << 29


@storable
class Nodes(NamedTuple):
    """One sentence's nodes, each after its parent. Punctuation belongs to none."""

    content: Ids
    """The position of each node's content word."""
    parents: Ids
    owners: Ids
    """Each word's node, or -1."""
    keys: Ids
    """(features, nodes). The function words of a node count as one word."""

    @staticmethod
    def of(tree: Tree, function_words: frozenset[str], plain: bool = False) -> "Nodes":
        """With `plain`, a determiner belongs to its node but is none of its function words."""
        owners = tree.owners(function_words | {_PUNCTUATION})
        content = [word for word in top_down(tree.heads) if owners[word] == word]
        places = {word: place for place, word in enumerate(content)}
        parents = [NO_PARENT if tree.heads[w] == NO_PARENT else places[owners[tree.heads[w]]] for w in content]
        members, functions = [-1] * len(owners), [""] * len(content)
        for word, owner in enumerate(owners):
            if word == owner or tree.relations[word] != _PUNCTUATION:
                members[word] = places[owner]
                functions[places[owner]] += (
                    "" if word == owner or (plain and is_determiner(tree, word)) else f" {tree.words[word]}"
                )
        lemmas, tags, relations = ([side[w] for w in content] for side in (tree.lemmas, tree.tags, tree.relations))
        keys = [
            [key_of(kind, text) for text in texts] for kind, texts in enumerate((lemmas, functions, tags, relations))
        ]
        return Nodes(*(frozen(np.array(array, np.int32)) for array in (content, parents, members, keys)))

    def words(self, node: int) -> list[int]:
        words: list[int] = np.flatnonzero(self.owners == node).tolist()
        return words


@storable
class NodePair(NamedTuple):
    source: Nodes
    target: Nodes
    lexicons: tuple[Doubles, Doubles]
    """For the source's and the target's content words: t(word | each of the other side's), and last t(word | NULL)."""
    links: Doubles
    """(source words, target words): the word model's posteriors."""

    def side(self, side: int) -> Nodes:
        return self.target if side else self.source


def is_determiner(tree: Tree, word: int) -> bool:
    return tree.relations[word].partition(":")[0] == "det"


def key_of(feature: int, text: str) -> int:
    """A row or column for a text, from 1. Hashing spares a vocabulary; two texts that collide share their counts."""
    return zlib.crc32(text.casefold().encode(), feature) % MAX_KEY + 1


def node_pairs(
    passages: Sequence[Passage], block: Block, model: WordModel, function_words: frozenset[str], plain: bool
) -> Iterator[NodePair | None]:
    """None stands for a pair that cannot be aligned."""
    remaining, scorer = iter(passages), model.scorer
    for pairs in model.encode(block).batches():
        backgrounds = (
            np.split(vocabulary.background[side.forms(WORD)], side.starts[1:-1])
            for vocabulary, side in ((model.source, pairs.source), (model.target, pairs.target))
        )
        cells = matrices(pairs, scorer.translations(pairs)), matrices(pairs, scorer.posteriors(pairs)[0])
        for (forward, reverse), posteriors, alone, other in zip(*cells, *backgrounds, strict=True):
            passage = next(remaining)
            if not forward.size:
                yield None
                continue
            source, target = (Nodes.of(tree, function_words, plain) for tree in (passage.source, passage.target))
            content = np.ix_(source.content, target.content)
            lexicons = (
                np.column_stack([reverse[content], alone[source.content]]),
                np.column_stack([forward[content].T, other[target.content]]),
            )
            yield NodePair(source, target, lexicons, (posteriors[0] + posteriors[1]) / 2)
