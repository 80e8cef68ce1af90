"""Documents in two made-up languages that share no spelling, with the beads that they were made from."""

import random
from itertools import accumulate, product

WORDS = ["".join(letters) for letters in product("bdgk", "aeiou", "lmnr", "aeiou")]
_WEIGHTS = list(accumulate(1 / rank for rank in range(3, len(WORDS) + 3)))
_CIPHER = str.maketrans("bdgkaeioulmnr", "пстфуоаиезвшх")


def sentence(chance, lengths):
    return " ".join(chance.choices(WORDS, cum_weights=_WEIGHTS, k=chance.randint(*lengths))) + "."


def translated(text, chance):
    """Some words are left out, so that lengths alone do not settle the alignment."""
    first, *rest = text[:-1].translate(_CIPHER).split()
    return " ".join([first, *(word for word in rest if chance.random() > 0.15)]) + "."


def document(seed, beads, shapes=((1, 1),) * 8 + ((1, 2), (2, 1)), lengths=(3, 18)):
    """A list of (source sentences, target sentences)."""
    chance, made = random.Random(seed), []
    for _ in range(beads):
        a, b = chance.choice(shapes)
        source = [sentence(chance, lengths) for _ in range(max(a, b))]
        sides = (source, a), ([translated(text, chance) for text in source], b)
        made.append(tuple(side if n == len(side) else [" ".join(s[:-1] for s in side) + "."][:n] for side, n in sides))
    return made


def record(beads, name="a"):
    source, target = ("\n".join(text for bead in beads for text in bead[side]) for side in (0, 1))
    return {"id": name, "source": source, "target": target}


def spans(beads):
    """Those of the beads with two sides."""
    found, i, j = set(), 0, 0
    for source, target in beads:
        if source and target:
            found.add(((i, i + len(source)), (j, j + len(target))))
        i, j = i + len(source), j + len(target)
    return found
