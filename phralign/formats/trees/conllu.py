"""Dependency trees in CoNLL-U. The words are the lines with whole numbers: ranges and empty nodes are passed over."""

import re
from collections.abc import Iterator
from itertools import chain

from phralign.formats.trees.tree import Tree, check_size, node_in_cycle, tree_error
from phralign.io.locations import shown
from phralign.io.text import read_lines
from phralign.options import Location

_COLUMNS = 10
_ID, _FORM, _LEMMA, _UPOS, _XPOS, _, _HEAD, _DEPREL = range(8)
_SENTENCE_ID = re.compile(r"#\s*sent_id\s*[=\s]\s*(\S.*)")
_NOT_A_WORD = re.compile(r"[0-9]+[-.][0-9]+")


def read_conllu(location: Location, encoding: str | None = None, first: int = 1) -> Iterator[Tree]:
    """A sentence without a `sent_id` is named `s` and its number, counted from `first`.

    One in which some head is `_` was not parsed, and gives a tree of words without `heads`.
    """
    file, name, named_at = shown(location), f"s{first}", 0
    rows: list[tuple[int, list[str]]] = []
    for line, text in chain(read_lines(location, encoding), [(0, "")]):
        text = text.strip(" \t")
        if not text:
            if rows:
                yield _tree(name, rows, file)
            elif named_at:
                raise tree_error(name, "no word follows the id", "Remove the blank line or the id", file, named_at)
            first += bool(rows)
            name, named_at, rows = f"s{first}", 0, []
        elif text.startswith("#"):
            if not rows and (found := _SENTENCE_ID.match(text)):
                name, named_at = found[1], line
        else:
            cells = [cell.strip(" ") for cell in text.split("\t")]
            if len(cells) != _COLUMNS:
                cause = f"this line has {len(cells)} columns"
                raise tree_error(name, cause, f"CoNLL-U has {_COLUMNS}, with a tab between each two", file, line)
            if cells[_ID] == str(len(rows) + 1):
                rows.append((line, cells))
                check_size(name, len(rows), 0, file, line)
            elif not _NOT_A_WORD.fullmatch(cells[_ID]):
                cause = f"the id {cells[_ID]!r:.40} stands where {len(rows) + 1} is due"
                raise tree_error(name, cause, "Number words from 1, with a blank line after each sentence", file, line)


def _tree(name: str, rows: list[tuple[int, list[str]]], file: str) -> Tree:
    positions = {str(number): number - 1 for number in range(len(rows) + 1)}
    is_parsed = all(row[_HEAD] != "_" for _, row in rows)
    for line, row in rows:
        if not row[_FORM]:
            raise tree_error(name, f"word {row[_ID]} has no form", "Write one, or _", file, line)
        if row[_HEAD] not in positions and row[_HEAD] != "_":
            cause = f"the head of word {row[_ID]} is missing: there is no word {row[_HEAD]!r:.40}"
            raise tree_error(name, cause, "Give the number of a word, or 0 for the root", file, line)
    cells = [row for _, row in rows]
    heads = tuple(positions[row[_HEAD]] for row in cells if is_parsed)
    if (word := node_in_cycle(heads)) is not None:
        cause = f"the heads form a cycle through word {word + 1}"
        raise tree_error(name, cause, "Make every word lead to the root, 0", file, rows[word][0])
    return Tree(
        name,
        rows[0][0],
        words=tuple(row[_FORM] for row in cells),
        word_ids=tuple(f"{name}_{row[_ID]}" for row in cells),
        lemmas=tuple(row[_FORM] if row[_LEMMA] in ("_", "") else row[_LEMMA] for row in cells),
        tags=tuple(row[_XPOS] if row[_UPOS] == "_" else row[_UPOS] for row in cells),
        heads=heads,
        relations=tuple(row[_DEPREL] for row in cells if is_parsed),
    )
