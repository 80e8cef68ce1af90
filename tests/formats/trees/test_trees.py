import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

import phralign
from phralign.errors import InputError
from phralign.formats.bitext.corpus import read_tokens
from phralign.formats.trees import treealigner
from phralign.formats.trees.tree import DEPTH_LIMIT, joined, node_in_cycle
from phralign.formats.trees.treebanks import are_treebanks, read_tree_pairs, read_trees


def row(id_, form, head, relation="dep"):
    return f"{id_}\t{form}\t_\tX\t_\t_\t{head}\t{relation}\t_\t_\n"


def flat(*ids):
    return "".join(f"# sent_id = {id_}\n{row(1, id_.upper(), 0)}\n" for id_ in ids)


def tiger(nonterminals, words="abc", head=""):
    terminals = "".join(f'<t id="{word}" word="{word}" pos="X"/>' for word in words)
    graph = f"<terminals>{terminals}</terminals>\n<nonterminals>{nonterminals}</nonterminals>"
    return f'{head}<corpus><body><subcorpus><s id="x"><graph>{graph}</graph></s></subcorpus></body></corpus>'


def nt(id_, *children, more=""):
    return f'<nt id="{id_}" cat="{id_}">' + "".join(f'<edge idref="{child}"/>' for child in children) + more + "</nt>"


CONLLU = (
    "# newdoc\n# sent_id = one\n# text = du 10 000 #\n"
    + row("1-2", "du", "_")
    + row(1, "de", 3, "case")
    + row(2, "le", 3, "det")
    + row("2.1", "gone", "_")
    + row(3, "10 000", 0)
    + row(4, "#", 3)
    + "\n\n"
    + row(1, "x", 0)
)


def test_conllu_gives_the_syntactic_words(save):
    first, second = read_trees(save("a.conllu", CONLLU))
    assert (first.id, first.words, first.heads) == ("one", ("de", "le", "10 000", "#"), (2, 2, -1, 2))
    assert [(p.id, p.tokens, p.parent) for p in first.constituents()[:2]] == [
        ("one_3", (0, 1, 2, 3), -1),
        ("one_1", (0,), 0),
    ]
    assert (second.id, second.line) == ("s2", 12)


def test_treebanks_are_a_corpus_with_one_token_for_each_word(save):
    files = save("a.conllu.gz", gzip.compress(CONLLU.encode())), save("b.txt", "(S (A a) (B b))\n(S (C c))")
    assert list(read_tokens(files)) == [(["de", "le", "10\u00a0000", "#"], ["a", "b"]), (["x"], ["c"])]


@pytest.mark.parametrize("text", ["( a ( b ) )\n", "(Applause)\n", "(A) (B) c\n", "# x\n1\ta\n", "<s snum=1> a </s>\n"])
def test_text_is_not_taken_for_trees(save, text):
    assert not are_treebanks([str(save("a.txt", text))] * 2)


def test_tiger_keeps_crossing_edges_but_not_secondary_ones_or_virtual_roots(save):
    nodes = nt("VP", "ä", "c", more='<secedge idref="b"/>') + nt("x_VROOT", "S") + nt("S", "b", "VP")
    text = tiger(nodes, "äbc", '<?xml version="1.0" encoding="ISO-8859-1"?>\n')
    [tree] = read_trees(save("a.xml", text.encode("latin-1")))
    assert tree.words == ("ä", "b", "c")
    assert list(tree.phrases) == [("S", "S", (0, 1, 2), -1), ("VP", "VP", (0, 2), 0)]


def test_brackets_lose_traces_and_function_tags(save):
    text = "*x* header\n( (S (NP-SBJ-1 (-NONE- *T*-1))\n  (VP=2 (VB go) (-LRB- -LRB-)) (. .)) )(ROOT (NP (NN x)))\n(())"
    first, second, empty = read_trees(save("a.mrg", text))
    assert (first.words, first.tags, first.line) == (("go", "(", "."), ("VB", "-LRB-", "."), 2)
    assert list(first.phrases) == [("s1_500", "S", (0, 1, 2), -1), ("s1_501", "VP", (0, 1), 0)]
    assert (list(second.phrases), empty.words) == ([("s2_500", "NP", (0,), -1)], ())
    assert joined([second, first]).phrases[2] == ("s1_501", "VP", (1, 2), 1)


@given(st.recursive(st.text("abé", min_size=1), lambda parts: st.lists(parts, min_size=1, max_size=3)))
def test_brackets_give_back_the_spans_that_were_written(save, shape):
    words, spans = [], []

    def written(part):
        if isinstance(part, str):
            words.append(part)
            return f"(T {part})"
        start, text = len(words), " ".join(map(written, part))
        spans.append(tuple(range(start, len(words))))
        return f"(P {text})"

    [tree] = read_trees(save("a.mrg", written(shape)))
    assert (list(tree.words), sorted(p.tokens for p in tree.phrases)) == (words, sorted(spans))


@given(st.lists(st.integers(-1, 5), min_size=6, max_size=6))
def test_a_cycle_is_found_if_there_is_one(parents):
    def returns(start):
        path = [start]
        for _ in parents:
            path.append(parents[path[-1]] if path[-1] >= 0 else -1)
        return start in path[1:]

    node = node_in_cycle(parents)
    assert not any(map(returns, range(6))) if node is None else returns(node)


DEEP = "".join(nt(f"n{k}", f"n{k + 1}") for k in range(DEPTH_LIMIT)) + nt(f"n{DEPTH_LIMIT}", "a")
FAULTS = [
    (
        "a.conllu",
        flat("x") + "# sent_id = y\n" + row(1, "a", 2) + row(2, "b", 1),
        5,
        "sentence y, the heads form a cycle",
    ),
    ("a.conllu", row(1, "a", 0) + row(2, "b", 7), 2, "sentence s1, the head of word 2 is missing"),
    ("a.conllu", row(1, "a", "x"), 1, "the head of word 1 is missing"),
    ("a.conllu", row(1, "a", 0) + row(1, "b", 0), 2, "'1' stands where 2 is due"),
    ("a.conllu", "1 a _ X _ _ 0 root _ _\n", 1, "has 1 columns"),
    ("a.conllu", "# sent_id = x\n\n" + flat("y"), 1, "sentence x, no word follows"),
    ("a.xml", tiger(nt("S", "a", "z")), 2, "sentence x, an edge leads to the unknown id 'z'"),
    ("a.xml", tiger(nt("S", "a", "VP") + nt("VP", "S")), 2, "sentence x, the edges form a cycle"),
    ("a.xml", tiger(nt("S", "a") + nt("VP", "a")), 2, "a has two parents"),
    ("a.xml", tiger(nt("a", "b")), 2, "'a' is used twice"),
    ("a.xml", tiger(DEEP), 2, f"more than {DEPTH_LIMIT} deep"),
    ("a.xml", tiger("", head='<!DOCTYPE corpus [<!ENTITY e "x">]>'), None, "declares entities"),
    ("a.mrg", "(S (A a))\n(S (A a)\n(S (A b))\n", 2, "sentence s2, the brackets are unbalanced"),
    ("a.mrg", "( (S (A a) )\n( (S (A b)) )\n", 1, "sentence s1, the brackets are unbalanced: another tree"),
    ("a.mrg", "(S (A a))\n(S (A a)))\n", 2, "sentence s2, the brackets are unbalanced"),
    ("a.mrg", "(S " * 5000, 1, f"more than {DEPTH_LIMIT} deep"),
]


@pytest.mark.parametrize(("name", "text", "line", "cause"), FAULTS, ids=[fault[3] for fault in FAULTS])
def test_a_fault_is_named_with_its_place(save, name, text, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        list(read_trees(file := save(name, text)))
    assert (caught.value.file, caught.value.line) == (str(file), line)


@pytest.fixture
def paired(save):
    def read(name=None, text="", source="abc"):
        banks = save("s.conllu", flat(*source)), save("t.conllu", flat(*"xy"))
        return [s.id + t.id for s, t in read_tree_pairs(*banks, name and save(name, text))]

    return read


def test_sentences_pair_up_many_to_many_in_the_order_given(paired):
    assert paired("p.tsv", "c\ty\na\ty\n\na\tx\n") == ["cy", "ay", "ax"]


def test_a_treealigner_file_pairs_the_sentences_that_share_a_link(paired):
    links = [("y_1", "c_1", "good"), ("x_VROOT", "a_VROOT", "good"), ("y_1", "c", "fuzzy"), ("x_1", "b_1", "comment")]
    body = b"".join(treealigner.format_node_link(treealigner.NodeLink(*link)) for link in links)
    assert paired("p.xml", treealigner.format_head(["t.conllu", "s.conllu"]) + body + treealigner.TAIL) == ["ax", "cy"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), r"s.conllu, line 8: in sentence c, .* 3 sentences, but .*t.conllu has 2.*--sentences"),
        (("p.tsv", "a\tx\nb\tz\n"), r"p.tsv, line 2: unknown id: .*t.conllu has no sentence 'z'"),
        (("p.tsv", "a\tx\ty\n"), "line 1: this is not a pair"),
        (("p.tsv", "a\tx\n", "aba"), "line 8: in sentence a, the id is used twice"),
        (("p.xml", "<a/>"), "does not list two treebanks"),
    ],
)
def test_sentences_that_do_not_pair_up_are_refused(paired, arguments, message):
    with pytest.raises(InputError, match=message):
        paired(*arguments)


@given(st.text(st.characters(categories=["L", "P", "S"]), min_size=1))
def test_any_id_stays_text_in_treealigner_xml(save, id_):
    link = treealigner.NodeLink(id_, '"/><x>&', "fuzzy")
    file = save("a.xml", treealigner.format_head([id_, "b"]) + treealigner.format_node_link(link) + treealigner.TAIL)
    assert [found[:3] for found in treealigner.read_node_links(file)] == [link[:3]]
    assert treealigner.read_treebank_names(file) == [id_, "b"]


def test_penn_escapes_are_undone_inside_words(save):
    files = save("a.mrg", r"(S (X and\/or) (X \*\*) (X file-LRB-s-RRB-) (X a\b))"), save("b.mrg", "(S (X x))")
    assert list(read_tokens(files)) == [(["and/or", "**", "file(s)", r"a\b"], ["x"])]


def test_unparsed_conllu_serves_where_only_words_are_needed(save):
    file = save("bare.conllu", "1\ta" + "\t_" * 8 + "\n2\tb" + "\t_" * 8 + "\n")
    assert list(read_tokens((file, file))) == [(["a", "b"], ["a", "b"])]
    with pytest.raises(InputError, match=r"bare\.conllu, line 1: .*head of a word is missing"):
        phralign.find_phrases((file, file), aligner="dependency")
