"""Constituent trees in TIGER-XML. Edges may cross. Secondary edges and virtual roots are left out."""

from collections.abc import Iterator

from phralign.formats.trees.tree import NO_PARENT, Phrase, Tree, check_size, node_in_cycle, top_down, tree_error
from phralign.formats.xml import XML_NAMESPACE, Element, read_elements
from phralign.io.locations import shown
from phralign.options import Location

VIRTUAL_ROOT = "VROOT"


def read_tiger(location: Location, encoding: str | None = None, first: int = 1) -> Iterator[Tree]:
    for number, sentence in enumerate(read_elements(location, {"s"}, encoding), first):
        yield _tree(_id(sentence) or f"s{number}", sentence, shown(location))


def _id(element: Element) -> str:
    return str(element.get("id") or element.get(XML_NAMESPACE + "id") or "").strip()


def _tree(name: str, sentence: Element, file: str) -> Tree:
    terminals = list(sentence.iter("{*}t"))
    if not terminals and sentence.find("{*}graph") is None:
        raise tree_error(name, "there is no graph", "Give a TIGER-XML treebank", file, sentence.sourceline)
    nodes = [*terminals, *sentence.iter("{*}nt")]
    check_size(name, len(nodes), 0, file, sentence.sourceline)
    words = tuple((word.get("word") or word.get("form") or "").strip(" \t\r\n") for word in terminals)
    if "" in words:
        line = terminals[words.index("")].sourceline
        raise tree_error(name, "this terminal has no word", "Give it a word attribute", file, line)
    parents = _parents(name, nodes, file)
    order, depths = top_down(parents), {NO_PARENT: 0}
    for node in order:
        depths[node] = depths[parents[node]] + (node >= len(words))
        check_size(name, 0, depths[node], file, nodes[node].sourceline)
    below: list[list[int]] = [[node] if node < len(words) else [] for node in range(len(nodes) + 1)]
    for node in reversed(order):
        below[parents[node]] += below[node]
    phrases: list[Phrase] = []
    places = {NO_PARENT: NO_PARENT}
    for node in order:
        id_, label, places[node] = _id(nodes[node]), nodes[node].get("cat", ""), places[parents[node]]
        if node >= len(words) and below[node] and label != VIRTUAL_ROOT and not id_.endswith(VIRTUAL_ROOT):
            phrases.append(Phrase(id_, label, tuple(sorted(below[node])), places[node]))
            places[node] = len(phrases) - 1
    lemmas = [word.get("lemma", "") for word in terminals]
    return Tree(
        name,
        sentence.sourceline,
        words,
        word_ids=tuple(map(_id, terminals)),
        lemmas=tuple(word if lemma in ("", "--") else lemma for word, lemma in zip(words, lemmas, strict=True)),
        tags=tuple(word.get("pos", "") for word in terminals),
        phrases=tuple(phrases),
    )


def _parents(name: str, nodes: list[Element], file: str) -> list[int]:
    places: dict[str, int] = {}
    for place, node in enumerate(nodes):
        if not _id(node) or places.setdefault(_id(node), place) != place:
            cause = f"the id {_id(node)!r:.80} is used twice" if _id(node) else "this node has no id"
            raise tree_error(name, cause, "Give each node an id of its own", file, node.sourceline)
    parents = [NO_PARENT] * len(nodes)
    shared = None
    for place, node in enumerate(nodes):
        for edge in node.iterchildren("{*}edge") if node.tag.endswith("nt") else ():
            child = edge.get("idref", "").strip()
            if child not in places:
                cause = f"an edge leads to the unknown id {child!r:.80}"
                raise tree_error(name, cause, "Name a node of this sentence", file, edge.sourceline)
            if parents[places[child]] not in (NO_PARENT, place):
                shared = shared or (child, edge.sourceline)
            parents[places[child]] = place
    if (looped := node_in_cycle(parents)) is not None:
        cause = f"the edges form a cycle through {_id(nodes[looped]):.80}"
        raise tree_error(name, cause, "Remove an edge, or make it a secedge", file, nodes[looped].sourceline)
    if shared:
        cause = f"{shared[0]:.80} has two parents, or is in a cycle"
        raise tree_error(name, cause, "Remove an edge, or make it a secedge", file, shared[1])
    return parents
