"""Parses raw text, one sentence a line, into CoNLL-U with a spaCy model: `python parse.py MODEL < TEXT > TREES`.

Each line becomes exactly one tree, so that two parallel files stay in step. An empty line becomes the word `_`.
spaCy's English models put a preposition or a copula above its content word, so those are turned as Universal
Dependencies has them. The script stands alone, because the parser may live in another environment.
"""

import sys

BELOW = {"pobj": "case", "pcomp": "mark", "attr": "cop", "acomp": "cop"}
"""A word with one of these relations takes its head's place, and the head gets this relation to it."""
RENAMED = {"ROOT": "root", "auxpass": "aux:pass", "predet": "det:predet", "prep": "obl", "agent": "obl", "dobj": "obj"}


def turned(heads: list[int], relations: list[str], lemmas: list[str]) -> tuple[list[int], list[str]]:
    """The tree with its content words on top. Words count from 0, and the root's head is -1."""
    heads, relations = list(heads), list(relations)
    for word in reversed(range(len(heads))):
        head, relation = heads[word], BELOW.get(relations[word])
        if relation and head >= 0 and (relation != "cop" or lemmas[head] == "be"):
            above = heads[head]
            heads = [word if other == head else other for other in heads]
            heads[word], relations[word], heads[head], relations[head] = above, relations[head], word, relation
    return heads, [RENAMED.get(relation, relation) for relation in relations]


def main(model: str) -> None:
    import spacy

    sys.stdin.reconfigure(encoding="utf-8-sig", newline="\n")
    sys.stdout.reconfigure(encoding="utf-8", newline="\n")
    parser = spacy.load(model, exclude=["ner", "compound_splitter", "bunsetu_recognizer"])

    def one_sentence(line: str) -> "spacy.tokens.Doc":
        words = parser.make_doc(" ".join(line.split()) or "_")
        for word in words:
            word.is_sent_start = word.i == 0
        return words

    for number, words in enumerate(parser.pipe(map(one_sentence, sys.stdin)), 1):
        lemmas = [word.lemma_ or "_" for word in words]
        heads = [-1 if word.head.i == word.i else word.head.i for word in words]
        heads, relations = turned(heads, [word.dep_.removesuffix("_bunsetu") for word in words], lemmas)
        print(f"# sent_id = {number}")
        for word, lemma, head, relation in zip(words, lemmas, heads, relations, strict=True):
            print(word.i + 1, word.text, lemma, word.pos_ or "_", "_", "_", head + 1, relation, "_", "_", sep="\t")
        print()


if __name__ == "__main__":
    main(*sys.argv[1:])
