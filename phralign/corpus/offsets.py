"""Where the tokens of a block's documents lie in the text as it was written."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from phralign.corpus.block import Sentences
from phralign.corpus.texts import Texts
from phralign.corpus.tokenize import offsets_of
from phralign.kernels.compiled import Bytes, Longs, frozen, kernel


def character_offsets(side: Texts, texts: Sequence[str]) -> Longs:
    """(tokens, 2): where each token begins and ends in its own document's text, in characters."""
    starts, sentences, encoded = side.starts, side.sentences, [text.encode() for text in texts]
    offsets, bounds = np.empty((len(sentences.tokens), 2), np.int64), np.cumsum([0, *map(len, encoded)])
    is_found = _find(sentences, frozen(starts), np.frombuffer(b"".join(encoded), np.uint8), bounds, offsets).tolist()
    for d, text in enumerate(texts):
        if starts[d] < starts[d + 1] and not (is_found[d] and unicodedata.is_normalized("NFC", text)):
            tokens = map(sentences.words.at, sentences.tokens[starts[d] : starts[d + 1]].tolist())
            offsets[starts[d] : starts[d + 1]] = offsets_of(tokens, text)
    return offsets


@kernel
def _find(sentences: Sentences, starts: Longs, text: Bytes, bounds: Longs, offsets: Longs) -> Bytes:
    """Search each document for its tokens in turn, byte for byte. Gives 1 for those where that finds them all.

    A token with a no-break space counts as not found, since it may stand for any blank.
    """
    words, is_found = sentences.words, np.ones(len(starts) - 1, np.uint8)
    for d in range(len(is_found)):
        at, characters = bounds[d], 0
        for token in range(starts[d], starts[d + 1]):
            first = words.starts[sentences.tokens[token]]
            size, same = words.starts[sentences.tokens[token] + 1] - first - 1, 0
            while same < size and at + size <= bounds[d + 1]:
                if text[at + same] == words.data[first + same]:
                    same += 1
                else:
                    at, characters, same = at + 1, characters + (text[at] & 0xC0 != 0x80), 0
            offsets[token, 0] = characters
            for k in range(first, first + size):
                characters += words.data[k] & 0xC0 != 0x80
                same -= words.data[k] == 0xC2 and words.data[k + 1] == 0xA0
            offsets[token, 1], at = characters, at + size
            if same < size:
                is_found[d] = 0
                break
    return is_found
