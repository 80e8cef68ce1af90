"""Two collections of any size in Gigaword's layout, made from the Hansards.

Each side of a story keeps 6 of 10 consecutive sentences. When the Hansards are used up they are used again with their
rarer words respelt, so that the vocabularies keep growing, as those of real news do.
"""

import datetime
import gzip
import lzma
import random
from collections import Counter
from collections.abc import Iterator
from html import escape
from itertools import count, islice
from pathlib import Path
from string import ascii_lowercase

RUN, KEPT = 10, 6
STORIES_A_DAY, DAYS_A_FILE = 1000, 5
COMMON_WORDS = 5000
LANGUAGES = "eng", "fra"


def hansards(data: Path) -> Iterator[list[str]]:
    with lzma.open(data / "words/hansards-en-fr/corpus.txt.xz", "rt", encoding="utf-8", newline="\n") as file:
        yield from (line.rstrip("\n").split("|||", 1) for line in file)


class Respelling(dict[str, str]):
    """A word as one copy spells it. Both languages swap the same letters, so a name still looks like itself."""

    def __init__(self, common: set[str], copy: int) -> None:
        letters = "".join(random.Random(copy).sample(ascii_lowercase, 26)) if copy else ascii_lowercase
        self._common, self._letters = common, str.maketrans(ascii_lowercase, letters)

    def __missing__(self, word: str) -> str:
        self[word] = escape(word if word in self._common else word[:1] + word[1:].translate(self._letters), False)
        return self[word]


def stories(data: Path) -> Iterator[list[list[str]]]:
    """Each story's source and target sentences, without end."""
    counts = [Counter(word for pair in islice(hansards(data), 100_000) for word in pair[k].split()) for k in (0, 1)]
    common, chance = {word for side in counts for word, _ in side.most_common(COMMON_WORDS)}, random.Random(0)
    for copy in count():
        pairs, spelt = hansards(data), Respelling(common, copy).__getitem__
        while len(run := list(islice(pairs, RUN))) == RUN:
            kept = [sorted(chance.sample(range(RUN), KEPT)) for _ in LANGUAGES]
            yield [[" ".join(map(spelt, run[k][side].split())) for k in kept[side]] for side in (0, 1)]


def write_news(data: Path, documents: int, folder: Path) -> int:
    """Write `folder`/eng and `folder`/fra, and give the bytes of their text. Partners' ids differ in the language."""
    made, size = enumerate(islice(stories(data), documents)), 0
    while some := list(islice(made, STORIES_A_DAY * DAYS_A_FILE)):
        days = [f"{datetime.date(2000, 1, 1) + datetime.timedelta(k // STORIES_A_DAY):%Y%m%d}" for k, _ in some]
        for side, language in enumerate(LANGUAGES):
            text = "".join(
                f'<DOC id="HAN_{language.upper()}_{day}.{k % STORIES_A_DAY:04d}" type="story" >\n<TEXT>\n'
                + "".join(f"<P>\n{sentence}\n</P>\n" for sentence in story[side])
                + "</TEXT>\n</DOC>\n"
                for day, (k, story) in zip(days, some, strict=True)
            )
            (folder / language).mkdir(parents=True, exist_ok=True)
            (folder / language / f"han_{language}_{days[0]}.gz").write_bytes(gzip.compress(text.encode(), 1))
            size += sum(len(sentence.encode()) + 1 for _, story in some for sentence in story[side])
    return size
