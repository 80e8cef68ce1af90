"""Every alignment of a tiny document pair, and such documents as the model holds them."""

import itertools

from phralign.corpus.texts import Texts
from phralign.engine.table import Rows, Table
from phralign.mining.joint.index import PhraseNumbers, frequent_phrases, hashed, phrase_counts


def cuttings(lengths):
    """Every way to cut sentences of these lengths into phrases."""
    ends = list(itertools.accumulate(lengths, initial=0))
    inner = sorted(set(range(ends[-1])) - set(ends))
    for size in range(len(inner) + 1):
        for cuts in itertools.combinations(inner, size):
            yield list(itertools.pairwise(sorted([*ends, *cuts])))


def alignments(source, target):
    for ours, theirs in itertools.product(cuttings(source), cuttings(target)):
        for size in range(min(len(ours), len(theirs)) + 1):
            for left, right in itertools.product(
                itertools.combinations(ours, size), itertools.permutations(theirs, size)
            ):
                alone = [(e, None) for e in ours if e not in left] + [(None, f) for f in theirs if f not in right]
                yield [*zip(left, right, strict=True), *alone]


def windows_of(documents, max_length, min_count=1):
    """Each document pair is two lists of sentences, and each sentence a string of one-letter words."""
    texts = hashed([Texts.of([[list(sentence) for sentence in pair[side]] for pair in documents]) for side in (0, 1)])
    frequent = frequent_phrases(min_count, phrase_counts(texts, max_length), Rows.empty())
    return PhraseNumbers(Table((frequent,)), max_length).windows(texts)


def spelt(documents, side, max_length):
    """The text of each phrase by its first token, counted through the documents, and its length less one."""
    sentences = [sentence for pair in documents for sentence in pair[side]]
    return {
        (first + k, n): sentence[k : k + n + 1]
        for sentence, first in zip(sentences, itertools.accumulate(map(len, sentences), initial=0), strict=False)
        for k in range(len(sentence))
        for n in range(min(max_length, len(sentence) - k))
    }
