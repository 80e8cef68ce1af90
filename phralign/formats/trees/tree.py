"""A parsed sentence: the one type that CoNLL-U, TIGER-XML and brackets are all read into."""

from collections.abc import Sequence
from typing import NamedTuple

from phralign.errors import InputError
from phralign.io.packed import storable

DEPTH_LIMIT = 200
"""How deep phrases may be nested."""
SIZE_LIMIT = 20_000
"""The most words and phrases in one sentence."""
NO_PARENT = -1
_BLANKS = dict.fromkeys(map(ord, " \t\r\n"), "\u00a0")


@storable
class Phrase(NamedTuple):
    id: str
    label: str
    tokens: tuple[int, ...]
    """The positions of its words, ascending. There may be gaps."""
    parent: int
    """Its parent's place among the phrases, which is before its own, or `NO_PARENT`."""


@storable
class Tree(NamedTuple):
    """A dependency tree has `heads` and `relations`, and a constituent tree has `phrases`. Either may be a forest."""

    id: str
    line: int
    words: tuple[str, ...]
    word_ids: tuple[str, ...]
    lemmas: tuple[str, ...]
    """The word itself where the file has no lemma."""
    tags: tuple[str, ...]
    heads: tuple[int, ...] = ()
    """The position of each word's head, or `NO_PARENT`."""
    relations: tuple[str, ...] = ()
    phrases: tuple[Phrase, ...] = ()

    @property
    def text(self) -> str:
        """A line with one token for each word: a blank inside a word becomes a no-break space."""
        return " ".join(word.translate(_BLANKS) for word in self.words)

    def constituents(self) -> Sequence[Phrase]:
        """The phrases, or in a dependency tree each word's subtree, which has that word's id and tag."""
        if not self.heads:
            return self.phrases
        order = top_down(self.heads)
        places = {NO_PARENT: NO_PARENT} | {word: place for place, word in enumerate(order)}
        below = [[word] for word in range(len(order))]
        for word in reversed(order):
            if self.heads[word] != NO_PARENT:
                below[self.heads[word]] += below[word]
        return [Phrase(self.word_ids[w], self.tags[w], tuple(sorted(below[w])), places[self.heads[w]]) for w in order]

    def owners(self, relations: frozenset[str]) -> list[int]:
        """For each word, the nearest word at or above it that does not hang by one of `relations` or their subtypes."""
        owners = list(range(len(self.heads)))
        for word in top_down(self.heads):
            relation = self.relations[word]
            if self.heads[word] != NO_PARENT and (relation in relations or relation.partition(":")[0] in relations):
                owners[word] = owners[self.heads[word]]
        return owners


def top_down(parents: Sequence[int]) -> list[int]:
    """The nodes that a root leads to, depth first and from left to right. Those in or under a cycle are missing."""
    children: list[list[int]] = [[] for _ in range(len(parents) + 1)]
    for node in reversed(range(len(parents))):
        children[parents[node]].append(node)
    order, waiting = [], children[NO_PARENT]
    while waiting:
        order.append(waiting.pop())
        waiting += children[order[-1]]
    return order


def node_in_cycle(parents: Sequence[int]) -> int | None:
    unreached = set(range(len(parents))).difference(top_down(parents))
    if not unreached:
        return None
    node = min(unreached)
    for _ in unreached:
        node = parents[node]
    return node


def joined(trees: Sequence[Tree]) -> Tree:
    """Several sentences as one forest."""
    whole = trees[0]
    for tree in trees[1:]:
        words, phrases = len(whole.words), len(whole.phrases)
        shifted = tree._replace(
            heads=tuple(head + words * (head != NO_PARENT) for head in tree.heads),
            phrases=tuple(
                Phrase(id_, label, tuple(k + words for k in tokens), parent + phrases * (parent != NO_PARENT))
                for id_, label, tokens, parent in tree.phrases
            ),
        )
        whole = whole._replace(**{name: getattr(whole, name) + getattr(shifted, name) for name in Tree._fields[2:]})
    return whole


def tree_error(sentence: str, cause: str, fix: str, file: str, line: int | None) -> InputError:
    return InputError(f"in sentence {sentence:.80}, {cause}", fix, file, line)


def check_size(sentence: str, nodes: int, depth: int, file: str, line: int) -> None:
    if nodes > SIZE_LIMIT:
        raise tree_error(sentence, f"there are more than {SIZE_LIMIT:,} nodes", "Split it", file, line)
    if depth > DEPTH_LIMIT:
        raise tree_error(sentence, f"phrases are nested more than {DEPTH_LIMIT} deep", "Flatten it", file, line)
