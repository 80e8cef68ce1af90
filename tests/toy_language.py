"""A made-up pair of languages, whose right answers are known."""

import random

SYLLABLES = {
    "source": "ba de fi go hu ka le mi no pu",
    "target": "ra se ti vo wu xa ye zi ro su",
    "third": "ç ñ ø þ ð æ ü ö ä å",
}


def word(number, language):
    syllables = SYLLABLES[language].split()
    return "".join(syllables[int(digit)] for digit in reversed(str(number)))


def toy_pairs(count, seed=0, target="target"):
    """Sentences of Zipf-distributed words, translated word for word."""
    chance, weights = random.Random(seed), [1 / rank for rank in range(1, 301)]
    sentences = [chance.choices(range(300), weights, k=chance.randint(8, 16)) for _ in range(count)]
    return [
        tuple(" ".join(word(number, language) for number in sentence) + " ." for language in ("source", target))
        for sentence in sentences
    ]
