from pathlib import Path

import pytest

from phralign.formats.trees.treealigner import TAIL, NodeLink, format_head, format_node_link
from phralign.formats.trees.treebanks import read_tree_pairs
from tests.view.reading import press, search, seen, settle, texts

SHORT = "(S (NP (DT the) (NN cat)) (VP (VBZ sleeps)))\n", "(SENT (GN (D le) (N chat)) (GV (V dort)))\n"
FILLER = " ".join(f"(X filler{k})" for k in range(40))
LONG = f"(S (NP (NN cat)) (VP {FILLER}))\n", f"(SENT (GV {FILLER}) (GN (N chat)))\n"


@pytest.fixture
def show_trees(show):
    """Shows two bracketed trees, whose nodes are linked by their labels, as in "NP-GN VP-GV"."""

    def run(trees, found, gold=None):
        names = "en.mrg", "fr.mrg"
        for name, text in zip(names, trees, strict=True):
            Path(name).write_text(text)
        ids = {phrase.label: phrase.id for tree in next(iter(read_tree_pairs(*names))) for phrase in tree.phrases}

        def linking(links):
            nodes = (NodeLink(*(ids[label] for label in link.split("-")), "good") for link in links.split())
            return b"".join([format_head(list(names)), *map(format_node_link, nodes), TAIL]).decode()

        files = {"out": linking(found), "gold": linking(gold or "")}
        show("out --corpus en.mrg --corpus fr.mrg" + " --gold gold" * bool(gold), files)
        return ids

    return run


def test_tree_nodes_against_gold(show_trees, page):
    show_trees(SHORT, "NP-GN VP-GV", "NP-GN S-SENT")
    kinds = [texts(page, f".node.{kind}") for kind in ("right", "wrong", "missed")]
    assert kinds == [["NP", "GN"], ["VP", "GV"], ["S", "SENT"]]
    page.hover(".node.right >> nth=0")
    assert texts(page, ".node.on") == ["NP", "GN"]
    assert texts(page, ".sentence .word.on") == ["the", "cat", "le", "chat"]


def test_a_far_partner_comes_into_view(show_trees, page):
    show_trees(LONG, "NP-GN")
    page.hover(".node.paired >> nth=0")
    assert seen(page, ".node.on") == ["NP", "GN"]


def test_a_partner_below_the_screen_comes_into_view(show_trees, page):
    deep = "(A " * 22 + "{}" + ")" * 22
    show_trees((deep.format("(NP (NN cat))") + "\n", f"(GN {'(A ' * 9}(N chat){')' * 9})\n"), "NP-GN")
    press(page, "j ArrowRight")
    assert seen(page, ".node.on") == ["NP", "GN"]


def test_a_click_pins_a_selection(show_trees, page):
    show_trees(LONG, "NP-GN VP-GV")
    page.click(".node.paired >> nth=0")
    page.hover(".sentence >> text=filler3 >> nth=0")
    page.mouse.wheel(900, 0)
    page.mouse.move(0, 0)
    settle(page)
    assert texts(page, ".node.on") == ["NP", "GN"]
    press(page, "Escape")
    assert texts(page, ".node.on") == []


def test_linked_nodes_are_named(show_trees, page):
    ids = show_trees(SHORT, "NP-GN")
    page.hover(".node.paired >> nth=0")
    assert texts(page, ".detail")[0].startswith(f"NP {ids['NP']} the cat ↔ GN {ids['GN']} le chat")
    assert texts(page, ".pair")[0].startswith("NP the cat ↔ GN le chat")


def test_a_node_that_is_wrong_and_missed_shows_both(show_trees, page):
    show_trees(SHORT, "NP-GV", "NP-GN")
    strokes = "(node) => [...node.querySelectorAll('rect')].map((rect) => getComputedStyle(rect).stroke)"
    both, wrong, missed = (page.locator(".node", has_text=label).evaluate(strokes) for label in ("NP", "GV", "GN"))
    assert wrong != missed
    assert both == missed + wrong


@pytest.mark.parametrize("query", ["#news-b", "news-b", "#Nouvelles-b"])
def test_sentence_ids_are_found(show, page, query):
    def treebank(stem):
        return "".join(f"# sent_id = {stem}-{k}\n1\tcats\t_\tNOUN\t_\t_\t0\troot\t_\t_\n\n" for k in "ab")

    files = {"a.conllu": treebank("news"), "b.conllu": treebank("nouvelles"), "out": "0-0\n0-0\n"}
    show("out --corpus a.conllu --corpus b.conllu", files)
    search(page, query)
    assert texts(page, "h2") == ["#2"]
