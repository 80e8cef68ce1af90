"""Two treebanks of any format as a stream of sentence pairs."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest

from phralign.errors import InputError
from phralign.formats.id_pairs import IdPair, read_id_pairs
from phralign.formats.trees.brackets import read_brackets
from phralign.formats.trees.conllu import read_conllu
from phralign.formats.trees.tiger import VIRTUAL_ROOT, read_tiger
from phralign.formats.trees.tree import Tree, tree_error
from phralign.formats.trees.treealigner import read_node_links
from phralign.io.files import open_input
from phralign.io.locations import expand, is_stream, shown, suffix
from phralign.options import Location

TreeReader = Callable[[Location, str | None, int], Iterator[Tree]]

READERS: dict[str, TreeReader] = {
    **dict.fromkeys([".conllu", ".conll"], read_conllu),
    **dict.fromkeys([".tiger", ".tig", ".xml"], read_tiger),
    **dict.fromkeys([".mrg", ".ptb", ".penn", ".brackets"], read_brackets),
}
_OPENINGS: dict[TreeReader, re.Pattern[str]] = {
    read_conllu: re.compile(r"(?:\s*+#.*+)*+\s*+(?:1(?:-\d+)?|0\.1)(?:\t[^\t\n]*+){9}\r?$", re.MULTILINE),
    read_tiger: re.compile(r"\s*+(?:<[?!][^>]*+>\s*+)*+<(?:sub)?corpus[\s>]"),
    read_brackets: re.compile(r"\s*+\(\s*+(?:[A-Z][^\s()]*+\s*+)?(?:\([A-Z][^\s()]*+\s*+)++(?<=\s)[^\s()]++\)"),
}
_MEMORY = re.compile(r"<(?:tmx|xliff)[\s>]")
_HEAD_BYTES = 1 << 13


def tree_reader(location: Location) -> TreeReader | None:
    """The reader for a file of trees, by how the file begins or else by its suffix. None for any other file."""
    first = expand(location)[0]
    head = _head(first)
    if suffix(first) == ".xml" and _MEMORY.search(head):
        return None
    return next((reader for reader, opening in _OPENINGS.items() if opening.match(head)), READERS.get(suffix(first)))


def are_treebanks(names: list[str] | None) -> bool:
    """Whether the files of a corpus hold trees. Refuses one side alone."""
    if not names or (len(names) == 1 and READERS.get(suffix(names[0])) in (None, read_tiger)):
        return False
    found = [tree_reader(name) is not None for name in names]
    if sum(found) == 1:
        cause = "this file holds trees, but there is no such file for the other side"
        raise InputError(cause, "Give a source and a target treebank", shown(names[found.index(True)]))
    return all(found)


def read_trees(location: Location, encoding: str | None = None) -> Iterator[Tree]:
    """The sentences of a file, or of all the files that a pattern matches."""
    number = 1
    for file in expand(location):
        if (reader := tree_reader(file)) is None:
            raise InputError("this is not CoNLL-U, TIGER-XML or Penn brackets", "Give a file of trees", shown(file))
        for tree in reader(file, encoding, number):
            number += 1
            yield tree


def read_tree_pairs(
    source: Location, target: Location, sentences: Location | None = None, encoding: str | None = None
) -> Iterator[tuple[Tree, Tree]]:
    """The sentences in order, or the pairs that `sentences` names: a TSV of ids or a TreeAligner file."""
    if sentences is None:
        yield from _in_order(source, target, encoding)
        return
    if is_xml(sentences):
        named = _linked(sentences, source, target, encoding)
    else:
        named = list(read_id_pairs(sentences, encoding))
    if not named:
        raise InputError("this names no sentence pair", "Write a source id, a tab and a target id", shown(sentences))
    sides = [
        _picked(bank, [(pair.target if side else pair.source, pair.line) for pair in named], shown(sentences), encoding)
        for side, bank in enumerate((source, target))
    ]
    yield from zip(*sides, strict=True)


def parsed(pairs: Iterator[tuple[Tree, Tree]], banks: Sequence[str]) -> Iterator[tuple[Tree, Tree]]:
    """The same pairs, for work that needs more than their words. Refuses CoNLL-U that has no heads."""
    are_conllu = [tree_reader(bank) is read_conllu for bank in banks]
    for pair in pairs:
        for tree, bank, is_conllu in zip(pair, banks, are_conllu, strict=True):
            if is_conllu and not tree.heads:
                fix = "Parse the text, or choose an aligner that needs only words"
                raise tree_error(tree.id, "the head of a word is missing", fix, shown(bank), tree.line)
        yield pair


def is_xml(location: Location) -> bool:
    return suffix(location) == ".xml" or _head(location).lstrip().startswith("<")


def _head(location: Location) -> str:
    """How a file begins, if it can be read twice."""
    if is_stream(location) or (os.path.exists(location) and not os.path.isfile(location)):
        return ""
    with open_input(location) as stream:
        return stream.read(_HEAD_BYTES).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")


def _in_order(source: Location, target: Location, encoding: str | None) -> Iterator[tuple[Tree, Tree]]:
    pairs = zip_longest(read_trees(source, encoding), read_trees(target, encoding))
    for count, (left, right) in enumerate(pairs):
        if left is None or right is None:
            extra, longer, shorter = (left, source, target) if right is None else (right, target, source)
            total = count + 1 + sum(1 for _ in pairs)
            cause = f"there is no partner: this file has {total:,} sentences, but {shown(shorter)} has {count:,}"
            fix = "Give as many on each side, or pair them by id with --sentences, which phrases has"
            raise tree_error(extra.id, cause, fix, shown(longer), extra.line)
        yield left, right


def _linked(location: Location, source: Location, target: Location, encoding: str | None) -> list[IdPair]:
    """The pairs of sentences that share a link, in the order of the treebanks."""
    links = list(read_node_links(location, encoding, source))
    sides = []
    for bank, nodes in ((source, [link.source for link in links]), (target, [link.target for link in links])):
        wanted, homes = set(nodes), dict[str, tuple[int, str]]()
        for number, tree in enumerate(read_trees(bank, encoding)):
            ids = tree.id, f"{tree.id}_{VIRTUAL_ROOT}", *tree.word_ids, *(phrase.id for phrase in tree.phrases)
            homes |= dict.fromkeys(wanted.intersection(ids), (number, tree.id))
        for node, link in zip(nodes, links, strict=True):
            if node not in homes:
                cause = f"unknown id: {shown(bank)} has no sentence with the node {node!r:.80}"
                raise InputError(cause, "Give the treebanks in this file's order", shown(location), link.line)
        sides.append([homes[node] for node in nodes])
    lines = {(left, right): link.line for left, right, link in zip(sides[0], sides[1], links, strict=True)}
    return [IdPair(left[1], right[1], line) for (left, right), line in sorted(lines.items())]


def _picked(bank: Location, wanted: list[tuple[str, int]], file: str, encoding: str | None) -> Iterator[Tree]:
    """The wanted sentences. Only those that have been passed and are still to come are held in memory."""
    uses, held, trees = Counter(id_ for id_, _ in wanted), dict[str, Tree](), read_trees(bank, encoding)

    def hold(tree: Tree) -> None:
        if tree.id in held or uses.get(tree.id) == 0:
            raise tree_error(tree.id, "the id is used twice", "Give each sentence its own", shown(bank), tree.line)
        if tree.id in uses:
            held[tree.id] = tree

    for id_, line in wanted:
        while id_ not in held:
            if (tree := next(trees, None)) is None:
                cause = f"unknown id: {shown(bank)} has no sentence {id_!r:.80}"
                raise InputError(cause, "Write the source's id first, and no header", file, line)
            hold(tree)
        uses[id_] -= 1
        yield held[id_] if uses[id_] else held.pop(id_)
    for tree in trees:
        hold(tree)
