import pytest

from phralign.formats.trees.tree import Phrase, Tree
from phralign.ingest.passages import Passage


def _tree(text, phrases=()):
    """From words, or from `word/TAG/head/relation` with heads counted from 0."""
    columns = list(zip(*(token.split("/") for token in text.split()), strict=True))
    words, tags, heads, relations = columns + [()] * (4 - len(columns))
    ids = tuple(f"w{k}" for k in range(len(words))) if tags or phrases else ()
    nodes = tuple(Phrase(f"p{k}", "X", *phrase) for k, phrase in enumerate(phrases))
    return Tree("s", 1, words, ids, words, tags, tuple(map(int, heads)), relations, nodes)


@pytest.fixture(scope="session")
def tree():
    return _tree


@pytest.fixture(scope="session")
def passage():
    def make(*sides):
        source, target = (_tree(side) if isinstance(side, str) else side for side in sides)
        return Passage(source, target, (((0, len(source.words)), (0, len(target.words))),))

    return make
